import pytest
from helpers import FAULTS, answer


@pytest.fixture(scope="session")
def clean():
    """Simulated fish with Linf 60 and K 0.25, of which several other inputs are marred copies."""
    return answer(FAULTS / "clean.csv")
