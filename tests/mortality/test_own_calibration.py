"""A calibration by length, on stocks whose M is 0.4 of Charnov's."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, cli, fixed, warns_of

import natmort as nm
from natmort.errors import InputError
from natmort.estimators.measured import CalibrationRecord

TABLE = FAULTS / "own_stocks.csv"


@pytest.fixture(scope="module")
def calibration():
    return nm.calibrate(TABLE, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["charnov", "charnov_regression", "gislason"])
def test_its_intervals_hold_about_95_percent_of_its_own_stocks(calibration, estimator):
    stocks = pd.read_csv(TABLE)
    held = []
    for stock in stocks.itertuples():
        draws = fixed(1000, Linf=stock.Linf, K=stock.K)
        m = nm.m_at_length(draws, [stock.L], estimator=estimator, calibration=calibration, seed=1)
        low, high = m["M"].quantile([0.025, 0.975])
        held.append(low < stock.M < high)
    assert 0.9 <= np.mean(held) < 1


def test_the_level_moves_and_stays_moved_in_a_saved_m(calibration, tmp_path):
    m = nm.m_at_length(fixed(1000), [30], calibration=calibration, seed=1)
    assert float(m["M"].median()) == pytest.approx(0.4 * 0.566, rel=0.06)
    nm.save(m, tmp_path / "m.nc")
    again = nm.m_at_length(nm.load(tmp_path / "m.nc"), [30])
    np.testing.assert_allclose(again["M"], m["M"])


def test_one_that_was_stored_without_its_adjustments_gets_them_from_its_stocks(
    calibration, tmp_path
):
    older = calibration.copy()
    del older.posterior.attrs["adjustments"]
    nm.save(older, tmp_path / "calibration.nc")
    assert CalibrationRecord.of(nm.load(tmp_path).posterior).adjustments is None
    now, before = (
        nm.m_at_length(fixed(100), [30], calibration=x, seed=1) for x in (calibration, tmp_path)
    )
    np.testing.assert_allclose(before["M"], now["M"])


def test_estimate_uses_it_and_the_report_names_it(calibration, tmp_path, capsys):
    nm.save(calibration, tmp_path / "calibration.nc")
    typed = ["--linf", 60, "--k", 0.2, "--t0", -0.5, "--length", 30, "--calibration", tmp_path]
    out = tmp_path / "out"
    printed = cli(capsys, "estimate", *typed, "--estimator", "charnov", "--out", out, "--json")[1]
    rows = {row["id"]: row for row in json.loads(printed)["estimates"]}
    for name in ("charnov", "charnov_regression", "gislason"):
        assert rows[name]["median"] == pytest.approx(0.4 * 0.566, rel=0.1)
    assert "calibrated on own_stocks.csv" in (out / "report.html").read_text("utf-8")


def test_where_it_cannot_apply_that_is_said(calibration):
    with pytest.raises(InputError, match="only to charnov"):
        nm.m_at_age(fixed(), [5], estimator="then_growth", calibration=calibration)
    with warns_of("no-effect"):
        nm.m_at_age(fixed(), [5], estimator="combined", calibration=calibration)
