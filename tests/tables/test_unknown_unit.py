"""Lengths with no stated unit stay as they are, and only what needs a real size asks for one."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, adult_m, answer, cli, exported, growth_of, quiet

import natmort as nm
from natmort.errors import InputError

FILE = FAULTS / "small_fish_mm.csv"
UNKNOWN = "file units"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("unknown") / "out"


@pytest.fixture(scope="module")
def unknown(folder):
    with quiet():
        return nm.recommend(FILE, seed=1, out=folder)


@pytest.fixture(scope="module")
def in_cm():
    with quiet():
        return nm.recommend(FILE, seed=1, length_unit="mm")


def asks_for_the_unit():
    return pytest.raises(InputError, match="length_unit")


def test_growth_and_m_at_age_are_those_of_the_stated_unit(unknown, in_cm):
    assert adult_m(unknown) == pytest.approx(adult_m(in_cm), rel=0.01)
    ratios = (growth_of(unknown) / growth_of(in_cm))[["Linf", "K"]]
    np.testing.assert_allclose(ratios, [10, 1], rtol=0.02)
    M = [result.at_age["M"].median(("chain", "draw")) for result in (unknown, in_cm)]
    np.testing.assert_allclose(*M, rtol=0.03)


def test_nothing_is_labelled_as_cm(unknown, folder):
    for result in (unknown, nm.load(folder)):
        lengths = [result.fit.posterior["Linf"], result.draws["Linf"], result.at_length["length"]]
        lengths.append(nm.predict_length(result.fit, [2])["curve"])
        assert {x.attrs["units"] for x in lengths} == {UNKNOWN}
        assert UNKNOWN in nm.plots.growth(result.fit).get_ylabel()
        assert UNKNOWN in nm.plots.marginal(result.fit, "Linf").get_xlabel()
        assert UNKNOWN in nm.plots.mortality(result.at_length).get_xlabel()
    page = (folder / "report.html").read_text("utf-8")
    assert not any(words in page for words in ("(cm)", "in cm", " cm."))
    assert result.fit and nm.read(FILE).overview()["length_mean_cm"] is None


def test_estimators_of_absolute_size_ask_and_those_of_relative_size_do_not(unknown, in_cm):
    def of_linf(Linf, K):
        return K * Linf**-0.3

    def of_share(L, Linf, K):
        return K * Linf / L

    def median_m(draws, estimator):
        m = nm.m_at_age(draws, [2], estimator=estimator, method_error="off", seed=1)
        return float(m["M"].median())

    with quiet():
        for estimator in ("gislason", "then_growth", of_linf):
            for draws in (unknown.fit, unknown.draws.drop_attrs(deep=False)):
                with asks_for_the_unit():
                    median_m(draws, estimator)
        for estimator in ("charnov", "jensen_k", of_share):
            wanted = median_m(in_cm.fit, estimator)
            assert median_m(unknown.fit, estimator) == pytest.approx(wanted, rel=0.03)


def test_a_table_of_estimators_and_the_evidence_leave_out_what_needs_a_size(unknown, in_cm):
    with quiet():
        names = [set(nm.estimate(x.fit, seed=1)["estimator"].values) for x in (unknown, in_cm)]
        with_taxon = nm.recommend(unknown, taxon="Lutjanidae")
    assert "then_growth" in names[1] - names[0] and "jensen_k" in names[0]
    assert adult_m(with_taxon, "growth") == pytest.approx(adult_m(unknown, "growth"), rel=0.02)


def test_bare_lengths_are_in_the_file_s_unit_and_any_other_needs_it(unknown, in_cm):
    with quiet():
        bare, stated = (nm.recommend(x, Lmat=L) for x, L in ((unknown, 150), (in_cm, 15)))
    assert bare.draws["Lmat"].attrs["units"] == UNKNOWN
    first_m = [float(x.at_age["M_trait"].isel(age=0).median()) for x in (bare, stated)]
    assert first_m[0] == pytest.approx(first_m[1], rel=0.03)
    own = nm.published(Lmat=15, seed=1).drop_attrs()
    for other in (
        nm.published(Lmat="150 mm"),
        nm.published(lw_a=0.01, lw_b=3),
        own,
        nm.published(Lmat=15),
    ):
        with asks_for_the_unit():
            nm.m_at_age([unknown.fit, other], [2])


@pytest.mark.slow
def test_side_tables_and_weights():
    table = pd.read_csv(FILE)
    selectivity = pd.DataFrame({"length": [50, 120, 300], "chance": [0.1, 0.9, 1]})
    with quiet():
        fits = [
            nm.fit_growth(nm.read(table, length_unit=unit), selectivity=selectivity, seed=1)
            for unit in (None, "mm")
        ]
    assert fits[0].posterior["K"].median() == pytest.approx(
        float(fits[1].posterior["K"].median()), rel=0.02
    )
    with asks_for_the_unit():
        nm.growth_model(table, selectivity=selectivity.rename(columns={"length": "length_mm"}))
    with asks_for_the_unit():
        nm.fit_length_weight(table.assign(weight_g=table["len"] ** 3 / 1e5))


def test_m_is_exported_but_growth_asks(unknown, in_cm, tmp_path):
    options = {"ages": range(6), "caught_at": 0.5, "young": "hold"}
    assert "Linf" not in exported(unknown, tmp_path, "csv", **options)
    assert "Linf" in exported(in_cm, tmp_path, "csv", **options)
    assert "NatM" in exported(unknown, tmp_path, "ss3", **options)
    for to, more in (("ss3", {"growth": "fixed"}), ("openmse", {})):
        with asks_for_the_unit():
            exported(unknown, tmp_path, to, **options | more)
    with asks_for_the_unit():
        exported(unknown, tmp_path, "lbspr")


@pytest.mark.slow
def test_the_saved_spec_with_the_unit_added_gives_cm(unknown, in_cm, folder, tmp_path, capsys):
    status, *_ = cli(capsys, "run", folder / "run.toml", "--length-unit", "mm", "--out", tmp_path)
    again = nm.load(tmp_path)
    assert status == 0 and again.draws["Linf"].attrs["units"] == "cm"
    assert growth_of(again)["Linf"] == pytest.approx(growth_of(in_cm)["Linf"], rel=0.02)
    np.testing.assert_allclose(again.at_length["length"], in_cm.at_length["length"])


@pytest.mark.slow
def test_lengths_typed_in_the_file_s_unit_never_become_as_many_cm(tmp_path):
    with quiet():
        first = answer(FILE, bin_width=10, bin_label="lower", out=tmp_path)
        with pytest.raises(InputError, match="bin_width"):
            answer(tmp_path / "run.toml", length_unit="mm")
        again = answer(tmp_path / "run.toml", length_unit="mm", bin_width=1)
    assert growth_of(again)["Linf"] == pytest.approx(growth_of(first)["Linf"] / 10, rel=0.02)


@pytest.mark.slow
def test_fish_from_a_frame_are_saved_with_no_unit(tmp_path):
    with quiet():
        first = answer(pd.read_csv(FILE), out=tmp_path, draws=100, tune=100, chains=2)
        again = answer(tmp_path / "run.toml")
    assert again.draws["Linf"].attrs["units"] == UNKNOWN
    assert growth_of(again)["Linf"] == pytest.approx(growth_of(first)["Linf"])
