"""Every estimator at once, from a fit, typed values, or both."""

from collections.abc import Sequence

import xarray as xr

from natmort.core.from_r import takes_na
from natmort.core.options import warn_of_no_effect
from natmort.core.provenance import with_warnings
from natmort.core.seeds import resolve_seed
from natmort.core.traits import COMBINED_PRIOR
from natmort.core.types import DrawsSource, FilePath, Fit, TypedValue
from natmort.errors import InputError, collect_warnings
from natmort.estimators.measured import figures
from natmort.mortality.consistency import check_traits
from natmort.mortality.longevity import with_tmax
from natmort.mortality.side_by_side import side_by_side
from natmort.mortality.sources import split, traits_of
from natmort.traits.published import Correlations, takes_traits, trait_name, typed_draws
from natmort.traits.tmax import rule_in, values_by_group


@takes_na
@takes_traits
def estimate(
    draws: DrawsSource | None = None,
    *,
    estimators: Sequence[str] | None = None,
    taxon: str | None = None,
    calibration: Fit | FilePath | None = None,
    correlations: Correlations | None = None,
    curve: str | None = None,
    equivalent_k: str | None = None,
    seed: int | None = None,
    **values: TypedValue | None,
) -> xr.Dataset:
    """M from each estimator that the inputs allow, with its own error, along ``estimator``.

    The inputs are a fit or draws, typed values as for ``published``, or both. A result or an M
    dataset brings its own tmax and taxon. Estimators that cannot run are listed in the attribute
    ``skipped``; it is an error if ``estimators`` names one. ``point`` is the formula at the inputs
    as typed, and ``taxon`` decides which estimators are ``in_prior``, the default for ``combine``.

    Examples
    --------
    >>> estimates = nm.estimate(tmax=20, K=0.2, Linf=60, seed=1)
    >>> print(f"{estimates['point'].sel(estimator='then_nls'):.3f}")
    0.315
    """
    seed = resolve_seed(seed)
    earlier, others = split(draws)
    typed = {key: value for key, value in values.items() if trait_name(key) and value is not None}
    typed_tmax = next((key for key in typed if trait_name(key) == "tmax"), None)
    if earlier is not None:
        taxon = taxon or earlier.options.taxon
        if earlier.is_calibrated and calibration is None:
            raise InputError(
                "This M used your own `calibration`. Pass it again, or pass its draws."
            )
        if typed_tmax is None and earlier.options.tmax is not None:
            typed_tmax = "tmax"
            typed[typed_tmax] = earlier.options.tmax
    # A rule finds tmax from the other traits, and a tmax by group must match their groups.
    tmax = typed.get(typed_tmax or "")
    needs_the_others = rule_in(tmax) or (values_by_group(tmax) and (earlier or others))
    later_tmax = typed.pop(typed_tmax or "") if needs_the_others else None

    with collect_warnings() as warnings:
        if typed:
            others.append(
                typed_draws(typed, correlations, seed, curve=curve, equivalent_k=equivalent_k)
            )
        else:
            stated = {"correlations": correlations, "curve": curve, "equivalent_k": equivalent_k}
            for name in filter(stated.get, stated):
                warn_of_no_effect(name, "without typed values")
        if earlier is None and not others:
            raise InputError(
                "Nothing to estimate from. Give at least one input, such as tmax or k."
            )
        traits = traits_of(earlier, others, has_new_tmax=typed_tmax is not None)
        point_curve = None if earlier is None else earlier.options.point_curve
        traits = with_tmax(traits, later_tmax, seed, point_curve)
        check_traits(traits)
        traits = traits.drop_vars(COMBINED_PRIOR, errors="ignore")
        names = [estimators] if isinstance(estimators, str) else estimators
        estimates = side_by_side(traits, names, taxon, figures(calibration), seed)
    return with_warnings(estimates, warnings)
