"""The kernel is the same whoever compiles it first."""

import os
import subprocess
import sys

import numpy as np
import pytest

PYTENSOR_FIRST = """
import natmort as nm
from helpers import some_fish
model = nm.growth_model(some_fish(50))
model.compile_logp(mode="NUMBA")(model.initial_point())
"""
BATCHES = """
import sys
import numpy as np
from inference.test_compile_order import batches
from natmort.inference import skew_t_kernel
np.save(sys.argv[1], [found for found, _ in batches()])
for signature in skew_t_kernel._run.signatures:
    assert " reassoc " not in skew_t_kernel._run.inspect_llvm(signature)
"""


def batches():
    """The kernel's log density and SciPy's, for batches that are large enough to use panels."""
    from scipy import stats

    from natmort.inference import compiling, skew_t_kernel

    rng = np.random.default_rng(0)
    for _ in range(300):
        z, skew, nu = rng.normal(0, 2, 500), rng.normal(0, 3), rng.uniform(3, 30)
        out = np.empty((4, z.size))
        compiling.kernel(skew_t_kernel.skew_t)(z, np.array([skew]), np.array([nu]), out)
        tilt = stats.t.logcdf(skew * z * np.sqrt((nu + 1) / (nu + z * z)), nu + 1)
        yield out[0], np.log(2) + stats.t.logpdf(z, nu) + tilt


@pytest.mark.slow
def test_pytensor_compiling_first_leaves_the_right_kernel_in_the_cache(tmp_path):
    environment = os.environ | {
        "NATMORT_CACHE": str(tmp_path / "natmort"),
        "PYTENSOR_FLAGS": f"base_compiledir={(tmp_path / 'pytensor').as_posix()},cxx=",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    here, wanted = map(np.array, zip(*batches(), strict=True))
    for code, compiles in ((PYTENSOR_FIRST + BATCHES, True), (BATCHES, False)):
        command = [sys.executable, "-c", code, tmp_path / "found.npy"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert ("Compiling natmort" in done.stderr) == compiles
        found = np.load(tmp_path / "found.npy")
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-7)
        np.testing.assert_array_equal(found, here)
