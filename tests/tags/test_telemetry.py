"""Telemetry: the likelihood against a plain recursion and real studies, and each kind of table."""

import json

import numpy as np
import pandas as pd
import pytest
import tagged_fish
from helpers import cli, maximise, notes_of, quiet, real, warns_of
from scipy import stats

import natmort as nm
from natmort.errors import InputError
from natmort.tags.model import StudyModel

QUARTERLY = {"searches_per_year": 4, "seed": 1}


def simulated(seed=1, **study):
    return tagged_fish.histories(np.random.default_rng(seed), **study)


def forward(history, M, F, p, p_dead, reporting):
    """ln L of one history, by the recursion over alive, dead in place and gone."""
    history = history[: history.rindex("1") + 1] if "E" in history else history
    survives = np.exp(-(M + F) / 4)
    dies, is_caught = (1 - survives) * M / (M + F), (1 - survives) * F / (M + F)
    alive, dead, gone = 1.0, 0.0, 0.0
    for letter in history[history.index("1") + 1 :].rstrip("."):
        if letter == "H":
            return np.log(alive * is_caught * reporting)
        alive, dead, gone = (
            alive * survives,
            dead + alive * dies,
            gone + alive * is_caught * (1 - reporting),
        )
        if letter == "D":
            return np.log(dead * p_dead)
        alive, dead, gone = (
            (alive * p, 0, 0) if letter == "1" else (alive * (1 - p), dead * (1 - p_dead), gone)
        )
    return np.log(alive + dead + gone)


@pytest.mark.parametrize("seed", range(4))
def test_the_likelihood_is_the_forward_recursion(seed):
    histories = [f"00{x}" for x in simulated(seed, p=0.5, p_dead=0.3, reported=0.6)["history"]]
    histories += ["00001011E000000", "000000000000001", "..0110000......"]
    table = pd.DataFrame({"history": histories})
    model = nm.telemetry_model(table, searches_per_year=4, corpses_found=True, reporting="0.6±0.1")
    builder = StudyModel.from_pymc(model).builder
    draws = builder.prior_draws(np.random.default_rng(seed), 1, 5)
    (found,) = builder.evaluate([model["histories"]], draws)
    for i in range(5):
        values = [draws[name].values[0, i] for name in ("M", "F", "p", "p_dead", "reporting")]
        assert found[0, i] == pytest.approx(sum(forward(x, *values) for x in histories))


def test_lake_gaston_striped_bass():
    file = real("tags/telemetry_striped_bass.csv")
    model = nm.telemetry_model(file, searches_per_year=13, corpses_found=True)
    best, at = maximise(model, model["histories"], p_dead=model["p"])
    assert best == pytest.approx(-418.050, abs=0.01)
    assert [at[x][0] for x in ("M", "F", "p")] == pytest.approx([0.1441, 0.688, 0.759], abs=0.001)
    M = nm.fit_telemetry(model, draws=5000, seed=1).posterior["M"]
    assert np.quantile(M, [0.025, 0.5, 0.975]) == pytest.approx([0.062, 0.145, 0.289], rel=0.06)


@pytest.mark.parametrize(
    ("species", "n", "M", "F", "log_likelihood"),
    [("Bull Trout", 59, 0.320, 0.109, -262.505), ("Rainbow Trout", 89, 0.613, 0.052, -248.157)],
)
def test_kootenay_trout_from_raw_detections(species, n, M, F, log_likelihood):
    fish, *tables = (
        real(f"tags/telemetry_kootenay_{x}.csv") for x in ("fish", "detections", "recaptures")
    )
    options = dict(zip(["detections", "recaptures"], tables, strict=True)) | {"reporting": 1}
    with pytest.raises(InputError, match="2 species"):
        nm.telemetry_model(fish, **options)
    large = pd.read_csv(fish).query("length >= 50")
    where = {"species": species, "reward1": 100}
    model = nm.telemetry_model(large, where=where, last_year=2013, **options)
    best, at = maximise(model, model["histories"])
    assert best == pytest.approx(log_likelihood, abs=0.01)
    assert [*at["M"], *at["F"]] == pytest.approx([M, F], abs=0.001)
    posterior = nm.fit_telemetry(model, seed=1).posterior
    assert posterior.attrs["n_tags"] == n and posterior.attrs["converged"]


@pytest.mark.parametrize(
    ("study", "design"),
    [({"p_dead": 0.2}, {"corpses_found": True}), ({"reported": 0.7}, {"reporting": 0.7})],
)
def test_either_design_finds_the_truth_and_with_neither_there_is_only_z(study, design):
    table = simulated(fish=10_000, **study)
    posterior = nm.fit_telemetry(table, **design, **QUARTERLY).posterior
    assert [posterior[x].median() for x in "MF"] == pytest.approx([0.2, 0.3], rel=0.06)
    with notes_of("rows-read"):
        fit = nm.fit_telemetry(table, **QUARTERLY)
    assert "M" not in fit.posterior and fit.posterior["Z"].median() == pytest.approx(0.5, rel=0.04)
    with pytest.raises(InputError, match="only Z"):
        nm.recommend(tmax=20, direct_m=fit)


FATES = pd.DataFrame(
    {"entry": 0.0, "exit": [0.5] * 20 + [1.5] * 10 + [2.0] * 50}
    | {"fate": ["Natural death"] * 20 + ["harvested"] * 10 + ["alive"] * 50}
)


def test_known_fates_have_the_conjugate_posterior():
    priors = dict.fromkeys("MF", "gamma(2, 4)")
    posterior = nm.fit_telemetry(FATES, priors=priors, draws=4000, seed=1).posterior
    for name, deaths in (("M", 20), ("F", 10)):
        expected = stats.gamma(2 + deaths, scale=1 / (4 + 125)).ppf([0.05, 0.5, 0.95])
        assert np.quantile(posterior[name], [0.05, 0.5, 0.95]) == pytest.approx(expected, rel=0.03)


def test_known_fates_in_any_unit_of_time():
    def fish_years(table, **options):
        return float(
            StudyModel.from_pymc(nm.telemetry_model(table, **options)).observed["years"].sum()
        )

    days = FATES.assign(exit=(FATES["exit"] * 365.25).round())
    start = pd.Timestamp("2020-03-01")
    dates = days.assign(entry=start, exit=start + pd.to_timedelta(days["exit"], "D"))
    named = days.rename(columns={"entry": "entry_days", "exit": "Exit (days)"})
    found = [fish_years(x) for x in (FATES, dates, named)] + [
        fish_years(days, searches_per_year=365)
    ]
    assert found == pytest.approx([125] * 4, rel=0.002)
    with pytest.raises(InputError, match="no unit"):
        fish_years(days)


def test_only_a_row_with_no_name_can_stand_for_several_fish():
    table = simulated(p_dead=0.5).assign(freq=69)
    for fish, n in ((table, 100), (table.drop(columns="fish"), 6900)):
        assert nm.fit_telemetry(fish, **QUARTERLY).posterior.attrs["n_tags"] == n


def test_deaths_with_no_cause_give_only_z():
    table = FATES.assign(fate=FATES["fate"].where(FATES["fate"] == "alive", "dead"))
    assert list(nm.fit_telemetry(table, seed=1).posterior) == ["Z"]
    assert "M" in nm.fit_telemetry(table, corpses_found=True, seed=1).posterior


def raw_tables():
    fish = pd.DataFrame({"fish": list("abcd"), "date_release": "2020-02-10", "battery_days": 600})
    heard = {"a": [1, 2, 3, 5, 7, 8], "b": [1, 3, 4], "c": [2, 3, 4, 5], "d": [1]}
    rows = [
        (name, f"{2020 + (quarter - 1) // 4}-{(quarter - 1) % 4 * 3 + 3:02}-20 10:15", receiver)
        for name, quarters in heard.items()
        for quarter in quarters
        for receiver in "xy"
    ]
    rows += [("b", "2021-05-01", "x")] * 5 + [("stranger", "2020-08-01", x) for x in "xy"]
    rows = [(name.upper() if date > "2021" else name, date, at) for name, date, at in rows]
    rows.append(("a", "2030-01-01", "x"))
    caught = pd.DataFrame(
        {"id": ["b", "d"], "fish": ["c", "a"], "date": "2020-11-05", "let_go": ["no", "yes"]}
    )
    detections = pd.DataFrame(rows, columns=["fish", "date", "receiver"])
    return fish, {"detections": detections, "recaptures": caught, "reporting": 1}


def test_failed_searches_before_an_e_are_warned_of():
    with warns_of("check-table"):
        nm.telemetry_model(pd.DataFrame({"history": ["1100E0", "111000"]}), searches_per_year=4)


@pytest.mark.parametrize("fate", [{}, {"harvested": ["yes", "no"]}, {"Fate": ["kept", "released"]}])
def test_raw_tables_become_histories(fate):
    fish, options = raw_tables()
    if fate:
        options["recaptures"] = options["recaptures"].drop(columns="let_go").assign(**fate)
    with notes_of("alive-if-moved", "rows-read"):
        study = StudyModel.from_pymc(nm.telemetry_model(fish, **options))
    assert study.observed["history"].values.tolist() == [".110101.", "..11000.", ".11H000."]


@pytest.mark.parametrize(
    ("table", "options", "named"),
    [
        (simulated(), {"searches_per_year": None}, "searches_per_year"),
        (pd.DataFrame({"history": [11010, 110]}), {}, "Leading zeros"),
        (pd.DataFrame({"history": ["1D10", "1100"]}), {}, "1D10"),
        (pd.DataFrame({"history": ["0001", "0000"]}), {}, "No fish"),
        (pd.DataFrame({"fish": [1, 1], "history": ["110", "100"]}), {}, "one row"),
        (FATES.assign(fate="eaten?"), {}, "harvested"),
        (FATES.assign(entry=1.0), {}, "exit"),
        (raw_tables()[0].drop(columns="battery_days"), raw_tables()[1], "battery"),
        (raw_tables()[0], raw_tables()[1] | {"recaptures": None}, "recaptures"),
        (raw_tables()[0].assign(fish=list("efgh")), raw_tables()[1], "Name them alike"),
        (raw_tables()[0].assign(date_release="2021-01-01"), raw_tables()[1], "before that fish"),
        (raw_tables()[0], {}, "history"),
    ],
)
def test_a_refusal_names_its_cause(table, options, named):
    with pytest.raises(InputError, match=named):
        nm.fit_telemetry(table, **QUARTERLY | options)


@pytest.mark.pictures
@pytest.mark.parametrize(
    ("design", "pictures"), [([], 1), (["--corpses-found"], 1), (["--reporting", "0.9+-0.05"], 2)]
)
def test_the_command_keeps_leading_zeros_and_stores_its_answer(capsys, tmp_path, design, pictures):
    table = simulated(p_dead=0.5, reported=0.9)
    table["history"] = "00" + table["history"]
    table.to_csv(tmp_path / "fish.csv", index=False)
    flags = ["--searches-per-year", 4, *design, "--seed", 1, "--out", tmp_path / "out"]
    status, out, _ = cli(capsys, "telemetry", tmp_path / "fish.csv", *flags, "--json")
    printed, fit = json.loads(out), nm.load(tmp_path / "out")
    assert status == 0 and len(printed["m"]) == bool(design)
    assert printed["z"][0]["median"] == pytest.approx(fit.posterior["Z"].median())
    assert (tmp_path / "out" / "report.html").read_text("utf-8").count("<img") == pictures
    with quiet():
        assert "Z" in nm.summary(fit)["parameter"].tolist()
