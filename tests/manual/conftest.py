"""A user's machine: a copy of the repository, and natmort installed from it with nothing else."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT


def copy_of_the_repository(folder):
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    return folder


@pytest.fixture
def clone(tmp_path):
    return copy_of_the_repository(tmp_path / "natmort")


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The folder of programs in a new environment."""
    home = tmp_path_factory.mktemp("user")
    subprocess.run([sys.executable, "-m", "venv", home / "venv"], check=True)
    install = ["-m", "pip", "install", "--quiet", "--only-binary", ":all:", "."]
    programs = home / "venv" / "bin"
    subprocess.run(
        [programs / "python", *install], cwd=copy_of_the_repository(home / "a"), check=True
    )
    return programs


@pytest.fixture
def environment(tmp_path):
    """One in which nothing opens a window, or writes to the home folder."""
    return os.environ | {"BROWSER": "true", "MPLBACKEND": "agg", "WORKON_HOME": str(tmp_path / "r")}
