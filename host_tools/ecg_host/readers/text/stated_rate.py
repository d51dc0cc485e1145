"""The sample rate that a header states. A number counts only if the words around it say so."""

import re
from collections.abc import Iterator, Sequence

from ecg_host.readers.channels import is_ecg, is_other

_SECONDS = {"s": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_QUANTITY = re.compile(
    r"(?<![\d.])(?P<figure>(?:\d{1,7}(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d{1,2})?)[ \t]?(?:"
    r"(?P<per_second>sps|(?:samples?|sa?) ?(?:/|per )s\w*)|(?P<kilo>khz)"
    r"|(?P<hertz>hz|hertz|herc|гц|герц|赫兹|ヘルツ)"
    r"|(?P<time>(?:[muµμ]|milli|micro)?s(?:ec(?:ond)?s?)?)\b(?P<per_sample> ?(?:/|per )sample)?)?"
)
_THOUSANDS_COMMA = re.compile(r"(?<![\d.,])(\d),(000)\b")
_CLAUSE_END = re.compile(r"[,;|\t]")
_KEY_UNIT = re.compile(r"[\[( _](?:in )?(k?hz|sps|[muµμ]?s(?:ec)?)\W*$")
_RATE_KEY = re.compile(
    r"sampl\w*[ _.-]?(rate|freq)|sampled|samples per sec|(?<![a-z])(fs|sr|srate|sfreq|sps|odr)(?![a-z])"
    r"|^(ecg |ekg )?(rate|freq|frequency|hz)( ecg| ekg)?$|(data|acquisition|recording|scan|output)[ _]?(rate|freq)"
    r"|abtast(rate|freq)|messrate|chantillonnage|muestreo|campionamento|amostragem|дискрет|采样[率频]|サンプリング"
)
# These alone may also be the frequency of the mains, or a heart rate.
_VAGUE_KEY, _MAINS_HZ = re.compile(r"rate|freq|frequency|hz|"), (50, 60)
# These keys mark a sample rate only if the number is in hertz.
_HERTZ_KEY = re.compile(r"sampl|^(ecg|ekg)?$|^(ecg|ekg|data|recorded|recording|acquired|logged)[\w ]{0,12} at$")
_RATE_AFTER = re.compile(r" ?sampl(ing|e rate)\W*( rate| frequency)?\W*$")
_INTERVAL_KEY = re.compile(
    r"sampl\w*[ _]?(interval|period)|abtastintervall|^(interval|dt|delta[ _]?[tx]|time[ _]?step)$"
)
_NOT_THE_RATE = re.compile(r"filter|notch|mains|pass\b|band|line freq|cut-?off|heart|pulse|baud|[lhb]pf|resp|acc|ppg")
_NEXT_KEY = re.compile(r" ?\w+ ?[:=]")
_KEY_PADDING = " \t#%/*\"':=~,;|@([-"
# With no unit, a smaller figure is a setting's code or a channel's number.
_MIN_BARE_RATE = 10


def names_a_filter(key: str) -> bool:
    return bool(_NOT_THE_RATE.search(key.lower()))


def _key_and_unit(words: str) -> tuple[str, str]:
    """From the text before a figure: its last clause, and any unit that ends it, as in "rate (Hz)"."""
    key = _CLAUSE_END.split(words.rstrip(_KEY_PADDING))[-1].strip(_KEY_PADDING)
    unit = _KEY_UNIT.search(key)
    return (key[: unit.start()].strip(_KEY_PADDING), unit[1]) if unit else (key, "")


def _seconds(unit: str) -> float:
    return _SECONDS["u" if unit.startswith("micro") else unit[0]]


def _rate_of(quantity: re.Match[str], before: str, alone: bool) -> float | None:
    """`alone` says that the line has no other figure, so that "250 Hz" is not the end of a band."""
    figure, after = float(quantity["figure"].replace(",", ".")), quantity.string[quantity.end() :]
    key, key_unit = _key_and_unit(before)
    words_after = _CLAUSE_END.split(after)[0].strip(_KEY_PADDING + ")].")
    if not figure or _NOT_THE_RATE.search(key):
        return None
    time_unit = quantity["time"] or (key_unit if key_unit not in ("hz", "khz", "sps") else "")
    if time_unit:
        return 1 / (figure * _seconds(time_unit)) if quantity["per_sample"] or _INTERVAL_KEY.search(key) else None
    rate = figure * (1000 if quantity["kilo"] or key_unit == "khz" else 1)
    if quantity["per_second"]:
        return rate
    if not (quantity["hertz"] or quantity["kilo"]):
        ends = not words_after or _NEXT_KEY.match(after)
        return rate if _RATE_KEY.search(key) and ends and rate >= _MIN_BARE_RATE else None
    if _RATE_KEY.search(key) or _RATE_AFTER.match(_CLAUSE_END.split(after)[0]):
        return rate
    return rate if alone and _HERTZ_KEY.search(key) and not words_after and not _NOT_THE_RATE.search(before) else None


def _rates_in(line: str) -> Iterator[tuple[str, float]]:
    """Each rate, with its key."""
    line = _THOUSANDS_COMMA.sub(r"\1\2", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", line).lower())
    quantities, end = list(_QUANTITY.finditer(line)), 0
    for quantity in quantities:
        before, end = line[end : quantity.start()], quantity.end()
        if rate := _rate_of(quantity, before, len(quantities) == 1):
            yield _key_and_unit(before)[0], float(f"{rate:.9g}")


def stated_rates(lines: Sequence[str], signal: str = "") -> set[float]:
    """The rates with the best claim to be the signal's: those that name it or an ECG, then any that is not vague."""
    own_words = set(re.findall(r"[^\W_]+", signal.lower())) - {"sample", "samples", "data"}
    claims: dict[int, set[float]] = {}
    for key, rate in (found for line in lines for found in _rates_in(line)):
        is_own = bool(own_words & set(key.split())) or (is_ecg(key) and not is_other(signal))
        is_vague = bool(_VAGUE_KEY.fullmatch(key))
        if is_own or not (is_other(key) or (is_vague and key.startswith("freq") and rate in _MAINS_HZ)):
            claims.setdefault(0 if is_own else 2 if is_vague else 1, set()).add(rate)
    return claims[min(claims)] if claims else set()


def stated_rate(lines: Sequence[str]) -> float | None:
    """None if the lines state no rate, or several."""
    rates = stated_rates(lines)
    return rates.pop() if len(rates) == 1 else None
