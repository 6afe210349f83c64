"""The registry of estimators."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from natmort.errors import InputError, checked, choose, number
from natmort.estimators import constant_formulas, varying_formulas
from natmort.estimators.definition import FISH, Estimator
from natmort.estimators.measured import shipped
from natmort.estimators.taxa import GROUPS, TAXON_GROWTH

# Where an entry gives no range of its own. The first four span the stocks of Then et al. (2015),
# and the rest are wide assumptions.
_RANGES = {
    "tmax": (0.73, 205),
    "K": (0.012, 2.56),
    "Linf": (4.85, 316.4),
    "T": (4, 30),
    "tmat": (0.1, 40),
    "GSI": (0.01, 0.5),
    "W": (0.01, 1e6),
    "W_dry": (0.002, 2e5),
}


def _entry(estimator: Estimator, basis: str) -> Estimator:
    valid = estimator.valid or {name: _RANGES[name] for name in estimator.inputs if name in _RANGES}
    return dataclasses.replace(estimator, basis=basis, valid=valid)


_TABLES = constant_formulas.FORMULAS | varying_formulas.FORMULAS
ESTIMATORS = {e.id: _entry(e, basis) for basis, entries in _TABLES.items() for e in entries}
ESTIMATORS[TAXON_GROWTH.id] = _entry(TAXON_GROWTH, "growth")
_BUILT_IN = {*ESTIMATORS, "combined"}
_UNREGISTERED: dict[str, Estimator] = {}  # so that M from a bare function can be scaled later


def lookup(estimator: Any, figures: Mapping[str, Any] | None = None) -> Estimator:
    """An estimator, with its error, from its id or from the user's own function."""
    if callable(estimator):
        known = next((e for e in _UNREGISTERED.values() if e.function is estimator), None)
        name = f"{getattr(estimator, '__name__', 'own')} (yours, {id(estimator):x})"
        return known or _UNREGISTERED.setdefault(name, Estimator(name, estimator))
    if isinstance(estimator, Estimator):
        return estimator
    if estimator in _UNREGISTERED:
        return _UNREGISTERED[estimator]
    if "(yours" in str(estimator):
        raise InputError("This M came from a function of your own. Pass it again as estimator.")
    found = ESTIMATORS[choose("estimator", estimator, ESTIMATORS)]
    if found.error_source != "measured":
        return found
    errors = shipped()["errors"] | (figures or {}).get("errors", {})
    return dataclasses.replace(found, log_sd=errors[found.id])


@checked
def register(
    id: str,
    function: Callable[..., Any],
    *,
    log_sd: float,
    basis: str = "own",
    formula: str = "",
    citation: str = "",
    valid: Mapping[str, tuple[float, float]] | None = None,
    taxa: tuple[str, ...] = FISH,
) -> None:
    """Add your own estimator, for this process, wherever an id is accepted.

    The function's argument names say what it needs, and ``log_sd`` is the SD of its error in
    ln M. Give as ``basis`` the family whose errors it shares, such as "longevity" or "growth".
    """
    if not isinstance(id, str) or not re.fullmatch(r"\w+", id) or id in _BUILT_IN:
        raise InputError(f"{id!r} is taken, or is not letters, digits and _. Choose another id.")
    if not callable(function):
        raise InputError("An estimator is a function, such as lambda tmax: 5 / tmax.")
    number("log_sd", log_sd, positive=True)
    choose("basis", basis, [*_TABLES, "own"])
    taxa = tuple(choose("taxa", group, GROUPS) for group in np.atleast_1d(taxa).tolist())
    entry = Estimator(id, function, formula, citation, log_sd, valid=valid or {}, taxa=taxa)
    ESTIMATORS[id] = dataclasses.replace(entry, basis=basis)


def table() -> pd.DataFrame:
    """Every estimator, with its formula, inputs and their units, valid range, error and source."""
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
    return pd.DataFrame(rows)
