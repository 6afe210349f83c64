"""Figures, tables and references for an assessment document."""

import numpy as np
import pandas as pd
import pytest
from helpers import exported, numbers_in, quiet, run_r

import natmort as nm
from natmort.errors import InputError
from natmort.estimators.catalogue import ESTIMATORS
from natmort.growth.residuals import least_squares
from natmort.report.methods_text import cited_in


def document_of(result, folder, **options):
    with quiet():
        nm.export.write(result, to="document", out=folder, **options)
    return pd.read_csv(folder / "contents.csv")


def table(folder, words):
    (path,) = folder.glob(f"table*_{words}.csv")
    return pd.read_csv(path)


@pytest.fixture(scope="module")
def folder(run_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("document")
    document_of(run_folder, folder)
    return folder


@pytest.mark.slow
def test_every_figure_and_table_of_the_report_is_there(run_folder, folder):
    page = (run_folder / "report.html").read_text(encoding="utf-8")
    contents = pd.read_csv(folder / "contents.csv")
    of_report = contents[
        ~contents["section"].isin(["The prior", "Other estimators", "Least squares"])
    ]
    counts = of_report["file"].str[-3:].value_counts()
    assert counts["png"] == counts["pdf"] == page.count("<img")
    assert counts["csv"] == page.count("<table") and len(contents) - len(of_report) == 9
    starts = {"png": b"\x89PNG", "pdf": b"%PDF", "csv": b""}
    assert all((folder / x).read_bytes().startswith(starts[x[-3:]]) for x in contents["file"])


@pytest.mark.slow
def test_the_prior_is_the_one_that_is_exported(run_folder, folder, tmp_path):
    _, line = numbers_in(exported(run_folder, tmp_path, "ss3", m="prior"))
    own = table(folder, "prior_on_adult_m").iloc[0]
    assert [own["log_median"], own["log_sd"]] == pytest.approx(line[3:5], rel=1e-5)


@pytest.mark.slow
def test_each_estimator_has_its_own_m(result, folder):
    medians = table(folder, "m_at_age_by_each_estimator").set_index(["estimator", "age"])["median"]
    np.testing.assert_allclose(medians["hamel_cope_tmax"], 5.4 / result.provenance.oldest_age, 2e-3)
    np.testing.assert_allclose(
        medians["charnov"], result.at_age["M"].median(["chain", "draw"]), 1e-6
    )


@pytest.mark.slow
def test_least_squares_agrees_with_r():
    rng = np.random.default_rng(1)
    age = rng.integers(1, 12, 60)
    length = (70 * (1 - np.exp(-0.2 * (age + 0.5))) + rng.normal(0, 3, 60)).round()
    fish = pd.DataFrame({"age": age, "length": length}).value_counts().reset_index()
    theirs = run_r(
        f"a <- c({', '.join(map(str, age))}); L <- c({', '.join(map(str, length))})\n"
        "fit <- nls(L ~ Linf * (1 - exp(-K * (a - t0))), start = list(Linf=60, K=0.3, t0=0))\n"
        "cat(coef(summary(fit))[, 1:2])"
    )
    ours = least_squares(fish, np.array([60, 0.3, 0]))
    np.testing.assert_allclose(np.ravel(ours), theirs, rtol=1e-4)
    assert least_squares(fish[fish["age"] < 3], np.array([60, 0.3, 0])) is None


@pytest.mark.slow
def test_the_references_are_those_of_the_paragraph(folder):
    bibtex = (folder / "references.bib").read_text()
    assert bibtex.isascii() and bibtex.count("{") == bibtex.count("}")
    assert [line for line in bibtex.splitlines() if line.startswith("@")] == [
        "@article{charnov2013,",
        "@article{lopezquintero2017,",
    ]
    assert "Fish and Fisheries 14:213–224." in (folder / "methods.txt").read_text(encoding="utf-8")


def test_every_estimator_has_one_reference():
    shipped = [x for x in ESTIMATORS.values() if x.basis != "own" and x.citation]
    assert [x.id for x in shipped if len(cited_in(x.citation)) != 1] == []


@pytest.mark.slow
def test_typed_values_by_group_and_a_second_document_in_place(tmp_path):
    with quiet():
        nm.run(None, tmax="F=18,M=13", estimator="combined", out=tmp_path / "typed", seed=1)
    sections = set(document_of(tmp_path / "typed", tmp_path / "out")["section"])
    assert "The estimators" in sections and "Least squares" not in sections
    contents = document_of(nm.recommend(tmax=20), tmp_path / "out", overwrite=True)
    assert {x.name for x in (tmp_path / "out").glob("[ft]*")} == set(contents["file"])


def test_a_document_needs_a_whole_result(one, tmp_path):
    with pytest.raises(InputError, match="whole result"):
        document_of(one, tmp_path)


@pytest.mark.slow
def test_a_document_needs_a_folder(tmp_path):
    with pytest.raises(InputError, match="must be a folder"):
        document_of(nm.recommend(tmax=20), tmp_path / "figures.pdf")
