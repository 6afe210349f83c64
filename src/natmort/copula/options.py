"""The options of a copula."""

from collections.abc import Iterator
from typing import ClassVar, Literal

from natmort.core.options import Options, option


class CopulaOptions(Options):
    heading: ClassVar[str] = "Copula"

    parameters: list[str] | None = option(
        None, "The variables to join, if not all of them.", "NAMES"
    )
    copula: Literal["gaussian", "student"] = option("gaussian", "The family of the copula.")
    margins: Literal["empirical", "normal"] = option(
        "empirical", "Each variable's own distribution. López Quintero et al. (2017) use normal."
    )
    unjoined: Literal["drop", "median"] = option(
        "drop",
        "What becomes of the variables not in `parameters`. At its median, one has no uncertainty.",
    )

    def idle(self) -> Iterator[tuple[str, str]]:
        if not self.parameters:
            yield "unjoined", "without `parameters`"
