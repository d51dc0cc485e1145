"""Puts the core's summary into a doctor's usual words. It decides nothing."""

from collections.abc import Callable, Sequence

from ecg_edge._core.library import FINDINGS, KINDS, VERDICTS
from ecg_edge._core.structs import Episodes
from ecg_edge._core.structs import Summary as Figures

_MOST_NAMED = 3
# From this share of the time, what could not be read or was not recorded is told.
TOLD_SHARE = 0.1
# A time with no beats is told beside the pauses if it is this much longer than they are.
_LONGER_S = 2.5
_TOO_NOISY = "Too noisy to tell: rest the arms, wet the electrodes, and record for longer."
# These two are in the order of ecg_reading and of ecg_hrv_status.
_ADVICE = (
    "",
    _TOO_NOISY,
    "Too short to tell: record for at least 30 s.",
    "Too little signal to tell: check the electrodes and the connection, and record again.",
    _TOO_NOISY,
)
WHY_WITHHELD = (
    None,
    "in AF the intervals do not come from the sinus node",
    "too little of the recording could be read",
    "too few of the intervals lie between two normal beats",
)
_V_FORMS = {"v_run": "runs", "couplet": "couplets", "bigeminy": "bigeminy", "trigeminy": "trigeminy"}


def listed(things: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(things[:-1]), *things[-1:])))


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def names_in(bits: int, names: Sequence[str] = FINDINGS) -> list[str]:
    return [name for number, name in enumerate(names) if bits >> number & 1]


def recorded_s(figures: Figures) -> float:
    return float(figures.duration - figures.unrecorded_s)


def _ventricular(name: str, episodes: Episodes, size: str) -> str:
    extent = size if episodes.count == 1 else f"{counted(episodes.count, 'episode')}, the longest {size}"
    return f"possible ventricular {name} ({extent}{'' if episodes.sure else ', though it may be an artefact'})"


def _vt(figures: Figures) -> str:
    # Rounded first as an event's rate is, so that the two come to the same whole number.
    run = f"{figures.vt_beats:,} beats at {round(figures.vt_bpm, 1):.0f} bpm"
    return _ventricular("tachycardia", figures.vt, run if figures.vt_beats else duration(figures.vt.longest_s))


def _pause(figures: Figures) -> str:
    pauses, silence = figures.pauses, f"{duration(figures.silent_s)} with no beats"
    if not pauses.count:
        return f"{silence} that may be a loose electrode or a pause"
    size = f"of {'up to ' * (pauses.count > 1)}{duration(pauses.longest_s)}"
    longer = f" ({silence} at the longest)" * (figures.silent_s > pauses.longest_s + _LONGER_S)
    return f"{counted(pauses.count, 'pause' if pauses.sure else 'possible pause')} {size}{longer}"


def _block(figures: Figures) -> str:
    return "possible heart block" + f" ({counted(figures.dropped_beats, 'dropped beat')})" * bool(figures.dropped_beats)


def _af_extent(figures: Figures) -> str:
    if not figures.af.sure:
        return ""
    share = min(figures.af.total_s / recorded_s(figures), 1)
    return f" ({duration(figures.af.total_s)}, {f'{share:.0%}' if share >= 0.01 else 'under 1%'} of the time)"


def _rate(word: str, episodes: Episodes, figures: Figures) -> str:
    if episodes.count and episodes.total_s < recorded_s(figures) / 2:
        return f"a {word} rate for {duration(episodes.total_s)}"
    return f"a {word} rate ({figures.mean_bpm:.0f} bpm)"


def _ectopy(name: str, count: int, forms: dict[str, str], figures: Figures) -> str:
    share, seen = count / figures.beats, names_in(figures.kinds, KINDS)
    words = [word for kind, word in forms.items() if kind in seen]
    burden = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    return f"{counted(count, name)} ({burden} of beats{f', with {listed(words)}' * bool(words)})"


_PHRASES: dict[str, Callable[[Figures], str]] = {
    "vf": lambda figures: _ventricular("fibrillation", figures.vf, duration(figures.vf.longest_s)),
    "vt": _vt,
    "pause": _pause,
    "av_block": _block,
    "af": lambda figures: f"an irregular rhythm as in AF{_af_extent(figures)}",
    "flutter": lambda _: "possible atrial flutter",
    "bradycardia": lambda figures: _rate("slow", figures.slow, figures),
    "tachycardia": lambda figures: _rate("fast", figures.fast, figures),
    "dropped_beat": lambda figures: counted(figures.dropped_beats, "dropped beat"),
    "pvc": lambda figures: _ectopy("PVC", figures.V, _V_FORMS, figures),
    "pac": lambda figures: _ectopy("PAC", figures.S, {"s_run": "runs"}, figures),
    "paced": lambda figures: f"paced or unclassified beats ({(figures.F + figures.Q) / figures.beats:.0%})",
    "fusion": lambda figures: f"fusion beats ({(figures.F + figures.Q) / figures.beats:.0%})",
    "wide_qrs": lambda _: "wide QRS complexes",
    "unusual": lambda _: "an unusual rhythm or shape, for which it has no name",
}
_MENTIONS: dict[str, Callable[[Figures], str]] = {
    **_PHRASES,
    "bradycardia": lambda figures: f"a slow rate for {duration(figures.slow.total_s)}",
    "tachycardia": lambda figures: f"a fast rate for {duration(figures.fast.total_s)}",
    "pvc": lambda figures: counted(figures.V, "PVC"),
    "pac": lambda figures: counted(figures.S, "PAC"),
}


def unnamed(figures: Figures) -> list[str]:
    """The findings that the sentence leaves out."""
    return [_PHRASES[name](figures) for name in names_in(figures.findings)[_MOST_NAMED:]]


def _caveats(figures: Figures) -> str:
    caveats, unread = "", figures.unread_s / (recorded_s(figures) or 1)
    if unread > TOLD_SHARE:
        caveats += f"; {unread:.0%} of the recording could not be read"
    if figures.unrecorded_s > TOLD_SHARE * figures.duration:
        caveats += f"; nothing was recorded for {duration(figures.unrecorded_s)}"
    return caveats


def sentence(figures: Figures) -> str:
    verdict, names = VERDICTS[figures.verdict], names_in(figures.findings)
    if verdict == "unclear":
        return str(_ADVICE[figures.reading])
    if verdict == "regular":
        asides = [_MENTIONS[name](figures) for name in names_in(figures.mentions)]
        apart = f", apart from {listed(asides)}" * bool(asides)
        return f"Regular rhythm at {figures.mean_bpm:.0f} bpm{apart}{_caveats(figures)}."
    others = [_PHRASES[name](figures) for name in names[:_MOST_NAMED] if name != verdict]
    others += [counted(len(names) - _MOST_NAMED, "other finding")] * (len(names) > _MOST_NAMED)
    if verdict == "findings":
        return f"Findings: {listed(others)}{_caveats(figures)}."
    first = f"irregular, as in AF{_af_extent(figures)}" if verdict == "af" else _PHRASES[verdict](figures)
    return f"{first[0].upper()}{first[1:]}{f', with {listed(others)}' * bool(others)}{_caveats(figures)}."
