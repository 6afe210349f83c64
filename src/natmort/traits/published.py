"""Typed values, from a paper or an assessment, as draws."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from scipy import special

from natmort.copula.model import Copula
from natmort.core.draws import as_draws
from natmort.core.joining import TYPED
from natmort.core.maths import Floats
from natmort.core.options import checked, show_signature
from natmort.core.priors import Prior
from natmort.core.provenance import Provenance, TraitRecord, stamp
from natmort.core.seeds import resolve_seed
from natmort.core.traits import LENGTHS, TRAITS, check_below_linf
from natmort.core.types import TypedValue
from natmort.errors import InputError, OptionError, collect_warnings, number, suggest, warn
from natmort.traits.options import CommonValues
from natmort.traits.typed_curve import TypedCurve, with_whole_curve
from natmort.traits.typed_value import (
    Value,
    check_plausible,
    check_value,
    has_unit,
    match_values_to_groups,
    name_groups,
    parse_value,
    refuse_values_by_group,
    rule_in,
    values_by_group,
)

Function = TypeVar("Function", bound=Callable[..., object])
Correlations = Mapping[str | tuple[str, str], float] | Mapping[str, float]
ByGroup = dict[str, Value]
ALL = ""  # the label of a value that every group shares

_NAMES = {name.lower(): name for name in TRAITS}
_SCORES = np.linspace(-5.5, 5.5, 1101)  # normal scores, at which each value's quantiles are kept
_DRAWS = 10_000
_LARGEST_LINF = 320  # cm, among the stocks of Then et al. (2015)


def takes_traits(function: Function) -> Function:
    """Show the traits in place of a function's ``**values``. Some are spelled as flags are too."""
    named = [p for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD]
    options = {name for p in named for name in getattr(p.annotation, "model_fields", ())}
    traits = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=TypedValue | None)
        for name in dict.fromkeys([*TRAITS, *CommonValues.declared()])
        if name not in options
    ]
    show_signature(function, named + traits)
    return function


@checked
@takes_traits
def published(
    *,
    correlations: Correlations | None = None,
    curve: str | None = None,
    equivalent_k: str | None = None,
    n: int = _DRAWS,
    seed: int | None = None,
    **values: TypedValue | None,
) -> xr.Dataset:
    """Draws from typed values, such as ``published(Linf="60±2", K="0.2±0.02", t0=-0.5)``.

    A value is a number; a mean ± SD; a 95% range, "15..25"; several published values, "18;20;25";
    one for each group, "F=18,M=13"; or a distribution, as for a prior. Positive quantities are
    lognormal. Lengths are in cm and weights in g, unless a unit follows: "600 mm". Beside fish
    with no stated unit, a bare length is in theirs. ``largest_fish`` can stand in for Linf.

    A Gompertz or logistic ``curve`` takes Linf, its own rate such as ``k_gompertz``, and L0 or
    ``t_inflection``. Von Bertalanffy's K, if it is not given, follows from Linf, L0, Lmat and tmat.

    Parameters
    ----------
    correlations : mapping, optional
        The correlation of each pair of values, as in ``{"Linf,K": -0.9}``.
    curve, equivalent_k : str, optional
        The growth curve, and how it gives von Bertalanffy's K.
    n : int
        The number of draws.
    seed : int, optional
        The same seed gives the same draws.
    **values
        Each trait, by its name.

    Returns
    -------
    xarray.Dataset
        The draws, which any step takes in place of a fit.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", correlations={"Linf,K": -0.9}, seed=1)
    >>> print(f"{draws['K'].mean():.3f}, SD {draws['K'].std():.3f}")
    0.200, SD 0.020
    """
    return typed_draws(values, correlations, seed, n, curve=curve, equivalent_k=equivalent_k)


def typed_draws(
    values: Mapping[str, object],
    correlations: Correlations | None,
    seed: int | None,
    n: int = _DRAWS,
    *,
    curve: str | None = None,
    equivalent_k: str | None = None,
    groups: Sequence[str] = (),
    other_groups: Sequence[str] = (),
) -> xr.Dataset:
    """Values by group are for any ``groups`` of fish. Those for ``other_groups`` are dropped."""
    seed = resolve_seed(seed)
    with collect_warnings() as warnings:
        parsed = _parsed(values, groups, other_groups)
        typed_curve = TypedCurve.of(parsed, curve, equivalent_k)
        varying = [name for name, x in parsed.items() if any(value.law for value in x.values())]
        matrix = _correlation_matrix(varying, correlations or {})
        if typed_curve.equivalent_k == "maturity":
            _doubt_independent_maturity(varying, matrix)
        margins = xr.Dataset({name: _margins(name, x) for name, x in parsed.items()})
        joint = xr.DataArray(_for_each_group(matrix, varying, parsed), dims=("row", "column"))
        draws = Copula(margins.assign_coords(score=_SCORES), joint).sample(n, seed=seed)
        check_below_linf(draws, "Lmat")
        draws = as_draws(with_whole_curve(draws, typed_curve, seed)).assign_attrs(stamp("draws"))
    is_in_cm = bool({"lw_a", "largest_fish"} & set(parsed)) or any(
        map(_has_length_unit, values.items())
    )
    draws = Provenance(length_unit="cm" if is_in_cm else None).onto(draws)
    return Provenance(draws_from=TYPED, age_clock="true", warnings=tuple(warnings)).onto(draws)


def typed_beside(
    draws: xr.Dataset,
    values: Mapping[str, object],
    correlations: Correlations | None,
    seed: int | None,
    **options: Any,
) -> xr.Dataset:
    """Draws of typed values, for whatever groups some other draws have."""
    if "group" in draws.coords:  # one may have been selected from those that were fitted
        options["groups"] = np.atleast_1d(draws["group"].values).astype(str).tolist()
        options["other_groups"] = list(filter(None, Provenance.of(draws).oldest_by_group or ()))
    else:
        refuse_values_by_group(values)
    return typed_draws(values, correlations, seed, **options)


def no_traits(n: int = _DRAWS) -> xr.Dataset:
    """Draws that hold nothing, for an M that rests on direct estimates alone."""
    draws = xr.Dataset(coords={"chain": [0], "draw": np.arange(n)}, attrs=stamp("draws"))
    return Provenance(draws_from=TYPED, age_clock="true").onto(draws)


def trait_name(key: str) -> str:
    """The trait that a name in any case stands for."""
    if key.strip().lower() not in _NAMES:
        choices = [*_NAMES, "seed", "taxon", "correlations", "estimators"]
        raise OptionError(f"There is no input {key!r}. {suggest(key, choices)}")
    return _NAMES[key.strip().lower()]


def _parsed(
    values: Mapping[str, object], groups: Sequence[str], others: Sequence[str]
) -> dict[str, ByGroup]:
    given = [(trait_name(key), value) for key, value in values.items()]
    given = [(name, value) for name, value in given if value is not None]
    if not given:
        raise InputError("published needs at least one value, such as tmax=20.")
    if len(dict(given)) < len(given) or {"t0", "L0"} <= set(dict(given)):
        raise InputError("One trait is given twice, or both t0 and L0 are. Give each only once.")
    groups = groups or name_groups(max((values_by_group(*x) or {} for x in given), key=len))
    parsed: dict[str, ByGroup] = {}
    for name, typed in given:
        check_value(name, typed)
        if name == "tmax" and rule_in(typed):
            raise InputError(f"tmax as {typed!r} is no typed value. Give it as the option `tmax`.")
        if by_group := values_by_group(name, typed):
            by_group = match_values_to_groups(name, by_group, groups, others)
        parsed[name] = {x: parse_value(name, y) for x, y in (by_group or {ALL: typed}).items()}
    for name, of_groups in parsed.items():
        for group, value in of_groups.items():
            lw_b = parsed.get("lw_b", {})
            check_plausible(name, value.point)
            _doubt_the_unit(name, value.point, lw_b.get(group, lw_b.get(ALL, Value(3.0))).point)
    if "largest_fish" in parsed and "Linf" in parsed:
        warn("no-effect", "The largest_fish has no effect beside Linf.", "values")
        del parsed["largest_fish"]
    elif "largest_fish" in parsed:
        parsed["Linf"] = {x: _linf_from_largest(y) for x, y in parsed["largest_fish"].items()}
    return parsed


def _linf_from_largest(largest: Value) -> Value:
    """log10 Linf = 0.044 + 0.9841 log10 (the largest fish), with an SD of 0.074.

    Froese & Binohlan (2000), for lengths in cm. Any uncertainty of the largest fish adds to it.
    """
    slope = 0.9841
    sd = np.hypot(0.074 * np.log(10), slope * largest.log_sd)
    median = 10**0.044 * largest.median**slope
    return Value(median, Prior("lognormal", (median, sd)))


def _has_length_unit(typed: tuple[str, object]) -> bool:
    name, given = trait_name(typed[0]), typed[1]
    each = (values_by_group(name, given) or {ALL: given}).values()
    return name in LENGTHS and any(has_unit(name, x) for x in each)


def _margins(name: str, of_groups: ByGroup) -> xr.DataArray:
    """A trait's quantiles, for any groups."""
    if ALL in of_groups:
        return _margin(name, of_groups[ALL])
    each = [_margin(name, value) for value in of_groups.values()]
    joined = xr.concat(each, xr.DataArray(list(of_groups), dims="group"), combine_attrs="drop")
    return joined.transpose("score", "group")


def _for_each_group(matrix: Floats, varying: list[str], parsed: Mapping[str, ByGroup]) -> Floats:
    """The correlations of the uncertain values, from those of their traits.

    Two groups' own values are independent, but for what they owe to the values that they share.
    """
    shared = [i for i, name in enumerate(varying) if ALL in parsed[name]]
    through_shared = matrix[:, shared] @ np.linalg.solve(
        matrix[np.ix_(shared, shared)], matrix[shared]
    )
    values = [(i, x) for i, name in enumerate(varying) for x, y in parsed[name].items() if y.law]
    traits = np.ix_(*2 * [[i for i, _ in values]])
    groups = np.array([group for _, group in values], str)
    return np.where(groups[:, None] == groups, matrix[traits], through_shared[traits])


def _margin(name: str, value: Value) -> xr.DataArray:
    fixed = np.full(_SCORES.size, value.point)
    quantiles = value.law.quantile(special.ndtr(_SCORES)) if value.law else fixed
    record = TraitRecord(units=TRAITS[name].unit, point=value.point)
    return record.onto(xr.DataArray(quantiles, dims="score"))


def _doubt_the_unit(name: str, value: float, lw_b: float) -> None:
    if name in ("Linf", "largest_fish") and value > _LARGEST_LINF:
        warn(
            "unit-doubtful",
            f"{name} is {value:g} cm, more than in any stock that the estimators were fitted to. "
            f"If the unit is mm, write '{value:g} mm': several estimators depend on it.",
            "values",
        )
    # A steep curve has a small lw_a, so either it or its like for a cube law may be usual.
    if name == "lw_a" and not any(1e-3 <= a <= 0.2 for a in (value, value * 50 ** (lw_b - 3))):
        warn(
            "unit-doubtful",
            f"lw_a is {value:g}. It must give grams from cm, and is then usually near 0.01.",
            "values",
        )


def _correlation_matrix(varying: list[str], correlations: Correlations) -> Floats:
    matrix = np.eye(len(varying))
    stated = []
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
            "correlation-not-given",
            "Linf and K were taken as independent. From one growth fit their correlation is near "
            "-0.9. If that is where they come from, give `correlations` of Linf,K as -0.9.",
        )
    return matrix


def _doubt_independent_maturity(varying: list[str], matrix: Floats) -> None:
    if {"Lmat", "tmat"} <= set(varying) and not matrix[*map(varying.index, ("Lmat", "tmat"))]:
        warn(
            "correlation-not-given",
            "K comes from Lmat and tmat, which were taken as independent, and that widens it. "
            "Larger fish tend to mature later: vitalBayes assumes `correlations` of Lmat,tmat of "
            "0.5.",
        )
