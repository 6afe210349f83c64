"""The command that works from typed values."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from natmort.cli.common import app, finish, names, option, pairs
from natmort.cli.settings import SCHEDULE, SEED, Flags, with_settings
from natmort.errors import InputError

VALUES: Flags = {
    name: (str, metavar, text)
    for name, metavar, text in [
        ("k", "PER_YEAR", "Von Bertalanffy's K."),
        ("linf", "CM", "Asymptotic length."),
        ("t0", "YEARS", "The age at length zero."),
        ("l0", "CM", "Length at birth, in place of t0."),
        ("tmat", "YEARS", "Age at 50% maturity."),
        ("lmat", "CM", "Length at 50% maturity."),
        ("gsi", "FRACTION", "Ovary weight over somatic weight."),
        ("temperature", "CELSIUS", "Mean water temperature."),
        ("length", "CM", "A length at which to estimate M."),
        ("age", "YEARS", "An age at which to estimate M."),
        ("weight", "GRAMS", "A wet weight at which to estimate M."),
        ("dry_weight", "GRAMS", "Its dry weight. Default: a fifth of the wet."),
        ("lw_a", "A", "a in W = a L^b, for grams and cm."),
        ("lw_b", "B", "b in W = a L^b."),
    ]
}


def _numbers(flag: str, given: list[str] | None) -> dict[str, float] | None:
    try:
        return {name: float(x) for name, x in (pairs(flag, given) or {}).items()} or None
    except (ValueError, TypeError):
        raise InputError(f"{flag} takes NAME=NUMBER, once for each name.") from None


@app.command()
@with_settings(VALUES, SCHEDULE, SEED)
def estimate(
    value: Annotated[
        list[str] | None, option("NAME=VALUE", "Any other input, such as Winf=900.")
    ] = None,
    correlation: Annotated[list[str] | None, option("A,B=R", "Such as Linf,K=-0.9.")] = None,
    estimators: Annotated[str | None, option("IDS", "Run and combine only these.")] = None,
    combine: Annotated[str | None, option("correlated|mixture", "Default: correlated.")] = None,
    mix: Annotated[list[str] | None, option("ID=WEIGHT", "A weight in the mixture.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    out: Annotated[Path | None, option("DIR", "Write a result that can be exported.")] = None,
    *,
    settings: dict[str, Any],
) -> None:
    """Run every estimator that typed values allow, and combine them into one prior.

    A value is a number, a mean and SD (0.2+-0.02), a 95% range (15..25), or several published
    values (0.18,0.2,0.25). The result in --out is the combined prior at every age, unless
    --estimator names a schedule.
    """
    from natmort.errors import collect_warnings
    from natmort.results.typed_values import Estimation
    from natmort.workflows import pipeline

    values = {name: settings.pop(name) for name in VALUES if name in settings}
    values |= pairs("--value", value) or {}
    if not values and "tmax" not in settings:
        raise InputError("Give at least one input, such as --tmax 20 or --k 0.2.")
    if out is None and (unused := {"estimator", "scale_to", "lengths", "ages"} & set(settings)):
        flag = min(unused).replace("_", "-")
        raise InputError(
            f"--{flag} shapes the result in --out. To narrow this table, use --estimators."
        )
    settings |= {
        "values": values,
        "correlations": _numbers("--correlation", correlation),
        "estimators": names(estimators),
        "combine": combine or ("mixture" if mix else None),
        "weights": _numbers("--mix", mix),
    }
    with collect_warnings():  # so that each is said once
        spec = (
            pipeline.resolve(None, settings)
            if out is None
            else pipeline.run(None, out=out, **settings).spec
        )
        found = Estimation.of(spec)
    print(json.dumps(found.as_dict(), indent=1) if as_json else found)
    finish(True, out)
