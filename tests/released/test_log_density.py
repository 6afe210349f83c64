"""Each growth model has the log density that release 0.1.0 gave it."""

import json

import pytest
from helpers import RELEASED, quiet
from released import probes

LOG_DENSITY = json.loads((RELEASED / "log_density.json").read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("name", probes.OPTION_SETS)
def test_the_log_density_is_as_released(name):
    released = LOG_DENSITY[name]
    with quiet():
        today = probes.log_density(probes.OPTION_SETS[name], released["points"])
    assert today["log_density"] == pytest.approx(released["log_density"], rel=1e-9)
