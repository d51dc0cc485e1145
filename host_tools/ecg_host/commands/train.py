from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import load_model
from ecg_host.commands import options
from ecg_host.output.messages import say
from ecg_host.output.tables import figure, print_table

_SPLITS = {
    "paper": "intra-patient, the paper's random split",
    "patients": "patients kept apart",
    "patient-specific": "patient-specific: the later part of the same records",
}


def _beside_paper(figures: dict[str, Any], recipe: Any) -> str:
    """The paper's figure, after ours for the same measure."""
    from ecg_train.scoring.metrics import measure_of

    if not recipe.paper_accuracy:
        return ""
    measure = recipe.paper_measure
    ours = "" if measure == "accuracy" else f", {measure} {measure_of(figures, measure):.2f}%"
    return f"{ours}; the paper's {measure}, intra-patient, is {recipe.paper_accuracy}%"


def _paper_figure(recipe: Any) -> str:
    return f"{recipe.paper_measure} {recipe.paper_accuracy:.2f}%" if recipe.paper_accuracy else "-"


def _print(results: dict[str, Any], recipe: Any) -> None:
    split = results["settings"]["split"]
    for key, title in (
        ("folds", "Cross-validation"),
        ("before", "Before"),
        ("test", "After" if "before" in results else "Test"),
    ):
        if not (figures := results.get(key)):
            continue
        paper = recipe.paper_classes if split == "paper" and recipe.paper_classes else {}
        rows = [
            [
                name,
                figure(f["count"], 0),
                *(figure(f[k]) for k in ("se", "ppv", "f1")),
                *map(figure, paper.get(name, ())),
            ]
            for name, f in figures["classes"].items()
        ]
        spread = f" (SD {np.std(figures['fold_accuracies']):.2f})" if key == "folds" else ""
        heading = ["Class", "Examples", "Se", "+P", "F1", *(["Paper Se", "Paper +P"] if paper else [])]
        accuracy = f"accuracy {figures['accuracy']:.2f}%{spread}"
        print_table(f"{title}, {_SPLITS[split]}: {accuracy}{_beside_paper(figures, recipe)}", heading, rows)


@click.command()
@click.argument("name", metavar="RECIPE", required=False)
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="A new folder, or that of a run to resume.",
)
@click.option("--list", "listing", is_flag=True, help="List the recipes.")
@options.data
@click.option(
    "--split",
    type=click.Choice(("paper", "patients")),
    help="At random as the paper does, or with patients kept apart.",
)
@click.option("--folds", type=click.IntRange(0, 100), help="Cross-validate first; 0 for not. [default: the recipe's]")
@click.option("--epochs", type=click.IntRange(1), help="[default: the recipe's]")
@click.option("--seed", type=click.IntRange(0, 2**31), default=0)
@click.option(
    "--records",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Your own annotated WFDB records.",
)
@click.option("--from", "base", metavar="MODEL", help="Fine-tune this model on --records.")
@click.option(
    "--train-seconds",
    type=click.FloatRange(1),
    metavar="S",
    help="With --from: how much of each record to train on. [default: 70%]",
)
@click.option("--small", is_flag=True, help="For `default`: a sixth of the records and brief training, to try an idea.")
@click.option(
    "--cache",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="For `default`: keep each stage's results here, for other runs to use. [default: in the run's folder]",
)
def train(
    name: str | None, output: Path | None, listing: bool, data: Path | None, split: str | None, folds: int | None,
    epochs: int | None, seed: int, records: Path | None, base: str | None, train_seconds: float | None,
    small: bool, cache: Path | None,
) -> None:  # fmt: skip
    """Train a model from a recipe, or fine-tune one. Run it again to resume."""
    from ecg_train.data.databases import Databases
    from ecg_train.data.records import find_records
    from ecg_train.recipe import Job, all_recipes, find_recipe

    if listing:
        rows = [[r.name, r.summary, _paper_figure(r)] for r in all_recipes().values()]
        print_table("Recipes", ["Name", "What", "Paper's figure"], rows, text_columns=2)
        return
    if not name or not output:
        raise InputError(
            "give a recipe and a folder, as in `ecg-edge train shoughi -o runs/first`. --list shows the recipes."
        )
    if (base and not records) or (train_seconds and not base):
        raise InputError("fine-tuning takes --from MODEL and --records FOLDER together")
    if base and (split or folds):
        raise InputError("--from tests on the later part of each record, so it takes no --split or --folds")
    recipe = find_recipe(name)
    if folds == 1 or (split == "paper" and recipe.by_patient) or ((epochs or base) and not recipe.epochs):
        wrong = "--folds 1" if folds == 1 else "--split paper" if recipe.epochs else "--epochs or --from"
        raise InputError(f"the recipe {name} cannot take {wrong}")
    if (small or cache) and (records or not recipe.from_databases):
        raise InputError("--small and --cache are for training the recipe default from the databases")
    from ecg_train.fitting import fine_tuning, training

    epochs = epochs or (fine_tuning.EPOCHS if base else recipe.epochs)
    recipe = replace(recipe, epochs=epochs, folds=recipe.folds if folds is None else folds)
    job = Job(recipe, Databases.at(data), seed, recipe.by_patient or split == "patients")
    job = replace(job, size="small" if small else "full", cache=cache and cache.absolute())
    paths = find_records(records.absolute()) if records else None
    if base and paths:
        results = fine_tuning.fine_tune(job, load_model(base), paths, output, train_seconds)
    else:
        results = training.train(job, output, paths)
    _print(results, recipe)
    say(
        f"Next: ecg-edge export {output} -o model.tflite"
        if recipe.epochs
        else f"Use it with --model {output / 'model.npz'}"
    )
