import numpy as np
import pytest
import xarray as xr
from helpers import fixed

import natmort as nm

SCATTER = {"errors": "lognormal", "spread": "constant", "reference_length": 30.0}


@pytest.fixture(scope="package")
def one():
    """The standard fish, caught at true ages, with a CV of 0.1."""
    draws = fixed(1001, sigma=np.log1p(0.01) ** 0.5).assign_attrs(SCATTER, age_clock="true")
    return nm.m_at_age(draws, [1], seed=1)


@pytest.fixture(scope="package")
def two():
    """Females as above, and males with Linf 50 and K 0.3, fitted to whole ages."""
    sexes = [fixed(1001, sigma=0.1), fixed(1001, Linf=50, K=0.3, sigma=0.2)]
    draws = xr.concat(sexes, "group").assign_coords(group=["F", "M"])
    return nm.m_at_age(draws.assign_attrs(SCATTER, age_clock="whole"), [1], seed=1)


@pytest.fixture(scope="package")
def prior():
    """A constant M with median 0.2 and log-SD 0.31."""
    return nm.m_at_age(fixed(20_000, tmax=27), [1], estimator="hamel_cope_tmax", seed=1)


@pytest.fixture(scope="package")
def by_tmax():
    """Lingcod's standard prior: 5.4 / 18 for females and 5.4 / 13 for males."""
    sexes = xr.concat([fixed(4001, tmax=18), fixed(4001, tmax=13)], "group")
    draws = sexes.assign_coords(group=["F", "M"]).assign_attrs(age_clock="true")
    return nm.m_at_age(draws, [1], estimator="hamel_cope_tmax", seed=1)
