"""What natmort takes from an assessment: its M by age class, and any growth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from pydantic import Field

from natmort.core.maths import Floats
from natmort.core.provenance import Record
from natmort.errors import InputError

FEMALE, MALE = 0, 1  # on the axis of sex. A model of one sex has only the first
SEXES = ("F", "M")


@dataclass(frozen=True)
class TimeStep:
    """The years that an age class lasts, and the years to which the model's rates refer."""

    years: float = 1.0
    rate_unit: float = 1.0

    @property
    def unit(self) -> str:
        return "year" if self.rate_unit == 1 else "step"


class AssessmentRecord(Record):
    """What goes with an assessment's M. Its age classes are ``step`` years long.

    ``growth`` has its traits by sex. If it has none that can be used, ``lack_of_growth`` says why.
    """

    source: str
    step: float = 1.0
    has_starting_values: bool = False  # and not the estimates of a run
    growth: dict[str, dict[str, float]] = Field(default={})
    lack_of_growth: str = "it holds no usable curve"

    @property
    def typed_values(self) -> dict[str, object]:
        """Its growth and weight at length. Each is by sex only if the sexes differ in it."""
        names = next(iter(self.growth.values()), {})
        by_sex = {x: {sex: y[x] for sex, y in self.growth.items()} for x in names}
        if not all(np.isfinite(list(x.values())).all() for x in by_sex.values()):
            return {}
        return {
            name: x if len({*x.values()}) > 1 else max(x.values()) for name, x in by_sex.items()
        }


class Row(NamedTuple):
    """The M of some fish, per year, by any years and by age class. The sex may be empty."""

    sex: str
    name: str
    M: Floats


def tabulate_m(
    rows: Sequence[Row], ages: Sequence[int], years: Sequence[int] | None, record: AssessmentRecord
) -> xr.DataArray:
    """M by fish, any years and age. Rows with the same M are joined: all, or those of one sex."""

    def merge(some: Sequence[Row], sex: str) -> Sequence[Row]:
        is_alike = all(np.array_equal(row.M, some[0].M) for row in some)
        name = {"F": "females", "M": "males", "": "all fish"}[sex]
        return [Row(sex, name, some[0].M)] if is_alike else some

    rows = merge(rows, "")
    sexes = sorted({row.sex for row in rows})
    rows = [x for sex in sexes for x in merge([row for row in rows if row.sex == sex], sex)]
    M = np.array([row.M for row in rows], float)
    if (is_bad := ~(np.isfinite(M) & (M >= 0))).any():
        found = "no M" if np.isnan(M[is_bad][0]) else f"an M of {M[is_bad][0]:g}"
        *_, year, age = np.argwhere(is_bad)[0]
        when = f" in {years[year]}" if years else ""
        raise InputError(
            f"{record.source} has {found} at age {ages[age]}{when}. Give it 0 or more."
        )
    axes = {"year": list(years)} if years else {}
    axes["age"] = list(ages)
    labels = {"fish": [row.name for row in rows], "sex": ("fish", [row.sex for row in rows])}
    return record.onto(xr.DataArray(M, labels | axes, ["fish", *axes], name="M"))


def curve_through(
    first: tuple[float, float], second: tuple[float, float], k: float, b: float
) -> dict[str, float]:
    """The traits of the curve through two points, each an age and a length, as Schnute states it.

    Length to the power b is von Bertalanffy's. The second age may be infinite.
    """
    (age, length), (later_age, later_length) = first, second
    with np.errstate(all="ignore"):
        L1, L2 = np.power([length, later_length], b)
        limit = L1 + (L2 - L1) / -np.expm1(-k * (later_age - age))
        origin = age + np.log((1 - L1 / limit) / b) / k
        if b == 1:
            return {"Linf": limit, "K": k, "t0": origin}
        return {
            "Linf": limit ** (1 / np.float64(b)),
            "k_richards": k,
            "b_richards": b,
            "t_inflection": origin,
        }
