"""A file or a frame as a table of cells, indexed by the row numbers that the user sees."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from natmort.errors import InputError


def load_table(data: Any) -> tuple[pd.DataFrame, str]:
    """The table, and what to call it in messages."""
    if isinstance(data, pd.DataFrame):
        return data.rename(columns=str).set_axis(range(1, len(data) + 1)), "the table"
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"Expected a file's path or a DataFrame, but got {type(data).__name__}.")
    path = Path(data)
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, skip_blank_lines=False)
    except (ValueError, OSError) as error:
        raise InputError(f"Cannot read {path.name} as a CSV file: {error}") from None
    return table.set_axis(range(2, len(table) + 2)), path.name
