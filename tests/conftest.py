import gc
import os

import pytest
from helpers import some_fish
from hypothesis import settings

import natmort as nm
from natmort.core.draws import import_arviz

os.environ.setdefault("MPLBACKEND", "agg")
settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("quick")


def pytest_configure():
    """Before the workers start, since they import PyMC directly, and at the same moment."""
    import_arviz()
    gc.set_threshold(100_000)  # as the command does, since PyMC leaves many objects to scan


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Drawing takes most of a report's time, so it is left to the tests that look at figures."""
    with pytest.MonkeyPatch.context() as patch:
        if not any(item.get_closest_marker(name) for name in ("pictures", "manual")):
            patch.setattr("natmort.report.page.Picture.png", b"")
        return (yield)


@pytest.fixture(scope="session")
def fish_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("fish") / "fish.csv"
    some_fish().table[["age", "length"]].to_csv(path, index=False, header=["age", "length_cm"])
    return path


@pytest.fixture(scope="session")
def run_folder(fish_file, tmp_path_factory):
    """One whole run by the paper's estimator, shared by the tests that only read it.

    The ages were drawn evenly, so the oldest would pass for a plus group.
    """
    out = tmp_path_factory.mktemp("run")
    nm.run(fish_file, out=out, seed=1, copula_draws=2000, estimator="charnov", trust_ages=True)
    return out


@pytest.fixture(scope="session")
def result(run_folder):
    return nm.load(run_folder)


@pytest.fixture(scope="session")
def fit(result):
    return result.fit
