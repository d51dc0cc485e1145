"""Augmentation by "grafting": copying real ectopic beats or artefacts from one recording into another.

Without it, ectopy would come only with gel electrodes and motion only with dry ones, and a network would learn that a
dry electrode never shows a V.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import resample_poly

from ecg_edge.toolkit import Doubles
from ecg_train.data.augmentation.augment import NOISE_RATE, qrs_height
from ecg_train.data.records import Record
from ecg_train.data.targets import kinds_of

# A beat's QRS and T wave, and its P wave, in seconds from the R peak.
_BEFORE_S, _AFTER_S = 0.12, 0.46
_P_START_S, _P_END_S = -0.28, -0.06
_QRS_S = 0.06
_EARLIEST_S = 0.36
# An interpolated V beat needs a sinus interval this long. The V beats of a run have intervals in this range.
_ROOM_FOR_A_BEAT_S, _RUN_INTERVAL_S = 0.8, (0.3, 0.55)
_LEAST_USUAL_BEATS = 5
# A residual is kept as an artefact only if it reaches this fraction of the QRS height.
_LEAST_ARTEFACT = 0.5


@dataclass(frozen=True)
class Donor:
    """A real ectopic beat from one lead, scaled so that its record's usual QRS is upright and 1 high.

    `wave` is a V beat's QRS and T wave. For an S beat it is its P wave minus the usual one. `coupling` and `pause` are
    the RR intervals before and after it, as fractions of the preceding sinus interval.
    """

    kind: str
    wave: Doubles
    rate: float
    coupling: float
    pause: float


def _offsets(rate: float, start_s: float, end_s: float) -> np.ndarray:
    return np.arange(round(start_s * rate), round(end_s * rate))


def levelled(wave: Doubles) -> Doubles:
    """Subtract the line between the ends and taper them, so that the wave can be added without a step."""
    edge = max(1, len(wave) // 20)
    line = np.linspace(wave[:edge].mean(), wave[-edge:].mean(), len(wave))
    taper = np.minimum(np.minimum(np.arange(len(wave)), np.arange(len(wave))[::-1]) / edge, 1)
    result: Doubles = (wave - line) * taper
    return result


def _usual_beat(record: Record, lead: int, offsets: np.ndarray) -> Doubles | None:
    normal = record.beats[record.symbols == "N"]
    if len(normal) < _LEAST_USUAL_BEATS:
        return None
    cut = record.leads[lead].take(normal[:, None] + offsets, mode="clip").astype(np.float64)
    return levelled(np.median(cut - np.median(cut, axis=1, keepdims=True), axis=0))


def _scale(usual: Doubles, rate: float) -> float:
    """The usual QRS's peak-to-peak height, which is negative if it points down."""
    qrs = usual[round((_BEFORE_S - _QRS_S) * rate) : round((_BEFORE_S + _QRS_S) * rate)]
    return float(np.copysign(np.ptp(qrs) + 1e-9, qrs.max() + qrs.min()))


def donors(record: Record, lead: int) -> list[Donor]:
    """The isolated S and V beats of a record."""
    rate, beats, signal = record.rate, record.beats, record.leads[lead].astype(np.float64)
    whole, p_wave = _offsets(rate, -_BEFORE_S, _AFTER_S), _offsets(rate, _P_START_S, _P_END_S)
    usual, usual_p = _usual_beat(record, lead, whole), _usual_beat(record, lead, p_wave)
    found: list[Donor] = []
    if usual is None or usual_p is None:
        return found
    scale, kinds = _scale(usual, rate), [kinds_of(symbol) for symbol in record.symbols]
    for k in range(2, len(beats) - 1):
        if kinds[k - 2 : k + 2] not in (list("NNVN"), list("NNSN")):
            continue
        interval, coupling, pause = np.diff(beats[k - 2 : k + 2])
        if kinds[k] == "V":
            wave = levelled(signal.take(beats[k] + whole, mode="clip"))
        else:
            # Subtract the T wave under the P wave, because the receiving record has its own.
            t_wave = np.interp(coupling + p_wave, whole, usual, right=0)
            wave = levelled(signal[beats[k] + p_wave] - t_wave) - usual_p
        if coupling < 0.9 * interval and np.ptp(wave) < 4 * abs(scale):
            found.append(Donor(kinds[k], wave / scale, rate, coupling / interval, pause / interval))
    return found


def _resampled(donor: Donor, rate: float, length: int) -> Doubles:
    wave: Doubles = resample_poly(donor.wave, round(rate), round(donor.rate))
    return np.pad(wave, (0, length))[:length]


def with_ectopy(record: Record, donor: Donor, random: np.random.Generator) -> Record:
    """Replace some normal beats of the first lead with the donor's ectopic beat."""
    rate, signal = record.rate, record.leads[0].astype(np.float64)
    beats, symbols = record.beats.copy(), record.symbols.copy()
    whole, p_wave = _offsets(rate, -_BEFORE_S, _AFTER_S), _offsets(rate, _P_START_S, _P_END_S)
    usual, usual_p = _usual_beat(record, 0, whole), _usual_beat(record, 0, p_wave)
    if usual is None or usual_p is None:
        return record
    scale = _scale(usual, rate)
    wave = scale * _resampled(donor, rate, len(whole if donor.kind == "V" else p_wave))
    chance, last = random.choice((0.06, 0.15, 0.5)), 0
    for k in range(2, len(beats) - 1):
        interval = beats[k] - beats[k - 1]
        early = round(max(_EARLIEST_S * rate, interval * random.normal(donor.coupling, 0.015)))
        fits = (symbols[k - 1 : k + 2] == "N").all() and early < 0.88 * interval and interval < 1.6 * rate
        if not fits or k - last < 2 or beats[k] + len(whole) >= len(signal) or random.random() > chance:
            continue
        peak, last = beats[k - 1] + early, k
        signal[beats[k] + whole] -= usual
        if donor.kind == "V":
            signal[peak + whole] += wave * random.normal(1, 0.06)
        else:
            signal[beats[k] + p_wave] -= usual_p
            signal[peak + whole] += usual * random.normal(1, 0.05)
            signal[peak + p_wave] += usual_p + wave * random.normal(1, 0.1)
            # An atrial beat resets the sinus node, so the next beat comes sooner than it would have.
            saved = beats[k + 1] - peak - round(interval * np.clip(donor.pause, 1, 1.3))
            end = beats[k + 1] + p_wave[0]
            if 0 < saved < end - peak - whole[-1]:
                signal = np.concatenate([signal[: end - saved], signal[end:] + signal[end - saved] - signal[end]])
                beats[k + 1 :] -= saved
        beats[k], symbols[k] = peak, "V" if donor.kind == "V" else "A"
    return replace(record, leads=signal[None].astype(np.float32), beats=beats, symbols=symbols)


def with_extra_v(record: Record, donor: Donor, random: np.random.Generator) -> Record:
    """Add V beats with no compensatory pause: interpolated ones at a slow rate, and otherwise couplets and runs."""
    rate, signal = record.rate, record.leads[0].astype(np.float64)
    whole = _offsets(rate, -_BEFORE_S, _AFTER_S)
    usual = _usual_beat(record, 0, whole)
    if usual is None:
        return record
    wave = _scale(usual, rate) * _resampled(donor, rate, len(whole))
    marks, free_from = dict(zip(record.beats.tolist(), record.symbols.tolist(), strict=True)), 0
    for beat, interval in zip(record.beats[1:-1].tolist(), np.diff(record.beats)[1:].tolist(), strict=True):
        if beat < free_from or random.random() > 0.1:
            continue
        if interval > _ROOM_FOR_A_BEAT_S * rate and random.random() < 0.7:
            peaks, displaced = np.array([beat + round(interval * random.uniform(0.42, 0.55))]), []
        else:
            spacing = random.uniform(*_RUN_INTERVAL_S) * rate * random.normal(1, 0.06, random.choice((2, 2, 3, 6)))
            spacing[0] = max(_EARLIEST_S * rate, donor.coupling * interval)
            peaks = beat + np.cumsum(spacing).astype(int)
            displaced = [mark for mark in marks if beat < mark < peaks[-1] + _AFTER_S * rate]
        if peaks[-1] + 2 * len(whole) >= len(signal) or any(marks[mark] != "N" for mark in (beat, *displaced)):
            continue
        for mark in displaced:
            signal[mark + whole] -= usual
            del marks[mark]
        for peak in peaks.tolist():
            signal[peak + whole] += wave * random.normal(1, 0.12)
            marks[peak] = "V"
        free_from = peaks[-1] + 2 * interval
    beats = sorted(marks)
    symbols = np.array([marks[beat] for beat in beats], record.symbols.dtype)
    return replace(record, leads=signal[None].astype(np.float32), beats=np.array(beats, np.int64), symbols=symbols)


def residual(record: Record) -> Doubles:
    """The first lead with its beats subtracted. It is empty if there are too few normal ones."""
    offsets, signal = _offsets(record.rate, _P_START_S, _AFTER_S), record.leads[0].astype(np.float64)
    usual, reach = _usual_beat(record, 0, offsets), round(_QRS_S * record.rate)
    if usual is None:
        return np.zeros(0)
    keep = np.ones(len(signal), bool)
    for beat, symbol in zip(record.beats, record.symbols, strict=True):
        if symbol == "N":
            inside = (beat + offsets >= 0) & (beat + offsets < len(signal))
            signal[(beat + offsets)[inside]] -= usual[inside]
        # Subtracting the template leaves some of each QRS, so interpolate across it.
        keep[max(beat - reach, 0) : beat + reach] = False
    return np.asarray(np.interp(np.arange(len(signal)), np.flatnonzero(keep), signal[keep]), np.float64)


def artefacts(record: Record) -> Doubles:
    """The residual of a hand-held recording, scaled for a QRS 1 high, at NOISE_RATE. It is empty if negligible."""
    rest = residual(record) / (qrs_height(record, record.leads[0]) + 1e-9)
    if not len(rest) or np.ptp(rest) < _LEAST_ARTEFACT:
        return np.zeros(0)
    return levelled(resample_poly(rest, NOISE_RATE, round(record.rate)))


def looped(record: Record, times: int) -> Record:
    """Repeat the stretch from the first normal beat to the last, so that the core's templates have time to converge."""
    normal = np.flatnonzero(record.symbols[1:] == "N") + 1
    if len(normal) < _LEAST_USUAL_BEATS:
        return record
    first, last = normal[0], normal[-1]
    start, end = record.beats[[first, last]] - round(_BEFORE_S * record.rate * 0.75)
    leads = record.leads[:, start:end] - np.linspace(record.leads[:, start], record.leads[:, end], end - start, axis=1)
    beats = record.beats[first:last] - start + (end - start) * np.arange(times)[:, None]
    return replace(
        record, leads=np.tile(leads, times), beats=beats.ravel(), symbols=np.tile(record.symbols[first:last], times)
    )
