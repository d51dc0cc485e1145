"""python -m benchmarks.model_card [RUN]: scores the shipped models, and writes the model card's tables.

RUN is the training run of `default`. Its folds are exported and scored too; without it, the stored
cross-validation is kept.
"""

import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from benchmarks.pages import DOCS, ROOT, fill, load, store, table, verdict
from ecg_edge import Beat, Monitor
from ecg_edge.toolkit import SHIPPED_FOLDER
from ecg_host.output.tables import figure
from ecg_train.databases import Databases
from ecg_train.ec57 import pair_beats
from ecg_train.evaluation import score_record, summarise
from ecg_train.records import read_record
from ecg_train.run_folder import RunFolder
from ecg_train.splits import PACED_TRAINING, SETS

_HEADINGS = {"count": "beats", "se": "Se", "ppv": "+P"}


def _score(name: str, model: str = "default", **options: Any) -> dict[str, Any]:
    records = map(read_record, Databases.at().fetch(SETS[name]))
    summary = summarise([score_record(record, partial(Monitor, model=model), **options) for record in records])
    return summary if (name, model, options) == ("ds2", "default", {"timed": True}) else {**summary, "records": None}


def _cross_validation(run: Path) -> dict[str, Any]:
    from ecg_export.export import export_run

    results = []
    for fold in sorted(run.glob("fold-*")):
        if not (fold / "model.tflite").exists():
            export_run(fold, fold / "model.tflite", max_drop=100)
        names = [name for name in RunFolder(fold).read("results")["held_out"] if name not in PACED_TRAINING]
        monitor = partial(Monitor, model=fold / "model.tflite")
        results += [score_record(read_record(path), monitor) for path in Databases.at().fetch(names)]
    return {**summarise(results), "records": None}


def _unchanged() -> dict[str, float]:
    """The share of DS2's labels that each change of the signal leaves as they were."""
    counts: dict[str, Any] = {}
    for record in map(read_record, Databases.at().fetch(SETS["ds2"])):
        signal, runs = record.leads[0], {}
        forms = {"": (signal, 360), "inverted": (-signal, 360), "in counts": (np.round(200 * signal + 1024), 360)}
        for form, (samples, rate) in {**forms, "at 130 Hz": (resample_poly(signal, 13, 36), 130)}.items():
            beats = [item for item in Monitor(rate).push(samples) if isinstance(item, Beat)]
            runs[form] = np.array([round(360 * beat.time) for beat in beats]), [beat.label for beat in beats]
        times, labels = runs.pop("")
        for form, (others, called) in runs.items():
            pairs = pair_beats(times, others, 360).tolist()
            same = sum(labels[i] == called[j] for i, j in pairs if min(i, j) >= 0)
            counts[form] = counts.get(form, 0) + np.array([same, len(pairs)])
    return {form: 100 * same / total for form, (same, total) in counts.items()}


def _row(name: str, figures: dict[str, Any]) -> list[str]:
    interval = " to ".join(figure(x, 1) for x in figures["f1_interval"] or ())
    return [name, figure(figures["count"], 0), *(figure(figures[key]) for key in ("se", "ppv", "f1")), interval]


def _classes(summary: dict[str, Any], labels: str = "QRS N S V F Q") -> list[list[str]]:
    rows = [_row(label, summary["gross"][label]) for label in labels.split()]
    return rows + ([_row("S without 232", summary["s_without_232"])] if "s_without_232" in summary else [])


def _targets(card: dict[str, Any]) -> str:
    def gross(name: str, label: str, key: str = "f1") -> float:
        return float(card[name]["gross"][label][key])

    af, vf = card["ds2"]["episodes"]["af"], load("flutter")["vf"]
    least = [
        ("QRS F1, the 44 unpaced MIT-BIH records", gross("unpaced", "QRS"), 99.8),
        ("QRS F1, the 52 svdb records", gross("svdb", "QRS"), 99.75),
        ("V F1, cross-validation", gross("folds", "V"), 90),
        ("S F1, cross-validation", gross("folds", "S"), 60),
        ("V F1, DS2", gross("ds2", "V"), 96),
        ("S F1, DS2", gross("ds2", "S"), 75),
        ("QRS F1, nstdb", gross("nstdb", "QRS"), 92),
        ("V +P, nstdb", gross("nstdb", "V", "ppv"), 70),
        ("Q beats called Q, paced record 217", gross("paced", "Q", "se"), 90),
        *((f"DS2 labels unchanged, {form}", share, 98) for form, share in card["unchanged"].items()),
        ("AF Se by duration, DS2", af["duration_se"], 92),
        ("AF +P by duration, DS2", af["duration_ppv"], 85),
        ("VF episode Se, vfdb", vf["se"], 90),
        ("VF episode +P, vfdb", vf["ppv"], 80),
        ("`paper`: V F1 on DS2, whose patients it has seen", gross("paper", "V"), 95),
        ("`paper`: S F1, the same", gross("paper", "S"), 85),
    ]
    most = [
        ("False `vf` on DS2 and nstdb", sum(card[name]["episodes"]["vf"]["false"] for name in ("ds2", "nstdb")), 0),
        ("R peak to label on DS2, 99th percentile, s", round(card["ds2"]["delay_s"]["p99"], 2), 0.9),
        ("Model file, KB", round((SHIPPED_FOLDER / "default.tflite").stat().st_size / 1024, 1), 32),
    ]
    rows = [[what, figure(value), f"at least {goal}", verdict(value >= goal)] for what, value, goal in least]
    return table(
        ["Figure", "Measured", "Target", ""], rows + [[w, v, f"at most {g}", verdict(v <= g)] for w, v, g in most]
    )


def _write_error_rates(card: dict[str, Any]) -> None:
    """What a report prints of each shipped model."""
    ds2, names = card["ds2"], {"QRS": "Beats of any kind", "V": "V beats", "S": "S beats", "F": "F beats"}
    rows = [{"what": what, **ds2["gross"][label]} for label, what in names.items()]
    rows.insert(3, {"what": "S beats, without the one patient who has most of them", **ds2["s_without_232"]})
    rows += [
        {"what": what, **ds2["episodes"][kind]}
        for kind, what in (("couplet", "Couplets"), ("v_run", "Ventricular runs"))
    ]
    af = ds2["episodes"]["af"]
    rows.append({"what": "Time in AF", "se": af["duration_se"], "ppv": af["duration_ppv"]})
    rows.append({"what": "Episodes of VF or flutter (other patients)", **load("flutter")["vf"]})
    unseen = load("recipes")["shoughi"]["patients"]["classes"]
    rates = {
        "default": (
            "These rates were measured on 22 Holter records (MIT-BIH DS2) that it was never trained on. A "
            "noisy signal does worse.",
            rows,
        ),
        "paper": (
            "These rates are its recipe's on 22 Holter records (MIT-BIH DS2), in a run that was never trained on them.",
            [{"what": names[label], **unseen[label]} for label in "VSF"],
        ),
    }
    for name, (method, listed) in rates.items():
        kept = [{"what": row["what"], "se": row["se"], "ppv": row["ppv"]} for row in listed]
        (SHIPPED_FOLDER / f"{name}.json").write_text(json.dumps({"method": method, "rows": kept}, indent=1) + "\n")


def measure(run: Path | None) -> None:
    card = {name: _score(name) for name in ("unpaced", "svdb", "nstdb", "paced")}
    card |= {"ds2": _score("ds2", timed=True), "second lead": _score("ds2", lead=1), "paper": _score("ds2", "paper")}
    store("model_card", card | {"unchanged": _unchanged()} | ({"folds": _cross_validation(run)} if run else {}))


def write() -> None:
    card, heading = load("model_card"), ["Class", "Beats", "Se", "+P", "F1", "F1, 95% interval"]
    ds2, keys = card["ds2"], ("se", "ppv", "duration_se", "duration_ppv", "in_time")
    sets = {"Cross-validation": "folds", "DS2, second lead": "second lead", "nstdb": "nstdb"}
    others = [[name, *row] for name, key in sets.items() for row in _classes(card[key], "QRS S V")]
    others += [["Record 217", *row] for row in _classes(card["paced"], "QRS V Q")]
    columns = [(label, key) for label in ("QRS", "V", "S") for key in ("count", "se", "ppv")]
    records = [
        [name[-3:], *(figure(f[a][b], int(b != "count")) for a, b in columns)] for name, f in ds2["records"].items()
    ]
    episodes = {f"`{kind}`, DS2": ds2["episodes"][kind] for kind in ("af", "couplet", "v_run")}
    episodes |= {f"{name.replace('vf', '`vf`', 1)}, vfdb": figures for name, figures in load("flutter").items()}
    errors = ", ".join(
        f"{card[key]['calibration_error']:.1f}% ({name})" for name, key in {"DS2": "ds2", **sets}.items()
    )
    fill(
        DOCS / "model-card.md",
        ds2=table(heading, _classes(ds2)),
        others=table(["Set", *heading], others),
        calibration=f"The expected calibration error, over 15 bins, is {errors}.",
        targets=_targets(card),
        episodes=table(
            ["Event", "True", "Reported", "Se", "+P", "Se by duration", "+P by duration", "Announced in 8 s"],
            [
                [name, f["reference"], f["reported"], *(figure(f[key], 1) for key in keys)]
                for name, f in episodes.items()
            ],
        ),
        records=table(["Record", *(f"{a} {_HEADINGS[b]}" for a, b in columns)], records),
    )
    rows = [[row[0], *row[2:]] for row in _classes(ds2, "QRS V S")]
    fill(ROOT / "README.md", headline=table(["", *heading[2:]], rows))
    _write_error_rates(card)


if __name__ == "__main__":
    measure(Path(sys.argv[1]) if sys.argv[1:] else None)
    write()
