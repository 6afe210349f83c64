"""A program written against release 0.1.0 keeps working, and its models mean the same."""

import inspect
import json

import pytest
from helpers import RELEASED, quiet
from released import probes

import natmort as nm
from natmort.errors import InputError, NatmortWarning, OptionError

INTERFACE = json.loads((RELEASED / "interface.json").read_text("utf-8"))
LOG_DENSITY = json.loads((RELEASED / "log_density.json").read_text("utf-8"))


@pytest.mark.parametrize("path", INTERFACE["functions"])
def test_each_parameter_keeps_its_name_place_and_default(path):
    today = probes.parameters(probes.resolve(path))
    for position, (name, kind, default) in enumerate(INTERFACE["functions"][path]):
        if kind.startswith("VAR_"):
            continue  # the keywords behind it have the next test
        (found,) = [parameter for parameter in today if parameter[0] == name]
        if kind != "KEYWORD_ONLY":
            assert (today.index(found), found[1]) == (position, kind)
        if default is not None:
            assert found[2] == default
    released = [name for name, _, _ in INTERFACE["functions"][path]]
    for name, kind, default in today:
        assert name in released or default is not None or kind.startswith("VAR_")


@pytest.mark.parametrize("path", INTERFACE["keywords"])
def test_each_option_is_still_known(path):
    """A call with nothing to work on is refused, but never for an option that does not exist."""
    function = probes.resolve(path)
    required = {
        name: None
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
    }
    if path == "scale":
        required = {"m": nm.load(RELEASED / "typed").at_age, "scale_to": "no target"}
    if path == "export.write":
        required["to"] = "sam"
    with pytest.raises(OptionError):
        function(**required, no_such_option=1)
    named = inspect.signature(function).parameters
    for name in set(INTERFACE["keywords"][path]) - set(named):
        with pytest.raises(InputError) as refusal, quiet():
            function(**{name: None} | required)
        assert not isinstance(refusal.value, OptionError), name


def test_each_flag_remains_and_nothing_new_is_required():
    today = probes.commands()
    for command, flags in INTERFACE["commands"].items():
        for flag, (required, takes_value) in flags.items():
            assert today[command][flag][1] == takes_value
            assert today[command][flag][0] <= required
        assert all(flag in flags for flag, (required, _) in today[command].items() if required)


def test_estimators_targets_and_errors_remain():
    assert set(INTERFACE["estimators"]) <= set(nm.estimators.table()["id"])
    assert set(INTERFACE["targets"]) <= set(nm.export.TARGETS)
    assert issubclass(InputError, ValueError) and issubclass(NatmortWarning, UserWarning)
    assert issubclass(OptionError, InputError) and issubclass(OptionError, TypeError)


@pytest.mark.parametrize("name", probes.OPTION_SETS)
def test_the_log_density_is_as_released(name):
    released = LOG_DENSITY[name]
    with quiet():
        today = probes.log_density(probes.OPTION_SETS[name], released["points"])
    assert today["log_density"] == pytest.approx(released["log_density"], rel=1e-9)
