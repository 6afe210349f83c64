"""A spread of the manual's analyses give the numbers that they gave.

These are natmort's own figures, and no oracle: they show when a change moves a result. If that
is meant, say so in the changelog, and run this file to write them afresh.
"""

import json

import numpy as np
import pytest
from helpers import ROOT, quiet

import natmort as nm

FILE = ROOT / "tests" / "fixtures" / "reference_numbers.json"
GROWTH = {"Linf": "60+-2", "K": "0.2+-0.02", "t0": -0.5}
SHARK = {"Linf": "300+-15", "K": "0.1+-0.01", "L0": "55+-4", "tmat": "7+-0.7"}
CHARNOV = {"values": GROWTH, "estimator": "charnov"}
WEIGHTS = {"weights_at_age": nm.example("simulated_weights.dat"), "weight_unit": "kg"}

TYPED = {
    "tmax": {"tmax": 20},
    "tmax and growth": {"tmax": 20, "values": GROWTH},
    "growth": {"values": GROWTH},
    "growth with no t0": {"values": {"Linf": 60, "K": 0.2}},
    "maturity": {"values": {"tmat": 4}},
    "tags": {"tmax": "20+-2", "values": GROWTH, "direct_m": "tagging=0.21+-0.05"},
    "shark": {"tmax": "22..30", "values": SHARK, "taxon": "shark"},
    "Gompertz": {"tmax": 25, "values": {"Linf": 100, "L0": 25, "k_gompertz": 0.15}},
    "West Coast prior": {"tmax": "F=18,M=13", "estimators": "hamel_cope_tmax"},
    "combined": {"tmax": 20, "values": GROWTH, "combine": "correlated"},
    "mixture": {"tmax": 20, "values": GROWTH, "combine": "mixture"},
    "Charnov": CHARNOV | {"tmax": 20},
    "smooth error": CHARNOV | {"method_error": "smooth"},
    "Equation 11": CHARNOV | {"method_error": "independent", "length_at_age": "point"},
    "regression": CHARNOV | {"estimator": "charnov_regression"},
    "scaled to adults": CHARNOV | {"tmax": 20, "scale_to": "hamel_cope_tmax"},
    "scaled to the recommended": CHARNOV | {"tmax": 20, "scale_to": "recommended"},
    "scaled over ages": CHARNOV | {"tmax": 20, "scale_to": "then_nls", "scale_ages": [4, 18]},
    "scaled at one age": CHARNOV | {"scale_to": "0.25+-0.05", "scale_ages": 2},
    "scaled over all of life": CHARNOV | {"tmax": 35, "scale_to": 0.15, "scale_ages": [0, "tmax"]},
    "scaled to survival": CHARNOV | {"tmax": 20, "scale_to": "survival=0.01"},
    "weights": WEIGHTS | {"smooth_years": 3, "scale_to": "0.25+-0.05", "scale_ages": [4, 8]},
}
FITTED = {
    "ages alone": {"length_col": "none", "exploitation": "light"},
    "by sex": {"by": "sex"},
    "Lorenzen by sex": {
        "by": "sex",
        "estimator": "lorenzen_glim",
        "scale_to": "hamel_cope_tmax",
        "tmax": "F=22,M=19",
        "scale_ages": [4, 18],
    },
}


def numbers(name):
    data, options = (None, TYPED[name]) if name in TYPED else (nm.example(), FITTED[name])
    with quiet():
        result = nm.run(data, ages=[1, 5, 10], seed=1, **options)
    table = nm.summary(result.at_age)
    figures = {x: table[x].iloc[:6].round(5).tolist() for x in ("median", "low", "high")}
    levels = result.adult_m[result.adult_m["source"] == "recommended"]
    figures["recommended"] = levels[["median", "log_sd"]].to_numpy(float).round(5).ravel().tolist()
    return figures


@pytest.mark.parametrize("name", [*TYPED, *FITTED])
def test_an_analysis_gives_its_reference_numbers(name):
    """One seed repeats a fit only on one set of libraries."""
    expected = json.loads(FILE.read_text("utf-8"))[name]
    for kind, values in numbers(name).items():
        np.testing.assert_allclose(values, expected[kind], rtol=1e-3 if name in TYPED else 0.03)


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(numbers(name))}" for name in (*TYPED, *FITTED)]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
