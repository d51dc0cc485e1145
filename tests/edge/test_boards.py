import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecg_edge import InputError
from ecg_edge.boards import BOARDS, identify, protocol
from ecg_edge.boards.assemble import Assembler
from ecg_edge.boards.base import Frame
from ecg_edge.boards.protocol import DeviceBeat, DeviceEvent, End, Messages, Samples, encode
from ecg_edge.toolkit import Outage

WAVE = (500 + 100 * np.sin(np.arange(400) / 9)).astype(int).tolist()
COUNTED = [name for name, board in BOARDS.items() if board.decoder().modulus]


def decode(name, data, size=None):
    decoder = BOARDS[name].decoder()
    return [frame for at in range(0, len(data), size or len(data) or 1) for frame in decoder.feed(data[at:][:size])]


def frames_of(name, values=WAVE):
    return [BOARDS[name].encode([x], k, 250) for k, x in enumerate(values)]


def firsts(frames):
    return [frame.values[0] for frame in frames if frame.values]


# Each is written out from its maker's description. `nn` stands for the counter.
SPECIFIED = [
    ("olimex", "A5 5A 02 nn 02 05 01 FC 01 F4 01 EC 01 E7 01 E3 01", [517, 508, 500, 492, 487, 483]),
    ("chords", "C7 7C nn 01 FF 02 00 0F A0 01", [511, 512, 4000]),
    ("chords", "C7 7C nn" + " 3F FF" * 16 + " 01", [16383] * 16),
    (
        "cyton",
        "A0 nn FF FF FE 7F FF FF 80 00 00" + " 00 00 01" * 5 + " 00" * 6 + " C1",
        [-2, 8388607, -8388608, 1, 1, 1, 1, 1],
    ),
    ("ads1292r", "0A FA 09 00 02 38 FF 10 00 0C 00 48 00 00 00 0B", [-200]),
    ("ads1292r", "0A FA 08 00 02 E8 03 10 00 0C 00 48 00 00 0B", [1000]),
    ("max30003", "0A FA 0C 00 02 87 F3 FF FF 20 03 00 00 4B 00 00 00 00 0B", [-50]),
    ("max30003", "0A FA 0C 00 02 02 00 F3 FF 20 03 00 00 4B 00 00 00 00 0B", [-50]),
    ("healthypi", "0A FA 16 00 02 A0 86 01 00" + " 00" * 18 + " 00 0B", [100_000]),
    ("healthypi", "0A FA 32 00 03" + " FF FF FF FF" * 8 + " 00" * 18 + " 00 0B", [-1]),
]


@pytest.mark.parametrize(("name", "layout", "values"), SPECIFIED)
def test_bytes_from_the_specification(name, layout, values):
    data = b"".join(bytes.fromhex(layout.replace("nn", f"{k % 256:02X}")) for k in range(240, 280))
    frames = decode(name, b"Ready\r\n" + data, 7)
    assert len(frames) >= 39
    assert {(tuple(frame.values), frame.step) for frame in frames} == {(tuple(values), 1)}
    assert identify(data).name == name


def test_bitalino_bytes_from_the_specification():
    def frame(count, fields, size):
        bits = f"{count % 16:04b}00000000{fields}".ljust(8 * size, "0")
        data = bytearray(int(bits, 2).to_bytes(size, "little"))
        remainder = int.from_bytes(data, "big")
        while remainder > 15:
            remainder ^= 0b10011 << remainder.bit_length() - 5
        data[-1] |= remainder
        return bytes(data)

    assert frame(5, f"{512:010b}", 3) == bytes.fromhex("00 08 51") == BOARDS["bitalino"].encode([512], 5, 1000)
    six = b"".join(frame(k, f"{1:010b}{1023:010b}{300:010b}{k:010b}{63:06b}{2:06b}", 8) for k in range(40))
    assert [list(f.values) for f in decode("bitalino", six[3:], 5)] == [[1, 1023, 300, k, 63, 2] for k in range(1, 40)]


def test_the_real_olimex_capture(device_file):
    data = device_file("olimex_p2_serial_capture_sinus.bin").read_bytes()
    frames = decode("olimex", data, 100)
    assert identify(data[:30_000]).name == "olimex"
    assert len(frames) == pytest.approx(len(data) / 17 - 375, abs=60)
    assert sum(frame.step > 1 for frame in frames) < 5


@pytest.mark.parametrize(
    ("line", "values", "names"),
    [
        (b"512\r\n", [512], [""]),
        (b"-12.50\n", [-12.5], [""]),
        (b"1000,512\r\n", [1000, 512], ["", ""]),
        (b"3 4\t5 \r", [3, 4, 5], ["", "", ""]),
        (b"ecg:512,Heart rate:60\r\n", [512, 60], ["ecg", "Heart rate"]),
    ],
)
def test_text_lines(line, values, names):
    decoder = BOARDS["text"].decoder()
    assert [frame.values for frame in decoder.feed(b"Starting...\r\n" + line * 9)] == [values] * 9
    assert list(decoder.names) == names


def test_text_lead_off_and_junk():
    frames = decode(
        "text",
        b"12\r\n" + b"512\r\n" * 5 + b"!\r\n5\xff2\r\n51,3\r\nBattery low\r\n" + b"9" * 5000 + b"\r\n514\r\n",
        64,
    )
    assert frames == [Frame([512])] * 5 + [Frame((), lead_off=True)] + [Frame(())] * 3 + [Frame([514])]


def test_text_lead_off_column():
    frames = decode("text", b"value,leadoff\n" + b"500,0\n" * 5 + b"0,1\n")
    assert [frame.lead_off for frame in frames] == [False] * 5 + [True]


@pytest.mark.parametrize("name", BOARDS)
def test_junk_and_half_a_frame_at_connection(name):
    data = np.random.default_rng(0).bytes(500) + b"".join(frames_of(name))[2:]
    found = firsts(decode(name, data, 11))
    assert len(found) > 395
    assert found == WAVE[-len(found) :]
    assert identify(data).name == name


@pytest.mark.parametrize("name", COUNTED)
def test_lost_and_repeated_frames_keep_time_across_a_wrap(name):
    frames = frames_of(name)
    decoded = decode(name, b"".join(frames[:100] + frames[99:254] + frames[259:]))
    assert firsts(decoded) == WAVE[:254] + WAVE[259:]
    assert sum(frame.step for frame in decoded) == len(WAVE)


@pytest.mark.parametrize("name", [name for name in BOARDS if name != "text"])
@pytest.mark.parametrize("repeats", [0, 2])
def test_a_lost_or_repeated_byte_never_becomes_a_sample(name, repeats):
    frames = frames_of(name)
    for at in range(len(frames[200])):
        spoilt = frames[200][:at] + frames[200][at : at + 1] * repeats + frames[200][at + 1 :]
        decoded = decode(name, b"".join([*frames[:200], spoilt, *frames[201:]]))
        places = np.cumsum([frame.step for frame in decoded]) - 1
        assert firsts(decoded) == [WAVE[k] for k in places]
        assert len(decoded) > 395


@pytest.mark.parametrize("name", BOARDS)
@given(seed=st.integers(0, 10**6), size=st.sampled_from([1, 13, 4096]))
def test_fuzz(name, seed, size):
    random = np.random.default_rng(seed)
    data = bytearray(b"".join(frames_of(name, WAVE[:60])))
    for _ in range(random.integers(12)):
        at = random.integers(len(data))
        data[at : at + random.integers(20)] = random.bytes(random.integers(40))
    assert repr(decode(name, bytes(data), size)) == repr(decode(name, bytes(data)))


def test_random_bytes_are_no_board():
    assert identify(np.random.default_rng(0).bytes(20_000)) is identify(bytes(5000)) is None


def assemble(frames):
    assembler = Assembler(250, 0)
    return [*assembler.take(frames), *assembler.interrupt(0)]


def test_a_short_loss_is_bridged_and_a_longer_one_is_a_gap():
    assert np.concatenate(assemble([Frame([0]), Frame([30], step=3), Frame(()), Frame([50])])).tolist() == [
        0,
        10,
        20,
        30,
        40,
        50,
    ]
    assert assemble([Frame([0]), Frame([30], step=51)])[1] == Outage(50)


def test_a_corrupt_sample_is_bridged_and_a_real_step_is_kept():
    values = WAVE * 2 + [600, 30_000, 604] + [5000] * 3
    assert np.concatenate(assemble([Frame([x]) for x in values])).tolist()[-6:] == [600, 602, 604, 5000, 5000, 5000]


def test_protocol_example_in_the_docs():
    from support import ROOT

    frame = encode(Samples(258, 250, [512, -2])).hex(" ").upper()
    assert frame.startswith("EC 6E 01 01 0D 02 01 00 00 90 D0 03 00 00 00 02 FE FF")
    assert frame in (ROOT / "docs/protocol.md").read_text()


def test_protocol_messages_come_back():
    sent = [
        Samples(2**32 - 1, 130.166, (1, -(2**23)), True),
        DeviceBeat(5, 300, 120, "V", 0.5),
        DeviceEvent(7, None, "noise"),
        End(),
    ]
    assert Messages().feed(b"\xec\x6e\x01".join(map(encode, sent)) + bytes(300)) == sent


def test_protocol_counter_wraps():
    frames = decode("ecg-edge", protocol.encode_samples(WAVE, 2**32 - 100, 250))
    assert (firsts(frames), {frame.step for frame in frames}) == (WAVE, {1})


def test_a_later_protocol_version_is_named(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(protocol, "VERSION", 2)
        data = protocol.encode_samples(WAVE, 0, 250)
    with pytest.raises(InputError, match="version 2"):
        decode("ecg-edge", data)


def test_healthypi_with_ppg_packets_between_the_ecg_ones():
    def packet(kind, payload):
        return b"\x0a\xfa" + bytes([len(payload), 0, kind]) + payload + b"\x00\x0b"

    eights = (np.arange(k, k + 8, dtype="<i4").tobytes().ljust(50, b"\0") for k in range(0, 80, 8))
    data = b"".join(packet(3, eight) + packet(4, bytes(range(19))) for eight in eights)
    assert identify(data) is BOARDS["healthypi"]
    assert [(f.values[0], f.step) for f in BOARDS["healthypi"].decoder().feed(data)] == [(k, 1) for k in range(80)]
