"""The data frames in R's .rds and .rda files. Nothing in them is run."""

import warnings
from typing import Any

import pandas as pd

from natmort.tables import unpack


def is_r_file(content: bytes) -> bool:
    return content.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0"))


def frames_in(content: bytes, name: str) -> dict[str, pd.DataFrame]:
    """Each data frame by its name, with those in named lists, as the package DATRAS has them."""
    import rdata

    classes: Any = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times}
    classes["data.frame"] = _frame
    cure = " If it is whole, save the data frame alone, with saveRDS."
    with unpack.refusing_damage(name, cure), warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(content)  # it warns of classes such as a tibble's
        frames = _frames("", rdata.conversion.convert(parsed, classes, default_encoding="utf8"))
    by_last_name = {path.rpartition("$")[2] or name: frame for path, frame in frames.items()}
    return by_last_name if len(by_last_name) == len(frames) else frames


def _frames(path: str, stored: object) -> dict[str, pd.DataFrame]:
    if isinstance(stored, dict):
        parts = (_frames(f"{path}${name}".lstrip("$"), part) for name, part in stored.items())
        return {name: frame for part in parts for name, frame in part.items()}
    return {path: stored} if isinstance(stored, pd.DataFrame) else {}


def _frame(columns: Any, attributes: Any) -> pd.DataFrame:
    """Without any column that is itself a matrix or a list."""
    from rdata.conversion import dataframe_constructor

    plain = {name: x for name, x in columns.items() if getattr(x, "ndim", 0) == 1}
    return dataframe_constructor(plain, attributes)


def _dates(days: Any, attributes: Any) -> Any:
    return pd.to_datetime(pd.Series(days).astype(float), unit="D").to_numpy()


def _times(seconds: Any, attributes: Any) -> Any:
    """In the zone that they state, since a date in UTC may be another day."""
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    times = pd.to_datetime(pd.Series(seconds).astype(float), unit="s", utc=True)
    return times.dt.tz_convert(zone).dt.tz_localize(None).to_numpy()
