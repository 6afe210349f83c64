"""In a confined block, no file can lead natmort to another outside the folder."""

import shutil

import h5py
import pytest
from helpers import RELEASED, exported, fixed, quiet
from ss3_models import write_model

import natmort as nm
from natmort.assessment.casal2.blocks import other_files, read_file
from natmort.core.paths import confined_to
from natmort.errors import InputError


@pytest.fixture
def inside(tmp_path):
    (tmp_path / "inside").mkdir()
    return tmp_path / "inside"


def refusal(inside, function, *arguments, **options):
    with confined_to(inside), quiet(), pytest.raises(InputError) as error:
        function(*arguments, **options)
    return str(error.value)


def test_a_file_outside_is_as_if_it_were_not_there(inside, fish_file):
    shutil.copy(fish_file, inside)
    (inside / "link.csv").symlink_to(fish_file)
    with confined_to(inside):
        assert len(nm.read(inside / fish_file.name)) == 400
    roundabout = inside / ".." / ".." / fish_file.parent.name / fish_file.name
    for path in (fish_file, roundabout, inside / "link.csv", inside / "a\0b"):
        assert "There is no file" in refusal(inside, nm.read, path)
    assert "There is no file" in refusal(inside, nm.load, RELEASED / "groups")
    assert len(nm.read(fish_file)) == 400


def test_a_spec_cannot_name_a_file_outside(inside, fish_file):
    for line in (
        f"data = '{fish_file}'",
        f"tmax = 20\ncalibration = '{RELEASED / 'calibration'}'",
        "data = '~no-such-user/fish.csv'",
    ):
        (inside / "run.toml").write_text(line)
        assert "There is no file" in refusal(inside, nm.run, inside / "run.toml")


def test_an_ss3_starter_cannot_name_a_data_file_outside(inside, tmp_path):
    control = shutil.copy(write_model(tmp_path), inside)
    (inside / "starter.ss").write_text("../data.ss\ncontrol.ss\n0")
    m = nm.m_at_age(fixed(50).assign_attrs(age_clock="true"), [1], seed=1)
    assert "natM_type" in exported(m, inside, "ss3", into=control)
    assert "are in the data file" in refusal(inside, exported, m, inside, "ss3", into=control)
    named = {"into": control, "model_data": tmp_path / "data.ss"}
    assert "There is no file" in refusal(inside, exported, m, inside, "ss3", **named)


def test_a_casal2_file_cannot_include_one_outside(inside, tmp_path):
    (tmp_path / "private.csl2").write_text("@estimate x\nparameter y\n")
    (inside / "p.csl2").write_text('@model\nmin_age 1\n!include "../private.csl2"\n')
    assert len(other_files(read_file(inside / "p.csl2"))) == 1
    with confined_to(inside):
        assert other_files(read_file(inside / "p.csl2")) == []


@pytest.mark.parametrize("kind", ["link", "storage"])
def test_a_netcdf_file_cannot_take_its_values_from_another(inside, fish_file, kind):
    with h5py.File(inside / "a.nc", "w") as file:
        if kind == "link":
            file["x"] = h5py.ExternalLink(str(RELEASED / "groups" / "growth.nc"), "/posterior")
        else:
            file.create_dataset("x", (8,), "u1", external=[(str(fish_file), 0, 8)])
    with pytest.raises(InputError, match="not a result of natmort"):
        nm.load(inside / "a.nc")
