"""Reviewing a recording: its decisions on disk, and its page in a real browser."""

import json
import re
import signal

import numpy as np
import pytest
import wfdb
from browsing import HOSTILE, overflows, request, resize, visit
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

from ecg_edge import Event, InputError
from ecg_host.labelling.labeller import Labeller
from ecg_host.readers.recording import Options
from ecg_host.review.review import Review
from ecg_host.review.server import ReviewPage
from ecg_host.simulate import simulate
from ecg_host.study.label_file import read_labels
from ecg_host.study.opening import open_study
from support import ROOT, classify, cli, wait_until, write_record

RATE = 250
PATIENT = simulate(120, RATE, pattern="N" * 20 + "VVVVV" + "NNNNNNNNSNNNNVNNNN" * 9)
RUN_S = PATIENT.times[20:25]


@pytest.fixture
def record(tmp_path):
    return write_record(tmp_path, "a", PATIENT, RATE)


def opened(source, model="default", path=None):
    study = open_study([str(source)], Options(), Labeller(model), pytest.fail)
    return Review(study, path or source.with_suffix(".review"))


def relabel(review, old, new):
    for index, group in enumerate(review.groups):
        if group.label == old:
            review.label_group(index, new)


def kinds(review):
    return {event.kind for event in review.labels.events}


def sample_of(beat):
    return round(RATE * PATIENT.times[beat])


def test_counts_events_and_the_verdict_follow_and_undo_takes_them_back(record):
    review = opened(record)
    before = review.summary
    assert before.verdict == "vt"
    relabel(review, "V", "N")
    assert (review.summary.verdict, review.summary.classes["V"], kinds(review)) == ("findings", 0, set())
    while review.steps:
        review.undo()
    assert (review.summary.text, review.summary.classes) == (before.text, before.classes)
    assert not opened(record).steps


def test_a_beat_is_removed_brought_back_and_added(record):
    review = opened(record)
    for beat in (5, 6):
        review.label_beat(sample_of(beat) + 8, "X")
    assert "pause" in kinds(review)
    review.label_beat(sample_of(5), "N")
    assert "pause" not in kinds(review)
    review.label_beat(sample_of(10) + 70, "Q")
    (added,) = review.labels.beats.times[review.labels.beats.labels == "Q"]
    assert added == pytest.approx(PATIENT.times[10] + 0.265, abs=0.03)  # the top of the T wave
    assert (review.summary.figures.beats, int(review.labels.reviewed.sum())) == (len(PATIENT.times), 2)


def test_a_decision_on_a_group_leaves_a_beat_that_was_decided_singly(record):
    review = opened(record)
    review.label_beat(sample_of(5), "F")
    relabel(review, "N", None)
    assert review.summary.classes["F"] == 1


def test_noise_takes_its_beats_away_and_makes_no_pause(record):
    review = opened(record)
    review.judge_episode(Event("noise", RUN_S[0] - 0.2, RUN_S[-1] + 3), True)
    assert kinds(review) == {"noise"}
    assert review.summary.figures.usable == pytest.approx(1 - (RUN_S[-1] - RUN_S[0] + 3.2) / 120, abs=1e-3)
    review.judge_episode(review.labels.events[0], False)
    assert kinds(review) == {"vt", "v_run"}


def test_an_episode_is_rejected_and_confirmed_again(record):
    review = opened(record)
    (vt,) = (event for event in review.labels.events if event.kind == "vt")
    review.judge_episode(vt, False)
    assert (review.summary.verdict, kinds(review)) == ("findings", {"v_run"})
    review.judge_episode(vt, True)
    assert review.summary.verdict == "vt"


def test_a_split_is_kept(record):
    review = opened(record)
    index = int(np.argmax([len(group.rows) for group in review.groups]))
    whole = review.groups[index]
    review.split_group(index)
    first, second = opened(record).groups[index : index + 2]
    assert (first.name, second.name) == (whole.name + "a", whole.name + "b")
    assert sorted([*first.rows, *second.rows]) == whole.rows.tolist()


def test_a_dropped_detection_can_be_brought_back(data, tmp_path):
    review = opened(data / "nstdb/119e06", path=tmp_path / "a.review")
    index, group = next((k, group) for k, group in enumerate(review.groups) if group.label == "X")
    review.label_group(index, "Q")
    assert len(review.labels.beats) == len(review.study.labels.beats) + len(group.rows)


def decided(record):
    review = opened(record)
    relabel(review, "S", "F")
    review.label_beat(sample_of(3), "X")
    review.label_beat(sample_of(22), "N")
    review.judge_episode(Event("noise", 100, 110), True)
    review.judge_episode(Event("af", 40, 90), True)
    return review


def test_the_annotations_are_standard_and_give_the_same_answer_everywhere(record):
    review = decided(record)
    labels, notes = review.labels, wfdb.rdann(str(record), "review")
    is_beat = np.isin(notes.symbol, list("NSVFQ"))
    assert (notes.fs, notes.symbol.count("|"), notes.aux_note.count("(AFIB")) == (RATE, 1, 1)
    assert notes.sample[is_beat].tolist() == labels.beats.samples.tolist()
    assert notes.subtype[is_beat].tolist() == labels.reviewed.tolist()
    again = read_labels(review.path, review.study, pytest.fail)
    assert (again.events, again.confirmed, again.beats.items()) == (
        labels.events,
        labels.confirmed,
        labels.beats.items(),
    )
    assert classify(record, "--labels", review.path, "--summary", kind="summary")[0]["text"] == review.summary.text
    scored = cli("evaluate", "--set", record, "--labels", review.path, "--start", 0, "--json")
    assert json.loads(scored.stdout)["gross"]["F"]["count"] == review.summary.classes["F"] > 0
    assert "were not reviewed" in scored.stderr


def test_the_decisions_hold_for_another_model(record):
    before = decided(record).labels
    after = opened(record, ROOT / "tests/release/0f9bf84/context.tflite").labels
    assert "".join(after.beats.labels[after.reviewed]) == "".join(before.beats.labels[before.reviewed])
    np.testing.assert_allclose(after.beats.times[after.reviewed], before.beats.times[before.reviewed], atol=0.05)
    assert after.confirmed == before.confirmed


def test_a_decision_that_a_crash_cut_off_spoils_no_other(record):
    count = len(decided(record).steps)
    with record.with_suffix(".review.decisions").open("a") as file:
        file.write('{"do":"label","label":"V","samp')
    opened(record).label_beat(sample_of(50), "Q")
    assert len(opened(record).steps) == count + 1


def test_what_could_lose_labels_is_refused(record, tmp_path):
    first, second, journal = opened(record), opened(record), record.with_suffix(".review.decisions")
    first.label_group(0)
    with pytest.raises(InputError, match="another program"):
        second.label_group(1)
    other = write_record(tmp_path, "b", simulate(120, RATE, bpm=60), RATE)
    with pytest.raises(InputError, match="review of another signal"):
        opened(other, path=first.path)
    with pytest.raises(InputError, match="someone's labels"):
        opened(record, path=record.with_suffix(".atr"))
    whole = journal.read_text()
    for text, cause in (
        (whole + '{"do":"guess"}\n', "line 3 .* damaged"),
        (whole.replace('"format":1', '"format":2'), "newer"),
    ):
        journal.write_text(text)
        with pytest.raises(InputError, match=cause):
            opened(record)


def state_of(url):
    return json.loads(request(url, "/state")[1])


def post(url, state, **decision):
    status, text = request(url, "/decide", {"run": state["run"], "revision": state["revision"], **decision})
    return status, json.loads(text) if text.startswith("{") else text


def test_kill_9_loses_no_decision_and_the_input_is_never_changed(record, processes):
    def start():
        program = processes("review", record, "--web-port", 0)
        return program, wait_until(lambda: re.search(r"http://\S+", program.err))[0]

    inputs = {file: file.read_bytes() for file in record.parent.iterdir()}
    program, url = start()
    _, answer = post(url, state_of(url), do="group", group=0, label="F")
    program.popen.send_signal(signal.SIGKILL)
    program.popen.wait()
    assert wfdb.rdann(str(record), "review").symbol.count("F") == answer["counts"]["F"] > 0
    program, url = start()
    assert (state_of(url)["counts"], state_of(url)["decisions"]) == (answer["counts"], 1)
    assert post(url, answer, do="undo")[0] == 409
    assert "--labels" in program.stop().err
    assert {file: file.read_bytes() for file in inputs} == inputs


def test_the_guards(record):
    with ReviewPage("127.0.0.1", 0, "a", review := opened(record)) as page:
        state = state_of(page.url)
        assert request(page.url, "/state", Host="other.example")[0] == 403
        assert request(page.url, "/decide", {**state, "groups": 0}, Origin="http://other.example")[0] == 403
        for bad in (
            {"do": "group", "group": -1}, {"do": "group", "group": 0, "label": "Z"}, {"do": "beat", "time": 1e9},
            {"do": "confirm", "kind": "gap", "start": 1, "end": 2}, {"do": "undo"}, {"do": [1]},
        ):  # fmt: skip
            assert post(page.url, state, **bad)[0] == 400
        assert (
            request(page.url, "/trace?start=nan&seconds=10")[0]
            == request(page.url, "/group?group=999&turn=0")[0]
            == 400
        )
    assert not review.path.exists()


def press(browser, *keys):
    ActionChains(browser).send_keys(*keys).perform()
    browser.execute_async_script("queue.then(arguments[0])")


def shown(browser, name):
    return browser.find_element(By.ID, name).text


def test_by_keyboard_from_opening_to_a_corrected_report(browser, record):
    resize(browser, 1300)
    with ReviewPage("127.0.0.1", 0, HOSTILE, review := opened(record)) as page:
        visit(browser, page.url)
        press(browser, "e")
        assert shown(browser, "title") == f"Review of {HOSTILE}"
        assert "Possible ventricular tachycardia" in shown(browser, "verdict")
        assert "calls V" in shown(browser, "group-title")
        assert {"Enter", "X", "U", "M", "C"} <= {key.text for key in browser.find_elements(By.TAG_NAME, "kbd")}

        press(browser, Keys.ENTER, "q", "u")
        assert (len(review.steps), shown(browser, "groups").count("✓")) == (1, 1)
        press(browser, "t", Keys.DOWN, "c")
        assert "✓ Ventricular tachycardia" in shown(browser, "findings")
        press(browser, "u", Keys.RIGHT, Keys.RIGHT, "n")
        assert "tachycardia" not in shown(browser, "verdict")
        press(browser, "r")  # the finding that was chosen has gone, and no other takes its place
        assert "Choose a finding" in shown(browser, "status")
        press(browser, Keys.PAGE_DOWN, "m", Keys.PAGE_DOWN, "m")
        assert "Noise" in shown(browser, "findings")
        assert f"V\n{review.summary.classes['V']}" in shown(browser, "counts")
        resize(browser, 400)
        wait_until(lambda: not overflows(browser))
        assert browser.get_log("browser") == []

        visit(browser, f"{page.url}report")
        text = browser.find_element(By.TAG_NAME, "body").text
        assert review.summary.text in text
        assert f"A person reviewed {review.labels.reviewed.sum()} of the {len(review.labels.beats)} beats" in text
        assert "Reviewed by a person Still the model's" in text


def test_a_second_tab_is_told_and_overwrites_nothing(browser, record):
    with ReviewPage("127.0.0.1", 0, "a", review := opened(record)) as page:
        visit(browser, page.url)
        press(browser, "e")
        post(page.url, state_of(page.url), do="group", group=0, label="F")
        press(browser, "n")
        assert "Not saved" in shown(browser, "status")
        assert (len(review.steps), "✓ F" in shown(browser, "groups")) == (1, True)
    press(browser, "n")
    assert "does not answer" in shown(browser, "status")


def test_a_long_recordings_annotations_follow_its_decisions(tmp_path, monkeypatch):
    monkeypatch.setattr("ecg_host.review.review._SAVED_AT_ONCE", 10)
    record, path = write_record(tmp_path, "a", simulate(40, 250, pattern="N"), 250), tmp_path / "a.review"
    review = Review(open_study([str(record)], Options(), Labeller(), pytest.fail), path)
    with ReviewPage("127.0.0.1", 0, "a", review) as page:
        state = json.loads(request(page.url, "/state")[1])
        decision = {"do": "group", "group": 0, "label": "F", "run": state["run"], "revision": 0}
        assert request(page.url, "/decide", decision)[0] == 200
        assert '"F"' in path.with_name("a.review.decisions").read_text()
        wait_until(path.exists)
    assert "F" in wfdb.rdann(str(record), "review").symbol
