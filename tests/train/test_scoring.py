import json

import numpy as np
import pytest
import wfdb

from ecg_host.simulate import simulate
from ecg_train.data.records import CLASS_MAPS, read_record
from ecg_train.scoring import ec57
from ecg_train.scoring.episodes import tally
from ecg_train.scoring.metrics import calibration_error
from support import cli, need, write_record


@pytest.mark.parametrize("annotator", ["osea", "jumbled"])
def test_reproduces_the_rows_of_bxb(shared, data, annotator):
    folder = shared("ec57")
    need((folder / f"bxb-{annotator}.txt").exists(), f"the file ec57/bxb-{annotator}.txt")
    rows = [line.split() for line in (folder / f"bxb-{annotator}.txt").read_text().splitlines()]
    rows, classes = [row for row in rows if row and row[0].isdigit()], CLASS_MAPS["bxb"]
    assert len(rows) == len(list(folder.glob(f"*.{annotator}"))) > 0
    for name, *cells in rows:
        record, test = (read_record(data / "mitdb" / name), wfdb.rdann(str(folder / name), annotator))
        is_beat = np.isin(test.symbol, list(classes))
        pairs = ec57.scored_pairs(record.beats, test.sample[is_beat], record.rate, 300, record.flutter)
        matrix = ec57.confusion(
            pairs, [classes[s] for s in record.symbols], [classes[s] for s in np.array(test.symbol)[is_beat]]
        )
        scores = [ec57.score(matrix, label) for label in ("QRS", "V", "S")]
        assert ["-" if x is None else f"{x:.2f}" for s in scores for x in (s.se, s.ppv)] == cells[19:25], name
        # bxb counts the labels N, F and Q together, and the references F and Q.
        merged = np.add.reduceat(matrix, [0, 1, 2, 3, 5])
        columns = [merged[:, [0, 3, 4]].sum(1), merged[:, 1], merged[:, 2], merged[:4, 5]]
        assert np.concatenate(columns).tolist() == list(map(int, cells[:19])), name


def test_episodes_count_by_overlap_and_by_duration():
    figures = tally(
        [(0, 10), (20, 30)], [(5, 15), (40, 45), (50, 55)], excused=[(50, 60)], announced_s=[9, 41, 51]
    ).figures()
    assert (figures["se"], figures["false"], figures["duration_se"], figures["duration_ppv"]) == (50, 1, 25, 50)
    assert (figures["median_delay_s"], figures["in_time"]) == (9, 0)


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        pytest.param([(0.9, 10, 9)], 0, id="calibrated"),
        pytest.param([(0.9, 10, 6)], 30, id="too sure"),
        pytest.param([(0.9, 30, 21), (0.5, 10, 9)], 25, id="bins are weighted by size and do not cancel"),
        pytest.param([(0.61, 50, 50), (0.66, 50, 0)], 13.5, id="errors cancel within a fifteenth"),
        pytest.param([(0.66, 50, 50), (0.67, 50, 0)], 50.5, id="a bin ends at ten fifteenths"),
        pytest.param([(1.0, 10, 9), (0.95, 20, 20)], 0, id="certainty belongs to the last bin"),
    ],
)
def test_calibration_error(groups, expected):
    """Each group is a confidence, how many labels have it, and how many of those are right."""
    confidence = np.concatenate([np.full(count, value) for value, count, _ in groups])
    correct = np.concatenate([np.arange(count) < right for _, count, right in groups])
    assert calibration_error(confidence, correct) == pytest.approx(expected, abs=1e-9)


def test_no_labels_have_no_calibration_error():
    assert calibration_error(np.zeros(0), np.zeros(0, bool)) is None


def test_evaluate_a_folder(tmp_path):
    patient = simulate(60, 250)
    write_record(tmp_path, "right", patient, 250)
    write_record(tmp_path, "wrong", type(patient)(patient.signal, patient.times, patient.labels.replace("V", "N")), 250)
    summary = json.loads(cli("evaluate", "--set", tmp_path, "--start", 0, "--json").stdout)
    assert (summary["gross"]["QRS"]["f1"], summary["gross"]["V"]["se"], summary["gross"]["V"]["ppv"]) == (100, 100, 50)
    result = cli("evaluate", "--set", tmp_path, "--start", 0, "--delay")
    assert all(part in result.stdout for part in ("/right", "Gross", "From R peak to label"))
    assert "--start 0" in cli("evaluate", "--set", tmp_path).stderr
    write_record(tmp_path, "long", simulate(320, 250), 250)
    assert "in 2 of these 3 records" in cli("evaluate", "--set", tmp_path).stderr
