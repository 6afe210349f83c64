"""Natural mortality of fish at length and age, with honest uncertainty.

Names are imported on first use, so that only the steps which sample load PyMC.
"""

import importlib
from typing import TYPE_CHECKING, Any

from natmort._version import __version__ as __version__

if TYPE_CHECKING:
    from natmort.calibration.fitting import calibrate as calibrate
    from natmort.copula.fitting import fit_copula as fit_copula
    from natmort.growth.fitting import fit_growth as fit_growth
    from natmort.growth.fitting import growth_model as growth_model
    from natmort.growth.prediction import predict_length as predict_length
    from natmort.growth.prediction import simulate as simulate
    from natmort.mortality.datasets import m_at_age as m_at_age
    from natmort.mortality.datasets import m_at_length as m_at_length
    from natmort.mortality.datasets import scale as scale
    from natmort.mortality.side_by_side import combine as combine
    from natmort.mortality.side_by_side import estimate as estimate
    from natmort.mortality.survival import survivorship as survivorship
    from natmort.results.storage import load as load
    from natmort.results.storage import save as save
    from natmort.results.summaries import summary as summary
    from natmort.tables.reader import read as read
    from natmort.traits.asymptote import fit_asymptote as fit_asymptote
    from natmort.traits.length_weight import fit_length_weight as fit_length_weight
    from natmort.traits.maturity import fit_maturity as fit_maturity
    from natmort.traits.published import published as published
    from natmort.workflows.comparison import compare as compare
    from natmort.workflows.pipeline import run as run

_HOMES = {
    "read": "tables.reader",
    "simulate": "growth.prediction",
    "growth_model": "growth.fitting",
    "fit_growth": "growth.fitting",
    "predict_length": "growth.prediction",
    "calibrate": "calibration.fitting",
    "fit_copula": "copula.fitting",
    "m_at_length": "mortality.datasets",
    "m_at_age": "mortality.datasets",
    "compare": "workflows.comparison",
    "fit_maturity": "traits.maturity",
    "fit_length_weight": "traits.length_weight",
    "fit_asymptote": "traits.asymptote",
    "published": "traits.published",
    "estimate": "mortality.side_by_side",
    "combine": "mortality.side_by_side",
    "scale": "mortality.datasets",
    "survivorship": "mortality.survival",
    "run": "workflows.pipeline",
    "save": "results.storage",
    "load": "results.storage",
    "summary": "results.summaries",
}
_MODULES = ("plots", "export", "estimators")
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"natmort.{_HOMES[name]}"), name)
    if name in _MODULES:
        return importlib.import_module(f"natmort.{name}")
    raise AttributeError(f"module 'natmort' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
