"""An edit works as it is meant to, or nothing is written."""

import numpy as np
import pytest
from helpers import cli, exported, fixed, numbers_in, warns_of
from ss3_models import Edited, write_model

import natmort as nm
from natmort.assessment.casal2.blocks import parse_blocks
from natmort.errors import InputError
from natmort.export.ss3 import lines

LO, HI, INIT = range(3)
MEAN, CV = 0.2 * np.exp(0.31**2 / 2), np.expm1(0.31**2) ** 0.5  # of the fixture ``prior``


def replace(path, old, new):
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))


def assert_refused(words, m, tmp_path, to, /, **options):
    with pytest.raises(InputError, match=words):
        exported(m, tmp_path, to, **options)
    assert not (tmp_path / "export").exists()


# Any target


@pytest.mark.parametrize("fault", [{"converged": 0}, {"prior_only": 1}])
@pytest.mark.parametrize("to", ["asap", "flr"])
def test_an_unfit_result_needs_an_option_that_says_so(one, tmp_path, fault, to):
    unfit, options = one.assign_attrs(fault), {"ages": "1:3", "years": "2000:2001"}
    assert_refused("not_for_assessment", unfit, tmp_path, to, **options)
    with warns_of("not-converged" if "converged" in fault else "not-for-assessment"):
        assert nm.export.write(unfit, to=to, out=tmp_path, not_for_assessment=True, **options)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("to", ["ss3", "casal2", "openmse", "lbspr"])
def test_an_infinite_cv_is_refused(one, tmp_path, to):
    m = one.assign(sigma=one["sigma"] * 400)
    options = {} if to == "lbspr" else {"ages": "0:5"}
    options |= {"growth": "fixed"} if to in ("ss3", "casal2") else {}
    assert_refused("infinite", m, tmp_path, to, **options)


def test_every_option_that_is_lacking_is_asked_for_at_once(two, tmp_path):
    with pytest.raises(InputError) as refusal:
        exported(two, tmp_path, "sam")
    assert all(f"`{x}`" in refusal.value.template for x in ("ages", "years", "group", "caught_at"))
    assert exported(two, tmp_path, "sam", ages="1:8", years="2000:2004", group="F", caught_at=0)


def test_ages_as_the_flag_takes_them(one, tmp_path):
    as_text, as_range = (exported(one, tmp_path, "json", ages=x) for x in ("1:8", range(1, 9)))
    assert as_text == as_range
    assert_refused("ages takes numbers", one, tmp_path / "other", "json", ages="1 to 8")


# SS3


def test_a_label_that_contradicts_its_position(one, tmp_path):
    path = write_model(tmp_path, sexes=1, m_type=3)
    stale = "0 1 0.2 0.2 9 0 -3 0 0 0 0 0 0 0 # NatM_uniform_Fem_GP_1\n"
    replace(path, "\t-10 40 20", f"{stale}\t-10 40 20")
    assert_refused("labelled NatM", one, tmp_path, "ss3", into=path, growth="fixed")


def test_a_copy_that_does_not_read_back_as_meant(prior, tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "format_numbers", lambda value: f"{1.01 * value:.7g}")
    path = write_model(tmp_path, sexes=1)
    assert_refused("read back", prior, tmp_path, "ss3", into=path, m="constant")


def test_linf_far_past_the_last_length_bin(tmp_path):
    in_mm = nm.m_at_age(fixed(Linf=600).assign_attrs(age_clock="true"), [1], seed=1)
    assert_refused("mm", in_mm, tmp_path, "ss3", into=write_model(tmp_path), growth="fixed")
    assert exported(in_mm, tmp_path, "ss3", into=write_model(tmp_path))


@pytest.mark.parametrize("age", [0, 1])
def test_growth_counts_from_the_stated_age_at_settlement(one, tmp_path, age):
    path = write_model(tmp_path, sexes=1, settlement=f"1 3 1 {age}")
    replace(tmp_path / "data.ss", "12\n2\n1\n", "12\n2\n7\n")  # fish spawn later in the year
    length = Edited(one, path, growth="fixed").growth[0, 0, INIT]
    assert length == pytest.approx(60 * -np.expm1(-0.2 * (1 + age + 2 / 12 + 0.5)))


def test_a_par_file_would_override_parameters_but_not_a_table(one, tmp_path):
    (tmp_path / "Starter.ss").write_text("data.ss\ncontrol.ss\n1 # from the par file\n3.30")
    for m in ("fixed", "constant", "prior"):
        assert_refused("par file", one, tmp_path, "ss3", into=write_model(tmp_path), m=m)
    assert not Edited(one, write_model(tmp_path, m_type=3)).codes


def test_bounds_that_cut_off_much_of_a_prior_move_and_others_stay(prior, tmp_path):
    def edit(bounds):
        path = write_model(tmp_path, sexes=1, m_lines=[f"{bounds} 0.2 0 0 0 2"])
        return Edited(prior, path, m="prior")

    tight = edit("0.18 0.22")
    assert tight.m[0, 0, LO] < 0.1 and tight.m[0, 0, HI] > 0.4 and not tight.codes
    assert "LO from 0.18" in tight.changes[0] and "HI from 0.22" in tight.changes[0]
    loose = edit("0.01 0.3")
    assert list(loose.m[0, 0, :INIT]) == [0.01, 0.3] and "10%" in str(loose.written)


# SAM


@pytest.mark.parametrize(
    "below_title",
    [
        "1 5\n2000 2002\n1 2\n1\n0.2 0.2\n0.2 0.2\n",
        "1 5\n2000 2001\n1 3\n1\n0.2 0.2\n0.2 0.2\n0.2 0.2\n",
        "1 5\n2000 2001\n1 2\n4\n0.2 0.2\n0.2 0.2\n",
    ],
)
def test_values_that_do_not_fit_a_lowestoft_header(one, tmp_path, below_title):
    (tmp_path / "nm.dat").write_text(f"M\n{below_title}")
    assert_refused("Lowestoft", one, tmp_path, "sam", into=tmp_path / "nm.dat")


def test_a_control_file_is_no_file_of_sam(capsys, tmp_path):
    nm.recommend(tmax=20, seed=1, out=tmp_path / "m")
    options = ["--to", "sam", "--into", nm.example("control.ss"), "--out", tmp_path / "new"]
    status, _, error = cli(capsys, "export", tmp_path / "m", *options)
    assert status and "Lowestoft" in error and not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    "layout, values, before",
    [(2, "0.4 0.2", [0.4, 0.2]), (3, "0.3", [0.3, 0.3]), (5, "0.1\n0.3", [0.2, 0.2])],
)
def test_the_short_layouts_of_a_lowestoft_file(prior, tmp_path, layout, values, before):
    (tmp_path / "nm.dat").write_text(f"M\n1 5\n2000 2001\n1 2\n{layout}\n{values}\n")
    written = nm.export.write(prior, to="sam", into=tmp_path / "nm.dat", out=tmp_path / "new")
    assert list(written.m["M_before"]) == pytest.approx(before)
    assert np.shape(numbers_in(written[0].read_text().split("\n", 5)[5])) == (2, 2)


# Casal2

ON_M = "@estimate M\nparameter process[Deaths].m{male}\n"
ON_LOG = "@estimate M\nparameter parameter_transformation[T].log_parameter\n"
LOG = "@parameter_transformation T\ntype log\nparameters process[Deaths].m{male}\n"
OLDER_LOG = "@estimate_transformation T\ntype log\nestimate_label M\n"
BOUNDS = "lower_bound 0.05\nupper_bound 0.8\n"
LOG_BOUNDS = "lower_bound -4\nupper_bound 0\n"
AS_LOGNORMAL = {"type": "lognormal", "mu": [MEAN], "cv": [CV]}
AS_NORMAL = {"type": "normal_by_stdev", "mu": [np.log(0.2)], "sigma": [0.31]}


def edited_estimate(prior, tmp_path, text, **options):
    (tmp_path / "e.csl2").write_text(text)
    text = exported(prior, tmp_path, "casal2", into=tmp_path / "e.csl2", m="prior", **options)
    return next(x for x in parse_blocks(text) if x.kind == "estimate")


@pytest.mark.parametrize(
    "text, wanted",
    [
        (f"{LOG}{ON_LOG}type normal_by_stdev\nmu -1\nsigma 1\n{LOG_BOUNDS}", AS_NORMAL),
        (f"{LOG}{ON_LOG}type uniform\n{LOG_BOUNDS}", AS_NORMAL),
        (
            f"{LOG}prior_applies_to_restored_parameters true\n{ON_LOG}type uniform\n{LOG_BOUNDS}",
            AS_LOGNORMAL,
        ),
        (f"{OLDER_LOG}{ON_M}type uniform\n{BOUNDS}", AS_LOGNORMAL),
        (
            f"{OLDER_LOG}prior_applies_to_transform true\n{ON_M}type uniform\n{LOG_BOUNDS}",
            AS_NORMAL,
        ),
        (f"{ON_M}type beta\nmu 0.2\nsigma 0.05\na 0.01\nb 0.9\n{BOUNDS}", AS_LOGNORMAL),
        (
            "@estimate M\nparameter process[Deaths].m\ntype lognormal\nmu 0.2 0.2\ncv 0.2*2\n"
            "lower_bound 0.05 0.05\nupper_bound 0.8*2\n",
            {"type": "lognormal", "mu": [MEAN] * 2, "cv": [CV] * 2},
        ),
        (
            "@parameter_transformation T\ntype average_difference\n"
            "parameters process[Deaths].m{male} process[Deaths].m{female}\n"
            f"@estimate M\nparameter parameter_transformation[T].average_parameter\n{BOUNDS}",
            AS_LOGNORMAL,
        ),
    ],
)
def test_an_estimate_gets_the_prior_for_its_scale_and_no_other_keys(prior, tmp_path, text, wanted):
    block = edited_estimate(prior, tmp_path, text)
    assert set(block.lines) == {"parameter", "lower_bound", "upper_bound", *wanted}
    assert block.word("type") == wanted["type"]
    for key in set(wanted) - {"type"}:
        assert block.numbers(key) == pytest.approx(wanted[key], abs=2e-4)
    assert all(f"{x} {block.as_written(x)}" in text for x in ("lower_bound", "upper_bound"))


def test_bounds_move_on_the_scale_of_the_estimate(prior, tmp_path):
    text = f"{LOG}{ON_LOG}type uniform\nlower_bound -4\nupper_bound -1.7\n"
    address = "parameter_transformation[T].log_parameter"
    block = edited_estimate(prior, tmp_path, text, address=address)
    assert block.number("lower_bound") == -4
    assert block.number("upper_bound") == pytest.approx(np.log(0.2) + 4 * 0.31, abs=1e-3)


@pytest.mark.parametrize("bins, fits", [("10:30", False), ("10 45.5 80", True), ("", True)])
def test_growth_must_suit_the_length_bins_of_a_population(one, tmp_path, bins, fits):
    path = tmp_path / "p.csl2"
    path.write_text(
        f"@model\nmin_age 1\nmax_age 9\nlength_bins {bins}\n@categories\nnames fish\n"
        "age_lengths curve\n@age_length curve\ntype von_bertalanffy\n"
    )
    options = {"into": path, "m": "keep", "growth": "fixed"}
    if fits:
        assert "linf 60" in exported(one, tmp_path, "casal2", **options)
    else:
        assert_refused("last length bin", one, tmp_path, "casal2", **options)


def test_a_transformation_with_no_such_prior(prior, tmp_path):
    text = f"{LOG}{ON_LOG}type uniform\n{BOUNDS}".replace("log", "inverse")
    with pytest.raises(InputError, match="neither m nor ln m"):
        edited_estimate(prior, tmp_path, text)
