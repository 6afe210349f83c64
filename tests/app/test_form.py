"""The form against the declared options."""

import pytest
from helpers import some_fish

import natmort as nm
from natmort.app import labels
from natmort.app.fields import ANSWER_STAGES, FIELDS, PROGRAMS, RATES, STUDIES
from natmort.app.form import Form
from natmort.app.problems import explain_error, locate_error, reword
from natmort.errors import InputError

SHIPPED = set(nm.estimators.table()["id"])  # before any test registers its own


def settings_of(stages):
    return {field.setting for field in FIELDS.values() if field.stage in stages}


def flagged(function):
    return {name for name, option in function.declared_options.items() if option.flag}


def test_every_option_with_a_flag_has_a_field():
    assert flagged(nm.run) <= settings_of(ANSWER_STAGES)
    for name, function in STUDIES.items():
        assert flagged(function) <= settings_of([name])
    for name, target in PROGRAMS.items():
        assert settings_of([name]) - {None} == set(target.options.split())


def test_every_field_has_help_and_a_label_of_its_own():
    assert [x.id for x in FIELDS.values() if not (x.help or x.hint)] == ["program"]
    named = [(field.stage, field.label) for field in FIELDS.values()]
    assert len(named) == len(set(named))


def test_every_estimator_is_listed_once_under_a_name_of_its_own():
    listed = [x for group in labels.estimators_by_need().values() for x in group.items()]
    assert {id for id, _ in listed} >= SHIPPED
    assert len({name for _, name in listed}) == len(listed)


def test_fields_that_share_a_setting_are_joined():
    form = Form({"by": ("sex", "area"), "prior_K": ("0.1", "0.3"), "priors": ("t0", "-2", "0")})
    assert form.settings(["growth"]) == {
        "by": "sex,area",
        "priors": {"K": [0.1, 0.3], "t0": [-2, 0]},
    }
    with pytest.raises(InputError, match="Prior on K"):
        form.with_entry("priors", ("K", "0.2", "0.4")).settings(["growth"])


@pytest.mark.parametrize("curve", nm.fit_growth.declared_options["curve"].choices)
def test_the_prior_on_the_rate_follows_the_curve(curve):
    entries = {f"prior_{rate}": ("0.1", "0.4") for rate in RATES} | {"curve": (curve,)}
    settings = Form(entries).settings(["growth"])
    assert len(settings["priors"]) == 1
    fish = some_fish().table.assign(age=lambda x: x["age"] + x.index % 12 / 12)
    assert nm.growth_model(fish[["age", "length"]], trust_ages=True, **settings).free_RVs


@pytest.mark.parametrize("text", ["?", "-1e999", "nan", "1,,2", "=", "\0", "9" * 400, "a=b=c"])
def test_any_text_in_any_box_is_taken_or_refused_beside_it(text):
    for field in FIELDS.values():
        size = len(field.control.boxes)
        for texts in [(text,) * size, ("",) * (size - 1) + (text,), (text,) + ("",) * (size - 1)]:
            faults = Form().with_entry(field.id, texts).faults([field.stage])
            assert [fault.id for fault in faults] in ([], [field.id])


def test_a_message_calls_settings_by_their_labels():
    assert reword("Raise `tune`, or give --length-unit.") == (
        "Raise “Warm-up steps”, or give “Length unit”."
    )


def test_an_error_goes_to_the_field_that_it_quotes_and_stays_in_its_stage():
    form = Form({"where": ("species", "cod"), "age_unit": ("years",), "values": ("Winf", "9")})
    (problem,) = locate_error(InputError("There is no column 'species'."), form, ["data"], Form())
    assert problem.field == "where"
    (problem,) = locate_error(InputError("Use `priors`."), form, ["mortality"], Form())
    assert problem.field == "values"


def test_an_unforeseen_error_shows_nothing_of_the_server():
    text = explain_error(KeyError("/srv/secret"))
    assert "KeyError" in text and "secret" not in text
