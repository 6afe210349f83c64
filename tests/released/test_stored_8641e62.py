"""Results of commit 8641e62 keep their own numbers, though today's method would give others.

Beside each is the folder ``later``, with what that commit gave at new ages and lengths, and in
exports. The fish are simulated.
"""

import functools

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_matches_csv, exported, numbers_in, quiet

import natmort as nm

STORED = ROOT / "tests" / "fixtures" / "8641e62"
FOLDERS = sorted(path.parent for path in STORED.rglob("mortality.nc"))
each_result = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@each_result
def test_it_opens_with_its_own_numbers(folder):
    result = nm.load(folder)
    assert_matches_csv(result.adult_m, folder / "adult_m.csv")
    assert_matches_csv(nm.summary(result.at_age), folder / "m_at_age.csv")
    assert repr(result) and result.as_dict()["m_at_age"]


@each_result
def test_it_keeps_them_when_saved_again(folder, tmp_path):
    nm.save(nm.load(folder), tmp_path)
    assert_matches_csv(nm.load(tmp_path).adult_m, folder / "adult_m.csv")


@each_result
def test_it_keeps_them_at_new_ages_and_lengths(folder):
    result = nm.load(folder)
    with quiet():
        at_age = nm.m_at_age(result, [2, 3])
        assert_matches_csv(nm.summary(at_age), folder / "later" / "m_at_age.csv")
        whole = nm.run(result, ages=[2, 3])
        assert_matches_csv(nm.summary(whole.at_age), folder / "later" / "m_at_age.csv")
        assert_matches_csv(whole.adult_m, folder / "adult_m.csv")
        if folder.name != "weights":
            at_length = nm.m_at_length(result, [15, 55])
            assert_matches_csv(nm.summary(at_length), folder / "later" / "m_at_length.csv")
            np.testing.assert_allclose(at_age["M_adult"], result.at_age["M_adult"])


@each_result
def test_it_keeps_them_in_exports(folder, tmp_path):
    options = {} if folder.name in ("weights", "typed") else {"caught_at": 0}
    options |= {"group": "F"} if folder.name == "by_sex" else {}
    as_trial = functools.partial(exported, not_for_assessment=True)  # its chains are very short
    today = as_trial(folder, tmp_path, "sam", ages=range(1, 5), years=range(2015, 2018), **options)
    stored = (folder / "later" / "nm.dat").read_text()
    assert numbers_in(today.split("\n", 1)[1]) == numbers_in(stored.split("\n", 1)[1])
    if folder.name != "weights":
        prior = as_trial(folder, tmp_path, "ss3", m="prior", mean_of_years=folder.name == "by_year")
        assert numbers_in(prior) == numbers_in((folder / "later" / "prior.ss").read_text())


def test_a_batchs_summary_is_that_of_its_folders():
    summary = pd.read_csv(STORED / "batch" / "summary.csv")
    for stock in summary.itertuples():
        rows = nm.load(STORED / "batch" / stock.folder).adult_m.set_index("source")
        assert rows.loc["recommended", "median"] == pytest.approx(stock.recommended_M, rel=1e-6)
