"""A study of tagged fish as a PyMC model, and its fit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.draws import make_fit
from natmort.core.priors import Priors
from natmort.core.provenance import Provenance, stamp, with_warnings
from natmort.core.seeds import resolve_seed, stream
from natmort.core.traits import SAMPLE
from natmort.core.types import Fit
from natmort.errors import Caveat, collect_warnings, warn
from natmort.inference.model import ModelBuilder
from natmort.inference.sampler import sample
from natmort.tags.assumptions import limits_of
from natmort.tags.options import SamplingOptions
from natmort.tags.study import KIND, Estimate, StudyRecord, m_by_period
from natmort.traits.typed_value import Value

_RATES = ("M", "F", "Z", "F_let_go", "shedding")
_MOST_LOG_SD = 0.6  # of M. Its interval then spans a factor of ten.


class StudyModel(ABC):
    """Each kind of study adds its variables, and sets ``record`` and ``observed``."""

    record: StudyRecord
    observed: xr.Dataset

    def __init__(
        self, provenance: Provenance, priors: Priors, coords: Mapping[str, object] | None = None
    ) -> None:
        self.builder = ModelBuilder(coords)
        self.provenance = provenance
        self.priors = priors
        self.assumed: dict[str, tuple[float, float, float]] = {}
        self.said: list[Caveat] = []  # as the data were read

    def variable(self, name: str) -> Tensor:
        """Add a parameter that the data are to measure."""
        return self.builder.variable(name, self.priors[name])

    def assume(self, name: str, value: Value) -> Tensor:
        """Add a value that the user stated, which is a variable if it is uncertain."""
        low, high = limits_of(value)
        self.assumed[name] = (low, value.point, high)
        if value.law is None:
            return pt.as_tensor(np.float64(value.point))
        self.priors[name] = value.law
        return self.variable(name)

    @abstractmethod
    def expected(self, posterior: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
        """A summary of the data, and what each draw expects of it."""

    def check(self, posterior: xr.Dataset) -> None:
        """Warn of whatever the fit shows to be doubtful."""
        estimates = {period: Estimate.of(M) for period, M in m_by_period(posterior).items()}
        for period, M in estimates.items():
            if M.log_sd > _MOST_LOG_SD:
                warn(
                    "m-poorly-known",
                    f"These tags hardly fix M{f' in {period}' if len(estimates) > 1 else ''}: its "
                    f"log-SD is {M.log_sd:.2f}, so it leans on its prior, and will count for "
                    "little beside ages. It needs more tags or years, or surer assumptions.",
                )

    def fit(self, options: SamplingOptions) -> Fit:
        """Sample the model, with whatever its user has added to it."""
        seed = resolve_seed(options.seed)
        with collect_warnings() as said:
            posterior, statistics = sample(
                self.builder, options, seed, f"fit of {self.record.method}"
            )
            posterior = self._recorded(posterior)
            self.check(posterior)
        prior = self.builder.prior_draws(
            stream(seed, "prior"), options.chains, options.draws, options.backend
        )
        observed, expected = self.expected(posterior)
        low, median, high = expected.quantile([0.025, 0.5, 0.975], SAMPLE).drop_vars("quantile")
        return make_fit(
            {
                "posterior": with_warnings(posterior, [*self.said, *said]),
                "prior": self._recorded(prior),
                "sample_stats": statistics,
                "observed_data": self.observed,
                "expected": xr.Dataset(
                    {"observed": observed, "low": low, "median": median, "high": high}
                ),
            }
        )

    def _recorded(self, draws: xr.Dataset) -> xr.Dataset:
        own = self.builder.describe_additions()
        for name in set(_RATES) & set(draws):
            draws[name].attrs["units"] = "1/year"
        draws = draws[[*(name for name in _RATES if name in draws), *draws]]
        draws = Provenance(priors=self.priors.as_dict(), own_model=own).onto(draws)
        return self.record.onto(self.provenance.onto(draws.assign_attrs(stamp(KIND))))

    def to_pymc(self) -> pm.Model:
        """The PyMC model, with a way back to this."""
        model = self.builder.model
        model.priors = self.priors
        model._natmort_study = self
        return model

    @classmethod
    def from_pymc(cls, model: pm.Model) -> Self | None:
        study = vars(model).get("_natmort_study")
        return study if isinstance(study, cls) else None
