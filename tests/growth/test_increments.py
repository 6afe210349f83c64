"""Growth from the increments of tagged fish, alone and beside aged fish."""

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import pytest
import tagged_fish
from helpers import cli, codes, maximise, quiet, real, warns_of
from scipy import stats

import natmort as nm
from natmort.errors import InputError
from natmort.growth.increments import add_grotag, conditional_log_likelihood
from natmort.growth.tagged import TaggedFish
from natmort.inference.model import ModelBuilder
from natmort.inference.tape import Tape
from natmort.tables.increments import read_increments
from natmort.tables.options import ReadOptions

GROWTH = tagged_fish.Growth("passing")
POINT = np.array([105, 0.25, 0.09, 1, 1.5, 0.5, 0.02])  # Linf, K, cv, e, K a, s and kappa


def simulated(n=60, seed=1, growth=GROWTH):
    return growth.increments(np.random.default_rng(seed), n)


def tagged(table):
    return TaggedFish(read_increments(table, ReadOptions(), None), None, None)


def conditional(tags):
    x = pt.dvector()
    return x, conditional_log_likelihood(tags, *(x[i] for i in range(7))).sum()


def on_the_tape(tags):
    x, total = conditional(tags)
    return Tape({x: (7,)}, [total]).gradient_function()


def written_plainly(tags, Linf, K, cv, e, Ka, s, kappa):
    L1, L2, years = (x[:, None] for x in tags.columns)
    z = np.linspace(-7, 7, 2000)
    m1 = Linf * (1 - np.exp(-Ka * np.exp(s * z)))
    m2 = Linf - (Linf - m1) * np.exp(-K * years)
    v1, v2 = (cv * m1) ** 2 + e**2, (cv * m2) ** 2 + e**2
    C = cv**2 * m1 * m2 * np.exp(-kappa * years)
    w = stats.norm.pdf(z) * stats.norm.pdf(L1, m1, v1**0.5)
    given = stats.norm.pdf(L2, m2 + C * (L1 - m1) / v1, (v2 - C**2 / v1) ** 0.5)
    return np.log((w * given).sum(axis=1) / w.sum(axis=1)).sum()


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_is_the_integral_and_has_its_gradient(seed):
    tags = tagged(simulated(seed=seed))
    point = POINT * np.random.default_rng(seed).lognormal(0, [0.05, *[0.25] * 6])
    density = on_the_tape(tags)
    value, gradient = density(point)
    assert value == pytest.approx(written_plainly(tags, *point), abs=0.01)
    slopes = [(density(point + x)[0] - density(point - x)[0]) / 2e-5 for x in 1e-5 * np.diag(point)]
    assert gradient * point == pytest.approx(slopes, rel=1e-4, abs=1e-3)


@pytest.mark.slow
def test_pytensor_has_the_value_and_gradient_of_the_tape():
    tags = tagged(simulated())
    x, total = conditional(tags)
    value, gradient = pytensor.function([x], [total, pt.grad(total, x)], mode="NUMBA")(POINT)
    assert np.r_[value, gradient] == pytest.approx(np.hstack(on_the_tape(tags)(POINT)))


def test_the_rig_has_the_likelihood_of_a_separate_implementation():
    value, _ = on_the_tape(tagged(real("tags/increments_rig.csv")))(POINT)
    assert value == pytest.approx(-262.028, abs=0.01)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("rig", (122.1, 0.092)), ("skipjack", (63.8, 1.41)), ("toothfish", (153.0, 0.109))],
)
def test_grotag_has_the_maximum_of_a_separate_implementation(name, expected):
    tags, builder = tagged(real(f"tags/increments_{name}.csv")), ModelBuilder()
    add_grotag(builder, tags, *(builder.variable(x, tags.priors[x]) for x in ("Linf", "K")))
    builder.model.priors = tags.priors
    _, at = maximise(builder.model, builder.model["increments"].sum())
    assert (*at["Linf"], *at["K"]) == pytest.approx(expected, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rig", "skipjack", "toothfish", "bonito", "clam"])
def test_real_increments_converge(name):
    with quiet():
        fit = nm.fit_growth(increments=real(f"tags/increments_{name}.csv"), seed=1)
    assert fit.posterior.attrs["converged"] and fit.posterior.attrs["backend"] == "tape"


@pytest.mark.slow
def test_the_skipjacks_tags_and_ages_disagree():
    with quiet():
        result = nm.recommend(
            real("tags/ages_skipjack.csv"), increments=real("tags/increments_skipjack.csv"), seed=1
        )
    assert "increments" in [x.setting for x in result.warnings if x.code == "evidence-disagrees"]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    out = tmp_path_factory.mktemp("alone")
    nm.run(increments=simulated(80), L0=5, seed=1, out=out)
    return out


def test_tags_alone_pool_two_fits_equally(alone):
    fit = nm.load(alone).fit
    for name in ("conditional", "grotag"):
        assert (fit.posterior["K"].values == fit[name]["K"].values).mean() == 0.5
        assert fit[name].attrs["r_hat"] <= fit.posterior.attrs["r_hat"] <= 1.01
    assert np.quantile(fit.posterior["K"], 0.025) < 0.2 < np.quantile(fit.posterior["K"], 0.975)
    assert nm.run(fit, seed=1).converged


def test_m_and_exports_follow_from_tags_alone(alone, tmp_path):
    result = nm.load(alone)
    draws = result.draws
    np.testing.assert_allclose(draws["Linf"] * (1 - np.exp(draws["K"] * draws["t0"])), 5)
    assert (result.at_age["M"].median(["chain", "draw"]).diff("age") < 0).all()
    with quiet():
        written = nm.export.write(
            alone, to="sam", ages="1:5", years="2000:2001", out=tmp_path / "a"
        )
        assert len(written.m) and nm.export.write(alone, to="document", out=tmp_path / "b")
        flat = nm.run(result.fit, seed=1)
    assert np.ptp(flat.at_age["M"].median(["chain", "draw"]).values) < 1e-9
    with pytest.raises(InputError, match="cannot be typed"):
        nm.run(alone, K=0.3)


@pytest.mark.slow
def test_a_result_holds_increments_that_were_in_memory(alone):
    assert nm.run(alone / "run.toml").adult_m.equals(nm.load(alone).adult_m)


@pytest.mark.slow
def test_ages_with_no_lengths_join_tags_and_outlast_a_reload(tmp_path):
    ages = pd.DataFrame({"age_years": np.random.default_rng(1).geometric(0.25, 500)})
    first = nm.recommend(ages, increments=simulated(80), t0=0, seed=1, out=tmp_path)
    assert {"ages", "growth"} <= set(first.adult_m["source"])
    assert nm.recommend(tmp_path).adult_m.equals(first.adult_m)


@pytest.mark.slow
@pytest.mark.pictures
def test_each_group_has_its_own_tags_beside_its_ages(tmp_path, capsys):
    rng = np.random.default_rng(1)
    growth = {"F": tagged_fish.Growth("Linf", 100, 0.2), "M": tagged_fish.Growth("Linf", 70, 0.3)}
    aged = pd.concat(x.aged_fish(rng, 40).assign(sex=sex) for sex, x in growth.items())
    tags = pd.concat(x.increments(rng, 150).assign(Sex=sex) for sex, x in growth.items())
    tags["Sex"] = tags["Sex"].map({"F": "female", "M": "male"})
    aged.to_csv(tmp_path / "aged.csv", index=False)
    tags.to_csv(tmp_path / "tags.csv", index=False)
    flags = ["--increments", tmp_path / "tags.csv", "--by", "sex", "--errors", "lognormal"]
    status = cli(capsys, "run", tmp_path / "aged.csv", *flags, "--seed", 1, "--out", tmp_path / "o")
    result = nm.load(tmp_path / "o")
    assert status[0] == 0 and "evidence-disagrees" not in codes(result.warnings)
    K = nm.summary(result).query("parameter == 'K'")
    assert (abs(K["median"] - [0.2, 0.3]) < 3 * K["sd"]).all()
    with quiet():
        ages_alone = nm.fit_growth(aged, by="sex", errors="lognormal", seed=1)
    spread = [x.posterior["K"].std(["chain", "draw"]).values for x in (result.fit, ages_alone)]
    assert (spread[0] < 0.7 * spread[1]).all()


def test_tags_that_grow_faster_than_the_ages_are_warned_of():
    aged = GROWTH.aged_fish(np.random.default_rng(1), 150)
    faster = simulated(50, growth=tagged_fish.Growth("Linf", K=0.45))
    with warns_of("evidence-disagrees"):
        nm.fit_growth(aged, increments=faster, errors="lognormal", seed=1)


def test_tables_as_users_save_them_read_alike(tmp_path):
    clean = simulated().assign(
        years_at_liberty=lambda x: (x["years_at_liberty"] * 365.25).round() / 365.25
    )
    L1, L2, years = (clean[name] for name in clean)
    days, start = (years * 365.25).round(), pd.Timestamp("2019-12-25")
    typed = pd.DataFrame({"Release length (mm)": 10 * L1, "Recapture length (mm)": 10 * L2})
    dates = {"Tagging date": start, "Date recaptured": start + pd.to_timedelta(days, "D")}
    typed.assign(**dates).to_csv(tmp_path / "dates.csv", sep=";", date_format="%d.%m.%Y")
    pd.DataFrame({"L1": L1, "L2": L2, "dt": years}).to_csv(
        tmp_path / "short.csv", sep=";", decimal=","
    )
    for table in (typed.assign(**{"Days at large": days}), *tmp_path.glob("*.csv")):
        np.testing.assert_allclose(tagged(table).columns, tagged(clean).columns)
    assert (L2 < L1).any() and len(tagged(clean).table) == len(clean)


@pytest.mark.parametrize(
    ("table", "options", "named"),
    [
        (simulated().drop(columns="years_at_liberty"), {}, "date_recapture"),
        (simulated().assign(years_at_liberty=-1), {}, "before the release"),
        (simulated().set_axis(["L1", "L2", "dt"], axis=1).assign(dt=300), {}, "days_at_liberty"),
        (simulated().set_axis(["L2", "L1", "years"], axis=1), {}, "swapped"),
        (simulated() * [1, 10, 1], {}, "units"),
        (simulated(5), {}, "needs 10"),
        (simulated(), {"by": "sex"}, "needs that too"),
        (simulated(), {"curve": "gompertz"}, "curve"),
        (simulated(), {"priors": {"t0": "normal(0, 1)"}}, "t0"),
    ],
)
def test_a_refusal_names_its_cause(table, options, named):
    with pytest.raises(InputError, match=named):
        nm.fit_growth(increments=table, **options)


def test_codes_for_missing_values_reach_the_increments():
    table = simulated()
    table.iloc[0, 0] = table.iloc[1, 1] = table.iloc[2, 2] = 999
    options = ReadOptions(missing="length=999,years_at_liberty=999")
    assert len(read_increments(table, options, None).table) == len(table) - 3


def test_increments_in_another_unit_than_the_fish_are_refused():
    in_mm = simulated().set_axis(["L1", "L2", "years"], axis=1) * [10, 10, 1]
    with pytest.raises(InputError, match="length_cm"):
        nm.fit_growth(GROWTH.aged_fish(np.random.default_rng(1)), increments=in_mm)
