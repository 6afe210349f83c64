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

    dates = {"Date": _dates, "POSIXct": _times}
    with unpack.refusing_damage(name), warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(content)  # it warns of classes such as a tibble's
        classes: Any = {**rdata.conversion.DEFAULT_CLASS_MAP, **dates}
        stored = rdata.conversion.convert(parsed, classes, default_encoding="utf8")
    return _frames(name, stored)


def _frames(name: str, stored: object) -> dict[str, pd.DataFrame]:
    if isinstance(stored, dict):
        return {str(n): x for part in stored.items() for n, x in _frames(*part).items()}
    return {name: stored} if isinstance(stored, pd.DataFrame) else {}


def _dates(days: Any, attributes: Any) -> Any:
    return pd.to_datetime(pd.Series(days).astype(float), unit="D").to_numpy()


def _times(seconds: Any, attributes: Any) -> Any:
    """In the zone that they state, since a date in UTC may be another day."""
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    times = pd.to_datetime(pd.Series(seconds).astype(float), unit="s", utc=True)
    return times.dt.tz_convert(zone).dt.tz_localize(None).to_numpy()
