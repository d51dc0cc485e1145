"""Whatever the signal, the clock and the way of saving, beats come at their true times, from a file or live."""

from datetime import timedelta
from random import Random

import numpy as np
import pytest
from loggers import ENCODINGS, SAVERS, SPELLINGS, make_log, saved
from test_clock import play

from ecg_host.readers import open_recording
from ecg_host.readers.recording import Options
from support import beats_of, classify, ended, jsonl, unmatched

# After a gap, the detector may need a beat to find its feet.
BEFORE_GAP_S, AFTER_GAP_S = 0.4, 0.7


def check(log, times, gaps):
    within = 0.02 + 2 * log.jitter_s
    edges = [(0, 0), *log.losses]

    def clear(moments):
        return [at for at in moments if not any(start - BEFORE_GAP_S < at < end + AFTER_GAP_S for start, end in edges)]

    assert len(clear(log.patient.times)) > 5
    assert unmatched(clear(log.patient.times[:-2]), times, within) == []
    assert unmatched(clear(times), log.patient.times, within) == []
    long = [loss for loss in log.losses if loss[1] - loss[0] > 0.05]
    assert np.ravel(gaps).tolist() == pytest.approx(np.ravel(long).tolist(), abs=within)


def write(seed, path):
    random = Random(seed)
    log, spelling = make_log(random), random.choice(list(SPELLINGS))
    path.write_bytes(saved(log, spelling, random.choice(list(SAVERS)), random.choice(ENCODINGS)))
    return log, SPELLINGS[spelling][2]


@pytest.mark.parametrize("seed", range(50))
def test_beats_gaps_and_start_are_true(seed, tmp_path):
    log, start = write(seed, tmp_path / "log")
    items = classify(tmp_path / "log", kind=None)
    gaps = [(item["start"], item["end"]) for item in items if item.get("kind") == "gap" and item["end"]]
    check(log, [item["time"] for item in items if item["type"] == "beat"], gaps)
    recording = open_recording(str(tmp_path / "log"), Options())
    # Under a packet's stamp, a sample that is written twice is as good as two samples.
    assert log.rate in (pytest.approx(recording.rate / copies, rel=0.003) for copies in (1, 2))
    assert recording.start is None if start is None else abs(recording.start - start) < timedelta(milliseconds=2)


@pytest.mark.parametrize("seed", range(6))
def test_monitor_gives_what_classify_does(seed, tmp_path, processes):
    write(seed, tmp_path / "log")
    with open(tmp_path / "log") as file:
        monitor = processes("monitor", "-", "--format", "jsonl", stdin=file).wait()
    assert jsonl(monitor.out) == classify(tmp_path / "log", kind=None) != []


@pytest.mark.parametrize("seed", range(25))
def test_the_same_clocks_on_a_live_link(seed):
    random = Random(seed)
    log = make_log(random)
    _, spell, _ = SPELLINGS[random.choice(["seconds", "milliseconds", "a register that wraps", "unix ms"])]
    arrivals = [
        (0.1 + stamp + len(values) / log.rate, "".join(f"{spell(stamp)},{value}\n" for value in values).encode())
        for stamp, values in log.packets
    ]
    items = play([(0.05, b"time,ecg\n"), *arrivals])
    log.jitter_s += 0.03  # a live link lets its clock be that far out before it steers
    check(log, [beat.time for beat in beats_of(items)], [(gap.start, gap.end) for gap in ended(items, "gap")])
