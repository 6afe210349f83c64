"""Tables and text that summarise draws."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.analysis.result import Result
from natmort.draws import SAMPLE, as_draws, each_group, recorded
from natmort.inference.diagnostics import describe
from natmort.priors import Priors


def summary(source: Any) -> pd.DataFrame:
    """A table of a fit's parameters, of M, or of a growth model's priors.

    Parameters get 95% highest-density intervals, and M gets 95% equal-tailed ones.
    """
    if isinstance(getattr(source, "priors", None), Priors):
        return source.priors.table()
    if isinstance(source, xr.Dataset) and "M" in source:
        return _mortality_table(source)
    return _parameter_table(as_draws(source.fit if isinstance(source, Result) else source))


def _parameter_table(draws: xr.Dataset) -> pd.DataFrame:
    rows = []
    for group, own in each_group(draws):
        label = {} if group is None else {"group": group}
        for name, x in own.items():
            if x.dims == SAMPLE:
                rows.append({**label, "parameter": name, **describe(x.values)})
    return pd.DataFrame(rows)


def _mortality_table(m: xr.Dataset) -> pd.DataFrame:
    M = m["M"]
    low, median, high = M.quantile([0.025, 0.5, 0.975], SAMPLE).drop_vars("quantile")
    columns = {"median": median, "mean": M.mean(SAMPLE), "low": low, "high": high}
    table = xr.Dataset(columns | {"extrapolated": m["extrapolated"]}).reset_coords(drop=True)
    if not median.dims:
        return pd.DataFrame([{name: x.item() for name, x in table.items()}])
    return table.to_dataframe(median.dims).reset_index()


def show(table: pd.DataFrame) -> str:
    """A table as text, to four significant figures."""
    formats = {"ess_bulk": "{:.0f}".format, "r_hat": "{:.3f}".format}
    return table.to_string(index=False, float_format="{:.4g}".format, formatters=formats, na_rep="")


def verdicts(m: xr.Dataset) -> list[str]:
    """Sentences on how adult M compares with longevity, and where the uncertainty comes from."""
    lines = [
        f"Adult M{' of group ' + row['group'] if row['group'] else ''} is {row['adult_M']:.3g} a "
        f"year, beside {row['M_from_tmax']:.3g} from 5.40 / tmax with tmax {row['tmax']:.3g}."
        for row in recorded(m, "adult_check", [])
    ]
    if m.attrs["method_error"] == "off":
        return [*lines, "Method error is off, so these intervals are far narrower than the truth."]
    share = float(np.median(m["trait_share"]))
    advice = "would hardly narrow M" if share < 0.1 else "would narrow M"
    return [
        *lines,
        f"Of the variance of ln M, {share:.2%} is trait error and {1 - share:.2%} is method "
        f"error, so more or better data on this stock {advice}.",
    ]


def describe_result(result: Result) -> str:
    attrs = result.at_age.attrs
    fish = "simulated fish" if attrs.get("simulated") else "fish"
    parts = [
        *([] if result.converged else ["NOT CONVERGED: do not rely on these numbers."]),
        f"Growth of {attrs['n_fish']:,} {fish} from {attrs['source']} (cm and years)",
        show(summary(result)),
        f"\nM per year at age, with 95% intervals ({attrs['estimator']}, from the "
        f"{attrs['draws_from']})",
        show(summary(result.at_age)),
        "",
        *verdicts(result.at_age),
    ]
    return "\n".join(parts)
