"""What is compared between a release and today's code. It uses the public interface alone.

Run as a script, with a release of natmort installed, it records that release:

    python tests/released/probes.py FOLDER
"""

import dataclasses
import inspect
import json
import re
import sys
import warnings
from pathlib import Path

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


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def resolve(path):
    """The object at a dotted path below natmort."""
    import pkgutil

    head, _, rest = path.partition(".")
    if head in ("errors", "growth"):
        return pkgutil.resolve_name(f"natmort.{path}")
    found = getattr(nm, head)
    return getattr(found, rest) if rest else found


def commands():
    """Each command's arguments and flags, and whether each is required and takes a value."""
    import typer.main

    from natmort.cli import app

    return {
        name: {
            flag if flag.startswith("-") else f"argument {position}": [
                option.required,
                not getattr(option, "is_flag", False),
            ]
            for position, option in enumerate(command.params)
            for flag in option.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def interface():
    """The public functions, the options behind their ``**options``, and the commands."""
    from natmort.analysis.spec import Spec
    from natmort.mortality.recipe import DEFAULTS

    from natmort.export.request import Request
    from natmort.growth.fitting import MODEL_OPTIONS

    paths = ["export.write", "growth.distributions.SkewT", "growth.distributions.SkewT.dist"]
    paths += [name for name in nm.__all__ if callable(getattr(nm, name))]
    paths += [f"{m}.{name}" for m in ("plots", "estimators") for name in getattr(nm, m).__all__]
    keywords = dict.fromkeys(["run", "compare"], tuple(Spec.model_fields))
    keywords |= dict.fromkeys(["fit_growth", "growth_model"], MODEL_OPTIONS)
    keywords |= dict.fromkeys(["m_at_age", "m_at_length", "survivorship", "scale"], tuple(DEFAULTS))
    keywords["export.write"] = [field.name for field in dataclasses.fields(Request)]
    return {
        "functions": {path: parameters(resolve(path)) for path in paths},
        "keywords": keywords,
        "commands": commands(),
        "estimators": nm.estimators.table()["id"].tolist(),
        "targets": list(nm.export.TARGETS),
    }


def _write(path, values):
    text = json.dumps(values, indent=1)
    flat = re.sub(r"\[[^\[\]{}]*\]", lambda found: " ".join(found[0].split()), text)
    path.write_text(flat + "\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    _write(folder / "interface.json", interface())
    _write(folder / "log_density.json", {name: log_density(x) for name, x in OPTION_SETS.items()})
