"""python -m benchmarks [PART...]: measures, and writes docs/benchmarks.md and its chart.

Run it on an idle Linux machine. PART is speed, accuracy, long_runs, boards, live or firmware.
"""

import os
import sys
from typing import Any

from matplotlib.figure import Figure

from benchmarks import links, long_runs, peers
from benchmarks.pages import DOCS, fill, store, table, verdict

PARTS = (peers.speed, peers.accuracy, long_runs.long_runs, links.boards, links.live, links.firmware)


def _targets(results: dict[str, Any]) -> str:
    speed, runs, live, board = (results[key] for key in ("speed", "long_runs", "live", "firmware"))
    start, short, day = speed["start_s"], runs["push 2.4 h"], runs["push 24 h"]
    rows = []

    def at_most(what: str, value: float, limit: float, layout: str) -> None:
        rows.append([what, layout.format(value), "at most " + layout.format(limit), verdict(value <= limit)])

    for name, times in speed["engines_us"].items():
        ratio = times["LiteRT"] / list(times.values())[1]
        rows.append(
            [f"`native` against LiteRT, `{name}`", f"{ratio:.2f} times as fast", "at least 2", verdict(ratio >= 2)]
        )
    pipeline = speed["pipeline_us"]
    at_most(
        "Whole pipeline over sleepecg's detection alone", pipeline[peers.OURS] / pipeline["sleepecg"], 1.5, "{:.2f}"
    )
    at_most("Time for 24 h over that for 2.4 h", day["seconds"] / short["seconds"], 11, "{:.1f}")
    at_most("Memory that 24 h takes beyond 2.4 h", max(0, day["mb"] - short["mb"]), 1, "{:.1f} MB")
    at_most("`--help` over `import numpy`", start["help"] / start["numpy"], 3, "{:.2f}")
    at_most("Import to first sample over `import numpy`", start["first sample"] / start["numpy"], 3, "{:.2f}")
    ratio = runs["classify 24 h"]["seconds"] / runs["peer 24 h"]["seconds"]
    at_most("`classify`, 24 h of WFDB, over `rdrecord` and sleepecg", ratio, 2, "{:.2f}")
    at_most("`classify`, 7 days: peak memory", runs["classify 7 d"]["mb"], 200, "{:.0f} MB")
    at_most("`report`, 24 h: time", runs["report 24 h"]["seconds"], 30, "{:.0f} s")
    at_most("`report`, 24 h: size", runs["report 24 h"]["page_mb"], 5, "{:.1f} MB")
    what = f"`monitor`, last needed byte to label: 99th percentile of {live['latency_beats']} beats"
    at_most(what, live["latency_ms"]["p99"], 50, "{:.0f} ms")
    at_most("`monitor`, 24 h accelerated: peak memory", live["day"]["peak_mb"], 60, "{:.0f} MB")
    at_most("The same: growth after the first hour", live["day"]["last_mb"] - live["day"]["first_mb"], 2, "{:.1f} MB")
    at_most("The same: drift of beat times", live["drift_samples"], 1, "{} samples")
    at_most("Cortex-M4: flash", board["flash"] / 1024, 64, "{:.1f} KB")
    at_most("Cortex-M4: RAM, with a stack of 4 KB", board["ram"] / 1024, 24, "{:.1f} KB")
    at_most("Cortex-M4: instructions a beat, median", board["instructions"]["median"], 400_000, "{:,.0f}")
    return f"Measured on: {speed['cpu']}.\n\n" + table(["Figure", "Measured", "Target", ""], rows)


def _chart(results: dict[str, Any]) -> None:
    times, figure = results["speed"]["pipeline_us"], Figure((8, 2.2), layout="constrained")
    colours = ["#1b3a5c" if name == peers.OURS else "#9aa5b1" for name in times]
    panels = {
        "µs a beat (log scale)": (times, "{:,.0f}"),
        "QRS errors on DS2 (100 − F1)": ({k: 100 - f1 for k, f1 in results["accuracy"]["ds2"].items()}, "{:.2f}"),
        "The same in noise (nstdb)": ({k: 100 - f1 for k, f1 in results["accuracy"]["nstdb"].items()}, "{:.1f}"),
    }
    for axes, (title, (values, layout)) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
        axes.bar_label(axes.barh(list(values), list(values.values()), color=colours), fmt=layout, padding=3)
        axes.set_title(title, fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
        top = max(values.values())
        axes.set(**({"xscale": "log", "xlim": (1, 8 * top)} if values is times else {"xlim": (0, 1.25 * top)}))
    axes.invert_yaxis()
    figure.savefig(DOCS / "img/peers.png", dpi=110)


def main(wanted: list[str]) -> None:
    if set(wanted) - {part.__name__ for part in PARTS}:
        sys.exit(__doc__)
    cores = os.sched_getaffinity(0)
    for part in PARTS:
        if part.__name__ in wanted or not wanted:
            print(f"Measuring {part.__name__}", file=sys.stderr)
            os.sched_setaffinity(0, {max(cores)} if part in (peers.speed, long_runs.long_runs) else cores)
            results = store("benchmarks", {part.__name__: part()})
    if len(results) < len(PARTS):
        sys.exit("The page is written once every part has been measured.")
    speed, accuracy = results["speed"], results["accuracy"]
    detectors = [
        [
            f"{name} {speed['versions'].get(name, '')}".strip(),
            f"{us:,.1f}",
            *(f"{accuracy[s][name]:.2f}" for s in accuracy),
        ]
        for name, us in speed["pipeline_us"].items()
    ]
    engines = [[f"`{name}`", *(f"{us:.1f}" for us in times.values())] for name, times in speed["engines_us"].items()]
    boards = [
        [
            f"`{name}`",
            f"{b['rate']:g}",
            f"{b['agreement']:.2f}",
            verdict(b["agreement"] >= 99),
            f"{b['lossy_f1']:.2f}",
            verdict(b["lossy_f1"] >= 98.5),
        ]
        for name, b in results["boards"].items()
    ]
    fill(
        DOCS / "benchmarks.md",
        targets=_targets(results),
        detectors=table(["Detector", "µs a beat", "QRS F1, DS2", "QRS F1, nstdb"], detectors),
        engines=table(["Model", *speed["engines_us"]["default"]], engines),
        boards=table(
            [
                "Board",
                "Hz",
                "Labels as `classify` gives, %",
                "At least 99",
                "QRS F1, 1% of frames lost",
                "At least 98.5",
            ],
            boards,
        ),
    )
    _chart(results)


if __name__ == "__main__":
    main(sys.argv[1:])
