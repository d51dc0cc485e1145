"""Figures with their 95% confidence intervals, as text."""

from scipy.stats import binomtest, chi2

_TAIL = 0.025


def share(count: int, total: int) -> str:
    """In per cent, with Wilson's interval."""
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return f"{100 * count / total:.1f} ({100 * low:.1f} to {100 * high:.1f})"


def share_of(percentage: float, total: int) -> str:
    return share(round(percentage * total / 100), total)


def a_day(count: int, hours: float) -> str:
    """With the exact interval of a Poisson count."""
    low = chi2.ppf(_TAIL, 2 * count) / 2 if count else 0
    middle, low, high = (24 * x / hours for x in (count, low, chi2.ppf(1 - _TAIL, 2 * count + 2) / 2))
    return f"{middle:,.0f} ({low:,.0f} to {high:,.0f})"
