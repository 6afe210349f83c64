import numpy as np
import pytest
from helpers import fixed, with_ages

AGES = np.arange(1, 21)


@pytest.fixture
def counts():
    """Numbers at ages 1 to 20 under Z = 0.3, with one fish at the last."""
    return np.ceil(299 * np.exp(-0.3 * (AGES - 1)) - 0.01).astype(int)


@pytest.fixture
def draws(counts):
    return with_ages(fixed(4000), AGES, counts)
