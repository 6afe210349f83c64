import numpy as np
import pandas as pd
import pytest
from helpers import cli, real

import natmort as nm
from natmort.workflows.whiting import bundled, simulated_whiting


def test_the_bundled_sample_is_the_documented_simulation():
    stored = pd.read_csv(bundled("data/southern_blue_whiting_simulated.csv"))
    pd.testing.assert_frame_equal(stored, simulated_whiting(), check_dtype=False)
    assert stored["count"].sum() == 24_942


def test_the_paper_is_recovered_and_everything_says_simulated(capsys, tmp_path):
    status, out, _ = cli(capsys, "reproduce", "--out", tmp_path)
    assert status == 0 and "no new evidence" in out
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


def test_real_fish_and_stocks(capsys, tmp_path):
    files = ["--data", real("fish/hake_chile.csv"), "--m-data", real("mortality/gislason_163.csv")]
    status, out, err = cli(capsys, "reproduce", "--out", tmp_path, *files)
    assert status == 0 and "imulated" not in out and "priors suit southern blue whiting" in err
    table = pd.read_csv(tmp_path / "table1.csv")
    assert ((table["estimate"] - table["published"]).abs() < 0.5 * table["published_sd"]).all()
    assert nm.load(tmp_path).spec.calibration == "calibration.nc"
