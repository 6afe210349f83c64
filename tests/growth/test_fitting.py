import numpy as np
import pandas as pd
import pytest
from helpers import STANDARD, TRUTH, quiet, real, some_fish

import natmort as nm
from natmort.core.draws import import_arviz
from natmort.errors import InputError, NatmortWarning

# Posterior mean and SD of Linf and K from a separate implementation of the default model.
REFERENCE = {
    "hake_chile": (69.5, 2.5, 0.1275, 0.0096),
    "blue_whiting_celtic": (31.96, 0.22, 0.367, 0.010),
    "haddock_iceland": (75.63, 0.23, 0.2369, 0.0015),
    "pollock_bering": (66.90, 0.10, 0.2022, 0.0008),
    "lingcod_nwfsc": (105.4, 1.0, 0.1645, 0.0027),
    "greenland_halibut": (81.7, 1.0, 0.0818, 0.0022),
    "black_drum": (120.7, 0.7, 0.1465, 0.0048),
    "channel_darter": (6.87, 0.71, 0.45, 0.17),
    "freshwater_drum_no_asymptote": (75, 9, 0.062, 0.011),
    "blacktip_shark": (245.2, 5.8, 0.1236, 0.0078),
    "silky_shark_female": (393, 37, 0.0349, 0.0051),
    "pinfish": (20.0, 1.0, 0.450, 0.067),
}


def table(age, length):
    return pd.DataFrame({"age_years": age, "length_cm": length})


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCE)
def test_real_samples_converge_on_the_reference(name):
    with quiet():
        fit = nm.fit_growth(real(f"fish/{name}.csv"), seed=1)
    found = nm.summary(fit).set_index("parameter")
    assert found["r_hat"].max() <= 1.01 and found["ess_bulk"].min() >= 400
    assert not fit.sample_stats["diverging"].any()
    Linf, Linf_sd, K, K_sd = REFERENCE[name]
    assert found["mean"]["Linf"] == pytest.approx(Linf, abs=Linf_sd)
    assert found["mean"]["K"] == pytest.approx(K, abs=K_sd)


def test_simulated_truth_is_recovered_and_arviz_takes_the_fit(fit):
    found = import_arviz().summary(fit)
    for name, value in TRUTH.items():
        assert abs(float(found["mean"][name]) - value) < 3 * float(found["sd"][name]), name


def test_the_same_fish_in_mm_give_the_same_draws(fit):
    fish = some_fish().table
    again = nm.fit_growth(
        pd.DataFrame({"age": fish["age"], "length_mm": fish["length"] * 10}),
        trust_ages=True,
        seed=1,
    )
    np.testing.assert_array_equal(again.posterior["K"], fit.posterior["K"])


def test_default_priors_scale_with_the_fish():
    fish = some_fish().table
    small, large = (
        nm.summary(nm.growth_model(table(fish["age"] * k, fish["length"] * k))) for k in (1, 7)
    )
    np.testing.assert_allclose((large["median"] / small["median"])[:4], [7, 1 / 7, 1, 1])


def test_no_plateau_is_a_fit_with_a_warning():
    with pytest.warns(NatmortWarning) as caught:
        nm.fit_growth(table([1, 1, 2, 2, 3, 3], [10, 11, 20, 21, 31, 32]), seed=1)
    assert any(
        "rests on its prior" in str(w.message) and "M inherit" in str(w.message) for w in caught
    )


def test_missing_young_fish_are_flagged():
    with pytest.warns(NatmortWarning, match="Young fish are missing: ages run only from 7"):
        nm.fit_growth(
            nm.simulate(TRUTH, range(7, 30), n=500, round_to=1, seed=1), errors="lognormal", seed=1
        )


def test_prior_only_gives_draws_of_the_priors():
    fit = nm.fit_growth(some_fish(), priors={"Linf": (50, 70)}, prior_only=True, seed=1)
    np.testing.assert_allclose(fit.posterior["Linf"].quantile([0.025, 0.975]), [50, 70], rtol=0.02)


def test_predicted_lengths_centre_on_the_curve(fit):
    found = nm.predict_length(fit, [1, 10], seed=1)
    errors = np.log(found["length"] / found["curve"])
    np.testing.assert_allclose(errors.mean(("chain", "draw")), 0, atol=0.01)
    truth = STANDARD["Linf"] * (1 - np.exp(-0.2 * np.array([1.5, 10.5])))
    np.testing.assert_allclose(found["curve"].median(("chain", "draw")), truth, rtol=0.05)


@pytest.mark.parametrize(
    "data, options, words",
    [
        (table([1, 1, 2], [9, 10, 20]), {}, "at least 3 distinct ages"),
        (table([0, 1, 2], [9, 10, 20]), {"spread": "age"}, "undefined at age 0.*'length'"),
        (table([0, 1, 2], [9, 10, 20]), {"sede": 1}, "Did you mean 'seed'"),
        (table([0, 1, 2], [9, 10, 20]), {"priors": {"linf": (1, 2)}}, "Did you mean 'Linf'"),
        (
            table([0, 1, 2], [9, 10, 20]),
            {"priors": {"sigma": (1, 2), "scatter": (1, 2)}},
            "only one",
        ),
        (
            pd.DataFrame({"length_cm": [21, 22, 23], "freq": [2, 7, 3]}),
            {},
            "Ages are missing.*alone",
        ),
    ],
)
def test_bad_input(data, options, words):
    with pytest.raises(InputError, match=words):
        nm.fit_growth(data, **options)
