"""In a review an episode stands until it is rejected, or its own beats go. The latest decision holds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecg_host
from ecg_edge import Event
from ecg_edge.toolkit import covered_s, of_kind, span_of
from ecg_host.labelling.labeller import Labeller
from ecg_host.readers.recording import Options, ignore
from ecg_host.report.page import make_report
from ecg_host.review.review import Review
from ecg_host.study.label_file import read_labels
from ecg_host.study.opening import open_study
from splicing import RATE, danger, hiss, motion, samples, sinus

HEART = "mitdb/122"


def study_of(path, rate=None):
    return open_study([str(path)], Options(rate), Labeller(), ignore)


def saved(folder, *parts):
    np.save(folder / "a.npy", np.concatenate(parts))
    return folder / "a.npy"


def spans(review, kind):
    return [span_of(event) for event in of_kind(review.labels.events, kind)]


@pytest.fixture(scope="module")
def night(data, tmp_path_factory):
    """It holds each danger, and noise with and without beats."""
    random, plain = np.random.default_rng(0), sinus(data, HEART, 60)[0]
    noisy = plain + 0.5 * np.resize(motion(data, 61, random), len(plain))
    troubles = [danger(data, kind, HEART, random) for kind in ("vt", "af", "pause", "vf")]
    troubles += [noisy, motion(data, 40, random), np.append(np.full(samples(3), np.nan), hiss(20, random))]
    return study_of(saved(tmp_path_factory.mktemp("night"), plain, *(np.append(t, plain) for t in troubles)), RATE)


@pytest.fixture
def review(night, tmp_path):
    return Review(night, tmp_path / "a.review")


def outcome(review):
    return review.labels.beats.items(), review.labels.events, review.summary.row()


def test_with_no_decision_all_is_the_models(review, night):
    assert {"vt", "af", "pause", "vf", "noise", "gap"} <= {event.kind for event in night.labels.events}
    assert review.labels.events == sorted(night.labels.events, key=lambda event: (event.start, event.kind))
    assert review.summary.row() == night.summary(night.labels).row()


def decide_at_random(review, random):
    """Returns the span that the decision was about."""
    events, choice = [e for e in review.labels.events if e.kind != "gap"], random.integers(4)
    if choice == 0:
        event = events[random.integers(len(events))]
        review.judge_episode(event, bool(random.integers(2)))
        return span_of(event)
    if choice == 1:
        start = random.uniform(0, review.study.seconds - 50)
        span = start, start + random.uniform(1, 50)
        review.judge_episode(Event("noise", *span), bool(random.integers(4)))
        return span
    sample = int(random.choice(review.labels.beats.samples))
    review.label_beat(sample, str(random.choice([*"NSVX"])))
    return sample / RATE, sample / RATE


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_a_decision_leaves_other_episodes_alone_and_undo_restores_all(night, tmp_path_factory, seed):
    random, review = np.random.default_rng(seed), Review(night, tmp_path_factory.mktemp("review") / "a.review")
    history = []
    for _ in range(8):
        history.append(outcome(review))
        before = [event for event in review.labels.events if event.kind in ("vf", "vt", "af", "pause")]
        start, end = decide_at_random(review, random)
        apart = [event for event in before if event.start > end + 3 or event.end < start - 3]
        assert [event for event in apart if event not in review.labels.events] == []
    assert read_labels(review.path, night, pytest.fail).events == review.labels.events
    while history:
        review.undo()
        assert outcome(review) == history.pop()


@given(marks=st.lists(st.tuples(st.integers(5, 40), st.integers(1, 15), st.booleans()), min_size=1, max_size=6))
def test_the_latest_word_on_noise_holds_at_every_moment(night, tmp_path_factory, marks):
    review, is_noise = Review(night, tmp_path_factory.mktemp("review") / "a.review"), np.zeros(56, bool)
    for start, length, is_true in marks:
        review.judge_episode(Event("noise", start, start + length), is_true)
        is_noise[start : start + length] = is_true
    for second, expected in enumerate(is_noise):
        assert (covered_s(spans(review, "noise"), second, second + 1) > 0.99) == expected
        assert (len(review.labels.beats.between(second + 0.01, second + 0.99)) == 0) == expected


@pytest.mark.parametrize("label", "NV")
def test_vf_stands_whatever_is_labelled_in_it_until_it_is_rejected(data, tmp_path, label):
    review = Review(study_of(data / "vfdb/422"), tmp_path / "a.review")
    before = spans(review, "vf")
    for index, group in enumerate(review.groups):
        if group.label == "X":
            review.label_group(index, label)
    review.label_beat(round(250 * np.mean(max(before, key=np.ptp))), label)
    assert (review.summary.verdict, spans(review, "vf")) == ("vf", before)
    for span in before:
        review.judge_episode(Event("vf", *span), False)
    assert "vf" not in review.summary.findings
    assert max(map(np.ptp, spans(review, "pause")), default=0) < 10


def test_rejected_noise_with_no_beats_stays_unread(review):
    pauses = spans(review, "pause")
    for span in spans(review, "noise"):
        review.judge_episode(Event("noise", *span), False)
    assert spans(review, "pause") == pauses
    assert 30 < covered_s(spans(review, "noise")) < 45  # the motion alone, and not the noise with beats in it


def test_confirming_the_models_noise_changes_nothing(review):
    before = outcome(review)
    for event in of_kind(review.labels.events, "noise"):
        review.judge_episode(event, True)
    assert outcome(review) == before


@pytest.mark.parametrize("kind", ["af", "vf", "vt", "pause"])
def test_an_episode_that_is_marked_as_noise_goes(review, kind):
    for start, end in spans(review, kind):
        review.judge_episode(Event("noise", start - 0.1, end - 0.1 if kind == "af" else end + 0.1), True)
    assert spans(review, kind) == []


@pytest.mark.parametrize("label", "NX")
def test_a_confirmed_vt_goes_with_its_beats(review, label):
    vt = of_kind(review.labels.events, "vt")[0]
    review.judge_episode(vt, True)
    for sample in review.labels.beats.between(vt.start, vt.end + 0.01).samples.tolist():
        review.label_beat(sample, label)
    assert covered_s(spans(review, "vt"), vt.start, vt.end) == 0


def test_what_was_recorded_after_a_review_is_the_models(data, tmp_path):
    plain, vf = sinus(data, HEART, 300)[0], danger(data, "vf", HEART, None)
    review = Review(study_of(saved(tmp_path, plain), RATE), tmp_path / "a.review")
    review.label_beat(int(review.labels.beats.samples[9]), "F")
    grown = saved(tmp_path, plain, plain, vf, plain)
    own, reviewed = ecg_host.classify(grown, RATE), ecg_host.classify(grown, RATE, labels=review.path)
    assert (reviewed.summary["verdict"], reviewed.summary["F"]) == ("vf", own.summary["F"] + 1)
    assert [beat.sample for beat in reviewed.beats] == [beat.sample for beat in own.beats]
    assert sorted(map(repr, reviewed.events)) == sorted(map(repr, own.events))


def test_the_report_says_what_was_rejected(data, tmp_path):
    review = Review(
        study_of(saved(tmp_path, danger(data, "af", HEART, None)[: samples(30)]), RATE), tmp_path / "a.review"
    )
    review.judge_episode(of_kind(review.labels.events, "af")[0], False)
    page = make_report("a", review.study, review.labels, review.summary)
    assert review.summary.verdict != "af"
    assert "They rejected: Atrial fibrillation at" in page
    assert "<th>AF burden</th><td>None stands: the reviewer rejected 1" in page
