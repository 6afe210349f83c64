"""An opened result keeps what its user chose, and is never paired with another's files."""

import io

import pytest
from helpers import RELEASED, ROOT, quiet

import natmort as nm
from natmort.analysis.storage import read_spec
from natmort.app import steps
from natmort.app.fields import ANSWER_STAGES
from natmort.app.opening import open_saved

SPECS = [*RELEASED.rglob("run.toml"), *(ROOT / "tests" / "fixtures" / "format-1").rglob("*.toml")]


def upload(files, path, extra=b""):
    return files.keep(path.name, io.BytesIO(path.read_bytes() + extra))


def opened_from(folder, pattern, files, *others):
    return open_saved([*(upload(files, x) for x in folder.glob(pattern)), *others], files)


@pytest.mark.parametrize("pattern", ["*.nc", "run.toml"])
def test_what_was_stated_fills_the_form(pattern, run_folder, files):
    opened = opened_from(run_folder, pattern, files)
    stated = {"data", "estimator", "copula_draws", "trust_ages", "exploitation"}
    assert set(opened.form.entries) == stated and not opened.remarks
    assert opened.form.files("data")[0].is_missing


def test_other_fish_of_the_same_name_are_not_a_results_own(run_folder, fish_file, files):
    opened = opened_from(run_folder, "*.nc", files, upload(files, fish_file, b"3,31\n"))
    assert not opened.result.spec.paths["data"].exists() and "fish.csv" in opened.remarks[0]


@pytest.mark.parametrize("pattern", ["*.nc", "run.toml"])
def test_default_ages_follow_new_values_and_chosen_lengths_stay(pattern, files, tmp_path):
    nm.recommend(tmax=20, K=0.2, Linf=60, t0=-0.5, lengths=[30, 40], seed=1, out=tmp_path)
    form = opened_from(tmp_path, pattern, files).form.with_entry("tmax", ("", "30", ""))
    result = steps.find_m(form, None, {})
    assert result.at_age["age"].values.tolist() == list(range(31))
    assert result.at_length["length"].values.tolist() == [30, 40]


@pytest.mark.parametrize(
    "settings",
    [
        'tmax = "F=18+-2,M=13"\ndirect_m = ["males=0.3+-0.1", "tagging=0.1..0.4"]',
        'tmax = [18, 20, 25]\nvalues = {K = "0.2±0.02", Linf = [50, 60, 62], t0 = -0.5}',
        'tmax = {F = 18, M = 13}\nvalues = {K = {dist = "gamma", shape = 20, rate = 100}}',
        'tmax = 20\nscale_to = "survival=0.01"\nscale_ages = [0, "tmax"]',
        'tmax = 20\nscale_to = "0.2+-0.05"\nscale_ages = [2, 10]',
        'tmax = "curve"\nscale_to = "then_nls"\nvalues = {K = 0.2, Linf = 60, t0 = -1}',
        'values = {K = "0.2+-0.03", Linf = "60+-5", Winf = 900}\ncorrelations = {"Linf,K" = -0.9}',
        'tmax = 20\nestimators = ["then_nls", "then_lm"]\ncombine = "mixture"\n'
        "weights = {then_nls = 3, then_lm = 1}",
    ],
)
def test_a_spec_gives_the_same_m_through_the_form(settings, files, tmp_path):
    (tmp_path / "run.toml").write_text(f"seed = 5\n{settings}", encoding="utf-8")
    opened = opened_from(tmp_path, "run.toml", files)
    with quiet():
        through, direct = steps.find_m(opened.form, None, {}), nm.run(tmp_path / "run.toml")
    assert not opened.remarks and through.at_age["M"].equals(direct.at_age["M"])


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.parent.name)
def test_a_stored_spec_fills_the_form_whole(path, files):
    stored, _ = read_spec(path)
    opened = open_saved([upload(files, path)], files)
    assert opened.remarks == [] and opened.form.faults(ANSWER_STAGES) == []
    typed = [id for id in opened.form.entries if not opened.form.files(id)]
    settings = opened.form.only(typed).settings(ANSWER_STAGES)
    assert (settings["ages"], settings["lengths"]) == (stored.ages, stored.lengths)
    assert set(settings.get("priors", ())) == set(stored.priors or ())
