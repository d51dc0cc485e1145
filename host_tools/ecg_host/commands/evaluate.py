import json
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np
from click.core import ParameterSource

from ecg_edge import InputError
from ecg_edge.toolkit import VERDICTS, load_model
from ecg_host.commands import options
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.messages import warn
from ecg_host.output.recorder import has_model_labels
from ecg_host.output.tables import figure, print_table
from ecg_host.readers.recording import Options
from ecg_train.data.splits import CHALLENGE, PTB_XL, SETS

if TYPE_CHECKING:
    from ecg_train.data.records import Record

_NO_OPTIONS = Options()
_SHORT_SETS = (CHALLENGE, PTB_XL)
_NAMES = ", ".join((*SETS, *_SHORT_SETS))


def _print(summary: dict[str, Any]) -> None:
    gross = summary["gross"]
    if gross["QRS"]["count"]:
        columns = [(label, key) for label in ("QRS", "V", "S") for key in ("count", "se", "ppv")]
        names = {"count": "beats", "se": "Se", "ppv": "+P"}
        rows = [
            [name, *(figure(figures[label][key], 2 * (key != "count")) for label, key in columns)]
            for name, figures in {**summary["records"], "Gross": gross}.items()
        ]
        print_table("Each record, %", ["Record", *(f"{label} {names[key]}" for label, key in columns)], rows)
        classes = {**gross, **({"S without 232": summary["s_without_232"]} if "s_without_232" in summary else {})}
        rows = [
            [
                name,
                figure(f["count"], 0),
                *(figure(f[key]) for key in ("se", "ppv", "f1")),
                " to ".join(figure(x, 1) for x in f["f1_interval"] or ()),
            ]
            for name, f in classes.items()
        ]
        print_table("Gross, %", ["Class", "Beats", "Se", "+P", "F1", "F1, 95% over patients"], rows)
        click.echo(
            f"Accuracy {figure(summary['accuracy'])}%. Expected calibration error "
            f"{figure(summary['calibration_error'])}%."
        )
    if delay := summary.get("delay_s"):
        click.echo(f"From R peak to label: median {delay['median']:.2f} s, 99th percentile {delay['p99']:.2f} s.")
    _print_episodes("Runs, AF and VF by EC57, %", summary["ec57_episodes"])
    _print_episodes("Events, matched by any overlap, %", summary["episodes"])


def _print_episodes(title: str, episodes: dict[str, Any]) -> None:
    shares = {
        "se": "Se", "ppv": "+P", "duration_se": "Duration Se", "duration_ppv": "Duration +P", "in_time": "Within 8 s",
    }  # fmt: skip
    rows = [
        [kind, f["reference"], f["reported"], f["false"], *(figure(f[key], 1) for key in shares)]
        for kind, f in episodes.items()
        if f["reference"] or f["reported"] or kind in ("vf", "af")
    ]
    print_table(f"\n{title}", ["Kind", "True", "Reported", "False", *shares.values()], rows)


def _print_recordings(summary: dict[str, Any]) -> None:
    columns = {
        "with_beats": "Beats", "with_v": "A V", "with_s": "An S", "with_f_or_q": "F or Q",
        "with_af": "AF", "with_alarm": "An alarm", "with_noise": "Noise",
    }  # fmt: skip
    rows = [
        [
            group,
            figure(f["recordings"], 0),
            *(figure(f[key], 1) for key in columns),
            figure(f["beats_per_recording"]["N"], 1),
            figure(f["beats_called_s"], 1),
        ]
        for group, f in summary["groups"].items()
    ]
    heading = ["Experts' label", "Recordings", *columns.values(), "N beats each", "% of beats S"]
    print_table("Recordings in which it reports each thing, %", heading, rows)
    click.echo("An alarm is a couplet, a run, a pattern, AF, VF or a pause.")
    if af := summary.get("af"):
        click.echo(f"AF by recording: Se {figure(af['se'], 1)}%, +P {figure(af['ppv'], 1)}%, F1 {figure(af['f1'], 1)}.")
    _print_verdicts(summary["verdict"])


def _print_verdicts(figures: dict[str, Any]) -> None:
    rows = []
    for group, counts in figures["verdicts"].items():
        total = sum(counts.values())
        rows.append([group, figure(total, 0), *(figure(100 * counts[verdict] / total, 1) for verdict in VERDICTS)])
    print_table("\nRecordings that get each verdict, %", ["Experts' label", "Recordings", *VERDICTS], rows)
    if "score" in figures:
        click.echo(f"The Challenge's score, the mean F1 of normal, AF and other, is {figure(figures['score'], 1)}.")


def _score_recordings(labeller: Labeller, name: str, data: Path | None) -> dict[str, Any]:
    from ecg_train.data.catalogue import catalogue
    from ecg_train.data.databases import Databases
    from ecg_train.scoring.recordings import score_recordings, summarise_recordings
    from ecg_train.scoring.verdicts import score_verdicts

    source = click.get_current_context().get_parameter_source
    for option in ("lead", "class_map", "start", "delay"):
        if source(option) is ParameterSource.COMMANDLINE:
            raise InputError(f"{name} has no beat labels and is scored whole. Leave out --{option.replace('_', '-')}.")
    databases = Databases.at(data)
    entries = catalogue(databases, name, test=True)
    summary = summarise_recordings(name, score_recordings(entries, databases, labeller.monitor))
    return {**summary, "verdict": score_verdicts(databases, name, labeller.monitor)}


def _labelled_record(source: str, file: Path, reading: Options, labeller: Labeller) -> "Record":
    from ecg_host.study.label_file import read_labels
    from ecg_host.study.opening import open_study
    from ecg_host.study.wearer import wearer_of

    if source in (*SETS, *_SHORT_SETS):
        raise InputError("--labels are those of one recording. Name it with --set.")
    with closing(open_study([source], reading, labeller, warn)) as study:
        labels = read_labels(file, study, warn)
        wearer = wearer_of(source, study, labels)
    given, own = labels.beats, study.labels.beats
    if unreviewed := int((~wearer.reviewed).sum()):
        warn(f"{unreviewed:,} of the {len(given):,} beats were not reviewed, and score a model against itself.")
    elif not labels.is_review and all(map(np.array_equal, (given.samples, given.labels), (own.samples, own.labels))):
        warn(f"{file} has this model's own labels, so this says nothing of its accuracy.")
    return replace(wearer.record, flutter=wearer.record.rhythms["VF"])


@click.command()
@options.labeller
@click.option(
    "--set",
    "name",
    default="ds2",
    show_default=True,
    metavar="NAME|FOLDER",
    help=f"{_NAMES}, or a folder of annotated WFDB records. With --labels, any one ECG file.",
)
@options.labels
@options.reading_without_start
@options.data
@click.option("--lead", type=click.IntRange(0), default=0, help="0 is MLII, else the first ECG lead; 1 is the next.")
@click.option(
    "--class-map",
    type=click.Choice(("papers", "bxb")),
    default="papers",
    show_default=True,
    help="bxb counts escape beats as S.",
)
@click.option(
    "--start", type=click.FloatRange(0), default=300, show_default=True, metavar="S", help="Score from this time on."
)
@click.option("--delay", is_flag=True, help="Also time each label from its R peak. Slower.")
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
def evaluate(
    labeller: Labeller,
    name: str,
    labels: Path | None,
    reading: Options,
    data: Path | None,
    lead: int,
    class_map: str,
    start: float,
    delay: bool,
    as_json: bool,
) -> None:
    """Score the whole streaming path against annotated records, by the rules of EC57.

    The test sets of challenge-2017 and ptb-xl have one label a recording, and are scored by recording.
    """
    from rich.console import Console
    from rich.progress import track

    from ecg_train.data.databases import Databases
    from ecg_train.data.records import annotator, find_records, read_record
    from ecg_train.scoring.evaluation import score_record, summarise

    model = load_model(labeller.model)
    if model.front_end.name == "segment":
        raise InputError(f"{model.name} labels segments, not beats. Its training run holds its figures.")
    if not labels and replace(reading, ledger=_NO_OPTIONS.ledger) != _NO_OPTIONS:
        raise InputError("the options for reading a file are for one ECG file, with --labels")
    if name in _SHORT_SETS and not labels:
        summary = _score_recordings(labeller, name, data)
        if as_json:
            click.echo(json.dumps(summary))
        else:
            _print_recordings(summary)
        return
    scored = partial(
        score_record, make_monitor=labeller.monitor, lead=lead, class_map=class_map, start_s=start, timed=delay
    )
    results, uncorrected, paths = [], [], []
    if labels:
        results.append(scored(_labelled_record(name, labels, reading, labeller)))
    elif name in SETS or Path(name).is_dir():
        paths = Databases.at(data).fetch(SETS[name]) if name in SETS else find_records(Path(name).absolute())
    else:
        raise InputError(f"{name} is not a folder, nor one of the sets {_NAMES}. One ECG file needs --labels.")
    console = Console(stderr=True)
    for path in track(paths, "Scoring", console=console, transient=True, disable=not console.is_terminal):
        record = read_record(path)
        results.append(scored(record))
        if annotator(path) == "review":
            warn(f"{record.name} is scored against its review, in which any beats not reviewed have a model's labels.")
        if has_model_labels(path, zip(record.beats.tolist(), record.symbols.tolist(), strict=True)):
            uncorrected.append(record.name)
    summary = summarise(results)
    summary["model_labelled"] = uncorrected
    if uncorrected:
        warn(
            f"{len(uncorrected)} of these {len(results)} records were labelled by a model in `monitor --record`, and "
            "show no sign of correction. That scores the model against itself, and says nothing of its accuracy."
        )
    # A noise stress record is a training record with noise added.
    origins = [
        result.name.replace("nstdb/", "mitdb/")[:9] if result.name.startswith("nstdb/") else result.name
        for result in results
    ]
    summary["seen_in_training"] = seen = [
        r.name for r, origin in zip(results, origins, strict=True) if origin in model.training_records
    ]
    if seen:
        warn(
            f"{model.name} was trained on the patients of {len(seen)} of these {len(results)} records. New "
            "wearers fare worse."
        )
    unscored = [record for record, figures in summary["records"].items() if not figures["QRS"]["count"]]
    if unscored and name != "vfdb":
        warn(
            f"there are no reference beats after {start:g} s in {len(unscored)} of these {len(results)} records, such "
            f"as {unscored[0]}. For short records, give --start 0."
        )
    if as_json:
        click.echo(json.dumps(summary))
    else:
        _print(summary)
