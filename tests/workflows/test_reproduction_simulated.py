"""The paper's analysis on a user's own files, here simulated."""

import numpy as np
import pandas as pd
import pytest
from helpers import cli

import natmort as nm


@pytest.mark.slow
def test_your_own_fish_and_stocks(capsys, fish_file, tmp_path, monkeypatch):
    monkeypatch.setattr("natmort.workflows.reproduction.figures", lambda *_: [])  # tested elsewhere
    rng = np.random.default_rng(1)
    share, K = rng.uniform(0.1, 1, 150), rng.uniform(0.1, 1, 150)
    M = np.exp(0.3) * share**-1.2 * K**0.8 * rng.lognormal(0, 0.3, 150)
    stocks, out = tmp_path / "stocks.csv", tmp_path / "out"
    pd.DataFrame({"M": M, "L_cm": 50 * share, "Linf_cm": 50, "K": K}).to_csv(stocks, index=False)
    files = ["--data", fish_file, "--m-data", stocks]
    status, _, said = cli(capsys, "reproduce", "--out", out, "--seed", 1, *files)
    assert status == 0 and "priors suit southern blue whiting" in said

    first, second = (pd.read_csv(out / f"table{n}.csv", index_col=0) for n in (1, 2))
    for name, value in {"beta0": 0.3, "beta1": -1.2, "beta2": 0.8, "sigma_eta": 0.3}.items():
        assert abs(first["estimate"][name] - value) < 3 * first["sd"][name] < 0.2, name
    for words in ("Refitted to stocks.csv", "normal(mean=0, sd=1000)", "inversegamma(shape=0.01"):
        assert words in first["note"].iloc[0]
    assert second["estimate"]["K"] == pytest.approx(0.2, rel=0.1)
    assert (second["note"] == "Fitted to fish.csv, with the paper's priors.").all()

    result = nm.load(out)
    assert (
        result.spec.calibration == str(out / "calibration.nc") and result.provenance.n_fish == 400
    )
    at_30 = nm.m_at_length(result, [30])["M"]
    errors = np.log(M / (K * share**-1.5))  # Charnov's M takes the level and spread of these
    charnovs = second["estimate"]["K"] * (30 / second["estimate"]["Linf"]) ** -1.5
    assert at_30.median() == pytest.approx(charnovs * np.exp(errors.mean()), rel=0.03)
    assert np.log(at_30).std() == pytest.approx(errors.std(), rel=0.15)
