"""python -m benchmarks.model_card [RUN]: scores the shipped models, and writes the model card's tables.

RUN is the training run of `default`. Its folds are exported and scored too; without it, the stored
cross-validation is kept.
"""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy import measure
from benchmarks.intervals import a_day, share, share_of
from benchmarks.pages import DOCS, ROOT, fill, load, table
from ecg_edge.toolkit import SHIPPED_FOLDER, VERDICTS
from ecg_host.output.tables import figure
from ecg_train.data.splits import CHALLENGE, PTB_XL

_HEADINGS = {"count": "beats", "se": "Se", "ppv": "+P"}
_NOT_REGULAR = [verdict for verdict in reversed(VERDICTS) if verdict != "regular"]
_CLOSE_PER_CENT = 10
_RUNS = {"couplets": "Couplets", "short runs": "Runs of three to five V beats", "long runs": "Longer ventricular runs"}


def _row(name: str, figures: dict[str, Any]) -> list[str]:
    interval = " to ".join(figure(x, 1) for x in figures["f1_interval"] or ())
    return [name, figure(figures["count"], 0), *(figure(figures[key]) for key in ("se", "ppv", "f1")), interval]


def _classes(summary: dict[str, Any], labels: str = "QRS N S V F Q") -> list[list[str]]:
    rows = [_row(label, summary["gross"][label]) for label in labels.split()]
    return rows + ([_row("S without 232", summary["s_without_232"])] if "s_without_232" in summary else [])


def _by_recording(summary: dict[str, Any]) -> str:
    shares = {"with_beats": "Any beat", "with_v": "A V", "with_s": "An S", "with_af": "`af`", "with_alarm": "Any alarm"}
    rows = [
        [group, figure(f["recordings"], 0), *(share_of(f[key], f["recordings"]) for key in shares)]
        for group, f in summary["groups"].items()
    ]
    return table(["Experts' label", "Recordings", *shares.values()], rows)


def _verdicts(groups: dict[str, dict[str, int]]) -> str:
    rows = []
    for group, counts in groups.items():
        total = sum(counts.values())
        others = (figure(100 * counts[verdict] / total, 1) for verdict in _NOT_REGULAR)
        rows.append([group, figure(total, 0), share(counts["regular"], total), *others])
    return table(["Experts' label", "Recordings", "`regular`", *(f"`{verdict}`" for verdict in _NOT_REGULAR)], rows)


def _challenge_score(figures: dict[str, Any]) -> str:
    return (
        "The Challenge's score is {score:.1f}. That is the mean F1 of normal ({f1[normal]:.1f}), AF ({f1[AF]:.1f}) and "
        "other ({f1[other]:.1f}), when `findings`, `vt` and `vf` count as other."
    ).format(**figures)


def _variability(records: dict[str, Any]) -> str:
    rows = []
    for measure_name in ("SDNN", "RMSSD"):
        own, reference = np.array([figures[measure_name] for figures in records.values()]).T
        errors = 100 * abs(own / reference - 1)
        close = f"{(errors <= _CLOSE_PER_CENT).sum()} of {len(errors)}"
        rows.append([measure_name, f"{np.median(errors):.1f}%", close, f"{errors.max():.0f}%"])
    return table(["Measure", "Median error", f"Records within {_CLOSE_PER_CENT}%", "Largest error"], rows)


def _dangers(card: dict[str, Any]) -> list[tuple[str, int, int]]:
    """For each kind of episode, how many were missed, and of how many."""
    alarms = {
        "VT or VF that set off a bedside alarm": card["alarms"]["VT and VF"]["true"],
        "Asystole that set off a bedside alarm": card["alarms"]["asystole"]["true"],
    }
    episodes = {
        "VT or VF of any length, in vfdb": card["vfdb"]["episodes"]["vt or vf"],
        "A run of three to five V beats, in DS2": card["ds2"]["ec57_episodes"]["short runs"],
        "A run of six V beats or more, in DS2": card["ds2"]["ec57_episodes"]["long runs"],
        "A pause of 2 s or more, in DS2": card["ds2"]["episodes"]["pause"],
    }
    return [
        *((what, f["alarms"] - f["told"], f["alarms"]) for what, f in alarms.items()),
        *((what, round(f["reference"] * (1 - f["se"] / 100)), f["reference"]) for what, f in episodes.items()),
    ]


def _missed(dangers: list[tuple[str, int, int]]) -> str:
    rows = [[what, f"{missed} of {total}", share(missed, total)] for what, missed, total in dangers]
    return table(["Episode", "Missed", "Per cent (95% interval)"], rows)


def _false_findings(card: dict[str, Any]) -> str:
    wearers = {
        "hand-held": "Healthy, at rest, hand-held dry electrodes",
        "holter": "Heart patients, Holter (DS2)",
        "6 dB": "The same, with electrode motion at 6 dB",
        "0 dB": "The same at 0 dB",
        "treadmill": "Healthy, walking and running",
    }
    columns = {"`vt` or `vf`": ("vt", "vf"), "`pause`": ("pause",), "`af`": ("af",), "`couplet`": ("couplet",)}
    columns |= {"V beats": ("V",), "S beats": ("S",)}
    rows = []
    for key, wearer in wearers.items():
        hours, false = (card["false findings"][key][name] for name in ("hours", "false"))
        counts = (sum(false.get(kind, 0) for kind in kinds) for kinds in columns.values())
        rows.append([wearer, figure(hours, 1 if hours > 1 else 2), *(a_day(count, hours) for count in counts)])
    return table(["Wearers", "Hours", *columns], rows)


def _trade(card: dict[str, Any]) -> str:
    rows = [
        [
            f"{point['vt_offset']:g}" + " (shipped)" * point["shipped"],
            *(f"{point[side]['told']} of {point[side]['alarms']}" for side in ("true", "false")),
            share_of(point["healthy"]["with_alarm"], point["healthy"]["recordings"]),
        ]
        for point in card["trade"]
    ]
    return table(
        ["`vt_offset`", "True alarms told", "False alarms repeated", "Healthy recordings with any alarm"], rows
    )


def _dry_rows(card: dict[str, Any]) -> list[dict[str, Any]]:
    normal, af = card[CHALLENGE]["groups"]["normal"], card[CHALLENGE]["af"]
    verdicts = card[CHALLENGE]["verdict"]["verdicts"]
    regular = {group: 100 * counts["regular"] / sum(counts.values()) for group, counts in verdicts.items()}
    shares = {
        "A recording in atrial fibrillation (AF) gets the verdict “regular”": regular["AF"],
        "A recording that is abnormal in another way gets the verdict “regular”": regular["other"],
        "A normal recording gets any other verdict": 100 - regular["normal"],
        "A normal recording gets a ventricular (V) beat": normal["with_v"],
        "A normal recording gets a supraventricular (S) beat": normal["with_s"],
        "A normal recording gets an alarm: AF, VT, VF, a pause or a pattern of ectopic beats": normal["with_alarm"],
        "A recording in AF gets no AF event": 100 - af["se"],
        "An AF event is false": 100 - af["ppv"],
    }
    return [{"what": what, "share": round(value, 2)} for what, value in shares.items()]


def _episode_name(name: str) -> str:
    return (
        name.replace("vf", "`vf`", 1)
        .replace("vt", "`vt`")
        .replace("the same, VT excused", "The same, not counting reports during VT")
    )


def _other_figures(card: dict[str, Any]) -> str:
    false_vf = sum(card[name]["episodes"]["vf"]["false"] for name in ("ds2", "nstdb"))
    rows: list[Sequence[object]] = [
        ["QRS F1 on the 44 unpaced MIT-BIH records", figure(card["unpaced"]["gross"]["QRS"]["f1"])],
        ["QRS F1 on the 52 svdb records", figure(card["svdb"]["gross"]["QRS"]["f1"])],
        *(
            [
                f"QRS F1 on DS2 with electrode motion at {ratio}",
                figure(card["false findings"][ratio]["gross"]["QRS"]["f1"]),
            ]
            for ratio in ("6 dB", "0 dB")
        ),
        [
            "False asystole alarms that it repeats as a `pause`",
            "{told} of {alarms}".format(**card["alarms"]["asystole"]["false"]),
        ],
        [
            "N beats in a normal hand-held recording",
            figure(card[CHALLENGE]["groups"]["normal"]["beats_per_recording"]["N"], 1),
        ],
        ["False `vf` events on DS2 and nstdb", false_vf],
        ["From R peak to label on DS2, 99th percentile", f"{card['ds2']['delay_s']['p99']:.2f} s"],
        ["Size of the model file", f"{(SHIPPED_FOLDER / 'default.tflite').stat().st_size:,} bytes"],
    ]
    for form, same in card["unchanged"].items():
        rows.append([f"DS2 labels that stay the same with the signal {form}", f"{same:.2f}%"])
    return table(["Figure", "Measured"], rows)


def _write_error_rates(card: dict[str, Any]) -> None:
    """What a report prints of each shipped model."""
    ds2, names = card["ds2"], {"QRS": "Beats of any kind", "V": "V beats", "S": "S beats"}
    rows = [{"what": what, **ds2["gross"][label]} for label, what in names.items()]
    rows.insert(3, {"what": "S beats, without the one patient who has most of them", **ds2["s_without_232"]})
    rows.append({"what": "F beats (cross-validation)", **card["folds"]["gross"]["F"]})
    names["F"] = "F beats"
    rows += [{"what": what, **ds2["ec57_episodes"][kind]} for kind, what in _RUNS.items()]
    af = ds2["ec57_episodes"]["af"]
    rows.append({"what": "Time in AF", "se": af["duration_se"], "ppv": af["duration_ppv"]})
    rows.append({"what": "Episodes of VT or VF (other patients)", **card["vfdb"]["episodes"]["vt or vf"]})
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
        missed=_missed(_dangers(card)[:2]),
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
    episodes = {f"`{kind}`, DS2": ds2["episodes"][kind] for kind in ("af", "couplet", "v_run", "vt", "pause")}
    episodes |= {
        f"{_episode_name(name)}, vfdb": figures
        for name, figures in card["vfdb"]["episodes"].items()
        if "vf" in name or "VT" in name
    }
    errors = ", ".join(
        f"{card[key]['calibration_error']:.1f}% ({name})" for name, key in {"DS2": "ds2", **sets}.items()
    )
    af, kept = card[CHALLENGE]["af"], card["kept V"]
    fill(
        DOCS / "model-card.md",
        missed=_missed(_dangers(card)),
        false=_false_findings(card),
        trade=_trade(card),
        ds2=table(heading, _classes(ds2, "QRS N S V")),
        challenge=_by_recording(card[CHALLENGE]),
        af=f"By recording, the `af` event has an Se of {af['se']:.1f}, a +P of {af['ppv']:.1f} and an F1 of "
        f"{af['f1']:.1f}. Only {card['AF told live']:.1f}% of the recordings in AF get it before the input ends.",
        verdict=_verdicts(card[CHALLENGE]["verdict"]["verdicts"]),
        score=_challenge_score(card[CHALLENGE]["verdict"]),
        c_verdict=_verdicts(card["in C"]["verdicts"]),
        ptb_verdict=_verdicts(card[PTB_XL]["verdict"]["verdicts"]),
        hrv=_variability(card["hrv"]),
        kept=f"Of {kept['beats']:,} such beats, {kept['share']:.1f}% are V for this model too.",
        ptb=_by_recording(card["ptb-xl folds"]),
        ptb_test=_by_recording(card[PTB_XL]),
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
        ec57=table(
            ["Episode", "True", "Reported", "Se", "+P", "Se by duration", "+P by duration"],
            [
                [name, f["reference"], f["reported"], *(figure(f[key], 1) for key in keys[:-1])]
                for name, f in ((name, ds2["ec57_episodes"][kind]) for kind, name in (_RUNS | {"af": "AF"}).items())
            ],
        ),
        records=table(["Record", *(f"{a} {_HEADINGS[b]}" for a, b in columns)], records),
    )
    _write_readme(card)
    _write_error_rates(card)


if __name__ == "__main__":
    measure(Path(sys.argv[1]) if sys.argv[1:] else None)
    write()
