"""Curves, error laws, bins and anchors."""

import numpy as np
import pytensor
import pytest
from helpers import STANDARD, fixed, pointwise, quiet, real, some_fish
from scipy import optimize, stats

import natmort as nm
from natmort.errors import InputError, NatmortWarning
from natmort.growth.curves import CURVES
from natmort.growth.equivalent import add_derived_traits
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.model import GrowthModel
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup
from natmort.inference.model import Coordinates
from natmort.inference.options import Effort
from natmort.inference.sampler import sample

SHAPES = {
    "vb": (STANDARD, lambda a: 60 * (1 - np.exp(-0.2 * (a + 0.5)))),
    "gompertz": (
        {"Linf": 60, "k_gompertz": 0.35, "t_inflection": 2},
        lambda a: 60 * np.exp(-np.exp(-0.35 * (a - 2))),
    ),
    "logistic": (
        {"Linf": 60, "k_logistic": 0.5, "t_inflection": 3},
        lambda a: 60 / (1 + np.exp(-0.5 * (a - 3))),
    ),
    "richards": (
        {"Linf": 60, "k_richards": 0.4, "t_inflection": 2.5, "b_richards": -0.5},
        lambda a: 60 / (1 + 0.5 * np.exp(-0.4 * (a - 2.5))) ** 2,
    ),
}


def truth(curve, errors):
    shape = {name: {"skew": -1.5, "nu": 7}[name] for name in ERROR_LAWS[errors].shape}
    return SHAPES[curve][0] | shape | {"sigma": 3 if errors == "normal" else 0.08}


def native(curve):
    values = dict.fromkeys(STANDARD) | SHAPES[curve][0]
    return fixed(**values).assign_attrs(curve=curve, youngest_age=1, oldest_age=16)


@pytest.mark.parametrize("curve", SHAPES)
def test_curves_have_their_closed_forms(curve):
    (p, formula), age = SHAPES[curve], np.array([0, 1.5, 9])
    np.testing.assert_allclose(CURVES[curve].length(p, age), formula(age))
    np.testing.assert_allclose(CURVES[curve].age(p, formula(age)), age, atol=1e-12)


@pytest.mark.parametrize("errors", ERROR_LAWS)
@pytest.mark.parametrize(
    "curve", [x if x == "vb" else pytest.param(x, marks=pytest.mark.slow) for x in SHAPES]
)
def test_each_curve_and_law_recovers_simulated_truth(curve, errors):
    model, wanted = {"curve": curve, "errors": errors, "spread": "constant"}, truth(curve, errors)
    fish = nm.simulate(wanted, range(1, 17), n=1000, round_to=0.5, seed=1, **model)
    found = nm.summary(nm.fit_growth(fish, seed=1, draws=500, **model)).set_index("parameter")
    for name, value in wanted.items():
        assert abs(found["mean"][name] - value) < 3.5 * found["sd"][name], name


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, where, oldest, wanted",
    [
        ("black_drum", {"sex": "male"}, 50, {"Linf": "119.672", "K": "0.14183", "t0": "-1.5943"}),
        ("blacktip_shark", None, 99, {"Linf": "243.957", "K": "0.12535", "L0": "65.93"}),
        ("greenland_halibut", None, 99, {"Linf": "91.2", "K": "0.0633", "t0": "-3.04"}),
        ("pollock_bering", {"sex": "F"}, 99, {"Linf": "72.11", "K": "0.17", "t0": "-0.49"}),
        ("pollock_bering", {"sex": "M"}, 99, {"Linf": "65.80", "K": "0.19", "t0": "-0.43"}),
    ],
)
def test_normal_errors_land_on_published_least_squares(name, where, oldest, wanted):
    with quiet():
        fish = nm.read(real(f"fish/{name}.csv"), where=where).table.query(f"age < {oldest}")
        fit = nm.fit_growth(fish, errors="normal", spread="constant", seed=1)
    for parameter, text in wanted.items():
        draws, rounding = fit.posterior[parameter], 0.5 * 10.0 ** -len(text.split(".")[1])
        assert abs(draws.mean() - float(text)) <= max(0.5 * draws.std(), rounding), parameter


@pytest.mark.parametrize("label, below", [("middle", 2.5), ("lower", 0)])
def test_a_bin_has_the_probability_between_its_edges(label, below):
    options = GrowthOptions(errors="lognormal", spread="constant", bin_width=5, bin_label=label)
    setup = Setup(some_fish(round_to=5), options)
    model = GrowthModel(setup)
    found = pointwise(model, fixed(youngest_share=1 - np.exp(-0.3), scatter=0.1))[0, 0]
    law = stats.lognorm(0.1, scale=SHAPES["vb"][1](setup.rows["age"]))
    low = setup.rows["length"] - below
    np.testing.assert_allclose(5 * np.exp(found), law.cdf(low + 5) - law.cdf(low), rtol=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"curve": "gompertz", "errors": "log-t", "spread": "age", "priors": {"L0": (4, 9)}},
        {"errors": "normal", "by": "sex", "pooling": "partial", "bin_width": 1},
        {"priors": {"nu": "gamma(3, 0.3)", "t0": "normal(0, 1)", "K": "uniform(0.1, 1)"}},
        {"ageing_cv": 0.1, "min_length": 5, "errors": "lognormal"},
        {"curve": "logistic", "by": "sex", "vary": ["K", "nu"]},
    ],
)
def test_the_tape_is_pymcs_own_density_and_gradient(options):
    fish = some_fish(30).table.assign(sex=["F", "M", "U"] * 10)
    with quiet():
        builder = GrowthModel(Setup(fish, GrowthOptions(**options))).builder
    values, logp = builder.model.value_vars, builder.model.logp()
    point = [
        np.full(x.type.shape, 0.3) + 4 * (x.name.startswith("Linf_log") or "Linf_pop" in x.name)
        for x in values
    ]
    mode = pytensor.compile.Mode("py", None)
    value, *slopes = pytensor.function(values, [logp, *pytensor.grad(logp, values)], mode=mode)(
        *point
    )
    builder.reparametrisations.clear()  # so that the sampler's coordinates are PyMC's own
    found = (
        Coordinates(builder, "tape")
        .log_density()
        .gradient_function()(np.concatenate([x.ravel() for x in point]))
    )
    assert np.isfinite(value) and found[0] == pytest.approx(value, rel=1e-10)
    np.testing.assert_allclose(found[1], np.concatenate([x.ravel() for x in slopes]), rtol=1e-7)


def test_two_forms_of_one_curve_agree():
    by_t0, by_birth = (
        nm.m_at_age(x, [1], estimator=lambda L: L, method_error="off")["M"].item()
        for x in (fixed(), fixed(t0=None, L0=5.70975))
    )
    assert (by_t0, by_birth) == pytest.approx((15.5509, 15.5509), abs=5e-5)
    assert add_derived_traits(fixed())["L0"].item() == pytest.approx(5.70975, abs=5e-6)
    assert "L0" not in add_derived_traits(fixed(t0=[-0.5, 0.1]))


@pytest.mark.parametrize("curve", ["gompertz", "logistic"])
def test_the_three_equivalent_ks(curve):
    draws, length = native(curve), SHAPES[curve][1]
    age, L0 = np.linspace(1, 16, 16), length(0)
    vb = lambda a, Linf, K, t0: Linf * (1 - np.exp(-K * (a - t0)))  # noqa: E731
    Linf, K, t0 = optimize.curve_fit(vb, age, length(age), [60, 0.2, 0])[0]
    found = add_derived_traits(draws)
    assert [found[n].item() for n in ("Linf_vb", "K", "t0_vb")] == pytest.approx(
        [Linf, K, t0], 1e-3
    )
    M = nm.m_at_age(found, [4], method_error="off")["M"].item()
    assert pytest.approx(K * (Linf / length(4)) ** 1.5, rel=1e-3) == M

    birth = {"gompertz": 0.35 * L0 * np.log(60 / L0) / (60 - L0), "logistic": 0.5 * L0 / 60}
    assert add_derived_traits(draws.assign_attrs(equivalent_k="birth"))["K"] == pytest.approx(
        birth[curve]
    )
    mature = draws.assign(Lmat=draws["Linf"] / 1.5, tmat=draws["Linf"] / 12)
    found = add_derived_traits(mature.assign_attrs(equivalent_k="maturity"))
    assert found["K"].item() == pytest.approx(np.log((60 - L0) / 20) / 5)


def test_a_curve_that_never_slows_has_no_equivalent():
    with pytest.warns(NatmortWarning, match="does not slow down"):
        add_derived_traits(native("logistic").assign_attrs(oldest_age=2.5))


def test_derived_traits_stay_true_through_the_copula(fit):
    draws = nm.fit_copula(fit).sample(100, seed=1)
    np.testing.assert_allclose(draws["L0"], draws["Linf"] * (1 - np.exp(draws["K"] * draws["t0"])))


@pytest.mark.parametrize("curve", SHAPES)
def test_an_anchored_curve_follows_its_priors_and_passes_through_them(curve):
    priors = {"Linf": (55, 70), "L0": (4, 8), "Lmat": (33, 38), "tmat": (3.5, 4.5)}
    setup = Setup(some_fish(20), GrowthOptions(curve=curve, anchor="maturity", priors=priors))
    setup.rows[["count", "effective"]] = 0
    draws, _ = sample(GrowthModel(setup).builder, Effort(), 1, "prior")
    for name, ends in priors.items():
        np.testing.assert_allclose(draws[name].quantile([0.025, 0.975]), ends, rtol=0.03)
    np.testing.assert_allclose(CURVES[curve].length(draws, draws["tmat"]), draws["Lmat"])


@pytest.mark.parametrize(
    "options, words",
    [
        ({"curve": "gompertz", "priors": {"K": (0.1, 0.3)}}, "no option 'K'"),
        ({"anchor": "maturity"}, "needs a maturity fit"),
        (
            {"anchor": "maturity", "priors": {"Lmat": (300, 400), "tmat": (3, 5)}},
            "Lmat .* above Linf",
        ),
        ({"equivalent_k": "maturity", "curve": "logistic"}, "needs a maturity fit"),
        ({"bin_width": 50}, "below zero"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        nm.fit_growth(some_fish(), **options)
