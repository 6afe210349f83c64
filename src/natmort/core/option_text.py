"""The values of options, as they are typed on a command line or into a form."""

import math
import re
from collections.abc import Sequence

from natmort.core import limits
from natmort.errors import InputError


def pairs(flag: str, given: Sequence[str]) -> dict[str, str | list[str]]:
    """Repeated NAME=VALUE options as a mapping. A repeated name gathers a list."""
    gathered: dict[str, list[str]] = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        gathered.setdefault(name.strip(), []).append(value.strip())
    return {name: values[0] if len(values) == 1 else values for name, values in gathered.items()}


def pairs_of_numbers(flag: str, given: Sequence[str]) -> dict[str, float]:
    """NAME=NUMBER, repeated or with commas between, as a mapping."""
    # A comma after a number starts the next pair. One in a name, as in Linf,K=-0.9, does not.
    each = re.sub(r"(=[^,=\n]*),(?=.*=)", r"\1\n", "\n".join(given)).splitlines()
    try:
        return {name: float(text) for name, text in pairs(flag, each).items()}  # type: ignore[arg-type]
    except (ValueError, TypeError):
        raise InputError(f"{flag} takes NAME=NUMBER, once for each name.") from None


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def numbers(flag: str, text: str) -> list[float]:
    """'1,2,5' as a list, where an item may be a range such as '1:20' or '10:60:5'."""
    try:
        return [number for item in text.split(",") for number in _range(flag, item)]
    except InputError:
        raise
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(
            f"{flag} takes numbers such as 1,2,5, or a range such as 1:20 or 10:60:5, not {text!r}."
        ) from None


def _range(flag: str, text: str) -> list[float]:
    """The numbers in 'FIRST:LAST' or 'FIRST:LAST:STEP', or one number."""
    parts = [float(part) for part in text.split(":")]
    if len(parts) == 1:
        return parts
    first, last, step = parts if len(parts) > 2 else (*parts, 1.0)
    steps = math.floor((last - first) / step + 1e-9)
    if steps < 0:
        raise ValueError(text)
    limits.POINTS.check(steps + 1, f"{flag} {text}")
    return [round(first + i * step, 9) for i in range(steps + 1)]
