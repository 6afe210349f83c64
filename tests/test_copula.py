import numpy as np
import pytest
import xarray as xr
from helpers import fake_posterior, maximum_of_equation_7, quiet, real

import natmort as nm
from natmort.core.draws import make_fit
from natmort.errors import InputError, NatmortWarning


def correlation(draws, a="Linf", b="K"):
    return float(xr.corr(draws[a], draws[b]))


@pytest.mark.parametrize("copula", ["gaussian", "student"])
@pytest.mark.parametrize("margins", ["empirical", "normal"])
def test_draws_keep_scale_and_correlation_and_leave_global_state_alone(copula, margins):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    fitted = nm.fit_copula(fake_posterior(), copula=copula, margins=margins)
    draws = fitted.sample(5000, seed=1)
    assert (draws["Linf"].median(), draws["K"].median()) == pytest.approx((60, 0.2), rel=0.005)
    assert correlation(draws) == pytest.approx(-0.9, abs=0.01)
    assert draws["Linf"].attrs["units"] == "cm"
    assert draws.identical(fitted.sample(5000, seed=1))
    assert fitted.sample(1, seed=1)["K"].shape == (1, 1)
    np.testing.assert_array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_student_degrees_of_freedom_are_recovered():
    rng = np.random.default_rng(0)
    x = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (4, 1000))
    x /= np.sqrt(rng.chisquare(4, (4, 1000, 1)) / 4)
    draws = xr.Dataset({"x": (("chain", "draw", "i"), x)})
    assert nm.fit_copula(draws, copula="student").df == pytest.approx(4, abs=1)


def test_every_container_gives_the_same_copula():
    draws = fake_posterior()
    wanted = nm.fit_copula(draws).correlation
    for source in (make_fit({"posterior": draws}), xr.DataTree.from_dict({"posterior": draws})):
        assert nm.fit_copula(source).correlation.equals(wanted)


def test_a_constant_passes_through_and_a_nan_is_an_error():
    draws = fake_posterior()
    draws["t0"] = draws["t0"] * 0 - 0.5
    found = nm.fit_copula(draws).sample(5000, seed=1)
    assert (found["t0"] == -0.5).all() and correlation(found) == pytest.approx(-0.9, abs=0.01)
    draws["K"][0, 0] = np.nan
    with pytest.raises(InputError, match="K is NaN or infinite in 1 "):
        nm.fit_copula(draws)


@pytest.mark.parametrize("n", [25, 1000])
def test_the_correlation_maximises_equation_7(n):
    draws = fake_posterior(n)
    fitted = nm.fit_copula(draws, parameters=["Linf", "K"]).correlation
    assert fitted.values[0, 1] == pytest.approx(maximum_of_equation_7(draws), abs=1e-5)


def test_unjoined_variables_can_stay_at_their_medians():
    draws = fake_posterior()
    groups = xr.concat([draws, 1.1 * draws], "group").assign_coords(group=["a", "b"])
    copula = nm.fit_copula(groups, parameters=["Linf", "K"], unjoined="median")
    copies = copula.sample(100, seed=1)
    assert copula.preserves_chains and len(copula.correlation) == 4
    assert (copies["t0"] == groups["t0"].median(("chain", "draw"))).all()
    assert copies["t0"].attrs["units"] == nm.fit_copula(draws).margins["t0"].attrs["units"]
    with pytest.warns(NatmortWarning, match="no effect"):
        nm.fit_copula(draws, unjoined="median")


def test_one_parameter_and_many_across_groups():
    assert list(nm.fit_copula(fake_posterior(), parameters=["K"]).sample(9, seed=1)) == ["K"]
    shared = fake_posterior()
    groups = xr.concat([fake_posterior(seed=i + 1) for i in range(10)], "group")
    groups = ((groups + shared) / 2).assign_coords(group=list("abcdefghij"))
    found = nm.fit_copula(groups).sample(5000, seed=1)["K"]
    assert xr.corr(found.sel(group="a"), found.sel(group="j")) == pytest.approx(0.5, abs=0.05)


def test_it_warns_when_it_does_not_preserve_the_chains():
    draws = fake_posterior()
    draws["K"] = 0.2 * np.exp(0.2 * np.abs(np.log(draws["Linf"] / 60) / 0.02))
    draws["Linf"] = 60 * (draws["Linf"] / 60) ** 10
    with pytest.warns(NatmortWarning, match="does not preserve the chains"):
        assert not nm.fit_copula(draws).preserves_chains


def test_it_saves_and_loads_without_the_chains(tmp_path):
    copula = nm.fit_copula(fake_posterior(reference_length=40.0))
    nm.save(copula, tmp_path / "copula.nc")
    found = nm.load(tmp_path / "copula.nc").sample(50, seed=1)
    assert found.identical(copula.sample(50, seed=1)) and found.attrs["reference_length"] == 40


@pytest.mark.slow
def test_copula_and_chains_agree_on_the_hake():
    with quiet():
        fit = nm.fit_growth(real("fish/hake_chile.csv"), seed=1)
        sources = fit, nm.fit_copula(fit).sample(10_000, seed=1)
        for function, points in ((nm.m_at_length, [20, 40, 60]), (nm.m_at_age, range(1, 15))):
            chains, copula = (
                function(x, points)["M_trait"].quantile([0.025, 0.5, 0.975], ("chain", "draw"))
                for x in sources
            )
            np.testing.assert_allclose(copula, chains, rtol=0.02)
