"""python -m benchmarks.comparison [FOLDER]: writes docs/comparison.md from the stored results.

With FOLDER, it first stores the figures of the training runs in it, and times their models.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.pages import DOCS, fill, load, store, table
from ecg_edge import Monitor
from ecg_edge.toolkit import denoise
from ecg_host.bench.local import cpu_name, time_each
from ecg_host.output.tables import figure
from ecg_host.simulate import simulate
from ecg_train.recipe import all_recipes
from ecg_train.recipes.hernandez import atomic_taps
from ecg_train.run_folder import RunFolder


def _cost(run: RunFolder) -> dict[str, Any]:
    """The whole pipeline's time for each beat, so that models of beats and of segments compare."""
    model, exported = run.classical, {}
    if not model.exists():
        from ecg_export.export import export_run

        model = run.path / "model.tflite"
        exported = run.read("export") if model.exists() else export_run(run.path, model, max_drop=100)
    patient = simulate(600, 360)
    seconds = min(time_each(lambda monitor: monitor.push(patient.signal), [Monitor(360, model) for _ in range(5)]))
    return {"bytes": model.stat().st_size, "us": 1e6 * seconds / len(patient.times), "int8": exported.get("int8")}


def collect(folder: Path) -> None:
    stored = load("recipes")
    for run in (RunFolder(file.parent) for file in sorted(folder.glob("*/results.json"))):
        results = run.read("results")
        settings, figures = results["settings"], results["test"] or results["folds"]
        entry = stored.setdefault(settings["recipe"], {})
        key = "folds" if settings["split"] == "paper" and results["test"] and results["folds"] else settings["split"]
        entry[key] = {**(results["folds"] if key == "folds" else figures), "epochs": settings["epochs"]}
        entry[key] |= {name: results[name] for name in ("before", "training_accuracy") if name in results}
        if key == ("patients" if settings["recipe"] == "default" else "paper"):
            entry["cost"] = {**_cost(run), "cpu": cpu_name()}
    store("recipes", stored)


def _mean_f1(figures: dict[str, Any]) -> float:
    return float(np.mean([f["f1"] for f in figures["classes"].values() if f["count"]]))


def _row(name: str, entry: dict[str, Any]) -> list[str]:
    recipe, cost, unseen, own = all_recipes()[name], entry["cost"], entry["patients"], entry.get("paper")
    epochs = "/".join(str(part["epochs"]) for part in (own, unseen) if part) + f" of {recipe.epochs}"
    commonest = max(f["count"] for f in unseen["classes"].values()) / np.sum(unseen["confusion"])
    return [
        f"`{name}`",
        figure(recipe.paper_accuracy),
        figure(own and own["accuracy"]),
        figure(own and cost["int8"] and cost["int8"]["accuracy"]),
        *(figure(x, 1) for x in (unseen["accuracy"], 100 * commonest, _mean_f1(unseen))),
        epochs if recipe.epochs else "-",
        figure(cost["bytes"] / 1024, 0),
        figure(cost["us"], 0),
    ]


def _chart(stored: dict[str, Any]) -> None:
    shown = {name: entry for name, entry in stored.items() if not name.endswith("s")}
    chart = Figure((8, 5), layout="constrained")
    axes = chart.subplots()
    for k, (name, entry) in enumerate(sorted(shown.items(), key=lambda pair: pair[1]["cost"]["us"])):
        cost, unseen, own = entry["cost"]["us"], entry["patients"]["accuracy"], entry.get("paper", {}).get("accuracy")
        axes.plot([cost, cost], [unseen, own or unseen], color="#c5ccd3", zorder=0)
        axes.plot(
            cost,
            own or np.nan,
            "o",
            color="#1b3a5c",
            markerfacecolor="white",
            label="_" * bool(k) + "the paper's split",
        )
        axes.plot(cost, unseen, "o", color="#1b3a5c", label="_" * bool(k) + "patients it has not seen")
        # The costs crowd together, so the names stand evenly above, each with a line to its own.
        axes.annotate(
            name,
            (cost, 103),
            ((k + 0.3) / len(shown), 1.1),
            textcoords="axes fraction",
            rotation=35,
            fontsize=8,
            arrowprops={"arrowstyle": "-", "color": "#9aa5b1", "relpos": (0, 0), "shrinkB": 0, "patchA": None},
        )
        axes.plot([cost, cost], [own or unseen, 103], ":", color="#c5ccd3", linewidth=0.8, zorder=0)
    axes.set(xscale="log", ylim=(-3, 103), ylabel="Accuracy, %", xlabel="Whole pipeline, µs a beat")
    axes.set_xticks(ticks := (10, 30, 100, 300), map(str, ticks))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower left")
    chart.savefig(DOCS / "img/comparison.png", dpi=110)


def _avanzato(entry: dict[str, Any]) -> str:
    rows, published = [], all_recipes()["avanzato"].paper_accuracy
    splits = (("70:30", "paper", published), ("10-fold", "folds", 96.8), ("DS1 to DS2", "patients", None))
    for name, key, paper in splits:
        found = [f["se"] for f in entry[key]["classes"].values()]
        numbers = map(figure, (paper, entry[key]["accuracy"], np.mean(found), *found))
        rows.append([name, *numbers, entry[key]["epochs"]])
    return table(["Split", "Paper", "Accuracy", "Mean Se", "Normal Se", "APB Se", "PVC Se", "Epochs"], rows)


def _denoising() -> str:
    clean, rows = simulate(60, 250, noise_mv=0).signal, []
    for before in (5, 10, 20):
        noisy = clean + np.random.default_rng(0).normal(0, clean.std() * 10 ** (-before / 20), len(clean))
        errors = (np.std(denoise(noisy[None], wavelet)[0] - clean) for wavelet in (atomic_taps(), "db2", "db5"))
        rows.append([before, *(figure(20 * np.log10(clean.std() / error), 1) for error in errors)])
    return table(["SNR before, dB", "After up(x)", "After db2", "After db5"], rows)


def write() -> None:
    stored, recipes = load("recipes"), all_recipes()
    stored = {name: stored[name] for name in recipes if {"cost", "patients"} <= set(stored.get(name, ()))}
    heading = [
        "Recipe",
        "Paper",
        "Ours, its split",
        "The same in int8",
        "Unseen patients",
        "Always the commonest class",
    ]
    heading += ["Mean F1, unseen", "Epochs", "KB", "µs a beat"]
    shoughi, tuned = stored["shoughi"], stored["default"]["patient-specific"]
    classes = [
        [
            label,
            *map(
                figure,
                (
                    *paper,
                    *(
                        part["classes"][label][key]
                        for part in (shoughi["cost"]["int8"], shoughi["patients"])
                        for key in ("se", "ppv")
                    ),
                ),
            ),
        ]
        for label, paper in (recipes["shoughi"].paper_classes or {}).items()
    ]
    tuning = [
        [name, figure(part["accuracy"]), *(figure(part["classes"][label]["f1"]) for label in "SVF")]
        for name, part in (("Before", tuned["before"]), ("After", tuned))
    ]
    fitted = [
        [f"`{name}`", figure(entry["paper"]["training_accuracy"], 1), figure(entry["paper"]["accuracy"], 1)]
        for name, entry in stored.items()
        if name.removesuffix("-summary") in ("hernandez", "hernandez-svm")
    ]
    fill(
        DOCS / "comparison.md",
        recipes=table(heading, [_row(*pair) for pair in stored.items()]) + f"\n\nTimed on: {shoughi['cost']['cpu']}.",
        shoughi=table(
            ["Class", "Paper Se", "Paper +P", "int8 Se", "int8 +P", "DS1 to DS2, Se", "DS1 to DS2, +P"], classes
        ),
        tuning=table(["", "Accuracy", "S F1", "V F1", "F F1"], tuning),
        avanzato=_avanzato(stored["avanzato"]),
        hernandez=table(["Recipe", "On its own training examples", "Cross-validated"], fitted),
        denoising=_denoising(),
    )
    _chart(stored)


if __name__ == "__main__":
    if sys.argv[1:]:
        collect(Path(sys.argv[1]))
    write()
