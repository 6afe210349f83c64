"""The inputs that a result's folder holds, so that its spec can be run again.

They are those that were in memory, and those that another result's folder held.
"""

import itertools
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from natmort.analysis.result import Result
from natmort.analysis.spec import SIDE_TABLES, Chosen, Spec
from natmort.analysis.storage import as_tree
from natmort.core import netcdf
from natmort.core.files import checksum, is_among, is_own, write_csv
from natmort.core.paths import is_file
from natmort.errors import collect_warnings
from natmort.tables.columns import label_column
from natmort.tables.fish import Fish
from natmort.tables.increments import read_increments
from natmort.tables.labels import label
from natmort.tables.options import ReadOptions
from natmort.tables.side_tables import (
    read_ageing_matrix,
    read_catch,
    read_length_frequency,
    read_selectivity,
)
from natmort.tables.weights_at_age import read_weights_at_age

_FILE_FOR = {
    "data": "fish.csv",
    "length_frequency": "length_frequency.csv",
    "ageing_matrix": "ageing_matrix.csv",
    "selectivity": "selectivity.csv",
    "increments": "increments.csv",
    "weights_at_age": "weights_at_age.csv",
    "assessment": "assessment_m.csv",
    "maturity": "maturity.nc",
    "calibration": "own_calibration.nc",
}
_EXACT = 17  # digits, with which any number reads back as it was


def name_held_inputs(spec: Spec, has_fish: bool, folder: Path) -> dict[str, str]:
    """Name a file in the folder for each option whose value is to be held there."""
    held = {}
    for name, file in _FILE_FOR.items():
        if (path := spec.paths.get(name)) is not None:
            is_wanted = _is_held(path, file) and not is_among(folder / path.name, [path])
        elif name == "data":
            is_wanted = has_fish
        else:
            is_in_memory = not isinstance(getattr(spec, name), str | list | None)
            is_wanted = is_in_memory and (
                has_fish or name == "increments" or name not in SIDE_TABLES
            )
        if is_wanted:
            held[name] = _find_free_name(folder, file)
    return held


def _is_held(path: Path, file: str) -> bool:
    """Whether an input is one that a result holds, which the next result there may replace."""
    has_its_name = re.sub(r"_\d+\.", ".", path.name) == file
    return has_its_name and is_file(path) and is_file(path.with_name("mortality.nc"))


def _find_free_name(folder: Path, name: str) -> str:
    """Return the name; or, if a file of the user's has it, the same with a number."""
    numbered = (name.replace(".", f"_{n}.") for n in itertools.count(2))
    candidates = itertools.chain([name], numbered)
    return next(x for x in candidates if not is_file(folder / x) or is_own(folder / x))


def hold_inputs(
    result: Result, held: Mapping[str, str], scratch: Path, folder: Path
) -> tuple[Spec, Chosen]:
    """Write those files. Return the spec that reads them from the folder, and their checksums."""
    spec, fish, sha256 = result.spec, result.fish, dict(result.chosen.sha256)
    changes: dict[str, object] = {
        name: path.name for name, path in spec.paths.items() if path.parent == folder
    }
    for name, file in held.items():
        value = getattr(spec, name)
        if name in spec.paths:
            if sha256.get(name) not in (None, checksum(Path(value))):
                continue  # it has been replaced since, which the checksum will show
            shutil.copyfile(value, scratch / file)
        elif name in ("maturity", "calibration"):
            netcdf.write(as_tree(value), scratch / file)
        elif name == "weights_at_age":
            weights, _ = read_weights_at_age(value, spec.weight_unit)
            write_csv(weights.reset_index(), scratch / file, digits=_EXACT)
        elif name == "assessment" and result.assessment is not None:
            old = (
                result.assessment.swap_dims(fish="sex")
                .drop_vars("fish")
                .to_dataframe()
                .reset_index()
            )
            write_csv(
                old if old["sex"].any() else old.drop(columns="sex"), scratch / file, digits=_EXACT
            )
        elif name == "increments":
            write_csv(_increments_as_read(spec, fish), scratch / file, digits=_EXACT)
        elif fish is not None:
            write_csv(_as_it_was_read(name, spec, fish), scratch / file, digits=_EXACT)
            changes |= _options_to_read_back(fish, spec) if name == "data" else {}
        changes[name] = file
        sha256[name] = checksum(scratch / file)
    return spec.changed(**changes), result.chosen.changed(sha256=sha256)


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


def _increments_as_read(spec: Spec, fish: Fish | None) -> pd.DataFrame:
    with collect_warnings(mute=True):  # the fit has given them
        reading = spec.part(ReadOptions) if fish is None else fish.options
        return read_increments(spec.increments, reading, spec.date_format, fish).as_saved()  # type: ignore[arg-type]


def _options_to_read_back(fish: Fish, spec: Spec) -> dict[str, object]:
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
