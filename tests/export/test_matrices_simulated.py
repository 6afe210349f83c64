"""Edits of invented SAM and ASAP files, and the tables that the R scripts load."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from edits import assert_only_listed_changes
from helpers import adult_mean, charnov, exported, fixed, numbers_in, warns_of

import natmort as nm
from natmort.errors import InputError

HEAD = (
    "# ASAP VERSION 3.0\n# An invented stock\n# Number of Years\n5\n# First Year\n1999\n"
    "# Number of Ages\n3\n# Fleets\n1\n# Blocks\n1\n# Indices\n2\n# Natural Mortality\n"
)
TAIL = "# Fecundity Option\n0\n# Maturity\n" + "0.2 0.2 1\n" * 5 + "# Test Value\n-23456\n"


def asap_file(folder, end="\n", row="0.2\t0.2  0.2 \n"):
    (folder / "stock.dat").write_bytes((HEAD + row * 5 + TAIL).replace("\n", end).encode())
    return folder / "stock.dat"


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_an_asap_file_gets_a_new_matrix_and_keeps_the_rest(one, tmp_path, end):
    path = asap_file(tmp_path, end)
    (new,) = written = nm.export.write(one, to="asap", into=path, out=tmp_path / "a", ages=range(3))
    text = new.read_bytes().decode("latin-1")
    assert text.startswith(HEAD.replace("\n", end)) and text.endswith(TAIL.replace("\n", end))
    assert text.count("\n") == text.count(end)
    np.testing.assert_allclose(numbers_in(text)[6:11], [charnov([0.5, 1.5, 2.5])] * 5, rtol=2e-3)
    assert_only_listed_changes(path, text, written.changes["stock.dat"])


def test_asap_says_that_it_assumed_the_first_age(one, tmp_path):
    with warns_of("check-model-ages") as said:
        (new,) = nm.export.write(one, to="asap", into=asap_file(tmp_path), out=tmp_path / "a")
    assert "ages to 0:2" in said[0]
    np.testing.assert_allclose(numbers_in(new.read_text())[6], charnov([1.5, 2.5, 3.5]), rtol=2e-3)


def test_an_asap_file_gets_its_own_years(tmp_path):
    draws = xr.concat([fixed(3, K=0.2), fixed(3, K=0.4)], "year").assign_coords(year=[2000, 2002])
    m = nm.m_at_age(draws.assign_attrs(age_clock="true"), [1], method_error="off")
    matrix = numbers_in(exported(m, tmp_path, "asap", into=asap_file(tmp_path)))[6:11]
    first, last = (charnov([1.5, 2.5, 3.5], K) for K in (0.2, 0.4))
    np.testing.assert_allclose(matrix, [first, first, (first + last) / 2, last, last], rtol=1e-6)


def test_an_asap_file_of_another_shape_is_refused(one, tmp_path):
    with pytest.raises(InputError, match="has 3 ages, but 4 were asked for"):
        exported(one, tmp_path, "asap", into=asap_file(tmp_path), ages=range(4))
    with pytest.raises(InputError, match="no matrix of 5 years by 3 ages"):
        exported(one, tmp_path, "asap", into=asap_file(tmp_path, row="0.2 0.2 0.2 0.2\n"))


def test_a_sam_file_gives_its_years_and_ages(one, tmp_path):
    path = tmp_path / "nm.dat"
    path.write_text("Invented M, 1990 to 1993\n1  2\n 1990 1993 \n 2 4 \n1\n" + "0.3 0.2 0.2\n" * 4)
    rows = numbers_in(exported(one, tmp_path, "sam", into=path).split("\n", 1)[1])
    assert rows[1:3] == [[1990, 1993], [2, 4]]
    np.testing.assert_allclose(rows[4:], [charnov([2.5, 3.5, 4.5])] * 4, rtol=2e-3)


def loaded(m, tmp_path, to, **options):
    """The R script, and the table that it reads."""
    exported(m, tmp_path, to, **options)
    script = (tmp_path / "export" / "load.R").read_text()
    return script, pd.read_csv(tmp_path / "export" / re.search(r'read.csv\("(.*)"\)', script)[1])


def test_openmse_has_a_row_for_each_draw_and_every_column_that_its_script_takes(one, tmp_path):
    script, table = loaded(one, tmp_path, "openmse", ages=range(4), draws=7)
    taken = re.findall(r"OM@cpars\$(\w+) <- d\$\1\n", script)
    assert taken == ["Linf", "K", "t0", "LenCV"] and "OM@maxage == 3" in script
    np.testing.assert_allclose(table[taken], [[60, 0.2, -0.5, 0.1]] * 7, rtol=1e-5)
    error = table[[f"M_{age}" for age in range(4)]].to_numpy() / charnov(np.arange(4) + 0.5)
    np.testing.assert_allclose(error / error[:, :1], 1, rtol=1e-5)
    assert np.unique(error[:, 0]).size == 7
    assert '"Len_age"' in script and '"LatASD"' in script and "OM@cpars[[name]] <- NULL" in script

    exact = nm.m_at_age(one, [1], method_error="off")
    _, table = loaded(exact, tmp_path, "openmse", ages=range(4), draws=2)
    np.testing.assert_allclose(table.filter(like="M_"), [charnov(np.arange(4) + 0.5)] * 2, 1e-5)


def test_lbspr_has_adult_m_over_k_and_no_power_of_length(tmp_path):
    m = nm.m_at_age(fixed(Linf=50, K=0.3), [1], estimator=lambda L: 8 / L, method_error="off")
    _, table = loaded(m, tmp_path, "lbspr")
    adult_m = adult_mean(lambda x: 8 / 50 / -np.expm1(-0.3 * (x + 0.5)), np.log(3) / 0.3 - 0.5, 300)
    wanted = {"Linf": 50, "M": adult_m, "MK": adult_m / 0.3, "Mpow": 0}
    assert table.iloc[0].to_dict() == pytest.approx(wanted, abs=1e-4)
