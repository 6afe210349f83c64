"""One fit of the default growth model, for speed.py: contenders.py A|B|C|natmort|refit FISH.csv"""

import inspect
import json
import sys
import time
from collections.abc import Mapping
from typing import Any

import jags
import numpy as np
import pandas as pd

import natmort as nm
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup
from natmort.inference.diagnostics import mixing

SHORT = 25  # draws in a short run, after as many of warm-up


def stock_model(fish: pd.DataFrame, setup: Setup) -> Any:
    """The same model and priors from PyMC's own operations."""
    import pymc as pm
    import pytensor.tensor as pt

    median = {name: prior.values[0] for name, prior in setup.priors.items()}
    age, y, count = (fish[name].to_numpy(float) for name in ("age", "length", "count"))
    with pm.Model() as model:
        Linf = pm.LogNormal("Linf", np.log(median["Linf"]), 0.5)
        K = pm.LogNormal("K", np.log(median["K"]), 1)
        share = pt.sigmoid(pm.Normal("logit", -np.log(1 / median["youngest_share"] - 1), 1))
        t0 = pm.Deterministic("t0", age.min() + pt.log1p(-share) / K)
        rho, skew = pm.Normal("rho"), pm.Normal("skew", 0, 2)
        nu = pm.Deterministic("nu", 2 + pm.Gamma("excess", 2, 0.1))
        delta = skew / pt.sqrt(1 + skew**2)
        scatter = pm.LogNormal("scatter", np.log(0.1), 1)
        sigma = pm.Deterministic("sigma", scatter / pt.sqrt(1 - 2 * delta**2 / np.pi))
        L = Linf * (1 - pt.exp(-K * (age - t0)))
        s = sigma * (L / setup.summary.reference_length) ** rho
        centre = delta * pt.sqrt(nu / np.pi) * pt.exp(pt.gammaln((nu - 1) / 2) - pt.gammaln(nu / 2))
        z = pt.log(y / L) / s + centre
        tilt = pm.logcdf(pm.StudentT.dist(nu + 1), skew * z * pt.sqrt((nu + 1) / (nu + z**2)))
        pm.Potential("fish", count * (pm.logp(pm.StudentT.dist(nu), z) + tilt - pt.log(s)))
    return model


def scores(posterior: Mapping[str, Any], seconds: float) -> dict[str, float]:
    ess = np.nanmin([mixing(np.asarray(posterior[name]))[0] for name in jags.NAMES])
    return {"ess": ess, "sampling": seconds, "draws": np.size(posterior["K"])}


def run_jags(setup: Setup) -> dict[str, float]:
    began = time.perf_counter()
    found = jags.sample(setup.fish.aged, setup.priors, chains=2, burn=SHORT, draws=4 * SHORT)
    return scores(found, time.perf_counter() - began)


def run_plain(setup: Setup) -> dict[str, float]:
    import pymc as pm

    with stock_model(setup.fish.aged, setup):
        posterior = pm.sample(SHORT, tune=SHORT, chains=2, random_seed=1).posterior
    return scores(posterior, posterior.attrs["sampling_time"])


def run_stock(setup: Setup) -> dict[str, float]:
    """With natmort's numbers of chains and draws, or fewer when no two fish share a term."""
    import nutpie

    compiled = nutpie.compile_pymc_model(stock_model(setup.rows, setup))
    newer = "adaptation" in inspect.signature(nutpie.sample).parameters
    options = {"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}
    chains = 4 if len(setup.rows) < 5000 else 2
    began = time.perf_counter()
    found = nutpie.sample(
        compiled, draws=1000, tune=400, chains=chains, seed=1, progress_bar=False, **options
    )
    return scores(found.posterior, time.perf_counter() - began)


def run_natmort(setup: Setup) -> dict[str, float]:
    posterior = nm.fit_growth(setup.fish, seed=1).posterior
    return scores(posterior, posterior.attrs["sampling_time"])


def run_refit(setup: Setup) -> dict[str, float]:
    """A fit that follows one with other fish and other priors, then M from its copula."""
    from numba.core import event

    nm.fit_growth(setup.fish.table[::2], priors={"t0": (-3, 0)}, seed=1)
    with event.install_recorder("numba:compile") as compiled:
        began = time.perf_counter()
        fit = nm.fit_growth(setup.fish, seed=1)
        whole = time.perf_counter() - began
    copula = nm.fit_copula(fit)
    began = time.perf_counter()
    nm.m_at_length(copula.sample(10_000, seed=1), np.linspace(10, 70, 100), seed=1)
    extra = {
        "copula": time.perf_counter() - began,
        "fit": whole,
        "compilations": len(compiled.buffer),
    }
    return scores(fit.posterior, fit.posterior.attrs["sampling_time"]) | extra


if __name__ == "__main__":
    runs = {
        "A": run_jags,
        "B": run_plain,
        "C": run_stock,
        "natmort": run_natmort,
        "refit": run_refit,
    }
    print(json.dumps(runs[sys.argv[1]](Setup(sys.argv[2], GrowthOptions()))))
