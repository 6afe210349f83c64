"""A file holds the M that its export printed, and that is the M which was asked for."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import adult_mean, charnov, cli, exported, fixed, numbers_in, quiet, real
from ss3_models import OLDEST, Edited, write_model

import natmort as nm
from natmort.assessment.casal2.blocks import parse_blocks
from natmort.errors import InputError

INIT = 2
SNAPPER = {"Linf": 34.4, "K": 0.3254, "t0": -0.7953}
YEARS = range(2020, 2022)


def glim(**scaling):
    with quiet():
        draws = nm.published(**SNAPPER, seed=1)
        return nm.m_at_age(draws, [2], estimator="lorenzen_glim", seed=1, **scaling)


def row(m, tmp_path, /, **options):
    return np.array(numbers_in(exported(m, tmp_path, "asap", years=YEARS, **options))[0])


def test_the_snappers_target_is_in_its_control_file(capsys, tmp_path):
    path = real("assessments/ss3/vermillion_snapper/vermilion.ctl")
    growth = ["--linf", 34.4, "--k", 0.3254, "--t0", -0.7953, "--estimator", "lorenzen_glim"]
    cli(capsys, "estimate", *growth, "--scale-to", 0.25, "--scale-ages", 2, "--out", tmp_path / "m")
    options = ["--into", path, "--override", "0=0.234", "--out", tmp_path / "new"]
    status, printed, _ = cli(capsys, "export", tmp_path / "m", "--to", "ss3", *options)
    M = next(x for x in numbers_in((tmp_path / "new" / path.name).read_text()) if len(x) == 15)
    assert status == 0 and M[0] == 0.234 and M[2] == pytest.approx(0.25, rel=1e-6)
    assert re.search(r"before +0.234 +0.342 +0.287 .*\n.*after +0.234 +0.313 +0.250 ", printed)


@pytest.mark.parametrize("timing", [{}, {"time_of_year": "mean"}, {"time_of_year": 0.2}])
@pytest.mark.parametrize(
    "scaling, holds",
    [
        ({"scale_ages": 2}, lambda M: M[2]),
        ({"scale_ages": [2, 9]}, lambda M: M[2:10].mean()),
        ({"scale_ages": [2, 9], "scale_by": "points"}, lambda M: M[2:10].mean()),
        ({"scale_ages": [3, "tmax"], "tmax": 11}, lambda M: M[3:12].mean()),
        ({"scale_to": "survival=0.25", "scale_ages": [2, 9]}, lambda M: np.exp(-M[2:9].sum())),
    ],
)
def test_a_target_at_ages_holds_for_those_age_classes(tmp_path, scaling, holds, timing):
    M = row(glim(**{"scale_to": 0.25} | scaling), tmp_path, ages="0:14", **timing)
    assert holds(M) == pytest.approx(0.25, rel=1e-6)


def test_it_holds_for_each_sex_and_draw_and_for_a_prior(two, tmp_path):
    scaled = nm.scale(two, "0.3±0.05", scale_ages=4)
    target = nm.m_at_age(scaled, [4])["M"].squeeze().transpose("draw", "group").values
    exported(scaled, tmp_path, "csv", ages="3:5", caught_at=0.2)
    table = pd.read_csv(tmp_path / "export" / "m_draws.csv").query("age == 4")
    np.testing.assert_allclose(table["M"], target.ravel(), rtol=1e-5)
    edited = Edited(scaled, write_model(tmp_path), m="lorenzen", reference_age=4, caught_at=0.2)
    np.testing.assert_allclose(edited.m[:, 0, INIT], np.exp(np.log(target).mean(0)), rtol=1e-5)


def test_it_holds_over_the_quarters_of_that_year(tmp_path):
    path = write_model(tmp_path, sexes=1, months=3)
    edited = Edited(glim(scale_to=0.25, scale_ages=1), path)
    assert np.mean(edited.inputs[4:8]) == pytest.approx(0.25, rel=1e-6)


def test_a_profile_at_the_manifests_adult_m_is_the_same_file(tmp_path):
    scaled = glim(scale_to=0.25, scale_ages=2)
    M = row(scaled, tmp_path, ages="1:9", quantile_levels=[50])
    (adult_m,) = pd.read_csv(tmp_path / "export" / "manifest.csv")["M"]
    np.testing.assert_allclose(row(scaled, tmp_path, ages="1:9", profile=[adult_m]), M, rtol=0.01)


def test_it_holds_for_a_target_whose_function_is_gone(tmp_path, monkeypatch):
    scaled = glim(scale_to=lambda tmax: 5 / tmax, tmax=20, scale_ages=2)
    monkeypatch.setattr("natmort.estimators.catalogue._UNREGISTERED", {})  # as in a new process
    assert row(scaled, tmp_path, ages="1:2")[1] == pytest.approx(0.25, rel=1e-6)


def test_a_target_at_an_age_that_is_no_class_stays_there(tmp_path):
    M = row(glim(scale_to=0.25, scale_ages=2.5), tmp_path, ages="2:3")
    assert M[0] == pytest.approx(0.25, rel=1e-6)


def test_the_printout_gives_the_exact_age_behind_a_class(two, tmp_path):
    options = {"ages": "1:3", "years": YEARS, "group": "F", "caught_at": 0.25}
    printed = " ".join(str(nm.export.write(two, to="sam", out=tmp_path, **options)).split())
    assert " ".join(f"{M:#.3g}" for M in charnov(np.array([1.25, 2.25, 3.25]))) in printed
    assert "age 1.25" in printed


# Setting M by hand


@pytest.mark.parametrize("override", [{1: 0.9, 3: 0.1}, {"1": 0.9, "3": 0.1}, "1=0.9,3=0.1"])
def test_an_override_sets_its_ages_alone(one, tmp_path, override):
    M = row(one, tmp_path, ages="1:4", override=override)
    np.testing.assert_allclose(M, [0.9, charnov(2.5), 0.1, charnov(4.5)], rtol=2e-3)


def test_an_override_covers_an_undefined_age_and_stays_through_a_profile(tmp_path):
    m = nm.m_at_age(fixed(t0=0.6), [1], seed=1)
    low, high = (row(m, tmp_path, ages="0:2", override={0: 0.8}, profile=[x]) for x in (0.1, 0.4))
    assert low[0] == high[0] == 0.8 and high[1:] / low[1:] == pytest.approx([4, 4], rel=1e-6)


def test_an_override_of_a_constant_m_makes_a_table(prior, tmp_path):
    edited = Edited(prior, write_model(tmp_path, sexes=1), m="constant", override={0: 0.1})
    assert edited.inputs == pytest.approx([0.1, *[0.2] * OLDEST], rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"override": {20: 0.2}},
        {"override": {0.5: 0.2}},
        {"override": {0: -1}},
        {"override": "0.2"},
        {"override": {0: 0.2}, "m": "prior"},
        {"override": {2: 0.2}, "m": "constant", "reference_age": 2},
        {"override": {0: 0.2}, "m": "keep", "growth": "fixed"},
    ],
)
def test_an_override_that_cannot_hold_is_refused(one, tmp_path, options):
    with pytest.raises(InputError, match="override"):
        Edited(one, write_model(tmp_path), **options)


# SS3's own forms of M


def test_breakpoints_are_scaled_by_the_adult_m_of_survivors(prior, tmp_path):
    lines = ["0.01 2 0.1 0 0 0 5", "0.01 2 0.9 0 0 0 5"]
    path = write_model(tmp_path, sexes=1, m_type=1, m_lines=lines)
    path.write_bytes(path.read_bytes().replace(b"2\n1 4\n", b"2\n5 8\n"))
    M = Edited(prior, path, m="prior").m[0, :, INIT]
    by_class = adult_mean(
        lambda age: np.interp(np.floor(age), [5, 8], M), np.log(3) / 0.2 - 0.5, 27
    )
    assert by_class == pytest.approx(0.2, rel=3e-3) and M[1] / M[0] == pytest.approx(9, rel=1e-5)


def test_breakpoints_count_from_the_month_of_settlement(prior, tmp_path):
    lines = ["0.01 2 0.9 0 0 0 5", "0.01 2 0.3 0 0 0 5"]
    path = write_model(tmp_path, sexes=1, m_type=1, m_lines=lines, settlement="1 7 1 0")
    M = Edited(prior, path, m="prior", reference_age=3).m[0, :, INIT]
    assert np.interp(2.5, [1, 4], M) == pytest.approx(0.2, rel=1e-3)


def test_lorenzens_parameter_is_m_in_the_middle_of_season_1(one, tmp_path):
    edited = Edited(one, write_model(tmp_path, m_type=2, seasons=[3, 3, 6]), m="prior")
    assert edited.m[0, 0, INIT] == pytest.approx(charnov(5.125), rel=2e-3)


# Any target, form of M, scaling and sexes


POPULATION = """@model\nmin_age 0\nmax_age 8\n@categories\nnames {names}
@process Deaths\ntype mortality_constant_rate\ncategories {names}\nm 0.2\nrelative_m_by_age One
@selectivity One\ntype constant\nc 1\n"""


def read_ss3(path):
    """M by sex and age, from a one-season model that settles in January, with Amin 1 and Amax 6."""
    lines = numbers_in(path.read_text("latin-1"))
    (m_type,), *rest = lines[11:]
    long_lines = [line[INIT] for line in lines if len(line) == 14]
    if m_type == 3:
        return np.array([line for line in rest if len(line) == OLDEST + 1])
    count = 2 if m_type == 1 else 1
    by_sex = [long_lines[:count], long_lines[count + 11 : 2 * count + 11]]
    M = np.array([x if any(x) else by_sex[0] for x in by_sex if x])  # a male's 0 copies the female
    ages = np.arange(OLDEST + 1)
    if m_type == 1:
        return np.array([np.interp(ages, [1, 4], x) for x in M])
    if m_type == 0:
        return M.repeat(ages.size, axis=1)
    Linf = 20 + 40 / -np.expm1(-0.2 * 5)
    length = np.append(13, Linf - (Linf - 20) * np.exp(-0.2 * (ages[1:] - 0.5)))
    shape = np.log1p(Linf * np.expm1(0.2) / length)
    return M * shape / shape[int(rest[0][0])]


def read_casal2(path):
    blocks = {x.label: x for x in parse_blocks(path.read_text())}
    m, labels = blocks["Deaths"].numbers("m"), blocks["Deaths"].words("relative_m_by_age")
    ogives = [np.ones(OLDEST + 1) if x == "One" else blocks[x].numbers("v") for x in labels]
    return np.array(m)[:, None] * ogives


def read_matrix(path):
    return np.array(numbers_in(path.read_text().split("\n", 1)[1])[-1:])


def read_draws(path):
    table = pd.read_csv(path).rename(columns={"data": "M", "unit": "group"})
    if "age" not in table:
        return table.filter(like="M_").median().to_numpy()[None]
    by_sex = table.groupby([x for x in ("group", "age") if x in table])["M"].median()
    return by_sex.to_numpy().reshape(-1, OLDEST + 1)


def random_export(rng, folder):
    def any_of(*choices):
        return choices[rng.integers(len(choices))]

    to = any_of("ss3", "ss3", "ss3", "casal2", "casal2", "sam", "asap", "flr", "openmse", "csv")
    sexes = any_of(1, 2) if to in ("ss3", "casal2", "flr", "csv") else 1
    curves = [fixed(101, K=rng.uniform(0.1, 0.4), tmax=rng.uniform(12, 30)) for _ in range(2)]
    draws = xr.concat(curves, "group").assign_coords(group=["F", "M"])
    draws = draws if sexes == 2 and any_of(True, True, False) else curves[0]
    scaling = any_of(
        {},
        {"scale_to": "hamel_cope_tmax"},
        {"scale_to": "0.2±0.03", "scale_ages": 3},
        {"scale_to": "then_nls", "scale_ages": [2, "tmax"]},
    )
    m = nm.m_at_age(draws.assign_attrs(age_clock="true"), [1], seed=1, **scaling)

    options = {"to": to, "young": "hold", "ages": range(OLDEST + 1)}
    if to == "ss3":
        options["into"] = write_model(folder, sexes=sexes, m_type=any_of(0, 1, 2, 3, 4))
        text = options["into"].read_bytes().replace(b"\n-999\n", b"\n-998\n")
        options["into"].write_bytes(text)
        options["m"] = any_of("fixed", "constant", "prior", "lorenzen")
        options["reference_age"] = 4 if options["m"] == "lorenzen" else None
    elif to == "casal2":
        options["into"] = folder / "p.csl2"
        options["into"].write_text(POPULATION.format(names=["fish", "female male"][sexes - 1]))
        options["m"] = any_of("fixed", "constant", "prior")
    elif to != "csv":
        options["m"] = any_of("fixed", "constant")
        options["years"] = None if to == "openmse" else YEARS
    if options.get("m") in (None, "fixed"):
        options["override"] = any_of(None, {0: 0.234})
    return m, options


@pytest.mark.parametrize("seed", range(60))
def test_the_m_in_the_file_is_the_m_printed(tmp_path, seed):
    with quiet():
        m, options = random_export(np.random.default_rng(seed), tmp_path)
        written = nm.export.write(m, out=tmp_path / "export", **options)
    readers = {"ss3": read_ss3, "casal2": read_casal2, "sam": read_matrix, "asap": read_matrix}
    in_file = readers.get(options["to"], read_draws)(written[0])
    shown = written.m["M"].to_numpy().reshape(-1, OLDEST + 1)
    np.testing.assert_allclose(shown, np.broadcast_to(in_file, shown.shape), rtol=1e-5)

    lines = str(written).split("\n\n")[0].splitlines()[1:]
    ages, *rows = (re.split(r"  +", line.strip()) for line in lines)
    columns = [int(age.split()[0]) for age in ages[1:]]
    printed = [row[1:] for row in rows if not row[0].endswith("before")]
    np.testing.assert_allclose(np.array(printed, float), in_file[: len(printed), columns], 5e-3)
