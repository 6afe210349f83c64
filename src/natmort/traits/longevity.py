"""The maximum age: taking it from what was typed, the fish or the curve, and checking it."""

import numpy as np
import xarray as xr

from natmort.ages.counts import AgeCounts
from natmort.ages.statistics import (
    last_age,
    mean_of_oldest,
    older_than,
    percentile,
    shows_longevity,
    t1000,
)
from natmort.core.draws import as_draws, each_group, each_place, label_of, selected_group
from natmort.core.joining import TYPED, paired
from natmort.core.traits import SAMPLE
from natmort.errors import Caveat, InputError, listing, warn, warn_by_group
from natmort.traits.life_history import DERIVED, GIVEN, OLDEST_FISH, Traits
from natmort.traits.published import typed_beside, typed_draws
from natmort.traits.typed_value import Rule, parse_value, rule_in, values_by_group

_LEAST_SHARE_OF_T1000 = 0.75  # for a rule's tmax. Below it, M is over a third too high.
# Assessments often put tmax at the 99.9th percentile of the ages, so so many fish may be older.
_SHARE_OLDER_THAN_TMAX = 0.001
# Fishing can halve the oldest age. A tmax that is over this many times it needs another reason.
_MOST_TIMES_THE_OLDEST = 3
_LEAST_FISH_TO_JUDGE = 20
# Two ages at maturity conflict if they differ by this ratio, and by more than this many years.
_RATIO_OF_AGES = 1.75
_GAP_IN_AGES = 1.0
_SAME_TMAX = 1.05  # as a ratio, which allows for the noise of draws
_WIDEST_RATIO_OF_LINF = 1.5  # of a point curve to the draws, which moves Charnov's M by 1.8


def add_tmax(traits: Traits, tmax: object, seed: int) -> Traits:
    """Return the traits with the option ``tmax``, if it is given, in place of their own."""
    if tmax is None:
        return traits
    rule = rule_in(tmax)
    if rule is None:
        return traits.set_tmax(_draw_typed_tmax(traits, tmax, seed), GIVEN)
    if rule.kind == "oldest":
        return traits.set_tmax(_require_oldest_age(traits), OLDEST_FISH)
    if rule.kind == "curve":
        source = f"{DERIVED}: the age at {rule.size:g} Linf"
        return traits.set_tmax(_age_near_linf(traits, rule.size), source)
    return traits.set_tmax(_apply_rule_to_groups(traits, rule), describe_rule(rule))


def ensure_tmax(traits: Traits, risk: str = "M may come out too high") -> Traits:
    """Return the traits with a tmax. If they have none, the oldest fish serves, with a warning."""
    if traits.tmax_source is not None:
        return traits
    oldest = _require_oldest_age(traits)
    ages = listing((f"{age:.3g}" for age in oldest.values.ravel()), 4)
    warn(
        "tmax-from-oldest-fish",
        f"tmax was taken from the oldest fish ({ages} years; estimated, in a plus group). That is "
        f"a lower bound, so {risk}. Give `tmax` if you know it.",
    )
    return traits.set_tmax(oldest, OLDEST_FISH)


def ensure_tmax_for_formula(traits: Traits) -> Traits:
    """Return the traits with a tmax that a formula can divide by, which no plus group hides."""
    if traits.tmax_source is None:
        for group, _ in each_group(traits.draws):
            _refuse_hidden_longevity(traits.screened_ages(group), "the age of the oldest fish")
    return ensure_tmax(traits)


def _require_oldest_age(traits: Traits) -> xr.DataArray:
    if traits.oldest_age is not None:
        return traits.oldest_age
    why = ""
    if by_group := traits.provenance.oldest_by_group:
        why = (
            f" The oldest fish differs between the groups {listing(by_group)}, and these draws do "
            "not say which they are of."
        )
    raise InputError(f"This needs tmax, the stock's maximum age. Give `tmax` in years.{why}")


def _draw_typed_tmax(traits: Traits, tmax: object, seed: int) -> xr.DataArray:
    """Draw a tmax in years. Typed draws that have no groups take on those of their tmax."""
    draws = traits.draws.drop_vars("tmax", errors="ignore")
    by_group = values_by_group("tmax", tmax)
    if by_group is None:
        value = parse_value("tmax", tmax)
        if value.law is None:
            return xr.DataArray(value.point)
        typed = typed_draws({"tmax": value.law.as_dict()}, None, seed)
    elif "group" not in draws.coords and traits.provenance.draws_from == TYPED:
        typed = typed_draws({"tmax": by_group}, None, seed)
    else:
        typed = typed_beside(draws, {"tmax": by_group}, None, seed)
    return paired(draws, typed, shuffle=len(draws))["tmax"]


def _age_near_linf(traits: Traits, share: float) -> xr.DataArray:
    """Each draw's age at some share of Linf."""
    growth = as_draws(traits.growth, traits.curve.parameters)
    age = traits.curve.age(growth, share * growth["Linf"])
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


def _apply_rule_to_groups(traits: Traits, rule: Rule) -> xr.DataArray:
    dims = [dim for dim in traits.level_dims if dim == "group"]
    by_group = []
    for at, _ in each_place(traits.draws, dims):
        ages = traits.screened_ages(at.get("group") or selected_group(traits.draws))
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
            "inputs-disagree",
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


# Traits that contradict one another, or the fish


def check_traits(traits: Traits) -> None:
    """Warn of a tmax, an age at maturity or a point curve that the rest do not bear out."""
    places = list(each_place(traits.draws, traits.level_dims))
    for check in (_check_tmax_against_fish, _check_maturity):
        found = {label_of(at): check(traits, traits.draws.isel(place)) for at, place in places}
        warn_by_group({group: x for group, x in found.items() if x}, among=found)
    if traits.point_curve is not None and "Linf" in traits.draws:
        own, theirs = float(traits.draws["Linf"].median()), traits.point_curve["Linf"]
        if max(own / theirs, theirs / own) > _WIDEST_RATIO_OF_LINF:
            warn(
                "inputs-disagree",
                f"The Linf of `point_curve` is {theirs:g}, but that of these fish is {own:.3g}. M "
                "at age rests on their ratio. Check its unit and its stock.",
            )


def _check_tmax_against_fish(traits: Traits, group: xr.Dataset) -> Caveat | None:
    ages = traits.screened_ages(selected_group(group))
    if ages is None or traits.tmax_source != GIVEN:
        return None
    tmax = float(group["tmax"].median())
    older = older_than(ages, float(group["tmax"].quantile(0.975)))
    has_upper_limit = traits.sample_ages is not None and traits.sample_ages.has_upper_limit
    shows_old_fish = ages.n >= _LEAST_FISH_TO_JUDGE and not (has_upper_limit or ages.plus_age)
    cure = "If those ages are right, an M from this tmax is too high. Raise it, or leave it out."
    if ages.plus_age is not None and ages.plus_age > tmax:
        found = f"the sample has a plus group of {ages.plus_age:g} and over"
    elif older > _SHARE_OLDER_THAN_TMAX * ages.n:
        are = "is" if older == 1 else "are"
        found = f"{older:,} of the {ages.n:,} fish {are} older, up to {ages.oldest:.3g}"
    elif shows_old_fish and tmax > _MOST_TIMES_THE_OLDEST * ages.oldest:
        found = f"the oldest of the {ages.n:,} fish is {ages.oldest:.3g}"
        cure = (
            "Check it, and that it is in years. Unless the sample misses the old fish, an M from "
            "this tmax is too low."
        )
    else:
        return None
    return Caveat("inputs-disagree", f"`tmax` is {tmax:.3g} years, but {found}. {cure}")


def _check_maturity(traits: Traits, group: xr.Dataset) -> Caveat | None:
    if "tmat" not in group:
        return None
    tmat = float(group["tmat"].median())
    if traits.tmax_source == GIVEN and tmat >= (tmax := float(group["tmax"].median())):
        return Caveat(
            "inputs-disagree",
            f"The age at maturity ({tmat:.3g} years) is not below `tmax` ({tmax:.3g}). Check both.",
        )
    curve = traits.curve
    if "Lmat" not in group or not curve.is_in(group):
        return None
    medians = group[["Lmat", *curve.parameters]].median([*SAMPLE, *traits.year_dims])
    if medians["Lmat"] >= medians["Linf"]:
        return None
    by_curve = float(curve.age(medians, medians["Lmat"]))
    younger, older = np.sort([tmat, by_curve])
    if older < _RATIO_OF_AGES * younger or older - younger < _GAP_IN_AGES:
        return None
    return Caveat(
        "inputs-disagree",
        f"The age at maturity is {tmat:.3g} years, but the growth curve reaches the length at "
        f"maturity ({float(medians['Lmat']):.3g}) at {by_curve:.2g}. Check that both are of "
        "this stock and sex, in the same units. Adult ages are counted from the first.",
        "values",
    )


def check_shared_tmax(traits: Traits) -> None:
    """Warn when a level of M comes from one typed tmax that several groups share."""
    draws = traits.draws
    if traits.tmax_source != GIVEN:
        return
    if draws.sizes.get("group", 1) > 1 and "group" not in (*draws["tmax"].dims, *traits.year_dims):
        first, second = draws["group"].values[:2]
        warn(
            "one-tmax-for-all-groups",
            "One `tmax` gives every group about the same adult M, so which is higher at an age "
            "says little. If they live to different ages, give each its own, as in "
            f"{first}=18,{second}=13.",
        )


def check_tmax_by_year(traits: Traits) -> None:
    """Warn when years that share one level of M were each given a tmax."""
    if traits.tmax_source != GIVEN:
        return
    tmax = traits.draws["tmax"].median(SAMPLE)
    if (traits.greatest_over_years(tmax) > _SAME_TMAX * tmax).any():
        warn(
            "one-tmax-for-all-groups",
            f"`tmax` runs from {float(tmax.min()):.3g} to {float(tmax.max()):.3g} over the years, "
            "but they share one recommended M, which takes the mean. Give the one greatest age of "
            "the stock.",
        )
