"""The usual typed values, each with a flag or a field of its own."""

from typing import Any, ClassVar

from natmort.core.options import Options, option


class CommonValues(Options):
    heading: ClassVar[str] = "Typed values"

    k: str | None = option(None, "Von Bertalanffy's K.", "PER_YEAR")
    linf: str | None = option(None, "Asymptotic length.", "LENGTH")
    t0: str | None = option(None, "The age at length zero.", "YEARS")
    l0: str | None = option(None, "Length at birth, in place of t0.", "LENGTH")
    tmat: str | None = option(None, "Age at 50% maturity.", "YEARS")
    lmat: str | None = option(None, "Length at 50% maturity.", "LENGTH")
    gsi: str | None = option(None, "Ovary weight over somatic weight.", "FRACTION")
    temperature: str | None = option(None, "Mean water temperature.", "CELSIUS")
    length: str | None = option(None, "A length at which to estimate M.", "LENGTH")
    age: str | None = option(None, "An age at which to estimate M.", "YEARS")
    weight: str | None = option(None, "A wet weight at which to estimate M.", "GRAMS")
    dry_weight: str | None = option(None, "Its dry weight, if not a fifth of the wet.", "GRAMS")
    lw_a: str | None = option(None, "a in W = a L^b, for grams and cm.", "A")
    lw_b: str | None = option(None, "b in W = a L^b.", "B")


def with_values_gathered(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with those flags moved into ``values``."""
    common = {name: x for name, x in settings.items() if name in CommonValues.declared()}
    others = {name: x for name, x in settings.items() if name not in common}
    values = common | settings.get("values", {})
    return others | {"values": values} if values else others
