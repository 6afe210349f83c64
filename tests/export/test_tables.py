"""SAM, ASAP, the R packages, and the choices that all targets share."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from edits import assert_only_listed_changes
from helpers import adult_mean, charnov, exported, fixed, numbers_in, real, run_r

import natmort as nm
from natmort.core.provenance import with_warnings
from natmort.errors import Caveat, InputError, NatmortWarning

YEARS = range(2020, 2023)
OPERATING_MODEL = """
    sizes <- list(maxage=3, nyears=2, proyears=3, nsim=48)
    new_OM <- setClass('OM', c(lapply(sizes, class), cpars='list'), prototype=sizes)"""


def first_row(m, tmp_path, /, **options):
    return numbers_in(exported(m, tmp_path, "asap", years=YEARS, **options))[0]


def test_sam_has_five_lines_of_header_and_a_row_a_year(one, tmp_path):
    title, rest = exported(one, tmp_path, "sam", ages=range(1, 5), years=YEARS).split("\n", 1)
    rows = numbers_in(rest)
    assert "ages 1 to 4" in title and rows[:4] == [[1, 5], [2020, 2022], [1, 4], [1]]
    np.testing.assert_allclose(rows[4:], [charnov(np.arange(1, 5) + 0.5)] * 3, rtol=2e-3)
    with pytest.raises(InputError, match="one year"):
        exported(one, tmp_path, "sam", ages=[1], years=[2020])


def test_real_sam_and_asap_files(one, tmp_path):
    text = exported(one, tmp_path, "sam", into=real("assessments/sam/nscod_nm.dat"))
    assert np.shape(numbers_in(text.split("\n", 5)[5])) == (53, 6)
    path = real("assessments/asap3/ex1_SNEMAYT.dat")
    old, new = (
        path.read_text().splitlines(),
        exported(one, tmp_path, "asap", into=path).splitlines(),
    )
    added = len(new) - len(old)
    assert new[:15] == old[:15] and new[59 + added :] == old[59:]
    np.testing.assert_allclose(
        numbers_in("\n".join(new[15 : 59 + added])), [charnov(np.arange(6) + 1.5)] * 44, rtol=2e-3
    )


def test_timing_and_plus_group(one, tmp_path):
    early = nm.m_at_age(one, [1], estimator="cw_early", method_error="off")
    mean = first_row(early, tmp_path, ages=[2], time_of_year="mean")
    assert mean == pytest.approx([np.log(np.expm1(0.2 * 3.5) / np.expm1(0.2 * 2.5))])
    young, plus = first_row(one, tmp_path, ages=[2, 3], time_of_year=0, plus_group="mean")
    assert young == pytest.approx(charnov(2), rel=2e-3) and charnov(8) < plus < charnov(3)


def test_the_clock_is_never_shifted_twice(one, tmp_path):
    with pytest.raises(InputError, match="twice"):
        first_row(one, tmp_path, ages=[1], caught_at=0.5)


@pytest.mark.parametrize("t0, words", [(0.6, "undefined"), (0.3, "far smaller")])
def test_an_absurd_age_needs_a_choice(tmp_path, t0, words):
    m = nm.m_at_age(fixed(t0=t0), [1], method_error="off")
    with pytest.raises(InputError, match=f"At age 0, .*{words}.*young hold"):
        first_row(m, tmp_path, ages=[0, 1])
    next_age = charnov(1.5, t0=t0)
    assert first_row(m, tmp_path, ages=[0, 1], young="hold") == pytest.approx([next_age] * 2)
    assert first_row(m, tmp_path, ages=[0, 1], young=3) == pytest.approx([3, next_age])
    if t0 < 0.5:
        assert first_row(m, tmp_path, ages=[0, 1], young="keep")[0] == pytest.approx(
            charnov(0.5, t0=t0)
        )


def test_flr_has_one_row_for_each_key(two, tmp_path):
    table = pd.read_csv(
        io.StringIO(exported(two, tmp_path, "flr", ages=[1, 2], years=YEARS, draws=5, caught_at=0))
    )
    assert list(table) == ["age", "year", "unit", "season", "area", "iter", "data"]
    assert len(table.drop(columns="data").drop_duplicates()) == len(table) == 2 * 3 * 2 * 5


@pytest.mark.slow
def test_the_r_lines_load_what_openmse_and_lbspr_expect(one, tmp_path):
    M = pd.read_csv(io.StringIO(exported(one, tmp_path, "openmse", ages=range(4), draws=7)))["M_2"]
    code = f"""
    {OPERATING_MODEL}; OM <- new_OM(nsim=7); source('load.R')
    x <- OM@cpars; cat(dim(x$M_ageArray), x$M_ageArray[, 3, 5], x$LenCV[1])"""
    np.testing.assert_allclose(run_r(code, cwd=tmp_path / "export"), [7, 4, 5, *M, 0.1], rtol=1e-5)

    shape = {"estimator": lambda L: 8 / L, "method_error": "off"}
    exported(nm.m_at_age(fixed(Linf=50, K=0.3), [1], **shape), tmp_path, "lbspr")
    pars = (
        "pars <- setClass('P', list(Linf='numeric', M='numeric', MK='numeric', Mpow='numeric'))()"
    )
    code = f"{pars}; source('load.R'); cat(draws[[1]]@MK, draws[[1]]@Mpow)"
    adult_m = adult_mean(lambda x: 8 / 50 / -np.expm1(-0.3 * (x + 0.5)), np.log(3) / 0.3 - 0.5, 300)
    np.testing.assert_allclose(run_r(code, cwd=tmp_path / "export"), [adult_m / 0.3, 0], atol=1e-4)


@pytest.mark.slow
def test_openmse_gets_a_draw_for_each_simulation_and_loses_its_old_growth(one, tmp_path):
    exported(one, tmp_path, "openmse", ages=range(4))
    code = f"""
    {OPERATING_MODEL}
    old <- array(1, c(60, 4, 5))
    OM <- new_OM(cpars=list(CAL_bins=1:9, Len_age=old, Fec_age=old, Wt_age=old, hs=rep(0.7, 60)))
    said <- 0
    withCallingHandlers(source('load.R'), warning = function(w) said <<- said + 1)
    own <- OM@cpars
    OM <- new_OM(); source('load.R')
    cat(said, sapply(own, NROW), length(unique(OM@cpars$M_ageArray[, 1, 1])))"""
    assert list(run_r(code, cwd=tmp_path / "export")) == [3, 9, *[60] * 6, 48]


def test_asap_says_that_it_assumed_the_first_age(one, tmp_path):
    options = {"to": "asap", "into": real("assessments/asap3/bluefish_23.dat"), "overwrite": True}
    with pytest.warns(NatmortWarning, match="taken as 1.*ages to 0:6"):
        nm.export.write(one, out=tmp_path, **options)
    (path,) = written = nm.export.write(one, out=tmp_path, ages=range(7), **options)
    new_text = path.read_bytes().decode("latin-1")
    assert_only_listed_changes(options["into"], new_text, written.changes[path.name])
    head = numbers_in("\n".join(path.read_text("latin-1").splitlines()[:40]))
    np.testing.assert_allclose(head[6], charnov(np.arange(7) + 0.5), rtol=2e-3)


def test_a_constant_m_fills_a_matrix_with_adult_m(one, tmp_path):
    row = first_row(one, tmp_path, ages=[1, 2, 3], m="constant")
    assert row == pytest.approx([float(one["M_adult"].median())] * 3, rel=1e-6)
    with pytest.raises(InputError, match="only fixed or constant"):
        first_row(one, tmp_path, ages=[1], m="prior")


@pytest.mark.parametrize("to", ["ss3", "casal2", "sam", "asap", "flr", "openmse", "csv", "json"])
def test_the_results_warnings_go_with_it(one, tmp_path, to):
    doubtful = with_warnings(one, [Caveat("linf-beyond-data", "Linf is far beyond the fish.")])
    years = {"years": YEARS} if to in ("sam", "asap", "flr") else {}
    with pytest.warns(NatmortWarning, match="far beyond") as caught:
        paths = nm.export.write(doubtful, to=to, out=tmp_path, ages=range(3), **years)
    assert [warning.message.code for warning in caught] == ["linf-beyond-data"]
    assert "Linf is far beyond the fish." in "".join(path.read_text() for path in paths)


def test_csv_and_json_describe_the_same_draws(two, tmp_path):
    options = {"ages": [1, 2, 3], "caught_at": 0.5}
    tidy = pd.read_csv(io.StringIO(exported(two, tmp_path, "csv", **options)))
    logs = np.log(tidy.pivot(index="draw", columns=["group", "age"], values="M"))
    found = json.loads(exported(two, tmp_path, "json", **options))
    np.testing.assert_allclose(found["log_m_mean"], logs.mean(), atol=1e-6)
    np.testing.assert_allclose(found["log_m_covariance"], logs.cov(ddof=0), atol=1e-6)
    assert found["group"] == list("FFFMMM") and "year-to-year" in " ".join(found["notes"])


def test_a_groups_name_stays_text(two, tmp_path):
    name = "=1\n#' @x system('ls')"
    odd = two.assign_coords(group=[name, "b"])
    text = exported(odd, tmp_path, "sam", group=name, ages=[1], years=YEARS, caught_at=0)
    assert len(text.splitlines()) == 8 and not set("#'@") & set(text)
    assert "\"'=1" in exported(odd, tmp_path, "csv", ages=[1], caught_at=0, draws=1)


@pytest.mark.slow
def test_exporting_loads_no_pymc(run_folder, tmp_path):
    arguments = [
        "export",
        str(run_folder),
        "--to",
        "json",
        "--out",
        "m.json",
        "--ages",
        "1:9",
        "--caught-at",
        "0",
    ]
    check = "finally: assert 'pymc' not in sys.modules"
    code = f"import sys\nfrom natmort.cli import main\ntry: main({arguments})\n{check}"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)
    assert len(json.loads((tmp_path / "m.json").read_text())["log_m_mean"]) == 9
