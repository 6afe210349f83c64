"""Measuring method error on a table of stocks whose M is known."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.draws import stamp
from natmort.errors import InputError, checked, collect_warnings, listing, warn
from natmort.inference.containers import import_arviz, make_fit
from natmort.inference.sampler import Effort, sample
from natmort.priors import Prior
from natmort.seeds import resolve_seed
from natmort.tables import columns
from natmort.tables.cells import numbers, refuse
from natmort.tables.sources import load_table

_NAMES = {"M": {"m"}, "K": {"k"}, "L": {"l", "length"}, "Linf": {"linf", "loo"}}


@checked
def calibrate(table: Any, *, seed: int | None = None, progress: bool | None = None) -> Any:
    """Fit ln M = beta0 + beta1 ln(L / Linf) + beta2 ln K + Normal(0, sigma_eta).

    ``table`` is a file or DataFrame with columns M, L, Linf and K. Pass the fit to
    ``m_at_length`` or ``m_at_age`` as ``calibration``. This is Equation 4 of López Quintero et
    al. (2017), whose printed ratio is upside down: its Table 1 goes with ln(L / Linf).
    """
    seed = resolve_seed(seed)
    with collect_warnings() as warnings:
        stocks, source = _read(table)
        share = stocks["L"] / stocks["Linf"]
        design = np.column_stack([np.ones(len(stocks)), np.log(share), np.log(stocks["K"])])
        if len(stocks) < 8 or np.linalg.matrix_rank(design) < 3:
            raise InputError(
                f"{source} has {len(stocks)} usable rows. The regression needs at least 8, which "
                "must differ in both L / Linf and K."
            )
        plan = _model(design, np.log(stocks["M"].to_numpy()))
        posterior, stats = sample(plan, Effort(progress=progress), seed, "calibration")
    valid = {"L/Linf": [share.min(), share.max()], "K": [stocks["K"].min(), stocks["K"].max()]}
    posterior.attrs.update(
        stamp("calibration"), source=source, valid=json.dumps(valid), warnings=json.dumps(warnings)
    )
    observed = xr.Dataset.from_dataframe(stocks.rename_axis("row"))
    return make_fit({"posterior": posterior, "sample_stats": stats, "observed_data": observed})


def _model(design: np.ndarray, log_m: np.ndarray) -> Any:
    import_arviz()
    import pymc as pm

    from natmort.inference.blueprint import Blueprint

    plan = Blueprint()
    betas = [plan.variable(f"beta{i}", Prior("normal", (0, 10))) for i in range(3)]
    sigma = plan.variable("sigma_eta", Prior("lognormal", (0.5, 1.5)))
    mean = sum(beta * column for beta, column in zip(betas, design.T, strict=True))
    with plan.model:
        pm.Normal("log_M", mean, sigma, observed=log_m)
    return plan


def _read(data: Any) -> tuple[pd.DataFrame, str]:
    table, source = load_table(data)
    found, units = {}, {}
    for name, spellings in _NAMES.items():
        stems = {h: [w for w in columns.words(h) if w not in columns.CM_PER_UNIT] for h in table}
        matches = [h for h in table if ("".join(stems[h]) or h.strip().lower()) in spellings]
        if len(matches) != 1:
            raise InputError(
                f"{source} needs exactly one column for each of M, L, Linf and K, but has "
                f"{len(matches)} for {name}. Its columns are: {listing(table, 30)}."
            )
        cells = table[matches[0]]
        found[name] = numbers(cells, source)
        refuse(
            cells, found[name] <= 0, source, "but must be above 0. Correct it or leave it blank."
        )
        if name in ("L", "Linf"):
            units[name] = columns.length_unit(matches[0], None)
            found[name] *= columns.CM_PER_UNIT[units[name] or "cm"]
    if list(units.values()).count(None) == 1:
        raise InputError(f"Only one of L and Linf has a unit in {source}. Give it in both headers.")
    stocks = pd.DataFrame(found).dropna()
    if len(stocks) < len(table):
        warn(f"{len(table) - len(stocks)} rows of {source} have a blank value and were left out.")
    return stocks, source
