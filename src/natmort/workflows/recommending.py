"""``recommend``: a whole analysis that ends in the recommended M."""

from natmort.core.progress import Watcher, watched_by
from natmort.core.signatures import with_options
from natmort.core.types import FilePath, TypedValue
from natmort.errors import InputError, listing_notes
from natmort.estimators.catalogue import RECOMMENDED
from natmort.results.result import Result
from natmort.results.spec import Spec
from natmort.traits.published import takes_traits
from natmort.workflows.resolving import Data, resolve
from natmort.workflows.running import carry_out

_OF_SCALING = ("scale_to", "scale_ages", "scale_by")


@with_options
@takes_traits
def recommend(
    data: Data = None,
    *,
    out: FilePath | None = None,
    progress: Watcher = None,
    options: Spec,
    **traits: TypedValue | None,
) -> Result:
    """The one M to use: adult M with its interval, and M at length and age with that level.

    The level comes from the ages of the fish, or a typed ``tmax``; from growth; and from any
    ``direct_m``. ``data`` is as for ``run``. With none, give typed values, as in
    ``recommend(tmax=20, K="0.2±0.02")``. State ``exploitation`` if you can, since that halves the
    error. The result's ``adult_m`` is the table of the evidence, and its ``notes`` say what natmort
    did for you.

    Examples
    --------
    >>> result = nm.recommend(nm.example(), exploitation="light", seed=1)
    >>> result.adult_m.set_index("source").loc[["recommended"], ["median", "log_sd"]].round(2)
                 median  log_sd
    source
    recommended    0.22    0.35
    """
    if options.given.get("estimator", RECOMMENDED) != RECOMMENDED or options.scale_to is not None:
        raise InputError(
            "recommend sets both the level and the shape of M. For another shape at this level, "
            "use run with that `estimator`, and `scale_to` recommended. For this shape at another "
            "level, use run with `estimator` recommended, and that `scale_to`."
        )
    typed = {name: value for name, value in traits.items() if value is not None}
    if twice := set(typed) & set(options.values or ()):
        raise InputError(f"{min(twice)} is given twice, alone and in `values`. Give it once.")
    asked = options.changed(estimator=RECOMMENDED, values=typed | (options.values or {}) or None)
    with watched_by(progress), listing_notes():
        return carry_out(resolve(data, asked, set_aside=_OF_SCALING), out)
