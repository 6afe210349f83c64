"""The simulated files with which to try natmort."""

import shutil
from pathlib import Path

from natmort.core.files import Writing, staged
from natmort.core.options import checked
from natmort.core.paths import EXAMPLES, bundled
from natmort.errors import choose

CONTENTS = {
    "fish.csv": "1,200 fish, with age, length and sex",
    "survey.csv": "ten years of hauls, with weight, maturity and temperature too",
    "stratified.csv": "a survey that aged only a few fish of each length",
    "tag_returns.csv": "the returns of 5,000 tags over six years",
    "telemetry.csv": "150 fish with transmitters, searched for each quarter",
    "increments.csv": "the growth of 250 tagged fish",
    "simulated_weights.dat": "mean weights at age by year, in kg, as ICES writes them",
    "control.ss": "the biology of a Stock Synthesis model",
    "data.ss": "the start of its data file",
    "population.csl2": "part of a Casal2 model",
    "old_nm.dat": "an M by year and age, as SAM reads it",
    "old_m.csv": "an M by age, as a plain table",
}


@checked
def example(name: str = "fish.csv") -> Path:
    """The path of a **simulated** file that ships with natmort.

    Parameters
    ----------
    name : str
        Such as fish.csv, survey.csv, tag_returns.csv or control.ss. The command ``natmort example``
        lists them all, and copies them to a folder.

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> nm.example("survey.csv").name
    'survey.csv'
    """
    return bundled(f"{EXAMPLES}/{choose('name', name, CONTENTS)}")


def copy_examples(out: Path) -> None:
    """A file of the user's with one of their names stops it, as it would stop a run."""
    with staged(out, Writing(dict.fromkeys(CONTENTS, "example"))) as scratch:
        for name in CONTENTS:
            shutil.copyfile(example(name), scratch / name)
