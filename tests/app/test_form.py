"""The form against the declared options, and specs through the form and back."""

import io

import pytest
from helpers import RELEASED, ROOT

from natmort.analysis.spec import Spec
from natmort.analysis.storage import read_spec
from natmort.app.fields import ANSWER_STEPS, EVERY_STEP, FIELDS
from natmort.app.form import Form, parse_settings
from natmort.app.opening import open_saved
from natmort.app.problems import check_entries, explain_error, locate_error, reword
from natmort.errors import InputError
from natmort.export.request import Request
from natmort.traits.published import trait_name

SPECS = [*RELEASED.rglob("run.toml"), *(ROOT / "tests" / "fixtures" / "format-1").rglob("*.toml")]


def test_every_option_with_a_flag_has_a_field():
    flagged = {name for name, declared in Spec.declared().items() if declared.flag}
    assert flagged <= {x.setting for x in FIELDS.values() if x.step in ANSWER_STEPS}
    assert set(Request.declared()) <= {x.setting for x in FIELDS.values() if x.step == "export"}


def test_every_field_has_help_and_a_label_that_no_other_in_sight_has():
    assert [id for id, field in FIELDS.items() if not field.help] == []
    for source in ("fish", "typed"):
        in_sight = [(x.step, x.label) for x in FIELDS.values() if Form(source).shows(x)]
        assert len(in_sight) == len(set(in_sight))


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.parent.name)
def test_a_stored_spec_fills_the_form_and_comes_back(path, files):
    stored, _ = read_spec(path)
    uploads = [files.keep(name, io.BytesIO()) for name in map(stored.given.get, stored.paths)]
    uploads.append(files.keep("run.toml", io.BytesIO(path.read_bytes())))
    opened = open_saved(uploads, Form(), files)
    assert opened.remarks == [] and check_entries(opened.form, ANSWER_STEPS) == []

    values = {trait_name(key): value for key, value in (stored.values or {}).items()}
    expected = stored.given | {"values": values}
    settings = parse_settings(opened.form, ANSWER_STEPS)
    differing = {name for name, value in settings.items() if value != expected[name]}
    assert differing == set(stored.paths) and {"ages", "lengths"} <= set(settings)


def test_fields_that_share_a_setting_are_joined():
    entries = {"by": "sex", "by_also": "area", "prior_K": "0.1..0.3", "priors": "t0=-2..0"}
    assert parse_settings(Form(entries=entries), ["growth"]) == {
        "by": "sex,area",
        "priors": {"K": "0.1..0.3", "t0": "-2..0"},
    }
    with pytest.raises(InputError, match="K is given in two fields"):
        parse_settings(Form(entries=entries | {"priors": "K=0.2..0.4"}), ["growth"])


def test_a_hidden_field_is_kept_and_not_used():
    form = Form("typed", {"value_K": "0.2", "tmax": "20"})
    assert "values" in parse_settings(form, ["mortality"])
    assert "values" not in parse_settings(form.with_source("fish"), ["mortality"])
    assert form.with_source("fish").with_source("typed") == form


@pytest.mark.parametrize("text", ["?", "-1e999", "nan", "1,,2", "=", "\0", "9" * 400, "a=b=c"])
def test_any_text_in_any_field_is_taken_or_refused_beside_it(text):
    typed = [field for field in FIELDS.values() if field.is_typed]
    for field in typed:
        faults = check_entries(Form(field.source or "fish", {field.id: text}), EVERY_STEP)
        assert [fault.field for fault in faults] in ([], [field.id])


def test_a_message_calls_settings_by_their_labels():
    assert reword("Raise `tune`, or give --length-unit.") == (
        "Raise “Warm-up steps”, or give “Length unit”."
    )


def test_an_error_goes_to_the_field_that_it_quotes_and_stays_in_its_step():
    form = Form(entries={"where": "species=cod", "age_unit": "years", "values": "K=0.9"})
    no_column = InputError("There is no column 'species'.")
    assert locate_error(no_column, form, ["data"], Form()) == "where"
    assert locate_error(InputError("Use `priors`."), form, ["mortality"], Form()) == "values"


def test_an_unforeseen_error_shows_nothing_of_the_server():
    text = explain_error(KeyError("/srv/secret"))
    assert "KeyError" in text and "secret" not in text
