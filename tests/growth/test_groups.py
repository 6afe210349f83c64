import numpy as np
import pandas as pd
import pytest
from helpers import TRUTH, codes, notes_of, pointwise, quiet, real, some_fish
from scipy import stats

import natmort as nm
from natmort.errors import InputError, NatmortWarning
from natmort.growth.model import GrowthModel
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup
from natmort.inference.options import Effort
from natmort.inference.sampler import sample


def stock(Linfs, n=300):
    tables = [
        nm.simulate(TRUTH | {"Linf": x}, range(1, 21), n=n, round_to=1, seed=i).table.assign(
            sex=label
        )
        for i, (label, x) in enumerate(Linfs.items())
    ]
    return pd.concat(tables).rename(columns={"length": "length_cm"})


def test_sexes_differ_all_the_way_to_the_files(tmp_path):
    fish = stock({"female": 66, "Male": 54})
    fish.loc[fish["age"] <= 2, "sex"] = "U"
    with quiet():
        result = nm.run(
            fish,
            by="sex",
            vary=["Linf"],
            errors="lognormal",
            chains=2,
            estimator="charnov",
            out=tmp_path,
            seed=1,
            copula_draws=500,
        )
    assert "unlabelled-fish" in codes(result.notes)
    gap = pd.read_csv(tmp_path / "differences.csv").set_index("parameter").loc["Linf"]
    assert gap["low"] < 12 < gap["high"] and gap["p_above_0"] == 1
    assert result.draws["K"].dims == ("chain", "draw")
    assert result.at_length["M"].dims == ("chain", "draw", "group", "length")
    assert list(pd.read_csv(tmp_path / "m_at_age.csv"))[:2] == ["group", "age"]
    error = nm.load(tmp_path).at_age["M"] / result.at_age["M_trait"]
    np.testing.assert_allclose(error.sel(group="F"), error.sel(group="M"))
    assert all(getattr(nm.plots, name)(result).has_data() for name in ("growth", "qq", "mortality"))


def test_an_unsexed_fish_counts_once_as_a_mixture():
    fish = pd.DataFrame({"age": [1, 2, 3] * 2 + [1, 1], "length_cm": [10, 20, 30] * 2 + [11, 13]})
    fish["sex"] = [*"FFFMMMF", None]
    with quiet():
        setup = Setup(fish, GrowthOptions(by="sex", errors="lognormal", spread="constant"))
    model = GrowthModel(setup)
    p = model.builder.prior_draws(np.random.default_rng(0), 1, 1)
    f = stats.lognorm(p["sigma"], scale=p["Linf"] * (1 - np.exp(-p["K"] * (1 - p["t0"])))).pdf(13)
    assert np.exp(pointwise(model, p)[0, 0, 0]) == pytest.approx((f @ [7, 6]).item() / 13)


def test_a_group_with_no_young_fish_and_blank_labels():
    fish = pd.DataFrame({"age": [7, 8, 9, 10, 1, 1, 2], "length_cm": [50, 52, 49, 51, 15, 16, 23]})
    with pytest.warns(NatmortWarning) as caught, notes_of("unlabelled-fish"):
        nm.fit_growth(fish.assign(sex=["F"] * 4 + [""] * 3), by="sex", seed=1)
    said = " ".join(str(w.message) for w in caught)
    assert "Females: Young fish are missing: ages run only from 7 to 10" in said


@pytest.mark.parametrize("rule, groups, n", [("drop", 2, 60), ("group", 3, 90), ("share", 2, 90)])
def test_each_fate_of_the_unlabelled_is_said(rule, groups, n):
    with notes_of("unlabelled-fish"):
        setup = Setup(
            stock({"F": 60, "M": 60, "": 60}, 30), GrowthOptions(by="sex", unlabelled=rule)
        )
    assert (len(setup.groups), setup.rows["count"].sum()) == (groups, n)


def test_partial_pooling_keeps_its_priors():
    options = GrowthOptions(by="sex", pooling="partial", priors={"Linf": (50, 70)})
    setup = Setup(stock({"a": 60, "b": 60}, 4), options)
    builder = GrowthModel(setup).builder
    setup.rows[["count", "effective"]] = 0
    draws, _ = sample(GrowthModel(setup).builder, Effort(), 1, "prior")
    prior = builder.prior_draws(np.random.default_rng(0), 4, 5000)
    for name in ("Linf", "K", "Linf_sd", "t0_sd"):
        points = [x[name].quantile([0.1, 0.5, 0.9]) for x in (draws, prior)]
        np.testing.assert_allclose(*points, rtol=0.12)


@pytest.mark.slow
def test_partial_pooling_recovers_the_spread_between_groups():
    Linfs = 60 * np.exp(0.1 * stats.norm.ppf((np.arange(8) + 0.5) / 8))
    fit = nm.fit_growth(stock(dict(enumerate(Linfs)), 60), by="sex", pooling="partial", seed=1)
    np.testing.assert_allclose(fit.posterior["Linf"].mean(("chain", "draw")), Linfs, rtol=0.05)
    assert fit.posterior["Linf_sd"].median() == pytest.approx(0.1, abs=0.03)
    assert set(nm.summary(fit, differences=True)["minus"]) == {"the mean of all groups"}


@pytest.mark.slow
def test_lingcod_by_sex():
    with quiet():
        fit = nm.fit_growth(real("fish/lingcod_nwfsc.csv"), by="sex", seed=1)
    assert fit.posterior.attrs["converged"]
    assert nm.summary(fit, differences=True).set_index("parameter")["low"]["Linf"] > 15


@pytest.mark.parametrize(
    "options, words",
    [
        ({"by": "site"}, "group 'tiny' has 2 fish"),
        ({"by": "site", "pooling": "partial"}, "group 'tiny' has 2 fish"),
        ({"by": "stie"}, "Did you mean 'site'"),
        ({"by": "site", "vary": ["k"]}, "Did you mean 'K'"),
        ({"pooling": "partial"}, "need by"),
    ],
)
def test_bad_groups(options, words):
    fish = some_fish(20).table.rename(columns={"length": "length_cm"})
    with pytest.raises(InputError, match=words):
        nm.fit_growth(fish.assign(site=["big"] * 18 + ["tiny"] * 2), **options)
