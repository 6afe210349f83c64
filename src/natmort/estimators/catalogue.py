"""The estimators by id: looking one up, adding your own, and the table of them all."""

import dataclasses
import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from natmort.core.from_r import for_r
from natmort.core.options import OWN, checked
from natmort.errors import InputError, choose, number
from natmort.estimators import (  # noqa: F401  # importing these declares their estimators
    chen_watanabe,
    growth_formulas,
    longevity_formulas,
    maturity_formulas,
    size_formulas,
)
from natmort.estimators.definition import BASES, DECLARED, FISH, Estimator
from natmort.estimators.measured import Measured, shipped
from natmort.estimators.size_formulas import GISLASON_RANGES, recommended_shape
from natmort.estimators.taxa import GROUPS, TAXON_GROWTH

_BY_BASIS = sorted(DECLARED, key=lambda estimator: BASES.index(estimator.basis))
ESTIMATORS = {estimator.id: estimator for estimator in [*_BY_BASIS, TAXON_GROWTH]}
COMBINED = "combined"
RECOMMENDED = "recommended"
# Estimators that are made from others. Each is a shape, which is then given a level: that of the
# formulas combined, or that which the evidence supports.
COMPOSITES = {
    COMBINED: Estimator(
        COMBINED,
        lambda: 1.0,
        "a combination of estimators",
        "whose errors were measured on the stocks of Then et al. 2015",
    ),
    RECOMMENDED: Estimator(
        RECOMMENDED,
        recommended_shape,
        log_sd=0.45,  # which matters only to a smooth error, since the level cancels a shared one
        valid={"L/Linf": GISLASON_RANGES["L/Linf"]},
        is_shape=True,
    ),
}
_BUILT_IN = {*ESTIMATORS, *COMPOSITES}
_UNREGISTERED: dict[str, Estimator] = {}  # so that M from a bare function can be scaled later


def lookup(estimator: str | Callable[..., object], figures: Measured | None = None) -> Estimator:
    """An estimator, with its error, from its id or from the user's own function."""
    if callable(estimator):
        name = f"{getattr(estimator, '__name__', 'own')} {OWN}, {id(estimator):x})"
        return _UNREGISTERED.setdefault(name, Estimator(name, estimator))
    if not isinstance(estimator, str):
        raise InputError(f"`estimator` is an id or a function, not {estimator!r}.")
    if estimator in _UNREGISTERED:
        return _UNREGISTERED[estimator]
    if OWN in estimator:
        raise InputError(
            f"This rests on a function of your own, {estimator.split(OWN)[0].strip()}, which is "
            "saved by name only. Pass it again, as `estimator` or `scale_to`, in Python."
        )
    known = ESTIMATORS | COMPOSITES
    entry = known[choose("estimator", estimator, known)]
    if adjustment := (figures or {}).get("adjustments", {}).get(entry.id):
        return adjustment.applied_to(entry)
    if entry.error_source != "measured":
        return entry
    errors = shipped()["errors"] | (figures or {}).get("errors", {})
    return dataclasses.replace(entry, log_sd=errors[entry.id])


@checked
def register(
    id: str,
    function: Callable[..., object],
    *,
    log_sd: float,
    basis: str = "own",
    formula: str = "",
    citation: str = "",
    valid: Mapping[str, tuple[float, float]] | None = None,
    taxa: tuple[str, ...] = FISH,
) -> None:
    """Add your own estimator, for this process, wherever an id is accepted.

    Parameters
    ----------
    id : str
        Its name, in letters, digits and _.
    function : callable
        Gives M per year. Its argument names say what it needs, such as tmax, K, Linf, L or age.
    log_sd : float
        The SD of its error in ln M.
    basis : str
        The family whose errors it shares, such as "longevity" or "growth".
    formula, citation : str
        How tables and reports describe it.
    valid : dict, optional
        The lowest and highest value at which each input was tested, as in {"tmax": (2, 50)}.
    taxa : tuple of str
        The groups that it suits, such as "teleost", "elasmobranch" or "mollusc".

    Examples
    --------
    >>> nm.estimators.register("ours", lambda tmax: 4 / tmax, log_sd=0.4, basis="longevity")
    >>> print(f"{nm.estimate(tmax=20, estimators=['ours'])['point'].item():.2f}")
    0.20
    """
    if not isinstance(id, str) or not re.fullmatch(r"\w+", id) or id in _BUILT_IN:
        raise InputError(f"{id!r} is taken, or is not letters, digits and _. Choose another id.")
    if not callable(function):
        raise InputError("An estimator is a function, such as lambda tmax: 5 / tmax.")
    number("log_sd", log_sd, positive=True)
    choose("basis", basis, [*BASES, "own"])
    taxa = tuple(choose("taxa", group, GROUPS) for group in np.atleast_1d(taxa).tolist())
    ESTIMATORS[id] = Estimator(
        id, function, formula, citation, log_sd, basis=basis, valid=valid or {}, taxa=taxa
    )


def table() -> pd.DataFrame:
    """Every estimator, with its formula, inputs and their units, valid range, error and source.

    Returns
    -------
    pandas.DataFrame
        One row for each estimator, including any that you registered.

    Examples
    --------
    >>> nm.estimators.table().set_index("id").loc["hamel_cope_tmax", "formula"]
    '5.40 / tmax'
    """
    rows = [
        {
            "id": e.id,
            "basis": e.basis,
            "formula": e.formula,
            "inputs": e.describe_inputs(),
            "valid": ", ".join(f"{name} {a:g} to {b:g}" for name, (a, b) in e.valid.items()),
            "log_sd": e.log_sd,
            "error_source": e.error_source,
            "taxa": ", ".join(e.taxa).replace(", ".join(FISH), "fish"),
            "citation": e.citation,
        }
        for e in map(lookup, ESTIMATORS)
    ]
    return for_r(pd.DataFrame(rows))
