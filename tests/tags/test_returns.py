"""Tag returns: the likelihood against published fits, the three layouts, and what is refused."""

import json

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import tagged_fish
from helpers import cli, codes, maximise, notes_of, quiet, real, warns_of

import natmort as nm
from natmort.errors import InputError
from natmort.tables.options import TagTableOptions
from natmort.tables.tag_returns import read_returns
from natmort.tags.model import StudyModel

EXACT = {"reporting": 0.6, "tag_survival": 1, "shedding": 0}
FLAGS = ["--reporting", "0.6", "--tag-survival", "1", "--shedding", "0"]


def simulated(seed=1, **study):
    return tagged_fish.single_tags(np.random.default_rng(seed), **study)


def read(table, last_year=None):
    return read_returns(table, TagTableOptions(), last_year).data


def with_dates(tags):
    def dates(years):
        return pd.Timestamp("2015-01-01") + pd.to_timedelta((years - 2015) * 365.25, "D")

    return pd.DataFrame(
        {
            "Tag ID": np.arange(len(tags)),
            "Date of release": dates(tags["release"]).dt.strftime("%d/%m/%Y"),
            "Recapture date": dates(tags["recapture"]).dt.strftime("%d/%m/%Y"),
            "Fate": tags["let_go"].map({True: "Released", False: "Kept"})[tags["recapture"] > 0],
        }
    )


@pytest.mark.parametrize(
    ("name", "options", "M", "log_likelihood"),
    [
        ("lake_trout", {"reporting": 0.18}, [0.1575], -1077.837),
        ("striped_bass", {"reporting": 0.43, "m_changes": 2000}, [0.1663, 0.6560], -12044.595),
    ],
)
def test_the_multinomial_has_the_maximum_of_other_programs(name, options, M, log_likelihood):
    """fishmethods' irm_h and irm_cr give the same M, to 0.002."""
    model = nm.tags_model(real(f"tags/returns_{name}.csv"), **EXACT | options)
    study = StudyModel.from_pymc(model)
    returned, released = (study.observed[x].values for x in ("returned", "released"))
    cells = np.nonzero(returned)
    never = (released - returned.sum(axis=(0, 2))) * pt.log(1 - study.chance.sum(axis=(0, 2)))
    total = (returned[cells] * pt.log(study.chance[cells])).sum() + never.sum()
    best, at = maximise(model, total, mixing=1.0)
    assert best == pytest.approx(log_likelihood, abs=0.01)
    assert at["M"] == pytest.approx(M, abs=0.001)


@pytest.mark.parametrize(
    ("name", "lam", "changes", "expected"),
    [
        ("lake_trout", 0.18, None, [(0.025, 0.196, 0.54)]),
        ("striped_bass", 0.43, 2000, [(0.027, 0.113, 0.199), (0.433, 0.590, 0.754)]),
    ],
)
def test_the_posterior_is_that_of_a_separate_implementation(name, lam, changes, expected):
    stated = EXACT | {"reporting": f"logitnormal({lam}, 0.25)", "m_changes": changes, "draws": 3000}
    with quiet():
        posterior = nm.fit_tags(real(f"tags/returns_{name}.csv"), **stated, seed=1).posterior
    found = posterior["M"].quantile([0.025, 0.5, 0.975], ["chain", "draw"]).values.T
    assert posterior.attrs["converged"] and posterior.attrs["backend"] == "tape"
    assert found.ravel() == pytest.approx(np.ravel(expected), rel=0.06, abs=0.008)


def test_the_likelihood_is_dirichlet_multinomial():
    from scipy import stats

    model = nm.tags_model(tagged_fish.long_table(simulated(released=60, let_go=0.1)), **EXACT)
    study = StudyModel.from_pymc(model)
    draws = study.builder.prior_draws(np.random.default_rng(1), 1, 2)
    chance, found = study.builder.evaluate([study.chance, model["returns"]], draws)
    expected = np.zeros(2)
    for draw, release in np.ndindex(2, 5):
        p = chance[0, draw, :, release, release:].ravel()
        n = study.observed["returned"].values[:, release, release:].ravel()
        alpha = np.r_[p, 1 - p.sum()] * 60 / draws["overdispersion"].values[0, draw]
        expected[draw] += stats.dirichlet_multinomial.logpmf(np.r_[n, 60 - n.sum()], alpha, 60)
    assert np.diff(found[0]) == pytest.approx(np.diff(expected), rel=1e-9)


@pytest.mark.parametrize(
    ("study", "stated"),
    [
        ({"shedding": 0.1}, {"shedding": 0.1}),
        ({"reported": 0.48}, {"tag_survival": 0.8}),
        ({"mixing": 2, "let_go": 0.1}, {}),
        ({"release_at": 0.5}, {"first_year_share": 0.5}),
        ({"F": np.array([0.1, 0.5, 0.2, 0.4, 0.3, 0.2])}, {}),
    ],
)
def test_a_large_study_finds_the_truth(study, stated):
    table = tagged_fish.long_table(simulated(released=200_000, **study))
    posterior = nm.fit_tags(table, **EXACT | stated, seed=1).posterior
    assert posterior["M"].median() == pytest.approx(0.2, abs=0.012)
    assert posterior["F"].median(["chain", "draw"]).values == pytest.approx(
        np.broadcast_to(study.get("F", 0.3), 6), rel=0.05
    )
    assert posterior["mixing"].median() == pytest.approx(study.get("mixing", 1), rel=0.05)


def test_dates_give_the_season_and_leave_out_a_last_year_that_stops_short():
    tags = simulated(released=40_000, release_at=(0.4, 0.8), let_go=0.1, years=7)
    with notes_of("study-years"):
        fit = nm.fit_tags(with_dates(tags), **EXACT, seed=1)
    assert fit.observed_data["year"].values.tolist() == list(range(2015, 2021))
    assert fit.posterior["M"].median() == pytest.approx(0.2, abs=0.025)
    assert fit.posterior["mixing"].median() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_every_layout_reads_alike(seed, tmp_path):
    tags = simulated(seed, released=40 + 30 * seed)
    long = tagged_fish.long_table(tags)
    triangle = tagged_fish.triangle(long)
    triangle.to_csv(tmp_path / "blank.csv", sep=";", index=False)
    typed = triangle.fillna(-1).set_axis(
        ["Year", "N", *(f"X{x}" for x in range(2015, 2021))], axis=1
    )
    total = pd.DataFrame([["Total", *typed.iloc[:, 1:].clip(lower=0).sum()]], columns=typed.columns)
    text = pd.concat([typed, total]).to_csv(sep="\t", index=False)
    (tmp_path / "typed.txt").write_text(f"Returns of tags, north lake\n\n{text}", "utf-16")
    by_years = (tags[["release", "recapture"]] // 1).add_suffix("_year")
    others = [triangle, tmp_path / "blank.csv", tmp_path / "typed.txt", by_years]
    others.append(long[long["harvested"] > 0].sample(frac=1, random_state=seed))
    seasons = {year: f"{year}/{year - 1999}" for year in range(2015, 2021)}
    others.append(triangle.rename(columns=seasons).replace({"release_year": seasons}))
    others.append(triangle.assign(**{"2021": None, "Total": 99}).set_index("release_year"))
    others.append(by_years.assign(recaptured=tags["recapture"].notna()))
    others.append(by_years.value_counts(dropna=False).reset_index())
    expected = read(long, 2020)
    assert expected["returned"].sum() == tags["recapture"].count()
    for table in others:
        assert read(table, 2020).equals(expected)


def test_years_with_no_returns_are_data_and_later_returns_are_not():
    long = tagged_fish.long_table(simulated())
    assert read(long, 2018)["released"].sum() == 4000
    with quiet():
        F = nm.fit_tags(long, **EXACT, last_year=2021, seed=1).posterior["F"]
    assert F.sel(year=2021).median() < F.median() / 3
    with warns_of("check-table"):
        assert read(long, 2023)["returned"].sel(year=slice(2021, None)).shape == (1, 5, 3)


def changed(row, **cells):
    table = tagged_fish.long_table(simulated())
    for name, value in cells.items():
        table.loc[row, name] = value
    return table


@pytest.mark.parametrize(
    ("table", "options", "named"),
    [
        (changed(7, recapture_year=2014), {}, "before its release"),
        (changed(0, harvested=2000), {}, "only 1,000 were released"),
        (changed(1, released=500), {}, "where"),
        (changed(1, recapture_year=2015), {}, "earlier row"),
        (changed(1, harvested=-3), {}, "whole number"),
        (changed(0).query("release_year == recapture_year"), {}, "two years"),
        (changed(0).drop(columns="released"), {}, "release_year"),
        (with_dates(simulated(released=50).dropna()), {}, "never were"),
        (with_dates(simulated(released=50)).assign(Fate="Kept"), {}, "no time of recapture"),
        (changed(19, recapture_year=2026), {}, "last_year: 2020"),
        (changed(0), {"reporting": None}, "reporting"),
        (changed(0), {"shedding": None, "tag_survival": None}, "tag_survival.*shedding"),
        (changed(0), {"reporting": 0.1}, "at most 10%"),
        (changed(0), {"reporting": 60}, "0.6 for 60%"),
        (changed(0), {"reporting": "60%"}, "percentage"),
        (changed(0), {"tag_survival": "1+-0.05"}, "range"),
        (changed(0), {"shedding": 5}, "percentage"),
        (changed(0), {"m_changes": 2015}, "2016 to 2020"),
        (changed(0), {"priors": {"m": "0.1..1"}}, "'M'"),
    ],
)
def test_a_refusal_names_its_cause(table, options, named):
    with pytest.raises(InputError, match=named):
        nm.fit_tags(table, **EXACT | options)


@pytest.mark.parametrize("mark", ",.")
def test_counts_with_marks_for_thousands(mark, tmp_path):
    table = tagged_fish.triangle(tagged_fish.long_table(simulated(released=8000)))
    marked = table.set_index("release_year").astype(float).map("{:,.0f}".format, na_action="ignore")
    (tmp_path / "tags.csv").write_text(marked.to_csv(sep=";").replace(",", mark))
    assert read(tmp_path / "tags.csv").equals(read(table))


def test_counts_under_an_unknown_header_are_warned_of():
    with warns_of("check-table"):
        read(
            tagged_fish.long_table(simulated(let_go=0.1)).rename(columns={"let_go": "thrown back"})
        )


@pytest.mark.parametrize("form", ["%Y%m%d", "%d.%m.%y", "%d %b %Y", "%Y-%m-%d %H:%M"])
def test_dates_in_other_forms(form):
    table = with_dates(simulated(released=100, release_at=(0.1, 0.2)))
    other = table.copy()
    for name in ("Date of release", "Recapture date"):
        other[name] = pd.to_datetime(table[name], dayfirst=True).dt.strftime(form)
    assert read(other, 2019).equals(read(table, 2019))


def test_a_triangle_by_years_since_release_is_refused():
    table = pd.DataFrame({"year": [2015, 2016], "released": 500, "1": 40, "2": [20, None]})
    with pytest.raises(InputError, match="before its release"):
        read(table)


@pytest.mark.parametrize(("mean", "sd"), [(0.6, 0.05), (0.95, 0.02), (0.98, 0.04), (0.1, 0.08)])
def test_a_share_has_the_mean_and_sd_that_were_typed(mean, sd):
    table = tagged_fish.long_table(simulated(reported=0.1))
    model = nm.tags_model(table, **EXACT | {"reporting": f"{mean}±{sd}"})
    share = model.priors["reporting"].quantile((np.arange(20_000) + 0.5) / 20_000)
    assert (share.mean(), share.std()) == pytest.approx((mean, sd), rel=0.01)


def test_a_small_study_and_a_poor_fit_are_warned_of():
    with warns_of("m-poorly-known"):
        nm.fit_tags(tagged_fish.long_table(simulated(released=60, releases=2)), **EXACT, seed=1)
    table = tagged_fish.long_table(simulated(released=5000))
    table["harvested"] = (table["harvested"] * np.resize([0.6, 1, 1.4, 1], 20)).round()
    with warns_of("returns-scatter"):
        nm.fit_tags(table, **EXACT, seed=1)


def test_a_user_can_add_to_the_model():
    table = tagged_fish.long_table(simulated())
    with nm.tags_model(table, **EXACT | {"reporting": "0.3..0.9"}) as model:
        pm.Binomial("planted", 2000, model["reporting"], observed=1400)
    posterior = nm.fit_tags(model, seed=1).posterior
    assert posterior["reporting"].mean() == pytest.approx(0.7, abs=0.01)
    assert "planted" in posterior.attrs["own_model"]
    with pytest.raises(InputError, match="shedding"):
        nm.fit_tags(model, shedding=0.1)


@pytest.mark.pictures
def test_the_command_prints_and_stores_one_answer(capsys, tmp_path):
    file = tmp_path / "<b>$x$.csv"
    tagged_fish.long_table(simulated(released=20_000, let_go=0.1)).to_csv(file, index=False)
    command = ["tags", file, *FLAGS, "--m-changes", 2018, "--seed", 1, "--out", tmp_path / "out"]
    status, out, _ = cli(capsys, *command, "--json")
    printed = json.loads(out)
    assert status == 0 and [row["period"] for row in printed["m"]] == [
        "2015 to 2017",
        "2018 to 2020",
    ]
    fit = nm.load(tmp_path / "out")
    stored = pd.read_csv(tmp_path / "out" / "m.csv")
    for i, row in enumerate(printed["m"]):
        M = fit.posterior["M"].values[..., i]
        expected = [*np.quantile(M, [0.5, 0.025, 0.975]), np.log(M).std()]
        assert [row[x] for x in ("median", "low", "high", "log_sd")] == pytest.approx(expected)
        assert stored.iloc[i, 1:].tolist() == pytest.approx(expected)
    assert {note["code"] for note in printed["notes"]} == {"study-years"}
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.count("<img") == 4 and "<b>" not in page
    assert not codes(nm.recommend(direct_m={2019: fit}, seed=1).warnings)


def test_m_at_another_reporting_rate_is_that_of_a_new_fit(capsys, tmp_path):
    table = tagged_fish.long_table(simulated(released=20_000))
    table.to_csv(tmp_path / "tags.csv", index=False)
    out = cli(capsys, "tags", tmp_path / "tags.csv", *FLAGS, "--seed", 1)[1].splitlines()
    at = next(i for i, line in enumerate(out) if "reporting rate" in line)
    for rate, M in zip(out[at].split()[-3:], out[at + 1].split()[-3:], strict=True):
        refit = nm.fit_tags(table, **EXACT | {"reporting": rate}, seed=1)
        assert refit.posterior["M"].median() == pytest.approx(float(M), abs=0.012)


def test_rs_row_names_are_no_year_of_recapture(tmp_path):
    triangle = pd.read_csv(nm.example("tag_returns.csv"))
    triangle.set_axis(triangle.index + 1).to_csv(tmp_path / "tags.csv")
    assert read(tmp_path / "tags.csv").equals(read(triangle))


def test_two_digit_years_can_be_of_the_sixties():
    tags = pd.DataFrame(
        {
            "release_date": ["25/03/67", "25/03/68", "25/03/69"] * 4,
            "recapture_date": ["27/05/69", "28/02/70", ""] * 4,
        }
    )
    with quiet():
        assert read(tags, 1969)["release_year"].values.tolist() == [1967, 1968, 1969]
