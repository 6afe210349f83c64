"""The options of sampling."""

from typing import ClassVar, Literal

from natmort.core import limits
from natmort.core.options import Options, option

BackendName = Literal["auto", "tape", "pytensor"]


class BackendOption(Options):
    heading: ClassVar[str] = "Sampling"

    backend: BackendName = option(
        "auto",
        "How the model is computed. pytensor is PyMC's own way, which takes any model but first "
        "compiles it; the tape starts at once; auto uses the tape when it can.",
    )


class Effort(BackendOption):
    chains: int = option(4, "Independent runs of the sampler.", "N", ge=2)
    draws: int = option(1000, "Draws in each chain.", "N", ge=10)
    tune: int = option(400, "Warm-up steps in each chain.", "N", ge=20)

    def check(self) -> None:
        limits.CHAINS.check(self.chains, "`chains`")
        limits.STEPS.check(self.draws, "`draws`")
        limits.STEPS.check(self.tune, "`tune`")
        limits.DRAWS.check(self.chains * self.draws, "chains × draws")

    def check_size(self, variables: int, what: str) -> None:
        """Refuse a run whose draws could not be held in memory."""
        steps = self.chains * (self.draws + self.tune)
        limits.STORED_STEPS.check(steps * variables, f"The {what}, with {variables:,} variables,")
