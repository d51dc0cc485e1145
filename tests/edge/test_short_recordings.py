"""What the wearer of a watch or a strap gets."""

from itertools import pairwise

import numpy as np
import pytest
import wfdb

from ecg_edge import Event, Monitor, Thresholds
from ecg_host.output.summary import Summary
from ecg_host.simulate import simulate
from support import beats_of, cli, ended, label

RATE = 300


@pytest.fixture
def fibrillation(data):
    return wfdb.rdrecord(str(data / "challenge-2017/training/A00/A00009")).p_signal[:, 0]


def test_the_first_beats_wait_for_a_template_and_later_ones_do_not():
    patient, monitor, delays, labels = simulate(20, RATE, pattern="V" + "N" * 40), Monitor(RATE), {}, ""
    for end in range(6, len(patient.signal) + 1, 6):
        for beat in beats_of(monitor.push(patient.signal[end - 6 : end])):
            delays[beat.time], labels = end / RATE - beat.time, labels + beat.label
    assert set(labels[1:]) == {"N"}
    assert max(delays.values()) < 6
    assert max(delay for time, delay in delays.items() if time > 5) < 0.9


@pytest.mark.parametrize("place", [1, 2, 3])
def test_a_ventricular_beat_among_the_first_is_known_for_one(place):
    patient = simulate(12, RATE, pattern="N" * place + "V" + "N" * 20)
    assert "".join(beat.label for beat in beats_of(label(patient.signal, RATE))) == patient.labels


@pytest.mark.parametrize(
    ("seconds", "af_s", "uncertain"), [(9, 30, True), (29, 30, True), (30, 30, False), (15, 10, False)]
)
def test_a_recording_in_af_throughout_gets_an_event(fibrillation, seconds, af_s, uncertain):
    items = label(fibrillation[-seconds * RATE :], RATE, thresholds=Thresholds(af_s=af_s))
    (event,) = ended(items, "af")
    assert event.uncertain == uncertain
    assert event.end - event.start > seconds - 3
    assert "S" not in {beat.label for beat in beats_of(items)}


def test_artefacts_that_are_dropped_change_no_interval(data):
    signal = wfdb.rdrecord(str(data / "nstdb/119e06"), sampfrom=100_000, sampto=150_000).p_signal[:, 0]
    beats = beats_of(label(signal, 360))
    steps = [(after.rr, after.time - before.time) for before, after in pairwise(beats) if after.rr]
    np.testing.assert_allclose(*zip(*steps, strict=True))


def verdict(samples, tmp_path):
    np.save(tmp_path / "ecg.npy", samples)
    line = cli("classify", tmp_path / "ecg.npy", "--rate", RATE).stderr.splitlines()[1]
    cli("report", tmp_path / "ecg.npy", "--rate", RATE, "-o", tmp_path / "report.html")
    return line.split(". ")[0], (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (simulate(30, RATE, pattern="N").signal, "Regular rhythm"),
        (simulate(30, RATE).signal, "Other findings"),
        (np.random.default_rng(0).normal(size=30 * RATE), "Too noisy to tell"),
    ],
)
def test_the_summary_and_the_report_lead_with_the_rhythm(samples, words, tmp_path):
    said, page = verdict(samples, tmp_path)
    assert said == words
    assert (
        page.index(words) < page.index("not a diagnosis") < page.index("dry electrodes") < page.index("Holter records")
    )


def test_af_is_put_into_words(fibrillation, tmp_path):
    assert verdict(fibrillation, tmp_path)[0] == "Irregular, as in AF"


def test_the_verdict_names_the_graver_finding(tmp_path):
    with_vt = simulate(20, RATE, pattern="N" * 8 + "V" * 8 + "N" * 20).signal
    for kinds in (["af", "vf"], ["vt", "af", "vf"]):
        summary = Summary()
        summary.add(Event(kind, 0, 10) for kind in kinds)
        assert summary.rhythm(30) == "Possible ventricular fibrillation"
    said, page = verdict(with_vt, tmp_path)
    assert said == "Possible ventricular tachycardia"
    assert "8 beats at 170 bpm" in page


def test_a_long_recording_gets_no_verdict_and_leads_with_the_holter_figures(tmp_path):
    said, page = verdict(simulate(200, RATE, pattern="N").signal, tmp_path)
    assert said[0].isdigit()
    assert page.index("Holter records") < page.index("dry electrodes")
