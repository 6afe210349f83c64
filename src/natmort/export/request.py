"""The options of an export."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from natmort.core import limits
from natmort.errors import InputError, choose, number, whole


@dataclass(frozen=True)
class Request:
    """See ``write`` for what each option means."""

    into: Any = None
    model_data: Any = None
    m: str = "fixed"
    reference_age: int | None = None
    growth: str | None = None
    cv: float | None = None
    ages: Any = None
    years: Any = None
    time_of_year: Any = 0.5
    plus_group: str = "age"
    caught_at: float | None = None
    young: Any = None
    group: str | None = None
    female: str | None = None
    male: str | None = None
    sexes: int | None = None
    draws: int | None = None
    quantiles: bool = False
    address: str | None = None
    process: str | None = None
    keywords: str | None = None

    def __post_init__(self) -> None:
        choose("m", self.m, ("fixed", "prior", "lorenzen", "keep"))
        choose("growth", self.growth, (None, "fixed", "prior"))
        choose("plus_group", self.plus_group, ("age", "mean"))
        choose("sexes", self.sexes, (None, 1, 2))
        choose("keywords", self.keywords, (None, "current", "2019"))
        for name in ("time_of_year", "caught_at"):
            value = getattr(self, name)
            if (
                value is not None
                and (name, value) != ("time_of_year", "mean")
                and not 0 <= number(name, value) <= 1
            ):
                raise InputError(f"{name} is a fraction of the year, from 0 to 1, not {value:g}.")
        if self.young not in (None, "hold", "keep"):
            number("young, unless it is 'hold' or 'keep',", self.young, positive=True)
        if self.cv is not None and not 0 < number("cv", self.cv) < 1:
            raise InputError(f"cv is a fraction, such as 0.1, not {self.cv:g}.")
        for name, least in (("draws", 1), ("reference_age", 0)):
            if getattr(self, name) is not None:
                whole(name, getattr(self, name), least)
        if self.draws and self.quantiles:
            raise InputError("Choose either draws or quantiles.")
        if (self.draws or self.quantiles) and (self.wants_prior or self.growth == "prior"):
            raise InputError(
                "A prior already describes all the draws. Leave out draws and quantiles."
            )
        if self.m == "keep" and (not self.growth or self.quantiles):
            raise InputError("m 'keep' leaves M alone, so it needs growth, and has no quantiles.")
        if (self.female is None) != (self.male is None) or (self.group and self.female):
            raise InputError("Give either group, or both female and male.")

    @property
    def wants_prior(self) -> bool:
        return self.m in ("prior", "lorenzen")

    def run_of(self, name: str, model: range | None = None) -> range:
        """The ages or years: consecutive whole numbers, which must agree with the model's."""
        given = getattr(self, name)
        limit = limits.MODEL_AGES if name == "ages" else limits.MODEL_YEARS
        if model is not None:
            limit.check(len(model), "The model")
        if given is None:
            if model is None:
                example = "0:15" if name == "ages" else "1980:2025"
                raise InputError(
                    f"This export needs the model's {name}, such as --{name} {example}."
                )
            return model
        limit.check(len(given[: 10**15]) if isinstance(given, range) else np.size(given), name)
        values = [number(name, x) for x in np.atleast_1d(np.array(given, object)).tolist()]
        run = range(int(values[0]), int(values[-1]) + 1) if values else range(0)
        if not run or values != list(run) or run[0] < 0:
            raise InputError(f"{name} must be consecutive whole numbers, such as 1:15.")
        if name == "ages":
            limits.AGE.check(run[-1], "The last of the ages")
        if model is not None and run != model:
            raise InputError(
                f"The model has {name} {model[0]} to {model[-1]}, but {name} {run[0]} to {run[-1]} "
                f"were asked for. Leave out --{name}."
            )
        return run


def read_model_file(path: Any) -> str:
    """A user's file, a character a byte, so that what is not edited is written back as it was."""
    try:
        limits.MODEL_BYTES.check(Path(path).stat().st_size, str(path))
        return Path(path).read_bytes().decode("latin-1")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
