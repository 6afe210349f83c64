import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, cli, maximum_of_equation_7, quiet, real
from scipy import stats

import natmort as nm
from natmort.calibration.fitting import refit_table_1
from natmort.copula import fitting as copula_fitting
from natmort.core.paths import bundled
from natmort.errors import InputError
from natmort.workflows.reproduction import simulated_whiting


def test_the_bundled_sample_is_the_documented_simulation():
    stored = pd.read_csv(bundled("data/southern_blue_whiting_simulated.csv"))
    pd.testing.assert_frame_equal(stored, simulated_whiting(), check_dtype=False)
    assert stored["count"].sum() == 24_942


@pytest.mark.slow
def test_the_paper_is_recovered_and_everything_says_simulated(capsys, tmp_path):
    status, out, err = cli(capsys, "reproduce", "--out", tmp_path)
    assert status == 0 and "no new evidence" in out and "warning" not in err
    assert [note.code for note in nm.load(tmp_path).notes] == ["paper-priors"]
    table = pd.read_csv(tmp_path / "table2.csv")
    allowed = 3 * np.maximum(table["published_sd"], table["sd"])
    assert len(table) == 7 and ((table["estimate"] - table["published"]).abs() < allowed).all()
    claims = pd.read_csv(tmp_path / "claims.csv")["ours"]
    assert list(claims[:2]) == pytest.approx([-0.912] * 2, abs=0.03)
    assert claims[2:4].between(55, 58).all() and claims[4] < 2
    for name in ("table2", "claims", "growth", "m_at_age", "m_at_length"):
        assert pd.read_csv(tmp_path / f"{name}.csv")["note"].str.contains("imulated data").all()
    quoted = pd.read_csv(tmp_path / "table1.csv")
    assert quoted["estimate"].isna().all() and quoted["note"].str.contains("Quoted").all()
    assert len(list(tmp_path.glob("figure[1-5].p[nd][gf]"))) == 10


@pytest.mark.slow
def test_real_fish_and_stocks(capsys, tmp_path):
    files = ["--data", real("fish/hake_chile.csv"), "--m-data", real("mortality/gislason_163.csv")]
    status, out, err = cli(capsys, "reproduce", "--out", tmp_path, *files)
    assert status == 0 and "imulated" not in out and "priors suit southern blue whiting" in err
    table = pd.read_csv(tmp_path / "table1.csv")
    assert ((table["estimate"] - table["published"]).abs() < 0.5 * table["published_sd"]).all()
    assert nm.load(tmp_path).spec.calibration == str(tmp_path / "calibration.nc")
    assert list(table["sd"]) == pytest.approx(list(table["published_sd"]), rel=0.15)
    for words in ("paper's priors", "normal(mean=0, sd=1000)", "inversegamma(shape=0.01"):
        assert words in table["note"][0]


@pytest.mark.slow
def test_every_file_rests_on_the_papers_copula_and_the_spec_repeats_it(
    capsys, tmp_path, monkeypatch
):
    fit_dependence = copula_fitting.fit_dependence
    matrices = []

    def recorded(ranks, family):
        matrix, df = fit_dependence(ranks, family)
        matrices.append(matrix)
        return matrix, df

    monkeypatch.setattr(copula_fitting, "fit_dependence", recorded)
    stocks = FAULTS / "own_stocks.csv"
    assert cli(capsys, "reproduce", "--out", tmp_path, "--m-data", stocks)[0] == 0
    result = nm.load(tmp_path)
    rho = maximum_of_equation_7(result.fit.posterior)
    assert matrices and result.draws.attrs["draws_from"] == "copula"
    for matrix in matrices:
        np.testing.assert_allclose(matrix, [[1, rho], [rho, 1]], atol=1e-5)
    np.testing.assert_allclose(
        result.draws["t0"], float(result.fit.posterior["t0"].median()), 1e-12
    )
    claimed = pd.read_csv(tmp_path / "claims.csv")["ours"][1]
    Linf = result.draws["Linf"].values.ravel()
    K = result.draws["K"].values.ravel()
    assert claimed == pytest.approx(np.corrcoef(Linf, K)[0, 1], abs=1e-5)

    with quiet():
        again = nm.run(tmp_path / "run.toml")
    np.testing.assert_array_equal(again.at_age["M"], result.at_age["M"])
    np.testing.assert_array_equal(again.at_length["M"], result.at_length["M"])


def test_table_1_has_the_closed_form_of_the_papers_priors():
    """With flat betas, the variance is inverse gamma, and each beta is Student's t.

    The stocks are few and lie close to their line, so that natmort's own priors would fail.
    """
    rng = np.random.default_rng(1)
    n = 10
    share = rng.uniform(0.2, 1, n)
    K = rng.uniform(0.1, 1, n)
    M = K * share**-1.5 * rng.lognormal(0, 0.03, n)
    table = pd.DataFrame({"M": M, "L_cm": 50 * share, "Linf_cm": 50, "K": K})
    posterior = refit_table_1(table, seed=1).posterior

    X = np.column_stack([np.ones(n), np.log(share), np.log(K)])
    betas, (squares,), *_ = np.linalg.lstsq(X, np.log(M))
    shape = 0.01 + (n - 3) / 2
    scale = 0.01 + squares / 2
    levels = [0.1, 0.5, 0.9]
    sigma = np.sqrt(stats.invgamma.ppf(levels, shape, scale=scale))
    np.testing.assert_allclose(posterior["sigma_eta"].quantile(levels), sigma, rtol=0.05)
    spreads = np.sqrt(scale / shape * np.diag(np.linalg.inv(X.T @ X)))
    for i in range(3):
        t = (posterior[f"beta{i}"].quantile(levels) - betas[i]) / spreads[i]
        np.testing.assert_allclose(t, stats.t.ppf(levels, 2 * shape), atol=0.2)
    assert set(posterior.data_vars) == {"beta0", "beta1", "beta2", "sigma_eta"}


def test_table_1_needs_lengths():
    with pytest.raises(InputError, match="M at length"):
        refit_table_1(pd.DataFrame({"M": [0.2], "tmax": 20, "K": 0.2, "Linf_cm": 60}), seed=1)
