"""The terms of the likelihood. A new kind of data is a module here, and an entry in the table."""

from collections.abc import Callable

from natmort.growth.setup import Setup
from natmort.growth.terms.lengths import LengthsAtAge
from natmort.growth.terms.term import Term

TERMS: dict[str, Callable[[Setup], Term]] = {"lengths": LengthsAtAge}
