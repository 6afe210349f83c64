"""Numbers for people to read, with no more digits than mean something."""

import math

_MOST_FIGURES = 4


def figures(value: float, significant: int) -> str:
    """So many significant figures, with trailing zeros and no exponent: 0.30, 0.075, 120."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    rounded = float(f"{value:.{significant}g}")
    decimals = significant - 1 - math.floor(math.log10(abs(rounded)))
    return f"{rounded:,.{max(decimals, 0)}f}"


def rate(M: float) -> str:
    """An M. It is never known to better than two figures."""
    return figures(M, 2)


def interval(low: float, high: float) -> str:
    return estimate_and_interval(math.sqrt(low * high), low, high)[1]


def significant_for(estimate: float, low: float, high: float) -> int:
    """Two figures; or more, if so few would hide the width of an interval."""
    if not (estimate and high > low):
        return _MOST_FIGURES - 1
    return min(max(2, math.ceil(math.log10(abs(estimate) / (high - low)) + 1.5)), _MOST_FIGURES)


def estimate_and_interval(estimate: float, low: float, high: float) -> tuple[str, str]:
    n = significant_for(estimate, low, high)
    return figures(estimate, n), f"{figures(low, n)} to {figures(high, n)}"


def to_the_precision_of(value: float, sd: float) -> str:
    """A value, to the second figure of its SD."""
    if not 0 < sd < math.inf or sd < 1e-9 * abs(value):
        return f"{value:.{_MOST_FIGURES}g}"
    return f"{value:z,.{max(0, 1 - math.floor(math.log10(sd)))}f}"
