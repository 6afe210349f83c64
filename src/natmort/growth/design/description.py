"""How the sample was collected, gathered into one description for the likelihood."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.errors import InputError, warn
from natmort.growth.design.ageing import reading_chances
from natmort.growth.design.selection import Selection, selection_of
from natmort.growth.options import GrowthOptions
from natmort.tables import datras
from natmort.tables.fish import Fish
from natmort.tables.side_tables import read_catch, read_length_frequency

_MOST_LENGTHS = 200
_GRID_STEP = 0.02  # in ln length. Rounding to it adds a CV of 0.6%, which no fit can see.


@dataclass(frozen=True)
class Design:
    """``readings`` is set when true ages are uncertain, which brings in the age composition.

    A sample that ``is_weighted`` stands for a survey's whole catch.
    """

    readings: pd.DataFrame | None = None
    selection: Selection | None = None
    given_length: bool = False
    is_weighted: bool = False
    description: tuple[str, ...] = ()

    @property
    def corrects(self) -> bool:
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


def design_of(fish: Fish, options: GrowthOptions, is_weighted: bool) -> Design:
    readings = None
    sentences = []
    if options.is_stratified or options.has_ageing_error:
        _check_whole_ages(
            fish, "length-stratified ageing" if options.is_stratified else "ageing error"
        )
        readings, about_ageing = reading_chances(fish, options)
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
            "no-unaged-fish",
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
    if selection := selection_of(fish, options):
        sentences.append(selection.description)
    if options.has_capture_time:
        sentences.append(
            "Whole ages became true ages, from the time of capture and a birthday of "
            f"{options.birthday or '01-01'} (month-day)."
        )
    given_length = options.is_stratified and not unaged
    return Design(readings, selection, given_length, is_weighted, tuple(filter(None, sentences)))


def _check_whole_ages(fish: Fish, what: str) -> None:
    if (fish.aged["age"] % 1 != 0).any():
        raise InputError(
            f"{what} cannot be combined with fractional ages. Give whole ages, and a time of "
            "capture."
        )


def with_length_frequency(fish: Fish, options: GrowthOptions) -> Fish:
    """The fish, with those of a separate table added as unaged; or raised to a DATRAS catch."""
    if options.length_frequency is None:
        return fish
    if (catch := read_catch(options.length_frequency, fish)) is not None:
        return _raised(fish, catch)
    if fish.table["age"].isna().any():
        raise InputError(
            f"{fish.source} has unaged fish already, so `length_frequency` could count them "
            "twice. Use one."
        )
    if options.by or options.month_col or options.date_col:
        raise InputError(
            "`length_frequency` cannot be combined with `by`, `month_col` or `date_col`. Put the "
            "measured fish in the main table, with those columns filled and a blank age."
        )
    count, source = read_length_frequency(options.length_frequency, fish)
    if options.frequency_counts == "all":
        count = count.sub(fish.table.groupby("length")["count"].sum(), fill_value=0)
        if (count < 0).any():
            raise InputError(
                f"More fish of length {count.idxmin():g} were aged than {source} holds. If it "
                "leaves out the aged fish, set `frequency_counts` to 'unaged'. Otherwise give "
                "both tables the same length classes."
            )
    unaged = count[count > 0].astype("int64").reset_index().assign(age=np.nan)
    unaged.index = [f"{x:g} (length frequency)" for x in unaged["length"]]
    return dataclasses.replace(fish, table=pd.concat([fish.table, unaged]))


def _raised(fish: Fish, catch: pd.DataFrame) -> Fish:
    rows = fish.every_row()
    if (raised := datras.raised_counts(rows, catch)) is None:
        raise InputError(
            f"`length_frequency` has no catch for most of the fish in {fish.source}. Check that it "
            "is of their species, years and quarters."
        )
    rows = rows.assign(**{datras.RAISED: raised})
    size = len(fish.table)
    aside = None if fish.set_aside is None else rows[size:]
    return dataclasses.replace(fish, table=rows[:size], set_aside=aside)
