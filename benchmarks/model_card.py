"""python -m benchmarks.model_card [RUN]: scores the shipped models, and writes the model card's tables.

RUN is the training run of `default`. Its folds are exported and scored too; without it, the stored
cross-validation is kept.
"""

import json
import sys
from pathlib import Path
from typing import Any

from benchmarks.accuracy import measure
from benchmarks.pages import DOCS, ROOT, fill, load, table
from ecg_edge.toolkit import SHIPPED_FOLDER
from ecg_host.output.tables import figure
from ecg_train.data.splits import CHALLENGE, PTB_XL

_HEADINGS = {"count": "beats", "se": "Se", "ppv": "+P"}


def _row(name: str, figures: dict[str, Any]) -> list[str]:
    interval = " to ".join(figure(x, 1) for x in figures["f1_interval"] or ())
    return [name, figure(figures["count"], 0), *(figure(figures[key]) for key in ("se", "ppv", "f1")), interval]


def _classes(summary: dict[str, Any], labels: str = "QRS N S V F Q") -> list[list[str]]:
    rows = [_row(label, summary["gross"][label]) for label in labels.split()]
    return rows + ([_row("S without 232", summary["s_without_232"])] if "s_without_232" in summary else [])


def _by_recording(summary: dict[str, Any]) -> str:
    shares = {
        "with_beats": "Any beat", "with_v": "A V", "with_s": "An S", "with_f_or_q": "An F or Q",
        "with_af": "`af`", "with_alarm": "Any alarm",
    }  # fmt: skip
    rows = [
        [
            group,
            figure(f["recordings"], 0),
            *(figure(f[key], 1) for key in shares),
            figure(f["beats_per_recording"]["N"], 1),
            figure(f["beats_called_s"], 1),
        ]
        for group, f in summary["groups"].items()
    ]
    return table(["Experts' label", "Recordings", *shares.values(), "N beats a recording", "Beats called S"], rows)


def _dry_rows(card: dict[str, Any]) -> list[dict[str, Any]]:
    normal, af = card[CHALLENGE]["groups"]["normal"], card[CHALLENGE]["af"]
    shares = {
        "A normal recording gets a ventricular (V) beat": normal["with_v"],
        "A normal recording gets a supraventricular (S) beat": normal["with_s"],
        "A normal recording gets an alarm: AF, VF, a pause or a pattern of ectopic beats": normal["with_alarm"],
        "A recording in atrial fibrillation (AF) is missed": 100 - af["se"],
        "A report of AF is false": 100 - af["ppv"],
    }
    return [{"what": what, "share": round(share, 2)} for what, share in shares.items()]


def _episode_name(name: str) -> str:
    return name.replace("vf", "`vf`", 1).replace("the same, VT excused", "The same, not counting reports during VT")


def _other_figures(card: dict[str, Any]) -> str:
    false_vf = sum(card[name]["episodes"]["vf"]["false"] for name in ("ds2", "nstdb"))
    rows: list[list[object]] = [
        ["QRS F1 on the 44 unpaced MIT-BIH records", figure(card["unpaced"]["gross"]["QRS"]["f1"])],
        ["QRS F1 on the 52 svdb records", figure(card["svdb"]["gross"]["QRS"]["f1"])],
        ["False `vf` events on DS2 and nstdb", false_vf],
        ["From R peak to label on DS2, 99th percentile", f"{card['ds2']['delay_s']['p99']:.2f} s"],
        ["Size of the model file", f"{(SHIPPED_FOLDER / 'default.tflite').stat().st_size:,} bytes"],
    ]
    for form, share in card["unchanged"].items():
        rows.append([f"DS2 labels that stay the same with the signal {form}", f"{share:.2f}%"])
    return table(["Figure", "Measured"], rows)


def _write_error_rates(card: dict[str, Any]) -> None:
    """What a report prints of each shipped model."""
    ds2, names = card["ds2"], {"QRS": "Beats of any kind", "V": "V beats", "S": "S beats"}
    rows = [{"what": what, **ds2["gross"][label]} for label, what in names.items()]
    rows.insert(3, {"what": "S beats, without the one patient who has most of them", **ds2["s_without_232"]})
    rows.append({"what": "F beats (cross-validation)", **card["folds"]["gross"]["F"]})
    names["F"] = "F beats"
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
        content: dict[str, Any] = {"method": method, "rows": kept}
        if name == "default":
            count = sum(group["recordings"] for group in card[CHALLENGE]["groups"].values())
            content["dry"] = {
                "method": f"These rates were measured on {count:,} recordings of about 30 s from hand-held dry "
                "electrodes (PhysioNet/CinC Challenge 2017) that it was never trained on.",
                "rows": _dry_rows(card),
            }
        (SHIPPED_FOLDER / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")


def _error(share_right: float) -> str:
    wrong = 100 - share_right
    return f"{wrong:.2f}%" if wrong < 1 else f"{wrong:.1f}%"


def _write_readme(card: dict[str, Any]) -> None:
    ds2 = card["ds2"]
    kinds = {
        "Heartbeats of any kind": ds2["gross"]["QRS"],
        "Ventricular (V) beats": ds2["gross"]["V"],
        "Supraventricular (S) beats": ds2["gross"]["S"],
        "S beats, without the one patient who has most of them": ds2["s_without_232"],
    }
    holter = [[what, _error(f["se"]), _error(f["ppv"])] for what, f in kinds.items()]
    dry = [[row["what"], f"{row['share']:.1f}%"] for row in _dry_rows(card)]
    fill(
        ROOT / "README.md",
        dry=table(["What", "How often"], dry),
        headline=table(["What", "True ones that it misses", "Reported ones that are false"], holter),
    )


def write() -> None:
    card, heading = load("model_card"), ["Class", "Beats", "Se", "+P", "F1", "F1, 95% interval"]
    ds2, keys = card["ds2"], ("se", "ppv", "duration_se", "duration_ppv", "in_time")
    sets = {"Cross-validation": "folds", "DS2, second lead": "second lead", "nstdb": "nstdb"}
    others = [
        [name, *row] for name, key in sets.items() for row in _classes(card[key], "QRS S V" + " F" * (key == "folds"))
    ]
    others += [["Record 217", *row] for row in _classes(card["paced"], "QRS V Q")]
    columns = [(label, key) for label in ("QRS", "V", "S") for key in ("count", "se", "ppv")]
    records = [
        [name[-3:], *(figure(f[a][b], int(b != "count")) for a, b in columns)] for name, f in ds2["records"].items()
    ]
    episodes = {f"`{kind}`, DS2": ds2["episodes"][kind] for kind in ("af", "couplet", "v_run")}
    episodes |= {f"{_episode_name(name)}, vfdb": figures for name, figures in load("flutter").items()}
    errors = ", ".join(
        f"{card[key]['calibration_error']:.1f}% ({name})" for name, key in {"DS2": "ds2", **sets}.items()
    )
    af, kept = card[CHALLENGE]["af"], card["kept V"]
    fill(
        DOCS / "model-card.md",
        ds2=table(heading, _classes(ds2, "QRS N S V")),
        challenge=_by_recording(card[CHALLENGE]),
        af=f"By recording, AF has an Se of {af['se']:.1f}, a +P of {af['ppv']:.1f} and an F1 of {af['f1']:.1f}.",
        kept=f"Of {kept['beats']:,} such beats, {kept['share']:.1f}% are V for this model too.",
        ptb=_by_recording(card[PTB_XL]),
        others=table(["Set", *heading], others),
        calibration=f"The expected calibration error, over 15 bins, is {errors}.",
        figures=_other_figures(card),
        episodes=table(
            ["Event", "True", "Reported", "Se", "+P", "Se by duration", "+P by duration", "Announced in 8 s"],
            [
                [name, f["reference"], f["reported"], *(figure(f[key], 1) for key in keys)]
                for name, f in episodes.items()
            ],
        ),
        records=table(["Record", *(f"{a} {_HEADINGS[b]}" for a, b in columns)], records),
    )
    _write_readme(card)
    _write_error_rates(card)


if __name__ == "__main__":
    measure(Path(sys.argv[1]) if sys.argv[1:] else None)
    write()
