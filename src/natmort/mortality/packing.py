"""An M dataset carries its schedule, so that it can be scaled, summed or exported, draw for draw.

Whatever is done with it next is computed from that schedule. So its M is checked against the
schedule first, and an M that was edited is refused.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.core.draws import as_draws
from natmort.core.provenance import Provenance, kind_of, stamp
from natmort.errors import InputError, collect_warnings, warn
from natmort.estimators.measured import shipped
from natmort.mortality.building import estimator_for
from natmort.mortality.combined_prior import with_known_taxon
from natmort.mortality.longevity import OLDEST_FISH, source_of_tmax
from natmort.mortality.options import MortalityOptions
from natmort.mortality.recommended.advice import advice_for
from natmort.mortality.record import MortalityRecord, Recommendation, recommendations_for
from natmort.mortality.schedule import Schedule
from natmort.traits.tmax import rule_in, values_by_group
from natmort.traits.typed_value import parse_value

_RESULTS = ["M", "M_trait", "M_year", "M_adult", "trait_share", "extrapolated", "age", "length"]
_ERROR = "error_"
_TOLERANCE = 1e-6
_TOLERANCE_OF_A_MEDIAN = 0.1
_CURE = (
    "natmort would go back to the traits behind it, and so lose the change. Start from M as it was "
    "made. To change its level, use scale or `scale_to`; to change its shape, give your own "
    "function as `estimator`."
)


def pack(schedule: Schedule) -> xr.Dataset:
    """The draws, the errors and the records that an M dataset carries."""
    clashing = [
        name for name in _RESULTS if name in schedule.draws.variables
    ]  # a typed length, say
    by_axis = [name for name, x in schedule.draws.items() if {"age", "length"} & set(x.dims)]
    errors = schedule.error.rename({name: f"{_ERROR}{name}" for name in schedule.error})
    carried = schedule.draws.drop_vars({*clashing, *by_axis}).assign(errors)
    provenance = Provenance(
        seed=schedule.seed, draws_from=schedule.provenance.draws_from or "chains"
    )
    carried = provenance.onto(MortalityRecord.removed_from(carried))
    return schedule.record.onto(carried).assign_attrs(stamp("mortality"))


def m_dataset_in(source: object) -> xr.Dataset | None:
    """The M dataset that something is, or holds as a result does."""
    dataset = source if isinstance(source, xr.Dataset) else getattr(source, "at_age", None)
    if not isinstance(dataset, xr.Dataset):
        return None
    return dataset if kind_of(dataset) == "mortality" or f"{_ERROR}level" in dataset else None


@dataclass(frozen=True)
class Packed:
    """An M dataset, taken apart."""

    m: xr.Dataset
    draws: xr.Dataset
    error: xr.Dataset
    record: MortalityRecord
    options: MortalityOptions
    is_calibrated: bool

    @classmethod
    def of(cls, m: xr.Dataset) -> "Packed":
        record = MortalityRecord.of(m)
        if record.weights is not None:
            raise InputError(
                "This M is averaged over the models of a comparison, so it has no one set of "
                "traits. Use the fit that you choose, from the comparison's fits."
            )
        if record.recipe is None:
            raise InputError(f"This M has lost its attributes, as if it was edited. {_CURE}")
        names = [str(name) for name in m if str(name).startswith(_ERROR)]
        if not names:
            raise InputError(
                "This dataset has lost the traits behind its M. Pass the whole dataset."
            )
        whole = as_draws(m.drop_vars(_RESULTS, errors="ignore"))
        error = whole[names].rename({name: name.removeprefix(_ERROR) for name in names})
        options = MortalityOptions(**record.recipe).changed(calibration=None)
        draws = MortalityRecord.removed_from(whole.drop_vars(names)).assign_attrs(stamp("draws"))
        is_calibrated = record.recipe.get("calibration") is not None
        draws = with_known_taxon(draws, options.taxon)
        return cls(m, draws, error.drop_attrs(deep=False), record, options, is_calibrated)

    @property
    def traits(self) -> xr.Dataset:
        """The draws as they were given, without a tmax that the options put there."""
        is_added = self.options.tmax is not None or source_of_tmax(self.draws) == OLDEST_FISH
        return self.draws.drop_vars("tmax", errors="ignore") if is_added else self.draws

    def schedule(self) -> Schedule:
        """The schedule that made this M. It is an error if it no longer gives it."""
        options = self.options
        measured = {**shipped(), "taxa": self.record.taxa or shipped()["taxa"]}
        measured["adjustments"] = {options.estimator: self.record.adjustment}
        estimator = estimator_for(self.draws, options, measured)
        record = self.record.model_copy(update={"recommended": self._recommended()})
        schedule = Schedule(self.draws, estimator, self.error, options, options.seed or 0, record)
        try:
            is_intact = self._is_given_by(schedule)
        except (InputError, ValueError):
            is_intact = False
        if not is_intact:
            raise InputError(
                f"This M is not what its own traits and options give, so it was edited. {_CURE}"
            )
        return schedule

    def _recommended(self) -> list[Recommendation]:
        """Those of the groups that are still here. An M that was stored with none gets them now."""
        if self.record.recommended is not None:
            return recommendations_for(self.m)
        with collect_warnings(mute=True):
            advice = advice_for(self.draws, self.options, shipped())
        return [] if advice is None else advice.records

    def _is_given_by(self, schedule: Schedule) -> bool:
        if not self._has_its_own_tmax():
            return False
        axes = [name for name in ("age", "length") if name in self.m.coords]
        is_resampled = kind_of(self.m) == "draws"  # by a copula, which pairs M and traits afresh
        if is_resampled or not {"M", "M_trait"} & set(self.m):
            return True
        if not axes:
            warn(
                "m-unchecked",
                "This M has no ages or lengths, so natmort cannot tell whether it was edited. It "
                "goes back to the traits behind it, and any edit is lost.",
            )
            return True
        axis = self.m[axes[0]].reset_coords(drop=True)
        at = {axes[0]: axis}
        is_selection = self.m["M" if "M" in self.m else "M_trait"].size != self.record.m_size
        # The median curve, which "point" uses, moves a little when draws are selected.
        is_loose = is_selection and self.options.length_at_age == "point"

        def agrees(name: str, computed: xr.DataArray) -> bool:
            tolerance = _TOLERANCE_OF_A_MEDIAN if is_loose else _TOLERANCE
            return bool((abs(self.m[name] / computed - 1) < tolerance).all())

        if "M_trait" in self.m and not agrees("M_trait", schedule.trait(**at)):
            return False
        if "M_year" in self.m and not agrees("M_year", schedule.mean_over_year(axis)):
            return False
        if "M" not in self.m or agrees("M", M := schedule.mortality(**at)):
            return True
        if self.options.method_error != "independent" or not is_selection:
            return False
        # Independent errors are drawn afresh for a selection of M, so only their law can agree.
        gap = np.log(self.m["M"] / M) / self.error["sigma_eta"]
        return bool(abs(gap.mean()) < 5 * np.sqrt(2 / gap.size) and gap.std() > 0.1)

    def _has_its_own_tmax(self) -> bool:
        """Whether a tmax that was given as one number, or as one for each group, is still that."""
        tmax = self.options.tmax
        if tmax is None or rule_in(tmax) or "tmax" not in self.draws:
            return True
        by_group = values_by_group(tmax) or {"": tmax}
        given = [parse_value("tmax", value) for value in by_group.values()]
        if any(value.law for value in given):
            return True
        points = [value.point for value in given]
        return bool(np.isclose(self.draws["tmax"].values[..., None], points).any(-1).all())
