"""Tables and text that summarise draws."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import SAMPLE, each_group, recorded
from natmort.core.priors import Priors
from natmort.errors import InputError, checked
from natmort.growth.residuals import chains_of
from natmort.inference.diagnostics import describe
from natmort.results.result import Comparison, Result


@checked
def summary(source: Any, *, differences: bool = False) -> pd.DataFrame:
    """A table of a fit's parameters, of M, or of a growth model's priors.

    Parameters get 95% highest-density intervals, and M gets 95% equal-tailed ones. With
    ``differences``, the table sets each group against each other one; or, when there are more
    than six, against their mean.
    """
    if isinstance(source, Comparison):
        return source.table
    if isinstance(getattr(source, "priors", None), Priors):
        return source.priors.table()
    if isinstance(source, xr.Dataset) and "M" in source:
        return _mortality_table(source)
    return (_difference_table if differences else _parameter_table)(chains_of(source))


def _difference_table(draws: xr.Dataset) -> pd.DataFrame:
    if draws.sizes.get("group", 0) < 2:
        raise InputError("Differences need a fit with at least two groups. Fit with by.")
    draws = draws[[name for name, x in draws.items() if "group" in x.dims]]
    groups = dict(each_group(draws))
    pairs = [(a, b, groups[b]) for a, b in itertools.combinations(groups, 2)]
    if len(groups) > 6:
        pairs = [(a, "the mean of all groups", draws.mean("group")) for a in groups]
    rows = []
    for a, b, other in pairs:
        for name, gap in (groups[a] - other).items():
            low, median, high = np.quantile(gap, [0.025, 0.5, 0.975])
            rows.append((a, b, name, median, low, high, float((gap > 0).mean())))
    columns = ["group", "minus", "parameter", "median", "low", "high", "p_above_0"]
    return pd.DataFrame(rows, columns=columns)


def _parameter_table(draws: xr.Dataset) -> pd.DataFrame:
    rows = []
    for group, own in each_group(draws):
        label = {} if group is None else {"group": group}
        for name, x in own.items():
            if x.dims == SAMPLE and not str(name).startswith("M_combined"):
                rows.append({**label, "parameter": name, **describe(x.values)})
    return pd.DataFrame(rows)


def _mortality_table(m: xr.Dataset) -> pd.DataFrame:
    M = m["M"]
    low, median, high = M.quantile([0.025, 0.5, 0.975], SAMPLE).drop_vars("quantile")
    columns = {"median": median, "mean": M.mean(SAMPLE), "low": low, "high": high}
    if "point" in m:  # one row for each estimator
        logs = m[["M_trait"]].map(np.log)["M_trait"]
        log_sd = (logs.var(SAMPLE) + m["method_sd"] ** 2) ** 0.5
        columns = {"point": m["point"], **columns, "log_sd": log_sd.transpose(*median.dims)}
    table = xr.Dataset(columns | {"extrapolated": m["extrapolated"]}).reset_coords(drop=True)
    if not median.dims:
        return pd.DataFrame([{name: x.item() for name, x in table.items()}])
    return table.to_dataframe(median.dims).reset_index()


def show(table: pd.DataFrame) -> str:
    """A table as text, to four significant figures."""
    formats = {"ess_bulk": "{:.0f}".format, "r_hat": "{:.3f}".format}
    formats |= dict.fromkeys(["elpd_loo", "elpd_diff", "p_loo"], "{:.1f}".format)
    return table.to_string(
        index=False, float_format="{:.4g}".format, formatters=formats, na_rep="", max_rows=100
    )


def verdicts(m: xr.Dataset) -> list[str]:
    """Sentences on how adult M compares with longevity, and where the uncertainty comes from."""
    lines = [
        f"Adult M{' of group ' + row['group'] if row['group'] else ''} is {row['adult_M']:.3g} a "
        f"year, beside {row['M_from_tmax']:.3g} from 5.40 / tmax with tmax {row['tmax']:.3g}."
        for row in recorded(m, "adult_check", [])[:6]
    ]
    if m.attrs.get("age_clock") == "whole":
        lines.append("Ages are as read, so M at an age is for that age class when it was caught.")
    if scaling := recorded(m, "scaling"):
        text = "M is scaled to {target} over ages {first_age:.3g} to {last_age:.3g}, {ages_are}."
        lines.insert(0, text.format(**scaling))
    if m.attrs["method_error"] == "off":
        return [*lines, "Method error is off, so these intervals are far narrower than the truth."]
    share = float(np.median(m["trait_share"]))
    advice = "would hardly narrow M" if share < 0.1 else "would narrow M"
    return [
        *lines,
        f"Of the variance of ln M, {share:.2%} is trait error and {1 - share:.2%} is method "
        f"error, so more precise traits, as from ageing more fish, {advice}.",
    ]


def describe_result(result: Result) -> str:
    attrs = result.at_age.attrs
    fish = "simulated fish" if attrs.get("simulated") else "fish"
    parts = [
        *([] if result.converged else ["NOT CONVERGED: do not rely on these numbers."]),
        f"Growth of {attrs['n_fish']:,} {fish} from {attrs['source']} (cm and years)"
        if result.fit is not None
        else "Typed values (cm, g and years)",
        show(summary(result).dropna(axis=1, how="all")),
        *recorded(result.at_age, "design", []),
        *equivalence(attrs),
        f"\nM per year at age, with 95% intervals ({attrs['estimator']}, from the "
        f"{attrs['draws_from']})",
        show(summary(result.at_age)),
        "",
        *verdicts(result.at_age),
    ]
    return "\n".join(parts)


def equivalence(attrs: Any) -> list[str]:
    """A sentence on where K came from, if the curve is not von Bertalanffy's."""
    ways = {
        "projection": "by projecting the curve onto one over the ages sampled",
        "maturity": "from the length and age at maturity",
        "birth": "by matching the growth rate at birth",
    }
    way = ways.get(attrs.get("equivalent_k"))
    return [f"K, Linf_vb and t0_vb are the equivalent von Bertalanffy, found {way}."] if way else []


def describe_comparison(comparison: Comparison) -> str:
    table = comparison.table.drop(columns=["curve", "errors"])
    return (
        f"{show(table)}\n\nelpd_diff is how far a model falls behind the best, and dse is its "
        "standard error. K is von Bertalanffy's.\n\nM per year at age, averaged by weight, with "
        f"95% intervals\n{show(summary(comparison.at_age))}\n\n"
        + "\n".join(verdicts(comparison.at_age))
    )
