"""Inputs that were given in memory, saved beside the spec so that it can be run again."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from natmort.core import netcdf
from natmort.core.files import write_csv
from natmort.errors import collect_warnings
from natmort.results.spec import SIDE_TABLES, Spec
from natmort.results.storage import as_tree
from natmort.tables.fish import Fish
from natmort.tables.labels import label
from natmort.tables.options import ReadOptions
from natmort.tables.side_tables import (
    read_ageing_matrix,
    read_catch,
    read_length_frequency,
    read_selectivity,
)
from natmort.tables.subsets import label_column
from natmort.tables.weights_at_age import read_weights_at_age

_FILE_FOR = {
    "length_frequency": "length_frequency.csv",
    "ageing_matrix": "ageing_matrix.csv",
    "selectivity": "selectivity.csv",
    "weights_at_age": "weights_at_age.csv",
    "maturity": "maturity.nc",
    "calibration": "own_calibration.nc",
}
_EXACT = 17  # digits, with which any number reads back as it was


def files_for_inputs(spec: Spec, has_fish: bool) -> dict[str, str]:
    """The file that each option which is in memory will be saved as."""
    files = {"data": "fish.csv"} if has_fish and spec.data is None else {}
    for name, file in _FILE_FOR.items():
        is_in_memory = not isinstance(getattr(spec, name), str | list | None)
        if is_in_memory and (has_fish or name not in SIDE_TABLES):
            files[name] = file
    return files


def write_inputs(spec: Spec, fish: Fish | None, files: Mapping[str, str], folder: Path) -> Spec:
    """Write those files, and return the spec that reads them back."""
    for name, file in files.items():
        if name in ("maturity", "calibration"):
            netcdf.write(as_tree(getattr(spec, name)), folder / file)
        elif name == "weights_at_age":
            weights, _ = read_weights_at_age(getattr(spec, name), spec.weight_unit)
            write_csv(weights.reset_index(), folder / file, digits=_EXACT)
        elif fish is not None:
            write_csv(_as_it_was_read(name, spec, fish), folder / file, digits=_EXACT)
    if fish is not None and "data" in files:
        spec = spec.changed(**_reading_of_saved(fish, spec))
    return spec.changed(**files)


def _as_it_was_read(name: str, spec: Spec, fish: Fish) -> pd.DataFrame:
    """A table in years and the fish's unit of length, with a header that states any."""
    if name == "data":
        return fish.as_saved()
    with collect_warnings(mute=True):  # the fit has given them
        if name == "ageing_matrix":
            matrix = read_ageing_matrix(spec.ageing_matrix, fish)  # type: ignore[arg-type]
            return matrix.rename(columns=str).rename_axis("true_age").reset_index()
        catch = read_catch(getattr(spec, name), fish) if name == "length_frequency" else None
        if catch is not None:
            return catch.drop(columns=["length", "width", "count"])
        if name == "selectivity":
            by_length = read_selectivity(spec.selectivity, fish).rename("selectivity")  # type: ignore[arg-type]
        else:
            by_length = read_length_frequency(spec.length_frequency, fish)[0].rename("count")  # type: ignore[arg-type]
    return by_length.rename_axis(fish.length_header).reset_index()


def _reading_of_saved(fish: Fish, spec: Spec) -> dict[str, object]:
    reading: dict[str, object] = dict.fromkeys(ReadOptions.declared())
    reading["several_species"] = True
    reading["age_unit"] = "years"
    reading["plus_ages"] = fish.options.plus_ages
    reading["trust_ages"] = spec.trust_ages or fish.options.trust_ages
    reading["id_col"] = fish.options.id_col
    other_columns = list(fish.table)[3:]
    if other_columns:  # none of them may be taken for these, or change their meaning
        reading |= {"age_col": "age", "length_col": fish.length_header, "count_col": "count"}
        reading["several_length_types"] = True
    if fish.plus_group is not None:  # it is marked in the file, and meets the same fate again
        reading["age_col"] = "age"
    if set(spec.paths) & set(SIDE_TABLES):  # where still selects from those
        wanted = fish.options.wanted().items()
        where = {n: list(map(label, x)) for n, x in wanted if label_column(other_columns, n)}
        reading["where"] = where or None
    return reading
