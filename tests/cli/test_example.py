"""The bundled examples."""

import example as tool
import pandas as pd
import pytest
from helpers import cli

import natmort as nm
from natmort.errors import InputError


def test_they_are_what_their_tool_simulates():
    for name, text in tool.files().items():
        assert nm.example(name).read_text().splitlines() == text.splitlines(), name


@pytest.mark.parametrize("name", ["fish.csv", "survey.csv", "stratified.csv"])
def test_the_fish_are_labelled_as_simulated(name):
    assert set(pd.read_csv(nm.example(name))["simulated"]) == {"yes"}


def test_the_command_copies_every_one_and_can_be_repeated(capsys, tmp_path):
    for _ in range(2):
        status, printed, _ = cli(capsys, "example", "--out", tmp_path)
        assert status == 0 and "simulated" in printed
    for path in nm.example().parent.iterdir():
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_a_users_file_of_the_same_name_is_safe(capsys, tmp_path):
    (tmp_path / "control.ss").write_text("mine")
    status, _, error = cli(capsys, "example", "--out", tmp_path)
    assert status == 2 and "control.ss" in error
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_wrong_name_is_corrected():
    with pytest.raises(InputError, match="Did you mean 'survey.csv'"):
        nm.example("survey")
