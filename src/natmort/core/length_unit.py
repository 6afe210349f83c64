"""Lengths are in cm, unless they come from a file that states no unit.

They then stay as the file has them. Growth, and M at age, are the same in any unit.
"""

from natmort.errors import InputError

FILE_UNITS = "file units"


def needs_length_unit(what: str, source: str | None) -> InputError:
    """The refusal of something that needs a real size."""
    return InputError(
        f"{what} needs the unit of length, and {source or 'the file of fish'} states none. Run "
        "the analysis with `length_unit`, such as cm or mm."
    )
