"""Fish with no lengths. Their ages give the level of M, and any typed growth gives its shape."""

import pandas as pd
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgesRecord
from natmort.ages.screening import screened
from natmort.ages.statistics import last_age
from natmort.core import limits
from natmort.core.options import warn_of_no_effect
from natmort.core.provenance import Provenance, with_warnings
from natmort.errors import collect_warnings, note
from natmort.growth.grouping import column_labels
from natmort.growth.options import FitOptions
from natmort.growth.recorded_ages import sample_ages
from natmort.results.estimation import typed_traits
from natmort.results.spec import OtherFitOptions, Spec
from natmort.tables.fish import Fish
from natmort.tables.labels import in_order

_STILL_APPLY = {"by", "unlabelled", "curve", "equivalent_k", "trust_ages", "seed"}


def draws_with_ages(fish: Fish, spec: Spec) -> xr.Dataset:
    """Draws of any typed values, with the record of the ages that a growth fit would carry."""
    with collect_warnings() as caveats:
        note(
            "ages-alone",
            f"No lengths were read from {fish.source}, so growth was not fitted. If a column holds "
            "them, name it with `length_col`.",
        )
        for name, option in (FitOptions.declared() | OtherFitOptions.declared()).items():
            if name not in _STILL_APPLY and getattr(spec, name) != option.default:
                warn_of_no_effect(name, "with no lengths")
        if spec.by is not None:
            limits.GROUPS.check(column_labels(fish, spec.by).nunique(), f"The column {spec.by!r}")
        sample = sample_ages(
            fish, FitOptions(by=spec.by, unlabelled=spec.unlabelled, trust_ages=spec.trust_ages)
        )
    whole = screened(sample)
    limits.AGE.check(whole.oldest, f"The oldest fish of {fish.source}")
    groups = [] if sample.groups_are_years else in_order(pd.Series(list(sample.by_group)))
    oldest = {group: last_age(screened(sample, group)) for group in groups or [ALL_FISH]}

    draws = typed_traits(spec.changed(tmax=None))
    if groups and "group" not in draws.dims:
        draws = draws.assign_coords(group=groups)
    provenance = Provenance(
        source=fish.source,
        simulated=fish.simulated,
        n_fish=whole.n,
        dropped=fish.dropped,
        youngest_age=whole.ages[0],
        oldest_age=whole.oldest,
        oldest_by_group=oldest,
        last_age_by_group=oldest,
    )
    draws = AgesRecord(sample_ages=sample).onto(provenance.onto(draws))
    return with_warnings(draws, [*fish.notes, *caveats])
