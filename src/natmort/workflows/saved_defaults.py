"""Telling natmort's own choices in a saved spec from the user's.

A saved spec has every prior, length and age as they were resolved. The defaults among them suit
only that model and those fish, so they are found afresh when either changes.
"""

import numpy as np

from natmort.core.priors import Prior
from natmort.errors import InputError, collect_warnings, warn
from natmort.growth.curves import CURVES
from natmort.growth.landmarks import Landmarks
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import default_priors
from natmort.growth.rows import sample_of
from natmort.growth.setup import landmarks_of
from natmort.mortality.default_grids import default_ages, default_lengths, round_ages, round_lengths
from natmort.mortality.options import MortalityOptions
from natmort.mortality.sources import schedule_of
from natmort.results.result import Result
from natmort.results.spec import Spec
from natmort.tables.options import ReadOptions
from natmort.tables.reader import read_fish


def without_saved_defaults(saved: Spec) -> Spec:
    """The spec without whatever equals the default for its own model and fish."""
    if saved.data is None or None in (saved.priors, saved.ages, saved.lengths):
        return saved  # natmort did not write it
    options = saved.part(GrowthOptions).changed(effects=None)
    try:
        with collect_warnings(mute=True):
            fish = read_fish(saved.data, saved.part(ReadOptions), [saved.by] if saved.by else [])
            sample = sample_of(fish, options.checked())
            landmarks = landmarks_of(sample, options)
    except InputError:  # the fish have gone or changed, which the run itself will say
        return saved
    length = sample.rows["length"]
    lengths = round_lengths(length.min(), length.max(), bool(sample.grouping.years)).tolist()
    return saved.changed(
        priors=_chosen_priors(saved, landmarks, options) or None,
        ages=None if _are_default_ages(saved.ages or [], landmarks) else saved.ages,
        lengths=None if saved.lengths == lengths else saved.lengths,
    )


def without_default_grids(saved: Spec, result: Result) -> Spec:
    """The same for the lengths and ages alone, which takes the spec's result and not its fish."""
    with collect_warnings(mute=True):
        schedule = schedule_of(result.at_age, MortalityOptions())
        if saved.ages is not None and saved.ages == default_ages(schedule).tolist():
            saved = saved.changed(ages=None)
        if saved.lengths is not None and saved.lengths == default_lengths(schedule).tolist():
            saved = saved.changed(lengths=None)
    return saved


def without_default_curve(saved: Spec) -> Spec:
    """A saved spec has a fit's defaults, which nobody chose for any typed values in it."""
    typed = saved.typed_traits
    by_rate = [] if "K" in typed else [x for x in CURVES.values() if x.rate in typed]
    is_written_by_hand = "errors" not in saved.given
    if by_rate and is_written_by_hand and saved.given.get("curve") == "vb":
        warn(
            "no-effect",
            f"The spec's `curve` is vb, but it types {by_rate[0].rate} and no K, so the curve is "
            f"{by_rate[0].title}. Remove that line, or type K.",
        )
    is_idle = saved.equivalent_k == "projection" and not by_rate
    defaults = {"curve": saved.curve == "vb", "equivalent_k": is_idle}
    return saved.changed(**{name: None for name, is_default in defaults.items() if is_default})


def _chosen_priors(saved: Spec, landmarks: Landmarks, options: GrowthOptions) -> dict[str, object]:
    defaults = default_priors(landmarks, options)

    def is_default(name: str, stated: object) -> bool:
        if name not in defaults or not isinstance(stated, dict):
            return False
        if stated.keys() != defaults[name].as_dict().keys():
            return False
        prior = Prior.from_dict(stated)
        same_values = np.allclose(prior.values, defaults[name].values, rtol=1e-9, atol=0)
        return prior.family == defaults[name].family and same_values

    return {name: x for name, x in (saved.priors or {}).items() if not is_default(name, x)}


def _are_default_ages(ages: list[float], landmarks: Landmarks) -> bool:
    """The default leaves out the first age if the fish are too small there, or have no length."""
    default = round_ages(landmarks.youngest_age, landmarks.oldest_age).tolist()
    return ages == default or (default[0] == 0 and ages == default[1:])
