"""The live link on a simulated clock, from bytes to labels."""

import threading
import time
from itertools import pairwise

import numpy as np
import pytest
import wfdb
from fake_board import counts
from hypothesis import example, given
from hypothesis import strategies as st

from ecg_edge.boards import BOARDS
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.acquisition import Acquisition, LinkSettings
from ecg_host.link.source import Source
from ecg_host.link.sources.simulation import SimulatedSource
from ecg_host.live.session import Outputs, run
from support import beats_of, classify, ended, unmatched

BPM, START_S = 74, 0.1


def heart(seconds, rate):
    return counts(seconds, rate, pattern="N", bpm=BPM)


def sent(name, values, rate, start_s=0.0, first=0, claimed=None, size=5):
    """Each few samples, as soon as they have been taken."""
    encode = BOARDS[name].encode
    return [
        (START_S + start_s + (k + size) / rate, encode(values[k : k + size], first + k, claimed or rate))
        for k in range(0, len(values), size)
    ]


def held(arrivals, start, seconds):
    return [(start + seconds if start <= at < start + seconds else at, data) for at, data in arrivals]


def lumped(arrivals, spacing):
    return [(np.ceil(at / spacing) * spacing, data) for at, data in arrivals]


def play(arrivals, source=SimulatedSource, record=None, **settings):
    items, stop = [], threading.Event()
    link = Acquisition(source(arrivals), LinkSettings(**settings), stop)
    run(link, Labeller(), Outputs("jsonl", record, publish=items.extend), stop)
    return items


def check(items, true_times, within=0.1, outside=(0, 0), kinds=()):
    """Every beat at its time, the right heart rate, and no events but `kinds`."""
    beats = [beat for beat in beats_of(items) if not outside[0] < beat.time < outside[1]]
    wanted = [time for time in true_times[1:-1] if not outside[0] - within < time < outside[1] + within]
    assert unmatched(wanted, [beat.time for beat in beats], within) == []
    assert 60 / np.mean([beat.rr for beat in beats if beat.rr]) == pytest.approx(BPM, rel=0.02)
    assert {event.kind for event in ended(items)} <= set(kinds)
    assert all(a.time < b.time and a.sample < b.sample for a, b in pairwise(beats_of(items)))


@pytest.mark.parametrize(("line", "pace"), [(b"0\r\n", 320), (b"1023\r\n", 160), (b"!\r\n", 320)])
@pytest.mark.parametrize("seconds", [5, 12])
def test_a_sketch_with_no_clock_that_starts_on_a_rail(line, pace, seconds, capfd):
    values, patient = heart(40, 192)
    railed = [(START_S + (k + 1) / pace, line) for k in range(seconds * pace)]
    items = play(railed + sent("text", values, 192, seconds, size=1))
    check(items, patient.times + seconds, 0.2, kinds={"lead_off"})
    assert ("check the electrodes" in capfd.readouterr().err) == (seconds > 10)


@pytest.mark.parametrize("name", ["cyton", "olimex", "text"])
@pytest.mark.parametrize(("at", "late_s"), [(0.5, 0.8), (1.5, 0.4), (2.6, 0.8), (10, 1), (10, 3)])
def test_late_bytes_change_neither_the_rate_nor_the_time(name, at, late_s, capfd):
    values, patient = heart(30, 250)
    check(play(held(sent(name, values, 250), at, late_s)), patient.times, 0.03)
    assert " 250 Hz" in capfd.readouterr().err


@pytest.mark.parametrize("name", ["olimex", "ecg-edge"])
def test_with_a_counter_no_delay_is_a_gap(name):
    values, patient = heart(90, 250)
    arrivals = sent(name, values, 250)
    check(play(held(arrivals, 10, 40)), patient.times, 0.03)
    # The sender itself was stopped, and never catches up.
    check(play([(at + 1.5 * (at > 10), data) for at, data in arrivals]), patient.times, 0.1)


def test_lone_lead_off_marks_do_not_stop_the_measurement():
    values, patient = heart(30, 192)
    arrivals = [
        (at, b"!\r\n" if k % 384 == 383 else data) for k, (at, data) in enumerate(sent("text", values, 192, size=1))
    ]
    check(play(arrivals), patient.times, kinds={"lead_off"})


@given(
    name=st.sampled_from(["text", "olimex", "cyton", "ecg-edge"]),
    drift=st.floats(-0.006, 0.006),
    spacing=st.sampled_from([0.004, 0.1, 0.56, 1.1]),
    holds=st.lists(st.tuples(st.floats(6, 50), st.floats(0.3, 3)), max_size=3),
    stalls=st.lists(st.tuples(st.floats(6, 50), st.floats(0.3, 3)), max_size=2),
)
@example(name="text", drift=-0.0041, spacing=1.1, holds=[(12.18, 2.66)], stalls=[(6, 1.08)])  # a stall, then a hold
@example(name="text", drift=-0.0037, spacing=1.1, holds=[(12, 1.6)], stalls=[(9.32, 0.77)])  # a hold, then a stall
@example(name="text", drift=-0.001, spacing=0.56, holds=[(22.97, 3)], stalls=[(6, 1.63), (7.84, 2.55)])
def test_lumps_holds_stalls_and_drift(name, drift, spacing, holds, stalls):
    class Stalling(SimulatedSource):
        def wait(self, seconds):
            super().wait(seconds + sum(length for at, length in stalls if self.now() <= at < self.now() + seconds))

    values, patient = heart(60, 250 * (1 + drift))
    arrivals = lumped(sent(name, values, 250 * (1 + drift), claimed=250), spacing)
    # The last lump is a part of one, which no clock could tell from a loss. Nor could it a hold past the end.
    arrivals = [arrival for arrival in arrivals if arrival[0] < arrivals[-1][0]]
    for k, (at, seconds) in enumerate(holds):
        arrivals = held(arrivals, at / 4 + 17 * k + 4.5, seconds)
    check(play(arrivals, Stalling), patient.times[:-2], 0.2)


@pytest.mark.parametrize("name", ["text", "olimex", "cyton", "ecg-edge"])
@pytest.mark.parametrize("drift", [-0.005, 0.005])
def test_ten_minutes_with_a_clock_half_a_per_cent_out(name, drift):
    values, patient = heart(600, 250 * (1 + drift))
    check(play(sent(name, values, 250 * (1 + drift), claimed=250, size=10)), patient.times, 0.12)


@given(
    name=st.sampled_from(["text", "olimex", "bitalino", "ecg-edge"]),
    lost_s=st.floats(0.5, 12),
    fault=st.sampled_from(["silent", "reset", "unplugged"]),
)
def test_time_is_kept_through_a_loss(name, lost_s, fault):
    rate = 1000 if name == "bitalino" else 250
    values, patient = heart(32, rate)
    back = round((10 + lost_s) * rate)
    after = sent(name, values[back:], rate, back / rate, 7 if fault == "reset" else back)
    pulled = [(START_S + 10.001, None)] * (fault == "unplugged")
    wraps_unseen = name == "olimex" and (back if fault != "reset" else 7) % 256 == 2500 % 256
    items = play(sent(name, values[: 10 * rate], rate) + pulled + after)
    if not wraps_unseen:
        check(items, patient.times, 0.15, outside=(9.8, 10.6 + lost_s), kinds={"gap"})
        gap = max(ended(items), key=lambda event: event.end - event.start)
        assert (gap.start, gap.end) == pytest.approx((10, 10 + lost_s), abs=0.15)


@given(before=st.sampled_from([192, 250, 360]), factor=st.sampled_from([0.6, 0.85, 0.95, 1.04, 1.3, 2]))
def test_a_change_of_pace_is_followed(before, factor):
    (first, _), (second, patient) = heart(20, before), heart(80, before * factor)
    arrivals = sent("text", first, before) + sent("text", second[round(20 * before * factor) :], before * factor, 20)
    late = [item for item in play(arrivals) if (item.time if item.type == "beat" else item.start) > 42]
    check(late, patient.times[patient.times > 42], 0.2)


@pytest.mark.parametrize(("name", "rate"), [("ads1292r", 125), ("text", 250)])
def test_frames_lost_with_no_counter_do_not_add_up(name, rate):
    values, patient = heart(400, rate)
    random = np.random.default_rng(0)
    check(play([one for one in sent(name, values, rate, size=1) if random.random() > 0.01]), patient.times, 0.15)


def test_a_board_that_states_a_new_rate(tmp_path, capfd):
    (slow, patient), (fast, _) = heart(40, 250), heart(40, 500)
    arrivals = sent("ecg-edge", slow[:5000], 250) + sent("ecg-edge", fast[10_000:], 500, 20, 5000)
    items = play(arrivals, record=tmp_path / "night")
    check(items, patient.times, 0.02)
    assert {beat.label for beat in beats_of(items)} == {"N"}
    assert capfd.readouterr().err.count("changed its rate to 500 Hz") == 1
    assert len(classify(tmp_path / "night") + classify(tmp_path / "night-2")) == len(beats_of(items))

    (tmp_path / "capture.bin").write_bytes(b"".join(data for _, data in arrivals))
    assert unmatched(patient.times, [beat["time"] for beat in classify(tmp_path / "capture.bin")], 0.02) == []


def test_stamps_come_before_arrival_times():
    values, patient = heart(40, 250)
    lines = [(START_S + k / 250, b"%d,%d\r\n" % (4 * k, x)) for k, x in enumerate(values) if not 5000 <= k < 5050]
    items = play(held(lines, 10, 8))
    check(items, patient.times, 0.02, outside=(19.9, 20.3), kinds={"gap"})
    assert [(gap.start, gap.end) for gap in ended(items)] == [pytest.approx((20, 20.2), abs=0.01)]


@pytest.mark.parametrize("rate", [None, 250])
def test_rows_that_share_a_stamp_keep_their_rate(rate, capfd):
    values, patient = heart(60, 250)
    lines = [(START_S + k // 10 * 0.04, b"%d,%d\n" % (k // 10 * 40, x)) for k, x in enumerate(values)]
    check(play(lines, rate=rate), patient.times, 0.02)
    assert "changed" not in capfd.readouterr().err


def test_a_given_rate_is_checked_against_the_stamps(capfd):
    play([(START_S + k / 250, b"%d,%d\n" % (4 * k, x)) for k, x in enumerate(heart(8, 250)[0])], rate=200)
    assert "--rate 200 overrides the 250 Hz from the time column" in capfd.readouterr().err


def test_a_board_that_restarts_its_stamps():
    values, patient = heart(30, 250)
    lines = [
        (START_S + k / 250, b"%d,%d\n" % (4 * (k % 3750), x)) for k, x in enumerate(values) if not 3000 <= k < 3750
    ]
    items = play(lines)
    check(items, patient.times, 0.08, outside=(11.8, 15.6), kinds={"gap"})
    assert [(gap.start, gap.end) for gap in ended(items)] == [pytest.approx((12, 15), abs=0.06)]


@pytest.mark.parametrize("reconnects", [False, True])
@pytest.mark.parametrize("buffered_s", [0, 3, 9])
def test_after_this_computer_sleeps_the_gap_follows_what_was_buffered(buffered_s, reconnects):
    class Sleeping(SimulatedSource):
        def wait(self, seconds):
            super().wait(seconds + 30 * (self.now() < 10 <= self.now() + seconds))

    values, patient = heart(60, 250)
    arrivals = sent("text", values, 250)
    before = [(at if at < 10 else 40, data) for at, data in arrivals if at < 10 + buffered_s]
    back_s = 41.5 if reconnects else 40
    items = play(before + [(40.2, None)] * reconnects + [one for one in arrivals if one[0] > back_s], Sleeping)
    lost = (10 + buffered_s - START_S, back_s - START_S)
    check(items, patient.times, 0.15, outside=(lost[0] - 0.2, lost[1] + 0.6), kinds={"gap"})
    assert [(gap.start, gap.end) for gap in ended(items)] == [pytest.approx(lost, abs=0.15)]


def test_the_clock_of_a_source_counts_the_time_asleep(monkeypatch):
    monkeypatch.setattr("time.clock_gettime", lambda clock: 30.0 * (clock == time.CLOCK_BOOTTIME))
    assert Source.now(None) == 30


def test_a_wrongly_given_rate_is_kept_with_one_warning(capfd):
    play(sent("olimex", heart(20, 250)[0], 250), rate=300)
    assert capfd.readouterr().err.count("Hz, not the 300 Hz from --rate") == 1


def test_a_board_at_an_unusual_rate(capfd):
    values, patient = heart(20, 125)
    check(play(sent("olimex", values, 125)), patient.times)
    assert "usually sends 250 Hz" in capfd.readouterr().err


def test_the_baud_rate_is_found(capfd):
    class Serial(SimulatedSource):
        baud = 115200

        def set_baud(self, baud):
            self.baud = baud

        def read(self):
            data = super().read()
            return data if self.baud == 9600 else b"\x80\xf8\0" * len(data)

    values, patient = heart(20, 192)
    assert len(beats_of(play(sent("text", values, 192), Serial))) >= len(patient.times) - 2
    assert "text format at 9600 baud, channel 0, 192 Hz measured" in capfd.readouterr().err.replace(
        "191.9", "192"
    ).replace("192.1", "192")


def test_a_recording_keeps_numbers_that_grow(tmp_path):
    numbers = [0.0, 0.01, 0.02] * 200 + [round(x * 3.37, 2) for x in heart(20, 250)[0]]
    play([(START_S + k / 250, b"%.2f\r\n" % x) for k, x in enumerate([0.0, *numbers])], record=tmp_path / "r", rate=250)
    np.testing.assert_allclose(wfdb.rdrecord(str(tmp_path / "r")).p_signal[:, 0], numbers, rtol=1e-12)
