"""The flags for a spec's settings, declared once for every command that takes them."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from natmort.cli.common import names, numbers, option, pairs
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS, SPREADS

Flags = dict[str, tuple[Any, str, str]]

READING: Flags = {
    "age_col": (str, "COL", "The column of ages."),
    "length_col": (str, "COL", "The column of lengths."),
    "count_col": (str, "COL", "The column that says how many fish each row stands for."),
    "length_unit": (str, "UNIT", "The unit of length, if the file gives none."),
    "age_unit": (str, "UNIT", "The unit of age, if the file gives none."),
    "where": (list[str], "COL=VALUE", "Keep only these rows. May be repeated."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "plus_ages": (str, "drop|keep", "Fish aged 10+, say: drop them (default), or take them as 10."),
    "several_length_types": (bool, "", "Pool lengths that a column says are of several types."),
}
CANDIDATE: Flags = {
    "curve": (str, "|".join(CURVES), "The growth curve. Default: vb."),
    "errors": (str, "|".join(ERROR_LAWS), "The error law. Default: log-skew-t."),
}
MODEL: Flags = {
    "spread": (str, "|".join(SPREADS), "What the scatter changes with. Default: length."),
    "prior": (list[str], "NAME=PRIOR", "Such as Linf=50..70 or 't0=normal(0,1)'. May be repeated."),
    "bin_width": (float, "CM", "Treat lengths as rounded or binned to this width."),
    "bin_label": (str, "middle|lower", "Which point of its bin a length is. Default: middle."),
    "equivalent_k": (
        str,
        "projection|maturity|birth",
        "How other curves give K. Default: projection.",
    ),
    "by": (str, "COL", "Fit each group in this column, such as sex."),
    "pooling": (str, "separate|partial", "Whether groups inform each other. Default: separate."),
    "vary": (str, "NAMES", "What differs between groups, such as Linf,K."),
    "unlabelled": (str, "share|drop|group", "Fish with no label. Default: share for sex, or drop."),
    "draws": (int, "N", "Draws in each of the 4 chains. Default: 1000."),
    "tune": (int, "N", "Warm-up steps in each chain. Default: 400."),
}
MODEL |= {
    "design": (str, "random|length-stratified", "How fish were chosen for ageing."),
    "length_frequency": (Path, "FILE", "The measured fish, if they are in a separate table."),
    "frequency_counts": (str, "all|unaged", "Whether it counts the aged fish too. Default: all."),
    "ageing_cv": (float, "FRACTION", "The CV of a reading of age."),
    "ageing_matrix": (Path, "FILE", "The chance of each reading (across) by true age (down)."),
    "second_reader_col": (str, "COL", "A second reading of age, to estimate that CV."),
    "min_length": (float, "CM", "No shorter fish could be sampled."),
    "max_length": (float, "CM", "No longer fish could be sampled."),
    "selectivity": (str, "L50,L95|FILE", "A known selectivity at length."),
    "caught_at": (float, "FRACTION", "When in the year all the fish were caught."),
    "month_col": (str, "COL", "The month of capture."),
    "date_col": (str, "COL", "The date of capture."),
    "date_format": (str, "FORMAT", "Such as %d/%m/%Y, if the dates are ambiguous."),
    "birthday": (str, "MM-DD", "When fish gain a year. Default: 01-01."),
}
TRAITS: Flags = {
    "naive": (bool, "", "Also fit without the design, and show both."),
    "maturity_col": (str, "COL", "Fit maturity too, from this column of 0 and 1."),
    "anchor": (str, "maturity", "Fit the curve through the length and age at maturity."),
    "weight_col": (str, "COL", "Fit weight at length too, from this column."),
    "weight_unit": (str, "g|kg|lb", "The unit of weight, if the header gives none."),
    "total_col": (str, "COL", "Total length, if the length column is fork or standard length."),
}
SEED: Flags = {"seed": (int, "N", "The same seed gives the same draws.")}
SCHEDULE: Flags = {
    "tmax": (str, "YEARS", "The maximum age: a value, oldest (fish), or curve (at 0.99 Linf)."),
    "taxon": (str, "NAMES", "Such as shark, mollusc, Sebastes or Gadiformes,Gadidae."),
    "estimator": (str, "ID", "The estimator of M at length and age. For fish data: charnov."),
    "scale_to": (str, "TARGET", "An estimator's id, a mean M such as 0.2+-0.05, or survival=0.01."),
    "scale_ages": (str, "FIRST,LAST", "Or one reference age. Default: maturity to tmax."),
    "method_error": (str, "shared|smooth|independent|off", "Default: shared by all lengths."),
    "calibration": (Path, "DIR", "Your own method error, from natmort calibrate."),
    "lengths": (str, "LIST", "Lengths for M, in cm, such as 20,30,40 or 10:60:5."),
    "ages": (str, "LIST", "Ages for M, such as 1:15."),
    "yearly": (bool, "", "Also give the mean of M over each year of age."),
}
MORTALITY: Flags = SCHEDULE | {
    "draws_from": (str, "copula|chains", "Where the draws come from. Default: copula."),
}


def with_settings(*groups: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these flags. It receives those that were set as ``settings``."""
    flags = {name: flag for group in groups for name, flag in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            command(settings=_parse({name: given.pop(name) for name in flags}), **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[
                    kind | None, option(metavar, text, f"--{name.replace('_', '-')}")
                ],
            )
            for name, (kind, metavar, text) in flags.items()
        ]
        wrapper.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in own + added}
        return wrapper

    return decorate


def _parse(given: dict[str, Any]) -> dict[str, Any]:
    given["where"] = pairs("--where", given.get("where"))
    given["priors"] = pairs("--prior", given.pop("prior", None))
    if re.fullmatch(r"[\d.]+,[\d.]+", given.get("selectivity") or ""):
        given["selectivity"] = numbers("--selectivity", given["selectivity"])
    given["vary"] = names(given.get("vary"))
    given["scale_ages"] = numbers(
        "--scale-ages", given.get("scale_ages") and given["scale_ages"].replace(":", ",")
    )
    for name in ("lengths", "ages", "years"):
        given[name] = numbers(f"--{name}", given.get(name))
    return {name: value for name, value in given.items() if value is not None}
