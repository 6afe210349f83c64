"""Years in exports."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import charnov, exported, fixed, numbers_in, real, warns_of

import natmort as nm
from natmort.errors import InputError

K_OF = {2000: 0.2, 2001: 0.3, 2004: 0.6}
AGES = [1, 2]


def m_of(year):
    return charnov(np.add(AGES, 0.5), K_OF[year])


@pytest.fixture(scope="module", params=["year", "group"])
def m(request):
    """The same years as an axis of their own, and as the groups of a fit by year."""
    dim = request.param
    labels = list(K_OF) if dim == "year" else list(map(str, K_OF))
    draws = xr.concat([fixed(3, K=K) for K in K_OF.values()], dim).assign_coords({dim: labels})
    with warns_of("each-year-own-level"):
        return nm.m_at_age(draws.assign_attrs(age_clock="true"), [1], method_error="off")


def sam(m, tmp_path, **options):
    return numbers_in(exported(m, tmp_path, "sam", ages=AGES, **options).split("\n", 1)[1])


def test_other_years_follow_the_stated_rule(m, tmp_path):
    gap = [m_of(2001) + share * (m_of(2004) - m_of(2001)) for share in (1 / 3, 2 / 3)]
    rows = sam(m, tmp_path, years=range(1999, 2006))
    wanted = [m_of(2000), m_of(2000), m_of(2001), *gap, m_of(2004), m_of(2004)]
    np.testing.assert_allclose(rows[4:], wanted, rtol=1e-6)
    rows = sam(m, tmp_path, other_years="mean")
    assert rows[1] == [2000, 2004]
    np.testing.assert_allclose(rows[6], np.mean([m_of(year) for year in K_OF], axis=0), rtol=1e-6)
    with warns_of("years-filled", "each-year-own-level") as said:
        nm.export.write(m, to="asap", ages=AGES, years=range(1998, 2005), out=tmp_path / "m.dat")
    assert "1998 to 1999, 2002 to 2003" in said[-1]


def test_an_asap_file_gets_its_own_years(m, tmp_path):
    text = exported(m, tmp_path, "asap", into=real("assessments/asap3/ex1_SNEMAYT.dat"))
    matrix = np.array(numbers_in("\n".join(text.splitlines()[:70]))[6:50])
    np.testing.assert_allclose(matrix[[0, 2001 - 1973, -1], :2], [m_of(y) for y in K_OF], rtol=1e-6)


def test_flr_csv_and_json_have_the_year(m, tmp_path):
    flr = pd.read_csv(io.StringIO(exported(m, tmp_path, "flr", ages=AGES, draws=2)))
    assert set(flr["unit"]) == {"unique"} and len(flr) == 2 * 5 * 2
    tidy = pd.read_csv(io.StringIO(exported(m, tmp_path, "csv", ages=AGES)))
    moments = json.loads(exported(m, tmp_path, "json", ages=AGES))
    assert "group" not in tidy and "group" not in moments
    for year, K in K_OF.items():
        np.testing.assert_allclose(flr.query(f"year == {year} & iter == 2")["data"], m_of(year))
        of_year = tidy.query(f"year == {year} & draw == 0")[["M", "K"]]
        np.testing.assert_allclose(of_year, np.c_[m_of(year), [K, K]])
        logs = np.array(moments["log_m_mean"])[np.equal(moments["year"], year)]
        np.testing.assert_allclose(np.exp(logs), m_of(year))


@pytest.mark.parametrize("to", ["ss3", "casal2", "openmse", "lbspr"])
def test_a_target_without_years_offers_their_mean(m, tmp_path, to):
    with pytest.raises(InputError, match="mean over 2000 to 2004, add mean_of_years"):
        exported(m, tmp_path, to)


def test_the_mean_of_the_years_or_one_of_them(m, tmp_path):
    _, row = numbers_in(exported(m, tmp_path, "ss3", ages=range(3), mean_of_years=True))
    np.testing.assert_allclose(row[1:], np.mean([m_of(year) for year in K_OF], axis=0), rtol=1e-6)
    one, options = (m, {"group": 2001}) if "group" in m.dims else (m.sel(year=2001), {})
    np.testing.assert_allclose(sam(one, tmp_path, years=[1, 2], **options)[4], m_of(2001), 1e-6)


def test_a_profile_keeps_the_pattern_of_the_years(m, tmp_path):
    ratio = np.divide(sam(m, tmp_path, profile=[0.1])[4:], sam(m, tmp_path)[4:])
    np.testing.assert_allclose(ratio, 0.1 / float(m["M_adult"].mean()), rtol=1e-6)


@pytest.mark.slow
def test_sexes_by_year(drifted, tmp_path):
    text = exported(drifted, tmp_path, "flr", ages=[3], caught_at=0.5, draws=1)
    table = pd.read_csv(io.StringIO(text)).pivot(index="unit", columns="year", values="data")
    np.testing.assert_allclose(table, drifted.at_age["M"].sel(age=3)[0, 0], rtol=1e-6)
    one_year = drifted.at_age.sel(year=2003, group="F")
    (row,) = numbers_in(exported(one_year, tmp_path, "asap", ages=[3], years=[1], caught_at=0.5))
    assert row == pytest.approx([float(one_year["M"].sel(age=3).median())], rel=1e-6)
