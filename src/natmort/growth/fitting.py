"""Fitting growth: the public functions. They load PyMC only once the fish have been checked."""

import sys
from typing import TYPE_CHECKING

from typing_extensions import TypeIs

from natmort.core import limits
from natmort.core.draws import import_arviz
from natmort.core.options import warn_of_no_effect, with_options
from natmort.core.progress import Watcher, report_progress, watched_by
from natmort.core.seeds import resolve_seed
from natmort.core.types import Fit, Model, TableSource
from natmort.errors import InputError, collect_warnings
from natmort.growth.options import FitOptions, GrowthOptions
from natmort.growth.setup import Setup
from natmort.growth.tagged import TaggedFish
from natmort.tables.fish import Fish
from natmort.tables.increments import read_increments
from natmort.tables.options import ReadOptions

if TYPE_CHECKING:
    from natmort.growth.model import GrowthModel

_APPLY_TO_TAGS_ALONE = {"increments", "by", "priors", "date_format", "curve", "trust_ages"}


@with_options
def growth_model(fish: Fish | TableSource, *, options: GrowthOptions) -> Model:
    """Build the growth model in PyMC, to inspect or extend, and then give to ``fit_growth``.

    Each parameter is a named node, such as ``model["Linf"]``. So are ``"expected_length"`` and
    ``"error_scale"``, with a value for each of ``model.rows``, when every row's age and group is
    known. ``model.length_at(age)`` is the curve at any age, and ``model.priors`` can be printed.
    It gets no ``cluster`` or ``design`` but those that you state.

    The observed variable, ``length``, has one entry for each distinct age and length, whose log
    density is multiplied by its count. That is exact for sampling, but wrong for PyMC's pointwise
    log-likelihood. For that, ``per_fish=True`` gives one entry for each fish.

    Parameters
    ----------
    fish : Fish, path or DataFrame
        The ages and lengths.

    Returns
    -------
    pymc.Model
        The model, not yet sampled.

    Examples
    --------
    >>> import pymc as pm
    >>> with nm.growth_model(nm.example()) as model:
    ...     newborns = pm.Normal("newborns", model.length_at(0.0), 0.5, observed=[6.1, 6.8])
    >>> fit = nm.fit_growth(model, seed=1)
    """
    setup = _set_up(fish, options, is_own_model=True)
    if options.per_fish:
        limits.TERMS.check(setup.rows["count"].sum(), "`per_fish`")
        setup.give_each_fish_a_row()
    return build_growth_model(setup).to_pymc()


@with_options
def fit_growth(
    fish: Fish | TableSource | Model | None = None, *, progress: Watcher = None, options: FitOptions
) -> Fit:
    """Fit a growth curve to ages and lengths, to the ``increments`` of tagged fish, or to both.

    Parameters
    ----------
    fish : Fish, path, DataFrame or pymc.Model, optional
        The ages and lengths. A model is one from ``growth_model`` that you have extended, or your
        own, with variables named Linf, K and t0.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage, and can raise
        ``natmort.errors.Cancelled`` to stop the fit.

    Returns
    -------
    fit
        ArviZ's container of draws. Its ``posterior`` has Linf, K, t0 and the error's parameters.
        From tags alone, it has only Linf and K.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), by="sex", priors={"Linf": (40, 80)}, seed=1)
    >>> print(f"{fit.posterior['K'].sel(group='F').median():.2f}")
    0.19
    """
    with watched_by(progress):
        return fit_increments(options, ReadOptions()) if fish is None else fit(fish, options)


def fit_increments(options: FitOptions, reading: ReadOptions) -> Fit:
    """Fit tagged fish alone."""
    if options.increments is None:
        raise InputError("fit_growth needs aged fish, or tagged ones as `increments`.")
    with collect_warnings() as said:
        for name in options.checked().part(GrowthOptions).given:
            if name not in _APPLY_TO_TAGS_ALONE:
                warn_of_no_effect(name, "on growth from tags alone")
        increments = read_increments(options.increments, reading, options.date_format)
        tags = TaggedFish(increments, options.by, options.priors)
    report_progress("Building the model")
    import_arviz()
    from natmort.growth.tags_alone import fit_tags_alone

    return fit_tags_alone(tags, options, resolve_seed(options.seed), said)


def fit(source: Fish | TableSource | Model, options: FitOptions, is_checked: bool = False) -> Fit:
    """Fit fish or a model. With ``is_checked``, the caller has warned of options with no effect."""
    seed = resolve_seed(options.seed)
    if is_model(source):
        return _fit_users_model(source, options, seed)
    setup = Setup(source, options) if is_checked else _set_up(source, options)
    return fit_built(build_growth_model(setup), options, seed)


def fit_built(model: "GrowthModel", options: FitOptions, seed: int) -> Fit:
    """Sample a model that is built already."""
    from natmort.growth.posterior import fit_model

    return fit_model(model, options, seed)


def is_model(source: object) -> TypeIs[Model]:
    """Whether something is a PyMC model, found without loading PyMC."""
    return "pymc" in sys.modules and isinstance(source, sys.modules["pymc"].Model)


def build_growth_model(setup: Setup) -> "GrowthModel":
    """Load PyMC, and build the model of some checked fish."""
    report_progress("Building the model")
    import_arviz()
    from natmort.growth.model import GrowthModel

    return GrowthModel(setup)


def _set_up(fish: Fish | TableSource, options: GrowthOptions, is_own_model: bool = False) -> Setup:
    """Check the options and the fish, and keep any warnings for the fit."""
    with collect_warnings() as warnings:
        options.checked().warn_of_idle()
    setup = Setup(fish, options, is_own_model)
    setup.warnings += warnings
    return setup


def _fit_users_model(model: Model, options: FitOptions, seed: int) -> Fit:
    """Fit a PyMC model that the user passed in, whether or not it came from ``growth_model``."""
    from natmort.growth.model import GrowthModel
    from natmort.growth.posterior import fit_foreign_model

    if too_late := [name for name in options.part(GrowthOptions).given if name != "per_fish"]:
        raise InputError(f"This model is built already. Give `{too_late[0]}` to growth_model.")
    options.checked()
    if (ours := GrowthModel.from_pymc(model)) is not None:
        return fit_built(ours, options, seed)
    if options.per_fish:
        warn_of_no_effect("per_fish", "on your own model: use pm.compute_log_likelihood")
    return fit_foreign_model(model, options, seed)
