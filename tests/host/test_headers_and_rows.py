import contextlib
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecg_edge import InputError
from ecg_edge.toolkit import Outage
from ecg_host.readers import open_stream
from ecg_host.readers.recording import Options
from ecg_host.readers.shapes import continues_across_rows
from ecg_host.readers.text.header import channel_names
from ecg_host.readers.text.labelled import labelled_values
from ecg_host.readers.text.layout import find_dialect
from ecg_host.readers.text.stated_rate import stated_rate
from ecg_host.simulate import simulate

RATE = 250
ECG = np.round(300 * simulate(16, RATE).signal + 900).astype(int).tolist()
WAVE = np.round(500 + 200 * np.sin(np.arange(len(ECG)) / 35)).astype(int).tolist()
STATED = f"Sample rate: {RATE} Hz"


def read(lines, channel=None, chunk=1 << 20):
    data, warnings = "".join(line + "\n" for line in lines).encode(), []
    rest = (data[at : at + chunk] for at in range(0, len(data), chunk))
    recording = open_stream(rest, Options(None, channel, warnings.append))
    blocks = [block for block in recording.blocks if not isinstance(block, Outage)]
    return np.concatenate([[], *blocks]).tolist(), recording.rate, warnings


def each(*layouts, status=None):
    """Lines for each sample, from templates; and a status line once a second."""
    lines = []
    for k, (x, y) in enumerate(zip(ECG, WAVE, strict=True)):
        fields = {"x": x, "y": y, "s": k / RATE, "ms": 4 * k, "clock": f"10:15:{k / RATE:06.3f}"}
        extra = [status] if status and k % RATE == 7 else []
        lines += [layout.format(**fields) for layout in (*layouts, *extra)]
    return lines


def packets(layout, size, gap):
    starts = range(0, len(ECG), size)
    return [layout.format(ms=4 * k, s=k / RATE, n=k // size, x=gap.join(map(str, ECG[k : k + size]))) for k in starts]


@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("4 msec/sample", 250),
        ("Interval=\t0.004 s", 250),
        ("Sampling period (ms): 2", 500),
        ("dt = 2000 us", 500),
        ("Sampling frequency: 1 kHz", 1000),
        ("Sample rate: 1,000 Hz", 1000),
        ("sampling_rate,360", 360),
        ("Sampling Rate (Hz):= 128.5", 128.5),
        ("# fs=500 lowpass=150 Hz", 500),
        ("Filter 0.5-40 Hz, sampled at 250 Hz", 250),
        ("ADS1115, 860 SPS", 860),
        ("Sample Rate: 250Hz\nHigh: 100Hz\nMains 50 Hz", 250),
        ("# LPF 150 Hz", None),
        ("ECG (.05 - 150 Hz)", None),
        ("0.05 - 150 Hz", None),
        ("Bandwidth: 150 Hz", None),
        ("Power: 60 Hz", None),
        ("150 Hz low-pass", None),
        ("Samples: 1500", None),
        ("Heart rate: 120", None),
        ("Baud rate: 9600", None),
        ("RR interval: 8 ms", None),
        ("Sample rate: 250 Hz\nSample rate: 500 Hz", None),
    ],
)
def test_a_number_is_the_rate_only_if_its_words_say_so(header, rate):
    assert stated_rate(header.split("\n")) == rate


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("ChannelTitle=\tPulse\tECG\nUnitName=\tbpm\tmV", ["Pulse", "ECG [mV]"]),
        ("2 channels\nRSP\nVolts\nECG100C\nmV", ["RSP", "ECG100C [mV]"]),
        ("# Channel 2: ECG\n# Channel 1: EMG", ["EMG", "ECG"]),
        ("Channels: 2", []),
    ],
)
def test_channel_names(header, names):
    assert channel_names(header.split("\n")) == names


def labchart(*titles):
    header = ["Interval=\t0.004 s", "ChannelTitle=\t" + "\t".join(titles), "Range=\t10.000 V\t2.000 mV"]
    return header + each("{s}\t{y}\t{x}")


def biopac(*titles):
    header = ["a.acq", "4 msec/sample", "2 channels", titles[0], "Volts", titles[1], "mV", "CH1\tCH2\t"]
    return [*header, f"{len(ECG)}\t{len(ECG)}\t", *each("{y}\t{x}\t")]


@pytest.mark.parametrize("export", [labchart, biopac])
def test_listed_channels_are_chosen_and_refused_by_name(export):
    assert read(export("Pulse", "ECG (.05 - 150 Hz)"), "ECG")[0] == ECG
    assert read(export("ECG", "Other"))[0] == WAVE
    with pytest.raises(InputError, match="no column is an ECG"):
        read(export("Pulse", "Blood Pressure"))


FORMS = {
    "label and status": [STATED, *each("ECG: {x}", status="BPM: 85")],
    "two words": [STATED, *each("ECG Value = {x}", status="Heart rate = 85")],
    "teleplot": [STATED, *each(">wave:{y}", ">raw:{x}")],
    "teleplot with stamps": each(">ecg:{ms}:{x}|g", ">temp:{ms}:{y}|g"),
    "plotter and status": [STATED, *each("ecg:{x},resp:{y}", status="bpm:85")],
    "monitor with labels": each("{clock} -> ECG: {x}", status="{clock} -> BPM: 85"),
    "monitor with status": each("{clock} -> {x}", status="{clock} -> BPM: 85"),
    "bare and labelled": [STATED, *each("{x}", "Resp: {y}")],
    "bare and status": [STATED, *each("{x}", status="BPM: 85")],
    "status among columns": ["time,ecg", *each("{s},{x}", status="HR,85")],
    "status among spaces": ["time ecg", *each("{s} {x}", status="BPM: 85")],
    "source column": ["time,source,value", *each("{s},ECG,{x}", status="{s},Heart Rate,85")],
    "sources in turn": each("{s};PPG;{y}", "{s};ECG;{x}"),
    "source first": [STATED, *each("E,{x}", "R,{y}")],
    "numbered sources": ["time,channel,value", *each("{s},0,{y}", "{s},1,{x}")],
    "notes are no source": ["time,ecg,activity", *each("{s},{x},rest")[:3900], *each("{s},{x},walk")[3900:]],
    "packet in columns": ["time_ms," + ",".join(f"ecg{k}" for k in range(10)), *packets("{ms},{x}", 10, ",")],
    "packet with no heading": packets("{ms} {x}", 25, " "),
    "packet with a counter": [STATED, "seq,samples", *packets("{n},{x}", 8, ",")],
    "packet in brackets": ["time_ms,ecg", *packets('{ms},"[{x}]"', 16, ", ")],
    "packet with spaces": ["time_ms;ecg", *packets("{ms};{x}", 20, " ")],
    "packet with a clock": ["time,ecg", *packets("2024-03-01T10:00:{s:06.3f},{x}", 10, ",")],
    "packet with a label": [STATED, *packets("ECG: {x}", 10, ",")],
    "packet with a stamp and a label": packets("{ms} ECG: {x}", 10, " "),
    "status in words": ["time,ecg", *each("{s},{x}", status="{s},Battery low")],
    "status with a unit": [STATED, *each("{x}", status="85 BPM")],
    "packet of a source": ["time_ms,sensor,data", *packets('{ms},ECG,"{x}"', 20, ",")],
    "recording in a cell": ["date,frequency,signal", *packets('2020-01-01 10:00:00,250,"{x}"', len(ECG), ",")],
    "stamp on a packet's first row": ["time_ms,ecg", *packets("{ms},{x}", 10, "\n,")],
    "leads are no packet": ["time,ecg1,ecg2,ecg3", *each("{s},{x},{x},{x}")],
    "tabs and spaces": ["time resp\tecg", *each("{s} {y}\t{x}")],
    "tabs or spaces": each("{s}\t{x}")[:3900] + each("{s} {x}")[3900:],
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_samples(name):
    samples, rate, warnings = read(FORMS[name])
    assert (samples == ECG, rate) == (True, pytest.approx(RATE))
    # Lines beyond one for each sample, and a heading, are those that must be owned up to.
    surplus = len(FORMS[name]) - len(ECG)
    assert len(warnings) == (surplus > 1)
    if warnings:
        assert int(warnings[0].split()[0].replace(",", "")) == pytest.approx(surplus, abs=2)
        assert f"of {len(FORMS[name]):,} lines were skipped" in warnings[0]


@pytest.mark.parametrize("seed", range(40))
def test_the_same_samples_whatever_the_header_and_the_batches(seed):
    random = Random(seed)
    above = random.sample(["# LPF 150 Hz", "# Notch: 50 Hz", "# my logger", "# Band 0.5 - 100 Hz"], random.randrange(4))
    lines = above + FORMS[random.choice(list(FORMS))]
    samples, rate, _ = read(lines, chunk=random.randrange(30_000, 90_000))
    assert (samples == ECG, rate) == (True, pytest.approx(RATE))


@pytest.mark.parametrize(("form", "channel"), [("teleplot", "wave"), ("sources in turn", "ppg")])
def test_channel_picks_a_kind_of_line(form, channel):
    assert read(FORMS[form], channel)[0] == WAVE


@pytest.mark.parametrize("lines", [each("BPM: {x}", "SpO2: {y}"), each("{s},PPG,{x}", "{s},Resp,{y}")])
def test_kinds_that_are_all_something_else_are_refused(lines):
    with pytest.raises(InputError, match="no column is an ECG"):
        read(lines)


@pytest.mark.parametrize(
    "names", ["IR,Red", "irValue,redValue", "ppg_green,ambient", "PPGraw,BVP", "LED_green (counts),Plethysmogram"]
)
def test_a_pulse_sensors_log_is_refused(names):
    with pytest.raises(InputError, match="no column is an ECG"):
        read([f"time,{names}", *each("{s},{x},{y}")])


@pytest.mark.parametrize("name", ["ECG red", "filtered", "fir", "value"])
def test_an_ecg_beside_a_pulse_sensor_is_read(name):
    assert read([f"time,IR,{name}", *each("{s},{y},{x}")])[0] == ECG


def test_recordings_in_rows_are_not_joined():
    samples, _, (warning,) = read(FORMS["recording in a cell"] + FORMS["recording in a cell"][1:])
    assert samples == ECG
    assert "only the first" in warning


def test_a_lost_packet_is_a_gap():
    lines = FORMS["packet in columns"]
    recording = open_stream(iter(["\n".join([*lines[:200], *lines[230:], ""]).encode()]), Options())
    blocks = list(recording.blocks)
    assert sum(len(block) for block in blocks if not isinstance(block, Outage)) == len(ECG) - 300
    assert (recording.rate, sum(isinstance(block, Outage) for block in blocks)) == (pytest.approx(RATE), 1)


def test_stages_alone():
    assert labelled_values(">ecg:120:-3.5|g") == {"time": "120", "ecg": "-3.5"}
    assert continues_across_rows(list(np.reshape(ECG, (-1, 10))))
    assert not continues_across_rows(list(np.c_[ECG, np.add(ECG, 1)]))
    assert find_dialect(each("{s}\t1 {y}.5"))[0].delimiter == "\t"  # a space that groups thousands


PIECES = [*'019,;.|\t \n"-:=>[]!#', "nan", "1e308", "ECG", "time", "Hz", " -> ", "12:00:00", "µ", "2 channels\n", "0 s"]


@settings(max_examples=200, deadline=None)
@given(st.randoms(use_true_random=True))
def test_fuzz(random):
    lines = random.choice([*FORMS.values(), labchart("a", "b"), biopac("a", "b")])
    text = list("\n".join(lines)[: random.choice([30, 300, 3000, 12_000])])
    for _ in range(random.choice([1, 5, 200])):
        at = random.randrange(len(text) + 1)
        text[at : at + random.randrange(3)] = random.choices(PIECES, k=random.randrange(6))
    with contextlib.suppress(InputError):
        assert np.isfinite(read("".join(text).split("\n"), random.choice([None, None, "ecg", "1"]))[0]).all()
