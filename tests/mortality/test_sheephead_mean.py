"""Equation 9 of Andrews and Mangel (2012), whose four printed means do not all follow from it.

They print 0.60 (Peterson and Wroblewski) and 0.54 (Lorenzen), and about 0.2 and 0.1 from age two.
They give no t0. notebooks/data_poor_sheephead.ipynb searches other readings.
"""

import numpy as np
import pytest

import natmort as nm

T = 50
NAMES = ("peterson_wroblewski", "lorenzen1996")
FITTED_T0 = -0.186  # ours, fitted to the first two means


def by_natmort(Linf, t0, first_age):
    fish = nm.published(Linf=Linf, K=0.0683, t0=t0, lw_a=0.026935, lw_b=2.857, n=1)
    ages = range(first_age, T)
    by_age = [nm.m_at_age(fish, ages, estimator=name, method_error="off") for name in NAMES]
    return np.array([m["M"].sum().item() / T for m in by_age])


def by_formula(Linf, t0, first_age):
    length = Linf * (1 - np.exp(-0.0683 * (np.arange(first_age, T) - t0)))
    grams = 1000 * 2.6935e-5 * length**2.857
    return np.array([np.sum(1.92 * (grams / 5) ** -0.25), np.sum(3.00 * grams**-0.288)]) / T


@pytest.mark.parametrize("mean", [by_natmort, by_formula])
def test_a_fitted_t0_gives_the_first_two_means_but_not_those_from_age_two(mean):
    assert mean(79.28, FITTED_T0, 0).round(2).tolist() == [0.60, 0.54]
    assert mean(79.28, FITTED_T0, 2).round(2).tolist() == [0.42, 0.33]


@pytest.mark.parametrize("Linf", [79.28, 83.86])
@pytest.mark.parametrize("t0", [-0.01, FITTED_T0, -1, -3])
def test_no_t0_brings_the_means_from_age_two_below_m_at_the_asymptote(Linf, t0):
    heaviest = 1000 * 2.6935e-5 * 83.86**2.857
    floor = 48 / T * np.array([1.92 * (heaviest / 5) ** -0.25, 3.00 * heaviest**-0.288])
    assert floor.round(2).tolist() == [0.29, 0.21]
    means = by_natmort(Linf, t0, 2)
    np.testing.assert_allclose(means, by_formula(Linf, t0, 2))
    assert (means > floor).all()
