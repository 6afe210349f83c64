"""Two routes to one question give one answer."""

import random

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import FAULTS, exported, fake_posterior, fixed, numbers_in, quiet

import natmort as nm
from natmort.errors import InputError, NatmortWarning

SAMPLE = ("chain", "draw")
AGES = [2, 5, 9]
STANDARD = {"Linf": "60±2", "K": "0.2±0.02", "t0": -0.5, "correlations": {"Linf,K": -0.9}}
TO_SAM = {"ages": range(2, 6), "years": range(2020, 2022)}


def standard(**more):
    return nm.published(**STANDARD, **more, n=300, seed=1)


def two_sexes():
    """A fake fit to whole ages, whose males are smaller and die younger."""
    females, males = fake_posterior(60, seed=1), fake_posterior(60, seed=2)
    draws = xr.concat(
        [females, males.assign(Linf=males["Linf"] * 0.8)], pd.Index(["F", "M"], name="group")
    )
    return draws.assign_attrs(
        age_clock="whole",
        converged=1,
        youngest_age=1,
        oldest_age=22,
        oldest_by_group='{"F": 22, "M": 14}',
    )


EXTRAS = {
    "weight": lambda: nm.published(lw_a="0.01±0.001", lw_b=3, n=150, seed=2),
    "maturity": lambda: nm.published(tmat="4±0.4", n=170, seed=3),
    "temperature": lambda: nm.published(temperature="10±1", n=90, seed=4),
}
CHOICES = {
    "estimator": ["charnov", "gislason", "combined", "then_lm", "taxon_growth", "cw_early"],
    "scale_to": ["hamel_cope_tmax", "combined", "0.3±0.03"],
    "tmax": [20, "30±3", "oldest"],
    "taxon": ["shark", "Sebastes"],
    "method_error": ["shared", "off"],
    "scale_ages": [(3, 10), 5],
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_a_chain_of_steps_gives_what_one_call_gives(seed, tmp_path):
    rng = random.Random(seed)
    draws = two_sexes()
    parts, options, group = [], {"taxon": "Gadus"}, None
    with quiet():
        draws = rng.choice([draws, nm.fit_copula(draws).sample(200, seed=1)])
        m = nm.m_at_age(draws, AGES, seed=7, **options)
        for _ in range(5):
            step = rng.choice(["option", "option", "option", "join", "select", "save", "length"])
            if step == "option":
                name = rng.choice(
                    [x for x in CHOICES if x != "scale_ages" or "scale_to" in options]
                )
                options[name] = rng.choice(CHOICES[name])
                is_scaling = name == "scale_to"
                m = (
                    nm.scale(m, options[name])
                    if is_scaling
                    else nm.m_at_age(m, AGES, **{name: options[name]})
                )
            elif step == "join" and (left := [x for x in EXTRAS if x not in parts]):
                parts.append(rng.choice(left))
                m = nm.m_at_age(rng.sample([m, EXTRAS[parts[-1]]()], 2), AGES)
            elif step == "select" and group is None:
                group = rng.choice("FM")
                m = nm.m_at_age(m.sel(group=group), AGES, seed=8)  # which makes it afresh
            elif step == "save":
                nm.save(m, tmp_path / "m.nc")
                m = nm.load(tmp_path / "m.nc")
            elif step == "length":
                m = nm.m_at_length(m, [30, 40])

        sources = [draws.sel(group=group) if group else draws, *(EXTRAS[x]() for x in parts)]
        direct = nm.m_at_age(
            rng.sample(sources, len(sources)), AGES, seed=8 if group else 7, **options
        )
        np.testing.assert_allclose(nm.m_at_age(m, AGES)["M"], direct["M"], rtol=1e-9)
        lives = [nm.survivorship(x, last_age=6)["survival"] for x in (m, direct)]
        np.testing.assert_allclose(*lives, rtol=1e-9)
    export = {"ages": range(2, 5), "caught_at": 0.5, "draws": 5}
    assert exported(m, tmp_path, "csv", **export) == exported(direct, tmp_path, "csv", **export)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.assign(M=m["M"] * 0.5),
        lambda m: m * 0.8,
        lambda m: (m * 0.8).drop_attrs(),
        lambda m: m.assign(M=m["M"].where(m["age"] != 5, 0.2)),
        lambda m: m.assign(K=m["K"] * 2),
        lambda m: m.assign(M_year=m["M_year"] + 0.1),
    ],
)
def test_an_edited_m_is_refused(edit, tmp_path):
    m = edit(nm.m_at_age(standard(), AGES, yearly=True))
    for use in (
        lambda: nm.survivorship(m, last_age=9),
        lambda: nm.scale(m, "0.2±0.02", scale_ages=5),
        lambda: exported(m, tmp_path, "sam", **TO_SAM),
    ):
        with pytest.raises(InputError, match="edited"):
            use()


@pytest.mark.parametrize("mode", ["shared", "smooth", "independent"])
def test_a_selection_of_m_is_no_edit(mode):
    m = nm.m_at_age(standard(), AGES, method_error=mode)
    for part in (m.sel(age=5), m.sel(age=[9, 2]), m.isel(draw=slice(0, 200, 2))):
        assert nm.m_at_age(part, [3]).sizes["draw"] == part.sizes["draw"]
    with pytest.raises(InputError, match="edited"):
        nm.m_at_age(m.assign(M=m["M"] * 0.5), [3])


def test_other_edits_are_not_lost_in_silence():
    independent = nm.m_at_age(standard(), AGES, method_error="independent")
    scaled = nm.m_at_age(standard(), AGES, scale_to="then_lm", tmax=20)
    for edited in (
        independent.assign(M=independent["M"].clip(max=2)),
        scaled.assign(tmax=scaled["tmax"] / 2),
    ):
        with pytest.raises(InputError, match="edited"):
            nm.m_at_age(edited, [3])
    with pytest.raises(InputError, match="has a tmax, and so do"):
        nm.m_at_age([scaled, nm.published(tmax=10)], AGES)
    with pytest.warns(NatmortWarning, match="cannot tell whether it was edited"):
        nm.m_at_age(scaled.sel(age=5, drop=True), AGES)
    estimates = nm.estimate(tmax=20)
    with pytest.warns(NatmortWarning, match="takes no notice of M"):
        nm.combine(estimates.assign(M=estimates["M"] / 2))


def test_a_copula_of_m_and_a_selection_under_the_median_curve_are_no_edits():
    m = nm.m_at_age(standard(), AGES, length_at_age="point", seed=1)
    with quiet():
        resampled = nm.fit_copula(m).sample(2000, seed=1)
    for other in (resampled, m.isel(draw=slice(200))):
        assert level(nm.m_at_age(other, AGES)) == pytest.approx(level(m), rel=0.03)


def test_a_scaled_m_in_a_list_stays_scaled():
    options = {"scale_to": "0.1±0.01", "tmax": 40, "seed": 1}
    weight, fishing = EXTRAS["weight"](), {"fishing": [0.2], "selected_from": 3}
    joined_after = nm.survivorship([nm.m_at_age(standard(), AGES, **options), weight], **fishing)
    joined_before = nm.survivorship([standard(), weight], **options, **fishing)
    xr.testing.assert_allclose(
        joined_after["yield_per_recruit"], joined_before["yield_per_recruit"]
    )
    assert 0.08 < joined_after["mean_M"].sel(age=5).median() < 0.1  # and 0.23 if it is unscaled


def test_the_order_of_a_list_makes_no_difference():
    first, second = (nm.m_at_age(x, AGES, seed=1) for x in (
        [EXTRAS["maturity"](), two_sexes()], [two_sexes(), EXTRAS["maturity"]()]
    ))  # fmt: skip
    assert first.identical(second) and first.attrs["age_clock"] == "whole"


def test_the_unknown_stays_unknown(tmp_path):
    m = nm.m_at_age([fake_posterior(100), EXTRAS["maturity"]()], AGES)
    assert not {"age_clock", "converged", "curve"} & set(m.attrs)
    with pytest.warns(NatmortWarning) as caught:
        (path,) = nm.export.write(m, to="sam", out=tmp_path, **TO_SAM)
    assert {x.message.code for x in caught} == {"check-model-ages", "convergence-unknown"}
    assert "whole or true" in path.read_text()


def test_draws_of_another_curve_are_known_by_their_names():
    draws = fixed(t0=None, k_gompertz=0.35, t_inflection=2.0)
    length = 60 * np.exp(-np.exp(-0.35 * 2))
    M = nm.m_at_age(draws, [4], method_error="off")["M"]
    assert M.item() == pytest.approx(0.2 * (60 / length) ** 1.5)


def test_maturity_is_on_the_clock_of_growth():
    """These simulated fish mature at a true age of 2.5, and were caught at 0.9 of the year."""
    fish, options = FAULTS / "autumn.csv", {"errors": "lognormal", "seed": 1}
    with quiet():
        whole = nm.fit_maturity(fish, seed=1)
        growth = nm.fit_growth(fish, caught_at=0.9, **options)
        routes = [
            nm.run(fish, maturity_col="mature", caught_at=0.9, copula_draws=500, **options).draws,
            nm.m_at_age([whole, growth], AGES),
            nm.fit_growth(fish, maturity=whole, caught_at=0.9, **options).posterior,
        ]
        anchored = nm.growth_model(fish, maturity=whole, anchor="maturity", caught_at=0.9)
    medians = [float(x["tmat"].median()) for x in routes] + [anchored.priors["tmat"].median]
    assert medians == pytest.approx([2.5] * 4, abs=0.1) and np.ptp(medians) < 0.01
    assert whole.posterior["tmat"].median() == pytest.approx(1.6, abs=0.1)


def test_a_selected_group_has_its_own_oldest_fish():
    options = {"scale_to": "hamel_cope_tmax", "tmax": "oldest"}
    with quiet():
        assert (nm.m_at_age(two_sexes().sel(group="M"), AGES, **options)["tmax"] == 14).all()
    for lost in (
        two_sexes().sel(group="M", drop=True),
        two_sexes().assign_coords(group=["a", "b"]),
    ):
        with pytest.raises(InputError, match="differs between the groups F, M"):
            nm.m_at_age(lost, AGES, **options)


def level(m):
    return float(m["M_trait"].sel(age=5).median())


def test_a_new_taxon_reaches_the_prior_in_a_results_draws():
    typed = {"values": {"K": 0.1, "Linf": 200}, "estimator": "combined", "seed": 1}
    with quiet():
        plain, shark = nm.run(None, **typed), nm.run(None, taxon="shark", **typed)
        again = nm.m_at_age(plain.draws, [5], estimator="combined", taxon="shark")
        kept = nm.m_at_age(shark, [5])
    assert level(again) == pytest.approx(level(shark.at_age)) == level(kept)
    assert abs(level(again) / level(plain.at_age) - 1) > 0.02


@pytest.mark.parametrize("tmax", [20, "20±2", "oldest"])
def test_estimate_remembers_a_tmax_and_a_taxon(tmax):
    with quiet():
        m = nm.m_at_age(two_sexes(), AGES, tmax=tmax, taxon="shark")
        fresh = nm.estimate(two_sexes(), tmax=tmax, taxon="shark", seed=1)
        xr.testing.assert_allclose(nm.estimate(m, seed=1), fresh)
        assert nm.estimate(m, tmax=54).sel(estimator="hamel_cope_tmax")[
            "point"
        ].values == pytest.approx(0.1)


def test_method_sd_goes_with_its_estimator():
    first = nm.m_at_age(fixed(2000), [5], estimator=lambda L: 9 / L, method_sd=0.1)
    assert np.log(nm.m_at_age(first, [5], estimator="gislason")["M"]).std() == pytest.approx(
        0.72, 0.01
    )
    assert np.log(nm.m_at_age(first, [5], seed=3)["M"]).std() == pytest.approx(0.1, 0.01)


def test_the_combined_target_does_not_depend_on_the_ages_scaled_over():
    with quiet():
        adults, at_five = (
            nm.m_at_age(two_sexes(), [5], scale_to="combined", seed=1, **ages)
            for ages in ({}, {"scale_ages": 5})
        )
    np.testing.assert_allclose(adults["M_adult"], at_five["M"].sel(age=5))


def test_any_dimension_is_carried_or_refused_by_name(tmp_path):
    draws = standard()
    draws["K"] = draws["K"] * xr.DataArray([1.0, 2.0], {"year": [2020, 2021]})
    with quiet():
        m = nm.m_at_age(draws, AGES, scale_to="combined", tmax=20, seed=1)
        alone = nm.m_at_age(draws.sel(year=2021), AGES, seed=1)
        np.testing.assert_allclose(nm.m_at_age(draws, AGES, seed=1)["M"].sel(year=2021), alone["M"])
        assert "year" in nm.summary(m) and "year" in nm.survivorship(m, cohort=10)["alive"].dims
        assert "year" in nm.combine(nm.estimate(draws))["median"].dims
    assert "year 2021" in [x.get_text() for x in nm.plots.mortality(m).get_legend().texts]
    assert "K[2021]" in list(nm.summary(draws)["parameter"])
    with quiet():
        by_year = nm.m_at_age(draws, AGES, seed=1)
        by_area = nm.m_at_age(draws.rename(year="area"), AGES, seed=1)
    *_, first, second = numbers_in(exported(by_year, tmp_path, "sam", **TO_SAM).split("\n", 1)[1])
    *_, of_2021 = numbers_in(exported(alone, tmp_path, "sam", **TO_SAM).split("\n", 1)[1])
    assert second == of_2021 != first
    with pytest.raises(InputError, match="changes with area"):
        exported(by_area, tmp_path, "sam", **TO_SAM)
    with pytest.raises(InputError, match="change along 'age'"):
        nm.m_at_age(draws.rename(year="age"), AGES)


def test_whole_numbers_serve_as_labels_of_groups(tmp_path):
    numbered = (
        two_sexes().assign_coords(group=[1, 2]).assign_attrs(oldest_by_group='{"1": 22, "2": 14}')
    )
    with quiet():
        by_number, by_letter = (
            nm.m_at_age(x, AGES, scale_to="then_lm", seed=1) for x in (numbered, two_sexes())
        )
    texts = [
        exported(m, tmp_path, "asap", group=group, caught_at=0.5, **TO_SAM)
        for m, group in ((by_number, 2), (by_number, "2"), (by_number, 2.0), (by_letter, "M"))
    ]
    assert all(numbers_in(text) == numbers_in(texts[0]) for text in texts)
