"""A full disk and a damaged result are ordinary errors."""

import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr
from helpers import RELEASED, contents, fake_posterior

import natmort as nm
from natmort.errors import InputError


@pytest.fixture
def saved(tmp_path):
    draws = fake_posterior(20, source="hake.csv").assign_coords(group=["F", "Å"])
    nm.save(draws, tmp_path / "draws.nc")
    return tmp_path / "draws.nc"


def test_any_changed_byte_is_noticed_or_harmless(saved):
    whole, content = nm.load(saved), saved.read_bytes()
    places = np.random.default_rng(0).integers(len(content), size=200)
    refused = 0
    for place in [*places, content.index(b"hake"), *range(len(content) - 90, len(content), 6)]:
        changed = bytearray(content)
        changed[place] ^= 0x04
        saved.write_bytes(changed)
        try:
            assert nm.load(saved).identical(whole)  # only the seal's own label may go unnoticed
        except InputError as error:
            refused += "damaged" in str(error)
    assert refused > 200


@pytest.mark.parametrize("lost", [200, 3000])
def test_a_lost_or_blanked_end_is_noticed(saved, lost):
    content = saved.read_bytes()
    for damaged in (content[:-lost], content[:-3000] + bytes(3000)):
        saved.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            nm.load(saved)


@pytest.mark.parametrize("part", ["value", "text"])
def test_an_edit_in_place_is_noticed(saved, part):
    with h5py.File(saved, "r+") as file:
        if part == "value":
            file["K"][0, 0] = 0.3
        else:
            file.attrs["source"] = "cod.csv"
    with pytest.raises(InputError, match="damaged"):
        nm.load(saved)


def test_xarray_opens_a_file_and_its_copy_still_loads(saved, tmp_path):
    opened = xr.load_dataset(saved, engine="h5netcdf")
    opened.to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    assert nm.load(tmp_path / "copy.nc").identical(nm.load(saved))
    nm.save(opened.isel(draw=[0]), tmp_path / "part.nc")
    assert nm.load(tmp_path / "part.nc").sizes["draw"] == 1


@pytest.mark.parametrize("part", ["attribute", "group", "text", "file"])
def test_a_released_result_that_lacks_a_part(tmp_path, part):
    shutil.copytree(RELEASED / "groups", tmp_path, dirs_exist_ok=True)
    with h5py.File(tmp_path / "mortality.nc", "r+") as file:
        if part == "attribute":
            del file.attrs["warnings"]
        elif part == "group":
            del file["at_age"]
        elif part == "text":
            file.attrs["spec"] = "seed = "
        else:
            (tmp_path / "growth.nc").unlink()
    with pytest.raises(InputError, match="damaged|no file"):
        nm.load(tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_full_disk_is_one_message_and_leaves_the_earlier_result(tmp_path):
    earlier = RELEASED.with_name("8641e62") / "typed"
    shutil.copytree(earlier, tmp_path, dirs_exist_ok=True)
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (600 * 512,) * 2)\n"
        "from natmort.cli import main; main()"
    )
    arguments = ["estimate", "--tmax", "20", "--out", tmp_path]
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "File too large" in done.stderr and "free space" in done.stderr
    assert contents(tmp_path) == contents(earlier)
