"""What follows from declaring a class of options."""

import pytest
import xarray as xr
from helpers import warns_of

import natmort as nm
from natmort.core.options import Options, option, with_options
from natmort.errors import InputError


class Gear(Options):
    heading = "Gear"

    mesh: float = option(5.0, "The mesh.", gt=0, le=50)

    def check(self):
        raise InputError("The gear was checked.")

    def idle(self):
        yield "hauls", "beside `mesh`"


class Survey(Gear):
    heading = "Survey"

    hauls: int = option(1, "How many.", ge=1)


@with_options
def fish(days: int, *, options: Survey) -> Survey:
    """Go fishing.

    Parameters
    ----------
    days
        How long.

    Returns
    -------
    Survey
        The options.

    Examples
    --------
    >>> fish(1)
    """
    return options


def test_a_step_is_checked_only_if_one_of_its_options_was_given():
    with warns_of():
        fish(1, hauls=2.0).checked().warn_of_idle()
    with warns_of("no-effect"):
        fish(1, hauls=2, mesh=4).warn_of_idle()
    with pytest.raises(InputError, match="gear was checked"):
        fish(1, mesh=4).checked()


def test_a_refusal_states_the_bounds():
    with pytest.raises(InputError, match="mesh must be above 0 and at most 50, not 60"):
        fish(1, mesh=60)
    with pytest.raises(InputError, match="hauls must be a whole number, 1 or more, not 0.5"):
        fish(1, hauls=0.5)


def test_the_options_come_between_returns_and_examples():
    lines = fish.__doc__.splitlines()
    headings = [lines[at - 1] for at, line in enumerate(lines) if line.startswith("---")]
    assert headings == ["Parameters", "Returns", "Gear", "Survey", "Examples"]
    assert "\nhauls\n    How many.\n\nExamples" in fish.__doc__


@pytest.mark.parametrize("text", ["Linf,K=-0.9", "Linf,K=-0.9,K,t0=0"])
def test_pairs_of_numbers_as_text_keep_the_commas_in_their_names(text):
    growth = {"linf": "60±3", "k": "0.2±0.02", "t0": "-0.5±0.1", "tmax": 20, "seed": 1}
    draws = nm.recommend(correlations=text, **growth).draws
    assert float(xr.corr(draws["Linf"], draws["K"])) == pytest.approx(-0.9, abs=0.02)
