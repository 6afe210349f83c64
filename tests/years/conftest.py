import numpy as np
import pandas as pd
import pytest
from helpers import quiet

import natmort as nm


@pytest.fixture(scope="session")
def survey():
    """Simulated fish of five years, with none in 2003. Linf rises by 4% a year."""
    rng = np.random.default_rng(1)
    n = 1200
    fish = pd.DataFrame({"year": rng.choice([2000, 2001, 2002, 2004, 2005], n)})
    fish["sex"] = rng.choice(["F", "M"], n)
    fish["age"] = rng.integers(1, 11, n)
    fish["haul"] = rng.integers(6, size=n)
    Linf = np.where(fish["sex"] == "F", 60, 50) * np.exp(0.04 * (fish["year"] - 2000))
    length = Linf * (1 - np.exp(-0.3 * (fish["age"] + 0.5))) * rng.lognormal(0, 0.05, n)
    fish.loc[:39, "sex"] = None
    return fish.assign(length_cm=length.round())


@pytest.fixture(scope="session")
def drifted_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("drifted")


@pytest.fixture(scope="session")
def drifted(survey, drifted_folder):
    options = {"by": ["sex", "year"], "pooling": "random-walk", "errors": "lognormal"}
    options |= {"spread": "constant", "copula_draws": 2000}
    options |= {"estimator": "charnov", "trust_ages": True}  # the ages were drawn evenly
    with quiet():
        return nm.run(survey, **options, chains=2, seed=1, out=drifted_folder, progress=False)
