"""Typed values, from a paper or an assessment, as draws."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from natmort.copula.fitting import Copula
from natmort.core import limits
from natmort.core.draws import TRAITS, as_draws, check_below_linf, stamp
from natmort.core.priors import Prior, parse_prior
from natmort.core.seeds import resolve_seed
from natmort.errors import InputError, OptionError, number, suggest, warn, whole
from natmort.tables.units import CM_PER_UNIT

_NAMES = {name.lower(): name for name in TRAITS}
_SHARES = ("GSI", "survival", "peak_share")
_UNITS = {"cm": CM_PER_UNIT, "g": {"g": 1.0, "kg": 1000.0}}
_FORMS = "Write a number, '0.2±0.02' (or +-), a 95% range '15..25', or several values '18;20;25'."


def published(
    *,
    correlations: Mapping[Any, float] | None = None,
    n: int = 10_000,
    seed: int | None = None,
    **values: Any,
) -> xr.Dataset:
    """Draws from typed values, such as ``published(Linf="60±2", K="0.2±0.02", t0=-0.5)``.

    A value is a number; a mean ± SD; a 95% range, "15..25"; several published values,
    "18;20;25"; or a distribution, as for a prior. Positive quantities are lognormal. Lengths are
    in cm and weights in g, unless a unit follows: "600 mm". ``correlations`` maps pairs to
    numbers, as in ``{"Linf,K": -0.9}``, and joins them by a Gaussian copula.
    """
    if not values:
        raise InputError("published needs at least one value, such as tmax=20.")
    parsed = {trait_name(key): parse_value(trait_name(key), value) for key, value in values.items()}
    if len(parsed) < len(values) or {"t0", "L0"} <= set(parsed):
        raise InputError("One trait is given twice, or both t0 and L0 are. Give each only once.")
    score, margins = np.linspace(-5.5, 5.5, 1101), {}
    for name, (point, law) in parsed.items():
        _check_unit(name, point)
        quantiles = law.quantile(special.ndtr(score)) if law else np.full(score.size, point)
        margins[name] = ("score", quantiles, {"units": TRAITS[name][0], "point": point})
    varying = [name for name, (_, law) in parsed.items() if law]
    matrix = _matrix(varying, correlations or {})
    copula = Copula(
        xr.Dataset(margins, {"score": score}), xr.DataArray(matrix, dims=("row", "column"))
    )
    draws = as_draws(copula.sample(whole("n", n), seed=resolve_seed(seed)))
    check_below_linf(draws, "Lmat")
    return draws.assign_attrs(stamp("draws"), draws_from="typed values", age_clock="true")


def trait_name(key: str) -> str:
    """The trait that a name in any case stands for."""
    if key.strip().lower() not in _NAMES:
        choices = [*_NAMES, "seed", "taxon", "correlations", "estimators"]
        raise OptionError(f"There is no input {key!r}. {suggest(key, choices)}")
    return _NAMES[key.strip().lower()]


def parse_value(name: str, given: Any) -> tuple[float, Prior | None]:
    """A value's centre as typed, and its distribution if it is uncertain."""
    unit, low = TRAITS.get(name, ("1", 0.0))
    high, factor = 1.0 if name in _SHARES else math.inf, 1.0
    if isinstance(given, list | tuple):
        if len(given) == 2:
            raise InputError(
                f"{name} is {given!r}, which could be a range, or a mean and SD. {_FORMS}"
            )
        given = ";".join(map(str, given))
    if isinstance(given, numbers.Real):
        given = repr(number(name, given))
    if not isinstance(given, str) or "(" in given:
        law = parse_prior(name, given, low, high)
        return float(law.quantile(0.5)), law
    text = given.replace("−", "-").strip()
    if (suffix := re.search(r"[a-z]+$", text)) and suffix[0] in _UNITS.get(unit, ()):
        text, factor = text[: suffix.start()], _UNITS[unit][suffix[0]]
    if re.search(r"(?<![\d.,])[1-9]\d{0,2}(,\d{3})+\.\d", text):
        raise InputError(
            f"{name} is {given!r}. Leave out thousands marks, and part values with ';'."
        )
    # One comma between whole numbers may be a decimal comma, so it separates nothing.
    commas = "|," if text.count(",") > 1 or "." in text.replace("..", "") else ""
    parts = re.split(rf"(±|\+/?-|\.\.|;{commas})", text)
    try:
        x = [number(name, float(part)) * factor for part in parts[::2]]
    except ValueError:
        raise InputError(f"{name} cannot be {given!r}. {_FORMS}") from None
    kinds = {"," if mark == ";" else mark if mark in ("..", ",") else "±" for mark in parts[1::2]}
    if len(kinds) > 1 or (kinds - {","} and len(x) != 2):
        raise InputError(f"{name} cannot be {given!r}. {_FORMS}")
    for value in x[:1] if kinds == {"±"} else x:
        _check_unit(name, value, doubt=False)
        if not low < value < high:
            allowed = f"between {low:g} and {high:g}" if high < math.inf else f"above {low:g}"
            raise InputError(f"{name} must be {allowed}, not {value:g}.")
    if not kinds:
        return x[0], None
    if kinds == {".."}:
        law = parse_prior(name, x, low, high)
        return float(law.quantile(0.5)), law
    if kinds == {"±"}:
        point, sd = x
        if sd < 0:
            raise InputError(f"The SD of {name} cannot be negative.")
        if low == 0:  # the lognormal with this mean and SD
            sd = math.sqrt(math.log1p((sd / point) ** 2))
        centre = point * math.exp(-sd * sd / 2) if low == 0 else point
    else:
        scaled = np.log(x) if low == 0 else np.array(x)
        centre = point = float(np.exp(scaled.mean()) if low == 0 else scaled.mean())
        sd = float(scaled.std(ddof=1)) if np.ptp(x) else 0.0
    return point, Prior(
        "lognormal" if low == 0 else "normal", (centre, sd), low, high
    ) if sd else None


def _check_unit(name: str, value: float, doubt: bool = True) -> None:
    if name == "GSI" and value >= 1:
        raise InputError(
            f"GSI is a fraction, not a percentage. For {value:g}%, give {value / 100:g}."
        )
    if name == "temperature" and not -3 <= value <= 40:
        guess = f" If it is in kelvin, give {value - 273.15:.4g}." if value > 200 else ""
        raise InputError(
            f"temperature is in degrees Celsius, and {value:g} is not plausible.{guess}"
        )
    if name in ("tmax", "tmat", "age", "first_age"):
        limits.AGE.check(value, name)
    if name in ("age", "first_age") and value < 0:
        raise InputError(f"{name} cannot be negative.")
    if doubt and name == "Linf" and value > 320:
        warn(
            f"Linf is {value:g} cm, more than in any stock that the estimators were fitted to. "
            f"If the unit is mm, write '{value:g} mm': several estimators depend on it."
        )
    if doubt and name == "lw_a" and not 1e-3 <= value <= 0.2:
        warn(f"lw_a is {value:g}. It must give grams from cm, and is then usually near 0.01.")


def _matrix(varying: list[str], correlations: Mapping[Any, float]) -> np.ndarray:
    matrix, stated = np.eye(len(varying)), []
    for pair, value in correlations.items():
        names = [trait_name(key) for key in (pair.split(",") if isinstance(pair, str) else pair)]
        if len(set(names) & set(varying)) != 2 or len(names) != 2:
            raise InputError(
                f"A correlation needs two inputs that both have an SD or a range, not {pair!r}."
            )
        if not -1 < number(f"The correlation of {pair}", value) < 1:
            raise InputError(f"The correlation of {pair} must lie between -1 and 1, not {value:g}.")
        i, j = map(varying.index, names)
        matrix[i, j] = matrix[j, i] = value
        stated.append(set(names))
    if varying and np.linalg.eigvalsh(matrix)[0] <= 0:
        raise InputError(
            "These correlations cannot all hold at once. Weaken one, or add the missing pair."
        )
    if {"Linf", "K"} <= set(varying) and {"Linf", "K"} not in stated:
        warn(
            "Linf and K were taken as independent. From one growth fit their correlation is near "
            "-0.9: state it, as in --correlation Linf,K=-0.9, if that is where they come from."
        )
    return matrix
