"""Simulated fish and sets of options, whose log densities a release recorded."""

import numpy as np
import pandas as pd

import natmort as nm

AGES = np.arange(1, 5)
MISREADING = pd.DataFrame(0.7 * np.eye(4) + 0.075, AGES, AGES)
OPTION_SETS = {
    "default": {},
    "gompertz": {"curve": "gompertz", "errors": "log-t", "spread": "age"},
    "logistic": {"curve": "logistic", "errors": "normal", "spread": "constant"},
    "lognormal": {"errors": "lognormal", "reference_length": 25.0},
    "priors": {
        "priors": {
            "Linf": "normal(60, 20)",
            "K": "gamma(4, 20)",
            "minus_t0": "exponential(1)",
            "sigma_squared": "uniform(0.001, 0.1)",
            "nu": (4, 40),
        }
    },
    "birth": {"priors": {"L0": (3, 12), "sigma": (0.05, 0.3), "rho": "flat"}},
    "anchor": {"anchor": "maturity", "priors": {"Lmat": (25, 32), "tmat": (2.2, 3.5)}},
    "bins": {"bin_width": 2.0, "bin_label": "lower"},
    "sexes": {"by": "sex"},
    "sexes, some parts": {"by": "sex", "vary": ["Linf", "K"], "unlabelled": "drop"},
    "pooled": {"by": "year", "pooling": "partial"},
    "stratified": {"design": "length-stratified", "by": "sex", "vary": ["Linf"]},
    "age given length": {"design": "length-stratified", "aged_only": True},
    "ageing cv": {"ageing_cv": 0.1, "errors": "lognormal"},
    "ageing matrix": {"ageing_matrix": MISREADING, "caught_at": 0.25},
    "limits": {"min_length": 9.5, "max_length": 60.5},
    "selectivity": {"selectivity": (15, 25), "curve": "gompertz"},
    "months": {"month_col": "month", "birthday": "07-01"},
}


def fish(n=72):
    """Simulated fish of four ages. Their scatter is a fixed wave, so no generator is needed."""
    row = np.arange(n)
    age = 1.0 + row % 4
    length = 60 * (1 - np.exp(-0.2 * (age + 0.5))) * np.exp(0.12 * np.sin(1.7 * row))
    return pd.DataFrame(
        {
            "age": np.where(row % 11 == 10, np.nan, age),
            "length_cm": length.round(),
            "sex": np.array(list("FMFMU"))[row % 5],
            "year": 2020 + row % 3,
            "month": 1 + row % 7,
        }
    )


def log_density(options, points=None):
    """A model's log density at some points. With none given, it picks two near its start."""
    import pytensor

    options = dict(options)
    table = fish().dropna() if options.pop("aged_only", False) else fish()
    model = nm.growth_model(table, **options)
    plain = pytensor.compile.Mode("py", None)
    if points is None:
        rng = np.random.default_rng(0)
        with pytensor.config.change_flags(mode=plain):
            start = model.initial_point()
        points = [
            {name: (x + rng.normal(0, 0.1, x.shape)).round(3).tolist() for name, x in start.items()}
            for _ in range(2)
        ]
    function = pytensor.function(model.value_vars, model.logp(), mode=plain)
    with np.errstate(all="ignore"):
        values = [float(function(*(point[x.name] for x in model.value_vars))) for point in points]
    return {"points": points, "log_density": values}
