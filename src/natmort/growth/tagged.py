"""Tagged fish, checked and made ready for a growth model. Nothing here loads PyMC."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core import limits
from natmort.core.maths import Floats
from natmort.core.priors import Prior, choose_priors, lognormal
from natmort.core.provenance import Provenance
from natmort.core.traits import OF_INCREMENTS
from natmort.errors import InputError, listing, note
from natmort.growth.grouping import joined_labels
from natmort.tables.columns import label_column
from natmort.tables.increments import Increments
from natmort.tables.labels import in_order, labels, matching

GROUP = "increments"  # of a fit, which holds the tags

_FEWEST_ALONE = 10  # tags, in each group
# Of a large fish's length. Below it the model would take growth as exact, where many fish have an
# increment of 0.
_LEAST_ERROR = 0.005


class TaggedFish:
    """Increments in the order of their groups, with the priors of their likelihoods.

    Beside aged fish, ``groups`` are those of the fit. With none, the tags stand alone: they have
    groups of their own, and set the priors of Linf and K too.
    """

    def __init__(
        self,
        increments: Increments,
        by: str | None,
        given_priors: Mapping[str, object] | None,
        groups: Sequence[str] | None = None,
    ) -> None:
        self.increments = increments
        table, self.groups = _assign_groups(increments, by, groups)
        self.table = table.sort_values(["group", "release", "years", "recapture"])
        if groups is None:
            _check_growth_shows(self.table, self.groups, increments.source)
        elif table.empty:
            raise InputError(f"No tag of {increments.source} can be used. Leave out `increments`.")
        self.group = self.table["group"].to_numpy(int)
        self.typical_release = self.table.groupby("group")["release"].transform("median").to_numpy()
        self.large_length = float(self.table["recapture"].quantile(0.98))
        defaults = self._default_priors()
        if groups is not None:
            defaults = {name: defaults[name] for name in OF_INCREMENTS}
        self.priors = choose_priors(defaults, given_priors)

    @property
    def columns(self) -> list[Floats]:
        """The lengths at release and at recapture, and the years between."""
        return [self.table[name].to_numpy(float) for name in ("release", "recapture", "years")]

    def _default_priors(self) -> dict[str, Prior]:
        L1, L2, years = self.columns
        L = self.large_length
        rough_K = (L2 - L1).sum() / max(((1.1 * L - L1) * years).sum(), 1e-9)
        return {
            "Linf": lognormal(L, 0.5),
            "K": lognormal(rough_K, 1.5),
            "tag_cv": lognormal(0.1, 0.5),
            "tag_error": lognormal(0.015 * L, 1, low=_LEAST_ERROR * L),
            "tag_age_score": Prior("normal", (0, 1.5)),
            "tag_age_sd": lognormal(0.5, 0.5),
            "tag_fading": lognormal(0.5, 1.5),
            "tag_growth_cv": lognormal(0.3, 1),
        }

    def provenance(self) -> Provenance:
        return Provenance(n_increments=len(self.table), increments_from=self.increments.source)

    def observed(self) -> xr.Dataset:
        """The tags, as a fit keeps them."""
        columns = dict(zip(("release", "recapture", "years"), self.columns, strict=True))
        labelled = {"label": np.array(self.groups)[self.group]} if self.groups else {}
        return xr.Dataset({name: ("tag", x) for name, x in (columns | labelled).items()})


def _assign_groups(
    increments: Increments, by: str | None, groups: Sequence[str] | None
) -> tuple[pd.DataFrame, list[str]]:
    """Give each tag the number of its group, and leave out those in none."""
    if by is None:
        return increments.table.assign(group=0), []
    others = increments.others
    headers = [label_column(list(others), name.strip()) for name in by.split(",")]
    if None in headers:
        raise InputError(
            f"Growth is fitted by {by}, so {increments.source} needs that too. Its other columns "
            f"are: {listing(others) or 'none'}. Add it, or leave out `by`."
        )
    label = joined_labels(others[headers].apply(labels))
    groups = in_order(label) if groups is None else list(groups)
    limits.GROUPS.check(len(groups), f"The column {by!r}")
    number = label.map({x: groups.index(y) for x in label.unique() if (y := matching(x, groups))})
    if number.isna().all():
        raise InputError(
            f"No tag of {increments.source} has a {by} of {listing(groups) or 'any kind'}. Label "
            "them as the aged fish are, or leave out `by`."
        )
    if lacking := int(number.isna().sum()):
        note(
            "unlabelled-fish",
            f"{lacking:,} tags of {increments.source} are in none of the groups by {by}, and were "
            "left out.",
        )
    return increments.table.assign(group=number).dropna(), groups


def _check_growth_shows(table: pd.DataFrame, groups: list[str], source: str) -> None:
    for number, group in enumerate(groups or [""]):
        tags = table[(table["group"] == number) & (table["years"] > 0)]
        whose = f"{source}, in the group {group!r}," if group else source
        if len(tags) < _FEWEST_ALONE:
            raise InputError(
                f"{whose} has {len(tags)} fish that were at liberty, and growth from tags alone "
                f"needs {_FEWEST_ALONE}. Add more, or fit them beside aged fish."
            )
        if (tags["recapture"] - tags["release"]).sum() <= 0:
            raise InputError(
                f"{whose} shows no growth: the fish were no longer when they were recaptured. "
                "Check that the two columns of lengths are not swapped."
            )
