"""Labelling the short recordings, and making examples of them."""

from dataclasses import replace

import numpy as np
import pytest

from ecg_edge.toolkit import describe_beats, load_model, open_engine
from ecg_host.simulate import simulate
from ecg_train.data import catalogue
from ecg_train.data.augmentation import grafts
from ecg_train.data.augmentation.exercise import quickened
from ecg_train.data.databases import Databases
from ecg_train.data.labelling import label
from ecg_train.data.records import Record
from ecg_train.data.splits import CHALLENGE, PTB_XL
from ecg_train.data.targets import AF, NO_AF, UNKNOWN, targets_of
from ecg_train.fitting.fine_tuning import held_out
from ecg_train.fitting.partial_labels import partial_loss
from ecg_train.recipe import Job, find_recipe
from support import ROOT

RATE = 300
RANDOM = np.random.default_rng


def simulated(seconds=30, **options):
    patient = simulate(seconds, RATE, **options)
    symbols = np.array(list(patient.labels.replace("S", "A")), "U11")
    beats = np.round(patient.times * RATE).astype(np.int64)
    return Record("mine/one", RATE, patient.signal[None].astype(np.float32), beats, symbols, {}, [])


def teacher(signal, rate):
    model = load_model(ROOT / "tests/release/0f9bf84/context.tflite")
    beats, values = describe_beats(signal, rate, model.front_end)
    return beats["start"], open_engine(model).scores(values).astype(float)


def labels(record, database, group, *codes):
    entry = catalogue.Entry(f"{database}/1", group, 1, frozenset(codes))
    return label(entry, replace(record, beats=record.beats[:0], symbols=record.symbols[:0]), teacher)


def test_a_target_allows_what_its_symbol_does():
    targets = targets_of(["L", "N|X", "V"], np.array([NO_AF, UNKNOWN, AF]))
    assert targets.astype(int).tolist() == [
        [1, 0, 0, 0, 0, 0, 1, 0],
        [1, 0, 0, 0, 0, 1, 1, 1],
        [0, 0, 1, 0, 0, 0, 0, 1],
    ]
    scores = np.tile(np.array([0.4, 0, 0.2, 0, 0, 0.4, 1, 0], np.float32), (2, 1))
    np.testing.assert_allclose(partial_loss(targets[:2], scores), -np.log([0.4, 0.8]), atol=1e-5)


def test_the_diagnosis_decides_what_an_ectopic_beat_may_be():
    record = simulated(pattern="NNNNNSNNNNNV")
    truth = record.symbols
    other = labels(record, CHALLENGE, "other").record.symbols
    assert set(other[truth == "V"]) == {"V"}
    assert set(other[truth == "A"]) == {"A"}
    assert not {"V", "A"} & set(labels(record, CHALLENGE, "normal").record.symbols)
    in_af = labels(record, CHALLENGE, "AF")
    assert in_af.rhythm == AF
    assert set(in_af.record.symbols[truth == "A"]) == {"N"}
    assert labels(record, CHALLENGE, "noisy").rhythm == UNKNOWN


def test_a_beat_that_only_one_of_twelve_leads_shows_is_no_beat():
    record = simulated(10, pattern="NNNNV")
    leads = np.tile(record.leads, (12, 1)) * np.linspace(0.5, 1.5, 12, dtype=np.float32)[:, None]
    between = (record.beats[6] + record.beats[7]) // 2
    leads[0, between - 20 : between + 20] += leads[0, record.beats[6] - 20 : record.beats[6] + 20]
    assert len(teacher(leads[0], RATE)[0]) == len(record.beats) + 1
    labelled = labels(replace(record, leads=leads), PTB_XL, "PVC", "PVC").record
    np.testing.assert_allclose(labelled.beats, record.beats, atol=0.08 * RATE)
    np.testing.assert_array_equal(labelled.symbols == "V", record.symbols == "V")


def found_at(record, beats):
    found = describe_beats(record.leads[0], record.rate, "")[0]["start"]
    return np.mean(abs(found - beats[:, None]).min(axis=1) < 0.08 * record.rate)


@pytest.mark.parametrize(
    ("kind", "graft"), [("V", grafts.with_ectopy), ("S", grafts.with_ectopy), ("V", grafts.with_extra_v)]
)
def test_grafted_beats_lie_where_their_labels_do(kind, graft):
    donor = grafts.donors(simulated(pattern=f"NNNN{kind}"), 0)[0]
    changed = graft(simulated(120, pattern="N", bpm=62, seed=1), donor, RANDOM(0))
    made = np.flatnonzero(changed.symbols != "N")
    assert donor.kind == kind
    assert len(made) > 3
    assert (np.diff(changed.beats)[made - 1] < 0.8 * RATE).all()
    assert found_at(changed, changed.beats) > 0.97


def test_the_artefacts_of_a_recording_hold_none_of_its_beats():
    record = simulated(pattern="N")
    assert len(grafts.artefacts(record)) == 0
    record.leads[0, 3000:3150] += 2 * np.hanning(150)
    rest = grafts.artefacts(record)
    assert rest[3500:3900].max() > 1
    assert abs(rest[4000:]).max() < 0.2


def test_a_running_wearer_has_the_same_beats_sooner():
    record = simulated(pattern="N", bpm=60)
    changed = quickened(record, 140)
    assert np.diff(changed.beats).mean() < 0.7 * RATE
    assert found_at(changed, changed.beats) > 0.9


def test_fine_tuning_trains_on_nothing_that_it_tests_on():
    """Whatever comes after the cut, the training examples are the same."""
    job = Job(find_recipe("default"), Databases.at(), 0, True, own_records=True)
    record = simulated(100, pattern="NNV")
    changed = replace(record, leads=record.leads.copy())
    changed.leads[:, 70 * RATE :] *= -2
    (training, test), (again, other_test) = held_out(job, record, None), held_out(job, changed, None)
    np.testing.assert_array_equal(training.values, again.values)
    assert len(np.unique(training.version)) > 1
    assert test.times.min() >= 70
    assert not np.array_equal(test.values, other_test.values)


@pytest.mark.parametrize(("database", "sizes"), [(CHALLENGE, [3007, 2132]), (PTB_XL, [2496, 305])])
def test_no_patient_is_in_both_a_training_and_a_test_set(data, database, sizes):
    training, test = (catalogue.catalogue(Databases.at(data), database, side) for side in (False, True))
    assert [len(training), len(test)] == sizes
    assert not {entry.patient for entry in training} & {entry.patient for entry in test}
