"""From options to a schedule, and from an M dataset back to the schedule that made it."""

import json
from typing import Any

import xarray as xr

from natmort.core.draws import as_draws, recorded
from natmort.core.seeds import resolve_seed
from natmort.errors import InputError, choose, known_options, number
from natmort.estimators import measured
from natmort.estimators.catalogue import lookup
from natmort.estimators.definition import Estimator
from natmort.estimators.taxa import for_taxon, parse_taxon
from natmort.mortality.longevity import with_tmax
from natmort.mortality.method_error import MODES, draw_error
from natmort.mortality.scaling import parse_target, scaled
from natmort.mortality.schedule import Schedule
from natmort.mortality.side_by_side import combine, estimate

DEFAULTS: dict[str, Any] = {
    "estimator": "charnov",
    "method_error": "shared",
    "method_sd": None,
    "calibration": None,
    "length_at_age": "draws",
    "taxon": None,
    "tmax": None,
    "scale_to": None,
    "scale_ages": None,
    "scale_by": "hazard",
    "seed": None,
}
_RESULTS = ["M", "M_trait", "M_year", "trait_share", "extrapolated", "age", "length"]
_COMBINED = Estimator("combined", lambda M_combined: M_combined, log_sd=1.0)


def check_options(options: dict[str, Any]) -> None:
    """Refuse what can be refused before there are any draws."""
    recipe = DEFAULTS | options
    choose("method_error", recipe["method_error"], MODES)
    choose("length_at_age", recipe["length_at_age"], ("draws", "point"))
    choose("scale_by", recipe["scale_by"], ("hazard", "points"))
    figures = measured.figures(recipe["calibration"])
    if recipe["estimator"] != "combined":
        lookup(recipe["estimator"], figures)
    if recipe["method_sd"] is not None:
        number("method_sd", recipe["method_sd"], positive=True)
    with_tmax(None, recipe["tmax"], False, 0)
    if recipe["scale_to"] is not None:
        parse_target(recipe["scale_to"], recipe["scale_ages"])
    elif recipe["scale_ages"] is not None:
        raise InputError("scale_ages needs scale_to, the target.")


def schedule_of(
    source: Any, options: dict[str, Any], owner: str, own: tuple[str, ...] = ()
) -> Schedule:
    """The schedule for some draws. An M dataset or a result keeps its own options, unless given."""
    known_options(owner, options, [*own, *DEFAULTS])
    given = {name: value for name, value in options.items() if value is not None}
    earlier = getattr(source, "at_age", source) if not isinstance(source, xr.Dataset) else source
    if isinstance(earlier, xr.Dataset) and "recipe" in earlier.attrs:
        recipe, source, error = _unpack(earlier)
        if all(n != "calibration" and recipe[n] == value for n, value in given.items()):
            return Schedule(source, _resolve(recipe["estimator"], recipe, error), error, recipe)
        if recipe["calibration"] and "calibration" not in given:
            raise InputError(
                "This M used your own calibration. To change an option, pass it again."
            )
        changed = {
            n
            for n in ("tmax", "taxon", "calibration")
            if n in given and (n == "calibration" or given[n] != recipe[n])
        }
        stale = bool(changed)  # the combined prior rested on these
        given = {name: value for name, value in recipe.items() if value is not None} | given
    else:
        stale = "tmax" in given
    check_options(given)
    recipe = DEFAULTS | given | {"seed": resolve_seed(given.get("seed"))}
    figures, calibration = measured.figures(recipe["calibration"]), recipe["calibration"]
    target = (
        None
        if recipe["scale_to"] is None
        else parse_target(recipe["scale_to"], recipe["scale_ages"])
    )
    wanted = [recipe["estimator"], *([target.estimator] if target and target.estimator else [])]
    chosen = [_resolve(name, recipe, None, figures) for name in wanted]
    needs_tmax = any(e.inputs.get("tmax") for e in chosen) or bool(target and not target.ages)
    draws = with_tmax(as_draws(source), recipe["tmax"], needs_tmax, recipe["seed"])
    if stale and "M_combined" in draws:
        if "combined" in wanted and draws["M_combined"].attrs.get("chosen"):
            raise InputError(
                "This combined prior rests on your own choice of estimators or method. To change "
                "its tmax, taxon or calibration, run the estimate again with the new value."
            )
        draws = draws.drop_vars(["M_combined", "M_combined_sd"])
    if "combined" in wanted and "M_combined" not in draws:
        common = {name: recipe[name] for name in ("taxon", "calibration", "seed")}
        draws = with_prior(draws, combine(estimate(draws, **common)))
    if chosen[0].log_sd is None and recipe["method_sd"] is None and recipe["method_error"] != "off":
        raise InputError(
            "Nothing is known of the error of your estimator. Give method_sd, the SD of its error "
            "in ln M (Charnov's is 0.749), or set method_error='off'."
        )
    error = draw_error(draws, chosen[0], recipe, figures)
    if chosen[0].id == "taxon_growth":
        error.attrs["taxa"] = json.dumps(figures["taxa"])
    recipe |= {"estimator": chosen[0].id, "calibration": "own" if calibration is not None else None}
    schedule = Schedule(draws, chosen[0], error, recipe)
    return schedule if target is None else scaled(schedule, target, chosen[-1])


def with_prior(draws: xr.Dataset, prior: xr.Dataset, chosen: bool = False) -> xr.Dataset:
    """The draws with a combined prior among them, where the estimator "combined" finds it.

    ``chosen`` marks a prior whose estimators or method the user picked: defaults cannot remake it.
    """
    centre = prior["M_trait"].assign_attrs(chosen=int(chosen))
    return draws.assign(M_combined=centre, M_combined_sd=prior["method_sd"])


def _resolve(name: Any, recipe: dict[str, Any], error: Any, figures: Any = None) -> Estimator:
    if name == "combined":
        return _COMBINED
    figures = figures or measured.shipped() | {"taxa": recorded(error, "taxa")}
    found = lookup(name, figures)
    if found.id != "taxon_growth":
        return found
    return for_taxon(found, parse_taxon(recipe["taxon"], figures), figures)


def pack(schedule: Schedule) -> xr.Dataset:
    """What an M dataset carries so that it can be scaled, summed or exported, draw for draw."""
    error = schedule.error.rename({name: f"error_{name}" for name in schedule.error})
    typed = [name for name in _RESULTS if name in schedule.draws]  # such as one typed length
    carried = schedule.draws.drop_vars(typed).assign(error)
    recipe = json.dumps(
        schedule.recipe, default=lambda x: x.tolist() if hasattr(x, "tolist") else list(x)
    )
    return carried.assign_attrs(schedule.error.attrs, recipe=recipe)


def _unpack(m: xr.Dataset) -> tuple[dict[str, Any], xr.Dataset, xr.Dataset]:
    names = [str(name) for name in m if str(name).startswith("error_")]
    if not names:
        raise InputError("This dataset has lost the traits behind its M. Pass the whole dataset.")
    rest = m.drop_vars(_RESULTS, errors="ignore")
    error = rest[names].rename({name: name.removeprefix("error_") for name in names})
    own = ("valid", "taxa", "scaling")
    error.attrs = {name: m.attrs[name] for name in own if name in m.attrs}
    draws = rest.drop_vars(names)
    draws.attrs = {name: x for name, x in m.attrs.items() if name not in ("recipe", *own)}
    return DEFAULTS | recorded(m, "recipe"), draws, error
