"""Whatever state the cache is in, a fresh process gives the right answer."""

import os
import subprocess
import sys

import pytest

CODE = """
from natmort.inference import compiling
def double(x): return 2 * x
print(compiling.kernel(double)(21))
"""


def start(cache, code=CODE, **environment):
    environment = os.environ | {"NATMORT_CACHE": str(cache)} | environment
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, text=True, **pipes)


def compiles(process):
    out, err = process.communicate()
    assert (process.returncode, out) == (0, "42\n"), err
    return "Compiling" in err


@pytest.mark.slow
def test_two_runs_at_once_then_a_warm_a_damaged_and_a_stale_cache(tmp_path):
    assert any([compiles(process) for process in (start(tmp_path), start(tmp_path))])
    assert not compiles(start(tmp_path))
    (entry,) = tmp_path.iterdir()
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 0xFF
    entry.write_bytes(content)
    assert compiles(start(tmp_path))
    assert not compiles(start(tmp_path))
    edited = CODE.replace("def double", "compiling._SOURCES.pop()\ndef double")
    assert compiles(start(tmp_path, edited))


@pytest.mark.slow
def test_a_cache_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()  # unlike a read-only folder, this stops root too
    assert compiles(start(tmp_path / "file" / "cache"))


@pytest.mark.slow
def test_a_fit_needs_no_c_compiler_and_a_cold_cache_gives_the_same_draws(fit, fish_file, tmp_path):
    code = (
        f"import natmort as nm; fit = nm.fit_growth({str(fish_file)!r}, trust_ages=True, seed=1)\n"
        "print(float(fit.posterior['K'].sum()))"
    )
    out, err = start(tmp_path, code, PYTENSOR_FLAGS="cxx=", PATH=str(tmp_path)).communicate()
    assert float(out) == float(fit.posterior["K"].sum()), err
    assert "Compiling" in err and "g++" not in err
