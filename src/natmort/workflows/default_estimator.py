"""The estimator of an analysis that names none."""

from natmort.errors import collect_warnings, note
from natmort.estimators.catalogue import COMBINED, RECOMMENDED
from natmort.estimators.definition import FISH
from natmort.estimators.measured import shipped
from natmort.estimators.taxa import parse_taxon
from natmort.growth.curves import CURVES
from natmort.mortality.method_error import calibration_by_length
from natmort.mortality.options import MortalityOptions
from natmort.results.spec import Spec

_EVIDENCE = {"tmax", "tmat", *(curve.rate for curve in CURVES.values())}
_ORIGINS = {"L0", *(curve.origin for curve in CURVES.values())}


def default_estimator(spec: Spec, is_typed: bool) -> str:
    """The recommended M; or another, with a note, where the inputs call for it."""
    typed = spec.typed_traits | ({"tmax"} if spec.tmax is not None else set())
    has_length_at_age = not is_typed or ("Linf" in typed and (spec.point_curve or typed & _ORIGINS))
    if spec.weights_at_age is not None:
        estimator, why = "lorenzen1996", "it comes from `weights_at_age`"
    elif spec.estimators or spec.combine or spec.weights:
        estimator, why = COMBINED, "you chose the estimators, or how to combine them"
    elif option := _option_of_the_paper(spec):
        estimator = "charnov" if has_length_at_age else COMBINED
        why = f"that `{option}` belongs to the method of López Quintero et al. (2017)"
    elif spec.calibration is not None:
        estimator, why = COMBINED, "that is what a `calibration` by longevity changes"
    elif "tmax" in typed and not _is_a_fish(spec.taxon):
        estimator, why = COMBINED, "the recommended M is for fish"
    elif is_typed and not typed & _EVIDENCE and spec.direct_m is None:
        estimator, why = COMBINED, "the recommended M needs tmax, K, tmat or a direct estimate"
    else:
        return RECOMMENDED
    text = f"M is by {estimator}, since {why}. For another, set `estimator`."
    note("estimator-chosen", text, "estimator")
    return estimator


def _option_of_the_paper(spec: Spec) -> str | None:
    is_the_papers = {
        "method_error": spec.method_error == "independent",
        "point_curve": spec.point_curve is not None,
        "length_at_age": spec.length_at_age == "point",
        "calibration": calibration_by_length(spec.part(MortalityOptions)) is not None,
    }
    return next(filter(is_the_papers.get, is_the_papers), None)


def _is_a_fish(taxon: str | None) -> bool:
    with collect_warnings(mute=True):  # the analysis will say them
        return bool(parse_taxon(taxon, shipped()).groups & set(FISH))
