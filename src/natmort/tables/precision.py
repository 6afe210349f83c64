"""A step that a header gives, as in "nearest 5 mm" or "(0.1 yr)".

A step is no firm unit: lengths to the nearest mm may be written in cm. And a bare "0.1 cm" may be
the precision of lengths in cm, or the unit of lengths that are counted in tenths.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.tables.vocabulary import UNITS, words

_STEP = re.compile(
    r"""(?: (?P<lead>nearest|precision|accuracy|resolution|±|\+/-) [\s:=]* (?:of\s+)? | (?=\.?\d) )
    (?P<size>(?<![\d/x×*])\d*[.,]?\d+|half|tenth|whole|1/2|½)? [\s-]*
    (?P<unit>[^\W\d]+) (?P<bins>\s+(?:bins?|class(?:es)?|intervals?)\b)?""",
    re.IGNORECASE | re.VERBOSE,
)
_SIZES = {"": 1.0, "whole": 1.0, "half": 0.5, "1/2": 0.5, "½": 0.5, "tenth": 0.1}
_MOST_OFF_STEP = 0.25  # the share of values that may be finer than their stated step


@dataclass(frozen=True)
class Step:
    """``text`` is the step as written, and ``word`` its unit as written.

    ``is_precision`` says that the header calls it one, so that it cannot be a scale.
    """

    text: str
    word: str
    size: float
    unit: str
    is_precision: bool

    def is_missed_by(self, values: pd.Series) -> bool:
        """Whether many values lie neither on a step, nor midway between two."""
        halves = values.dropna().to_numpy(float) / (self.size / 2)
        return bool(halves.size and (~np.isclose(halves, halves.round())).mean() > _MOST_OFF_STEP)

    def could_be_scale_of(self, values: pd.Series) -> bool:
        """Whether the values look like numbers of steps."""
        if self.is_precision or self.size == 1 or (values.dropna() % 1 != 0).any():
            return False
        return self.size < 1 or self.is_missed_by(values)


def without_step(header: str, role: str) -> tuple[str, Step | None]:
    """The rest of a header, and its step if it has one."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", header)
    for match in _STEP.finditer(text):
        word = "".join(words(match["unit"]))
        written = (match["size"] or "").lower().replace(",", ".")
        size = _SIZES.get(written) or float(written)
        is_precision = bool(match["lead"] or (written and match["bins"]))
        opens_brackets = text[: match.start()].rstrip().endswith(("(", "["))
        is_bare_step = written not in _SIZES and (size < 1 or opens_brackets)
        if word in UNITS[role] and size and (is_precision or is_bare_step):
            step = Step(match[0].strip(), word, size, UNITS[role][word], is_precision)
            return f"{text[: match.start()]} {text[match.end() :]}", step
    return header, None
