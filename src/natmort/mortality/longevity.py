"""The maximum age and the age at maturity, and where each came from."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgeCounts, AgesRecord, are_years
from natmort.ages.screening import screened
from natmort.ages.statistics import last_age, mean_of_oldest, percentile, shows_longevity, t1000
from natmort.core.draws import (
    as_draws,
    case_dims,
    each_group,
    each_place,
    selected_group,
    zeros_for,
)
from natmort.core.joining import TYPED, paired
from natmort.core.provenance import Provenance, TraitRecord
from natmort.core.traits import COMBINED_PRIOR, SAMPLE
from natmort.errors import InputError, listing, suggest, warn
from natmort.growth.curves import curve_of
from natmort.mortality.point_curve import on_point_curve
from natmort.tables.labels import is_year, named_by
from natmort.traits.published import typed_draws
from natmort.traits.tmax import Rule, rule_in, values_by_group
from natmort.traits.typed_value import parse_value

M_TIMES_TMAX = 5.40  # Hamel & Cope (2022)
_LEAST_SHARE_OF_T1000 = 0.75  # for a rule's tmax. Below it, M is over a third too high.

# Where a tmax came from. One that a rule took from the ages has that rule's description.
GIVEN = "given"
OLDEST_FISH = "the oldest fish"
FROM_THE_CURVE = "derived: the age at {share:g} Linf"


def source_of_tmax(draws: xr.Dataset) -> str | None:
    return TraitRecord.of(draws["tmax"]).source or GIVEN if "tmax" in draws else None


def has_derived_tmax(draws: xr.Dataset) -> bool:
    """Whether tmax came from the growth curve, and so only restates it."""
    return (source_of_tmax(draws) or "").startswith("derived")


def has_stated_tmax(draws: xr.Dataset) -> bool:
    return source_of_tmax(draws) not in (None, OLDEST_FISH) and not has_derived_tmax(draws)


def with_tmax(
    draws: xr.Dataset, tmax: object, seed: int, point_curve: Mapping[str, float] | None = None
) -> xr.Dataset:
    """The draws with the option ``tmax`` among them, if it is given, in place of any of theirs."""
    if tmax is None:
        return draws
    draws = draws.drop_vars("tmax", errors="ignore")
    rule = rule_in(tmax)
    if rule is None:
        return _with_typed_tmax(draws, tmax, seed)
    if rule.kind == "oldest":
        return _assigned(draws, _oldest_or_refusal(draws), OLDEST_FISH)
    if rule.kind == "curve":
        age = _from_the_curve(on_point_curve(draws, point_curve), rule.size)
        return _assigned(draws, age, FROM_THE_CURVE.format(share=rule.size))
    return _assigned(draws, _from_the_ages(draws, rule), describe_rule(rule))


def _with_typed_tmax(draws: xr.Dataset, tmax: object, seed: int) -> xr.Dataset:
    if (by_group := values_by_group(tmax)) is not None:
        typed = _typed_by_group(by_group, draws, seed)
    elif (value := parse_value("tmax", tmax)).law is not None:
        typed = typed_draws({"tmax": value.law.as_dict()}, None, seed)
    else:
        return _assigned(draws, xr.DataArray(value.point), GIVEN)
    shuffle = len(set(draws) - set(COMBINED_PRIOR))
    return _assigned(draws, paired(draws, typed, shuffle)["tmax"], GIVEN)


def _typed_by_group(by_group: dict[str, object], draws: xr.Dataset, seed: int) -> xr.Dataset:
    """Typed draws that have no groups take on those of their tmax."""
    if "group" in draws.coords:
        values = _for_these_groups(by_group, draws)
        by_position = typed_draws({"tmax": dict(enumerate(values.values()))}, None, seed)
        return by_position.assign_coords(group=list(values))
    if Provenance.of(draws).draws_from != TYPED:
        raise InputError(no_groups_for(by_group))
    return typed_draws({"tmax": by_group}, None, seed)


def _for_these_groups(by_group: dict[str, object], draws: xr.Dataset) -> dict[str, object]:
    """The values under the draws' own labels, and in their order."""
    fitted = Provenance.of(draws)
    groups = [str(label) for label in np.atleast_1d(draws["group"].values)]
    known = [*groups, *filter(None, fitted.oldest_by_group or ())]  # some may have been selected
    values = {}
    for name, value in by_group.items():
        named = named_by(name, known)
        if not named:
            raise InputError(f"`tmax` names {name!r}, which is no group. {suggest(name, groups)}")
        for group in named:
            if group in values:
                raise InputError(f"`tmax` names the group {group!r} twice. Give it once.")
            values[group] = value
    if lacking := [group for group in groups if group not in values]:
        raise InputError(
            f"`tmax` has no age for {listing(lacking)}. Give one for every group, or take them "
            "all from the ages with p99.9 or top5."
        )
    return {group: values[group] for group in groups}


def no_groups_for(groups: Iterable[str]) -> str:
    return (
        f"`tmax` is given for {listing(groups)}, but these fish are not in groups. Fit them "
        "with `by`, such as by sex, or give one tmax."
    )


def _from_the_curve(draws: xr.Dataset, share: float) -> xr.DataArray:
    curve = curve_of(draws)
    as_draws(draws, curve.parameters)
    age = curve.age(draws, share * draws["Linf"])
    age = age.mean("year") if "year" in age.dims else age
    if (age <= 0).any():
        raise InputError(
            f"The curve is past {share:g} Linf at birth in some draws, so that is no `tmax`. "
            "Choose a larger share, or give it in years."
        )
    warn(
        "tmax-from-curve",
        f"tmax ({float(age.median()):.3g} years) was derived from the curve, as the age at "
        f"{share:g} Linf. It was not observed, and can be several times the true maximum age.",
        "tmax",
    )
    return age


def _from_the_ages(draws: xr.Dataset, rule: Rule) -> xr.DataArray:
    dims = [dim for dim in level_dims(draws) if dim == "group"]
    by_group = []
    for at, _ in each_place(draws, dims):
        ages = ages_of(draws, at.get("group") or selected_group(draws))
        if ages is None:
            raise InputError(
                f"`tmax` as {describe_rule(rule)} needs the ages of the fish, which these draws do "
                "not hold. Start from a file of fish, or give it in years."
            )
        by_group.append(age_by_rule(ages, rule))
        _check_rule(ages, rule, by_group[-1])
    return xr.DataArray(by_group, dims=dims) if dims else xr.DataArray(by_group[0])


def age_by_rule(ages: AgeCounts, rule: Rule) -> float:
    if rule.kind == "percentile":
        return percentile(ages, rule.size)
    return mean_of_oldest(ages, int(rule.size)) if rule.kind == "top" else last_age(ages)


def describe_rule(rule: Rule) -> str:
    if rule.kind == "percentile":
        return f"percentile {rule.size:g}"
    return f"the mean of the {rule.size:g} oldest" if rule.kind == "top" else OLDEST_FISH


def _check_rule(ages: AgeCounts, rule: Rule, age: float) -> None:
    if age <= 0 or (rule.kind == "top" and rule.size > ages.n):
        raise InputError(
            f"`tmax` cannot be {describe_rule(rule)} of {ages.n:,} fish aged up to "
            f"{ages.oldest:.3g}. Choose another rule, or give it in years."
        )
    _refuse_hidden_longevity(ages, describe_rule(rule))
    if age < _LEAST_SHARE_OF_T1000 * min(t1000(ages), ages.oldest):
        warn(
            "tmax-below-ages",
            f"`tmax` as {describe_rule(rule)} is {age:.3g} years, but the fish reach "
            f"{ages.oldest:.3g}. The formulas mean a stock's maximum age, so M from this is too "
            "high. Use p99.9 or top5.",
        )


def _refuse_hidden_longevity(ages: AgeCounts | None, source: str) -> None:
    if ages is not None and not shows_longevity(ages):
        raise InputError(
            f"The ages end in a plus group, {ages.plus_age:g}+, that hides how old the fish get. "
            f"So `tmax` cannot be {source}. Give it in years."
        )


def with_tmax_for_a_formula(draws: xr.Dataset) -> xr.Dataset:
    """As ``with_some_tmax``, but M will be inversely proportional to it, so it must be credible."""
    if "tmax" not in draws:
        for group, _ in each_group(draws):
            _refuse_hidden_longevity(ages_of(draws, group), "the age of the oldest fish")
    return with_some_tmax(draws)


def ages_of(draws: xr.Dataset, group: str | None) -> AgeCounts | None:
    """A group's screened ages, if they are known. Those of a year are all years' together."""
    sample = AgesRecord.of(draws).sample_ages
    if sample is None:
        return None
    if sample.groups_are_years or set(sample.by_group) == {ALL_FISH}:
        return screened(sample)
    return screened(sample, group) if group and group in sample.by_group else None


def year_dims(draws: xr.Dataset) -> list[str]:
    """The dims of some draws that are years. One year's ages reflect fishing and recruitment."""
    dims = [dim for dim in case_dims(draws) if is_year(dim)]
    if "group" not in draws.dims:
        return dims
    sample = AgesRecord.of(draws).sample_ages
    groups_are_years = sample.groups_are_years if sample else are_years(draws["group"].values)
    return ["group", *dims] if groups_are_years else dims


def level_dims(draws: xr.Dataset) -> list[str]:
    """The dims along which longevity, and so the level of M, can differ."""
    years = year_dims(draws)
    return [dim for dim in case_dims(draws) if dim not in years]


def with_some_tmax(draws: xr.Dataset, risk: str = "M may come out too high") -> xr.Dataset:
    """The draws with a tmax. If they have none, the oldest fish serves, aloud."""
    if "tmax" in draws:
        return draws
    oldest = _oldest_or_refusal(draws)
    ages = listing((f"{age:.3g}" for age in oldest.values.ravel()), 4)
    warn(
        "tmax-from-oldest-fish",
        f"tmax was taken from the oldest fish ({ages} years; estimated, in a plus group). That is "
        f"a lower bound, so {risk}. Give `tmax` if you know it.",
    )
    return _assigned(draws, oldest, OLDEST_FISH)


def _assigned(draws: xr.Dataset, tmax: xr.DataArray, source: str) -> xr.Dataset:
    for_each_draw = zeros_for(draws[list(SAMPLE)]) + tmax.drop_attrs(deep=False)
    return draws.assign(tmax=TraitRecord(units="year", source=source).onto(for_each_draw))


def _oldest_or_refusal(draws: xr.Dataset) -> xr.DataArray:
    if (oldest := oldest_fish(draws)) is not None:
        return oldest
    by_group = Provenance.of(draws).oldest_by_group
    why = (
        f" The oldest fish differs between the groups {listing(by_group)}, and these draws do not "
        "say which they are of."
        if by_group
        else ""
    )
    raise InputError(f"This needs tmax, the stock's maximum age. Give `tmax` in years.{why}")


def oldest_fish(draws: xr.Dataset) -> xr.DataArray | None:
    """The age of the oldest fish in each of the draws' groups, if that is known.

    In a plus group it is an estimate, from the extended tail.
    """
    fitted = Provenance.of(draws)
    recorded = fitted.last_age_by_group or fitted.oldest_by_group or {}
    by_group = {label: age for label, age in recorded.items() if label}
    if "group" in draws.coords and by_group:
        groups = draws["group"]
        labels = [str(label) for label in groups.values.ravel()]
        if set(labels) <= set(by_group):
            ages = np.reshape([by_group[label] for label in labels], groups.shape)
            return xr.DataArray(ages, groups.coords, groups.dims)
    if fitted.oldest_age is None or len(set(by_group.values())) > 1:
        return None
    return xr.DataArray(next(iter((by_group or recorded).values()), fitted.oldest_age))


def maturity_age(draws: xr.Dataset) -> tuple[xr.DataArray | None, str]:
    """Each draw's age at maturity, or the nearest thing to it, and what that is."""
    curve = curve_of(draws)
    if "tmat" in draws:
        return draws["tmat"], "maturity"
    if not curve.is_in(draws):
        return None, ""
    if "Lmat" in draws and (draws["Lmat"] < draws["Linf"]).all():
        return curve.age(draws, draws["Lmat"]).clip(min=0), "the age at Lmat"
    # A fitted Linf can lie far beyond any fish, and is then no guide to the size of adults.
    # Typed values have no fish, and fits stored without their last ages keep their own adults.
    oldest = oldest_fish(draws) if Provenance.of(draws).last_age_by_group else None
    if oldest is None:
        return curve.age(draws, 2 / 3 * draws["Linf"]).clip(min=0), "the age at two thirds of Linf"
    full_size = curve.length(draws, oldest.max(set(year_dims(draws)) & set(oldest.dims)))
    mature = curve.age(draws, 2 / 3 * full_size).clip(min=0)
    return mature, "the age at two thirds of the oldest fish's length"
