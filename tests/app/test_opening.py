"""An opened result keeps what its user chose, and is never paired with another's files."""

import io

import pandas as pd
import pytest
from helpers import quiet

import natmort as nm
from natmort.app import steps
from natmort.app.fields import ANSWER_STEPS
from natmort.app.form import Form
from natmort.app.opening import open_again, open_saved


def upload(files, path, extra=b""):
    return files.keep(path.name, io.BytesIO(path.read_bytes() + extra))


def opened_from(folder, pattern, files, form=None):
    return open_saved([upload(files, x) for x in folder.glob(pattern)], form or Form(), files)


@pytest.mark.parametrize("pattern", ["*.nc", "run.toml"])
def test_an_opened_result_awaits_its_fish(pattern, run_folder, fish_file, files):
    opened = opened_from(run_folder, pattern, files)
    assert opened.awaits("data", opened.form) and "prior_K" not in opened.form.entries
    form = opened.form.with_entry("tmax", "30").with_entry("data", (upload(files, fish_file),))
    again = open_again(opened, form, files)
    assert set(again.form.entries) == {"data", "estimator", "copula_draws", "trust_ages", "tmax"}
    assert again.form.differences(again.made_from, ANSWER_STEPS) == ["tmax"] and not again.remarks


def test_other_fish_of_the_same_name_make_a_result_stale(run_folder, fish_file, files):
    form = Form(entries={"data": (upload(files, fish_file, b"3,31\n"),)})
    opened = opened_from(run_folder, "*.nc", files, form)
    assert opened.form.differences(opened.made_from, ANSWER_STEPS) == ["data"]
    assert not opened.result.spec.paths["data"].exists()
    assert "fish.csv" in opened.remarks[0] and "priors" not in opened.form.entries


def test_a_file_at_hand_is_known_by_its_checksum(files, tmp_path):
    weights = tmp_path / "weights.csv"
    pd.DataFrame({"year": [2000, 2001], "1": 0.1, "2": 0.4}).to_csv(weights, index=False)
    with quiet():
        nm.run(None, weights_at_age=weights, weight_unit="kg", seed=1, out=tmp_path / "out")
    for more, differences in ((b"", []), (b"2002,0.1,0.5\n", ["weights_at_age"])):
        form = Form("typed", {"weights_at_age": (upload(files, weights, more),)})
        opened = opened_from(tmp_path / "out", "*.nc", files, form)
        assert opened.form.differences(opened.made_from, ANSWER_STEPS) == differences
        assert "ages" not in opened.form.entries


@pytest.mark.parametrize("pattern", ["*.nc", "run.toml"])
def test_default_ages_follow_new_values_and_chosen_lengths_stay(pattern, files, tmp_path):
    nm.recommend(tmax=20, K=0.2, Linf=60, t0=-0.5, lengths=[30, 40], seed=1, out=tmp_path)
    form = opened_from(tmp_path, pattern, files).form.with_entry("tmax", "30")
    result = steps.find_m(form, None)
    assert result.at_age["age"].values.tolist() == list(range(31))
    assert result.at_length["length"].values.tolist() == [30, 40]


def test_a_spec_with_no_estimator_opens_with_no_remark(files):
    opened = open_saved([files.keep("a.toml", io.BytesIO(b"tmax = 20"))], Form(), files)
    assert opened.form.entries == {"tmax": "20"} and not opened.remarks
