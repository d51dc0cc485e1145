"""What a recipe states. Each module in ecg_train.recipes lists its own in RECIPES."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ecg_edge import InputError
from ecg_edge.toolkit import FrontEnd
from ecg_train.data.databases import Databases
from ecg_train.data.examples import Examples, beat_examples
from ecg_train.data.records import Record
from ecg_train.scoring.metrics import Measure


@dataclass(frozen=True)
class Job:
    """What a recipe may need, besides a record, to make examples of it."""

    recipe: "Recipe"
    databases: Databases
    seed: int
    by_patient: bool
    # Set for a user's records, which are trained on without fetching any database.
    own_records: bool = False
    # For revision 3: a .tflite file whose last subgraph is the stream network. The default is the shipped one.
    stream: bytes | None = None
    # For a recipe with `from_databases`: "full" or "small", and where to keep what other runs can use too.
    size: str = "full"
    cache: Path | None = None
    # What the model file will say of how it was made. Training fills it in as it starts.
    origin: Mapping[str, Any] = field(default_factory=dict)


def reference_beats(record: Record, job: Job) -> Examples:
    recipe = job.recipe
    labels = {symbol: recipe.classes.index(name) for symbol, name in recipe.symbols.items()}
    return beat_examples(record, recipe.front_end, labels)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    name: str
    summary: str
    front_end: FrontEnd
    classes: Sequence[str]
    records: Sequence[str]
    # The class of each annotation symbol that the recipe uses.
    symbols: Mapping[str, str]
    # Builds a Keras network with ecg_train.fitting.layers or, if `epochs` is 0, a scikit-learn classifier.
    build: Callable[..., Any]
    examples: Callable[[Record, Job], Examples] = reference_beats
    # Folders under the data folder whose records are used too, where a user has them.
    optional_databases: Sequence[str] = ()
    # Takes the place of the usual run in the folder, unless the records are a user's. It returns the results.
    from_databases: Callable[[Job, Path], dict[str, Any]] | None = None
    # Narrows the examples of all records together, before they are split.
    select: Callable[[Examples, Job], Examples] | None = None
    # Set to an example's length if those with a version other than 0 overlap the rest. They are only trained on.
    overlap_s: float = 0

    # The paper's protocol: the share held out at random, and the number of folds.
    test_share: float = 0
    folds: int = 0
    # The paper's headline figure, and which measure it is.
    paper_accuracy: float | None = None
    paper_measure: Measure = "accuracy"
    # The paper's sensitivity and positive predictivity for each class.
    paper_classes: Mapping[str, tuple[float, float]] | None = None
    # Set where there is no paper, and patients are always kept apart.
    by_patient: bool = False

    # SMOTE raises each of these classes to this many training examples.
    smote: Mapping[str, int] | Literal["full"] | None = None
    # Each example's chance of being drawn in an epoch. Without it, each is drawn once.
    chances: Callable[[Examples, FrontEnd], NDArray[np.float64]] | None = None
    # Alters an epoch's rows of values, given their labels or targets.
    vary: Callable[[FrontEnd, NDArray[np.floating], NDArray[Any], np.random.Generator], None] | None = None
    epochs: int = 0
    batch_size: int = 128
    learning_rate: float = 1e-3
    weight_decay: float = 0
    # Fit a temperature to the predictions of the folds, after taking `caution` off these classes' log scores.
    calibrate: bool = False
    caution: Mapping[str, float] = field(default_factory=dict)
    # The model file's settings, where they are not the usual ones.
    settings: Mapping[str, float] = field(default_factory=dict)
    # The recipe as it was when it made an earlier model, for fine-tuning that one.
    earlier: Sequence["Recipe"] = ()


def all_recipes() -> dict[str, Recipe]:
    package = import_module("ecg_train.recipes")
    modules = (f"{package.__name__}.{m.name}" for m in pkgutil.iter_modules(package.__path__))
    return {recipe.name: recipe for name in modules for recipe in import_module(name).RECIPES}


def find_recipe(name: str) -> Recipe:
    known = all_recipes()
    if name not in known:
        raise InputError(f"there is no recipe {name!r}. Choose one of: {', '.join(known)}.")
    return known[name]
