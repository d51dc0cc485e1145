"""The constants that LiteRT's reference kernels precompute, reproduced bit for bit."""

import math

_ONE = 1 << 31
# The softmax holds a distance from the largest input in 5 whole and 26 fractional bits.
_FRACTION_BITS = 26


def split_multiplier(real: float) -> tuple[int, int]:
    """`real` as multiplier / 2**31 * 2**shift."""
    mantissa, shift = math.frexp(real)
    multiplier = math.floor(mantissa * _ONE + 0.5)
    if multiplier == _ONE:
        multiplier, shift = _ONE // 2, shift + 1
    return (0, 0) if shift < -31 else (multiplier, shift)


def _multiply(a: int, b: int) -> int:
    return (a * b + _ONE // 2) >> 31


def _halve(x: int, times: int) -> int:
    return int(math.copysign((abs(x) + (1 << times - 1)) >> times, x))


def _exp(value: int) -> int:
    """Fixed-point exp: a Taylor series about -1/8 for the remainder modulo 1/4, times a constant per higher bit."""
    if value == 0:
        return _ONE - 1
    quarter = 1 << _FRACTION_BITS - 2
    rest = value % quarter - quarter
    x = (rest << 5) + _ONE // 8
    square = _multiply(x, x)
    high_terms = _halve(_multiply(square, square), 2) + _multiply(square, x)
    series = x + _halve(_multiply(high_terms, round(_ONE / 3)) + square, 1)
    centre = round(math.exp(-1 / 8) * _ONE)
    result = centre + _multiply(centre, series)
    for power in range(-2, 5):
        if (rest - value) >> (_FRACTION_BITS + power) & 1:
            result = _multiply(result, round(math.exp(-(2.0**power)) * _ONE))
    return result


def softmax_table(scale: float) -> list[int]:
    """exp(-scale * distance) for distances 0 to 255, with 31 fractional bits."""
    multiplier, shift = split_multiplier(min(scale * (1 << _FRACTION_BITS), _ONE - 1))
    reach = (31 << _FRACTION_BITS) >> shift
    return [_exp(_multiply(-d << shift, multiplier)) if d <= reach else 0 for d in range(256)]
