"""How the sample was collected, for the likelihood: ageing error and selection by length."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from scipy import special

from natmort.ages.counts import AgeCounts
from natmort.ages.screening import possible_code
from natmort.core.maths import Floats, Wholes
from natmort.core.types import TableSource
from natmort.errors import InputError, number, warn
from natmort.growth.options import DesignOptions, GrowthOptions
from natmort.tables import columns
from natmort.tables.cells import numbers, refuse
from natmort.tables.fish import Fish
from natmort.tables.side_tables import read_ageing_matrix, read_selectivity
from natmort.tables.sources import is_table

Selectivity = Callable[[Floats], Floats]

_MOST_LENGTHS = 200
_GRID_STEP = 0.02  # in ln length. Rounding to it adds a CV of 0.6%, which no fit can see.
_PANEL = 0.14  # the width in ln length of a panel of five points, over the lengths of the fish
_DOMED = 0.5  # gear is domed if it catches the longest fish at under this share of its best chance
_MOST_AGES = 250
_LEAST_READ_TWICE = 20
_EM_STEPS = 30


@dataclass(frozen=True)
class Selection:
    """True lengths from ``low`` to ``high`` enter the sample, with the chance ``curve`` gives."""

    low: float
    high: float
    curve: Selectivity
    description: str

    def quadrature(self, shortest: float, longest: float) -> tuple[Floats, Floats]:
        """Points and weights that turn a density of length into the chance of being sampled."""
        low = np.log(max(self.low, shortest / 1e3))
        high = np.log(min(self.high, longest * 1e3))
        first = max(low, np.log(shortest / 1.3))
        last = min(high, np.log(longest * 1.15))
        core = np.linspace(first, last, int(np.ceil((last - first) / _PANEL)) + 1)
        tail = 0.15 * (2.5 ** np.arange(1, 6) - 1)  # panels widen away from the fish
        edges = np.unique(np.clip([*(first - tail), *core, *(last + tail)], low, high))
        nodes, weights = np.polynomial.legendre.leggauss(5)
        half_width = np.diff(edges)[:, None] / 2
        points = np.exp(edges[:-1, None] + half_width * (1 + nodes)).ravel()
        weights = (half_width * weights).ravel() * points * self.curve(points)
        return points[weights > 0], weights[weights > 0]

    def misses_large_fish(self, length: pd.Series) -> bool:
        """Whether there is an upper limit, or the gear is domed over these lengths."""
        chance = self.curve(np.linspace(length.min(), length.max()))
        return bool(self.high < np.inf or chance[-1] < _DOMED * chance.max())


@dataclass(frozen=True)
class Design:
    """What the likelihood must allow for in the way that the fish were sampled.

    ``readings`` has the chance of each reading (across) at each true age (down). It is set whenever
    true ages are uncertain, which brings in the age composition. ``given_length`` asks for the
    likelihood of age given length. A sample that ``is_weighted`` stands for a survey's whole catch.
    """

    readings: pd.DataFrame | None = None
    selection: Selection | None = None
    given_length: bool = False
    is_weighted: bool = False
    description: tuple[str, ...] = ()

    @property
    def corrects(self) -> bool:
        """Whether the likelihood differs from that of a random sample with exact ages."""
        return self.readings is not None or self.selection is not None

    def on_grid(self, table: pd.DataFrame) -> pd.DataFrame:
        """Finely measured fish moved onto a grid, so that the work does not grow with them."""
        if self.corrects and table["length"].nunique() > _MOST_LENGTHS:
            origin = (self.selection.low if self.selection else 0) or 1.0
            steps = np.floor(np.log(table["length"] / origin) / _GRID_STEP) + 0.5
            table = table.assign(length=origin * np.exp(steps * _GRID_STEP))
        if self.readings is None and self.corrects and table["age"].nunique() > _MOST_LENGTHS:
            table = table.assign(age=(np.floor(table["age"] * 12) + 0.5) / 12)
        return table


def build_design(fish: Fish, options: GrowthOptions, is_weighted: bool) -> Design:
    """Build the design that the options state, with sentences that describe it."""
    readings = None
    sentences = []
    if options.is_stratified or options.has_ageing_error:
        if (fish.aged["age"] % 1 != 0).any():
            what = "length-stratified ageing" if options.is_stratified else "ageing error"
            raise InputError(
                f"{what} cannot be combined with fractional ages. Give whole ages, and a time of "
                "capture."
            )
        readings, about_ageing = _ageing_error_matrix(fish, options)
        sentences.append(about_ageing)

    unaged = fish.n_unaged
    if options.is_stratified and unaged:
        sentences.append(
            f"Ageing was stratified by length, so {unaged:,} unaged fish gave the length "
            "composition."
        )
    elif options.is_stratified:
        sentences.append(
            "Ageing was stratified by length, so the fit was to age given length, with a smooth "
            "prior on the age composition."
        )
        warn(
            "looks-stratified",
            "With no unaged fish, this fit leans on a smooth age composition, and the ages "
            "cannot be weighted, which tends to put their M about 15% low. Add the measured fish "
            "if you have them.",
            "length_frequency",
        )

    if is_weighted:
        sentences.append(
            "Ageing was stratified by length, so each aged fish was weighted by the catch at its "
            "length. The weights of each age were scaled to half of Kish's effective sample size."
        )
    if selection := _build_selection(fish, options):
        sentences.append(selection.description)
    if options.has_capture_time:
        sentences.append(
            "Whole ages became true ages, from the time of capture and a birthday of "
            f"{options.birthday or '01-01'} (month-day)."
        )
    given_length = options.is_stratified and not unaged
    return Design(readings, selection, given_length, is_weighted, tuple(filter(None, sentences)))


def _ageing_error_matrix(fish: Fish, options: DesignOptions) -> tuple[pd.DataFrame, str]:
    """A matrix of true ages (down) by readings (across), and a sentence that describes it."""
    read = fish.aged["age"]
    ages = np.arange(int(read.min()), int(read.max()) + 1)
    if ages.size > _MOST_AGES:
        raise InputError(f"Ages run to {ages[-1]}, too far for this design. Check them for slips.")
    if options.ageing_matrix is not None:
        matrix = read_ageing_matrix(options.ageing_matrix, fish)
        is_possible = read.isin(matrix.columns[matrix.sum() > 0])
        refuse(read, ~is_possible, fish.source, "a reading that the ageing matrix rules out.")
        return matrix, "Ageing error followed a given matrix."
    cv = options.ageing_cv or 0.0
    origin = ""
    if options.second_reader_col is not None:
        cv = _cv_from_two_readers(fish, options.second_reader_col)
        origin = ", estimated from two readers and then taken as known"
    text = f"Readings of age were taken as unbiased, with a CV of {cv:.3g}{origin}." if cv else ""
    return pd.DataFrame(_unbiased_chances(ages, cv), ages, ages), text


def _unbiased_chances(ages: Wholes, cv: float) -> Floats:
    """The chance of each reading: the true age plus normal error, rounded, and never below 0."""
    error = ages - ages[:, None]
    sd = np.maximum(cv * ages, 1e-6)[:, None]
    return special.ndtr((error + 0.5) / sd) - special.ndtr((error - 0.5) / sd) * (ages > 0)


def _cv_from_two_readers(fish: Fish, column: str) -> float:
    """The most likely CV, if two readers err alike and independently."""
    first, second, count = _pairs_of_readings(fish, column)
    bias = np.average(second - first, weights=count)
    standard_error = np.sqrt(np.average((second - first) ** 2, weights=count) / count.sum())
    if abs(bias) > max(0.25, 3 * standard_error):
        warn(
            "readers-disagree",
            f"{column!r} reads {bias:+.2g} years from the age on average. A CV cannot correct a "
            "bias; an ageing matrix can.",
            "second_reader_col",
        )
    ages = np.arange(max(first.max(), second.max()) + 1)

    def minus_log_likelihood(cv: float) -> float:
        chances = _unbiased_chances(ages, cv)
        of_pair = chances[:, first] * chances[:, second] + 1e-12  # at each true age
        composition = np.full(ages.size, 1 / ages.size)
        for _ in range(_EM_STEPS):  # the true age composition, by expectation-maximisation
            composition *= (of_pair / (composition @ of_pair)) @ count / count.sum()
        return -float(count @ np.log(composition @ of_pair))

    return float(scipy.optimize.minimize_scalar(minus_log_likelihood, bounds=(0.005, 0.6)).x)


def _pairs_of_readings(fish: Fish, column: str) -> tuple[Wholes, Wholes, Wholes]:
    """Each distinct first and second reading, and how many fish had them."""
    cells = fish.table[columns.named(fish.table, column, fish.source)]
    second = numbers(cells, fish.source, small=True)
    is_no_age = (second < 0) | (second > _MOST_AGES) | (second % 1 > 0)
    refuse(cells, is_no_age, fish.source, "but a reading must be a whole age.")
    read = second.notna()
    code = possible_code(AgeCounts.of(second[read], fish.table["count"][read]))
    if code is not None and not (fish.table["age"] >= code / 2).any():
        raise InputError(
            f"Some readings in {column!r} are {code:g}, far above any first reading. If that means "
            f"not read, add `missing` {column}={code:g}."
        )
    table = fish.table.assign(second=second)
    pairs = table.groupby(["age", "second"], as_index=False)["count"].sum()
    if pairs["count"].sum() < _LEAST_READ_TWICE:
        raise InputError(
            f"Only {pairs['count'].sum()} fish were read twice, and {_LEAST_READ_TWICE} are "
            "needed. Give `ageing_cv` instead."
        )
    return pairs["age"].to_numpy(int), pairs["second"].to_numpy(int), pairs["count"].to_numpy()


def _build_selection(fish: Fish, options: GrowthOptions) -> Selection | None:
    """Build the selection that the options state, if any. Every fish must be possible under it."""
    low = options.min_length or 0.0
    high = options.max_length or np.inf
    if (low, high) == (0, np.inf) and options.selectivity is None:
        return None
    used = fish.table if options.is_stratified else fish.aged
    unit = fish.length_unit
    length = used["length"].rename(f"the length in {unit}")
    cure = "Remove such fish from the table, or correct that option."
    refuse(length, length < low, fish.source, f"below `min_length`, {low:g}. {cure}")
    refuse(length, length > high, fish.source, f"above `max_length`, {high:g}. {cure}")
    curve, in_words = _selectivity(options.selectivity, fish)
    chance = curve(length.to_numpy())
    refuse(length, chance <= 0, fish.source, f"where the selectivity is 0. {cure}")
    if chance.max() < 0.01 or (options.selectivity is not None and chance.min() > 0.999):
        warn(
            "prior-conflicts-with-data",
            f"By this `selectivity`, the fish, of {length.min():g} to {length.max():g}, all had a "
            f"chance near {chance.max():.0f} of being sampled. Its lengths must be in {unit}.",
        )

    lower = f"from {low:g} {unit}" if low else ""
    upper = f"up to {high:g} {unit}" if high < np.inf else ""
    description = " ".join(filter(None, ["sampling only fish", lower, upper, in_words]))
    low, high = _at_class_edges(low, high, used, options)
    return Selection(low, high, curve, f"The fit allowed for {description}.")


def _at_class_edges(
    low: float, high: float, used: pd.DataFrame, options: GrowthOptions
) -> tuple[float, float]:
    """The limits, moved in to the nearest edges of a class of length.

    A limit of 30 cm cuts through the class of fish recorded as 30, and nothing says how many of
    those under 30 were kept.
    """
    step = options.bin_width or length_resolution(used["length"])
    if not step:
        return low, high
    edge = used["length"].min() - (step / 2 if options.bin_label == "middle" else 0.0)
    low = edge + step * np.ceil((low - edge) / step - 1e-6) if low else 0.0
    high = edge + step * np.floor((high - edge) / step + 1e-6)
    if cut := int(used["count"][~used["length"].between(low, high, "left")].sum()):
        warn(
            "fish-lack-trait",
            f"{cut:,} fish were left out, because a size limit cuts through their class of length, "
            f"{step:g} wide. If whole classes were kept, give the limit as the class's edge.",
            "min_length" if options.min_length else "max_length",
        )
    return low, high


def length_resolution(length: pd.Series) -> float | None:
    """The step to which lengths were rounded, if they were."""
    gaps = np.diff(np.unique(length)) * 1000
    step = float(np.gcd.reduce(gaps.round().astype(int))) / 1000
    return step if step >= 0.05 and np.allclose(gaps, gaps.round(), atol=1e-3, rtol=0) else None


def _selectivity(given: list[float] | TableSource | None, fish: Fish) -> tuple[Selectivity, str]:
    """The chance of being sampled as a function of length, and words that describe it."""
    if given is None:
        return np.ones_like, ""
    if isinstance(given, list) and len(given) == 2:
        l50, l95 = (number("`selectivity`", length, positive=True) for length in given)
        if l50 == l95:
            raise InputError(
                "`selectivity` needs two different lengths. For a knife edge, use `min_length`."
            )

        def logistic(length: Floats) -> Floats:
            return special.expit(np.log(19) * (length - l50) / (l95 - l50))

        lengths = f"50% at {l50:g} {fish.length_unit} and 95% at {l95:g} {fish.length_unit}"
        return logistic, f"with a logistic selectivity of {lengths}"
    if isinstance(given, list) or not is_table(given):
        raise InputError(
            "`selectivity` is the lengths at 50% and 95%, or a table of length and selectivity."
        )
    chance = read_selectivity(given, fish)
    return lambda length: np.interp(length, chance.index, chance), "with a given selectivity"
