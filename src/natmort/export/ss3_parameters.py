"""The parameters of M and growth as Stock Synthesis 3.30 defines them, from draws.

Each parameter comes out as the first seven columns of a long parameter line:
LO HI INIT PRIOR PR_SD PR_type PHASE.
"""

from dataclasses import dataclass

import numpy as np

from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.source import Case, Source, lognormal, numbers
from natmort.export.ss3_reader import Control

GROWTH_NAMES = ("L_at_Amin", "L_at_Amax", "VonBert_K", "CV_young", "CV_old")
_CV_YOUNG = GROWTH_NAMES.index("CV_young")
_CV_OLD = GROWTH_NAMES.index("CV_old")
_FEMALE = 0
_MALE = 1

# The codes of parameter_offset_approach. Under both 2 and 3, a male's parameter is the log of its
# ratio to the female's. Under 3, CV_old is the log of its ratio to the same sex's CV_young.
_NO_OFFSETS = 1
_CV_OLD_AS_OFFSET = 3

# The codes of PR_type. The lognormal takes the log-median and the log-SD.
_NO_PRIOR = 0
_LOGNORMAL_PRIOR = 3
_NORMAL_PRIOR = 6

# natmort's own choices. The bounds are meant to be too wide to matter.
_ESTIMATED_PHASE = 3
_FIXED_PHASE = -3  # any phase below zero fixes a parameter
_M_BOUND_IN_SDS = 4
_LOG_RATIO_BOUND = 3
_LEAST_SD = 1e-9  # a smaller SD is rounding error, so the parameter is fixed
_DEFAULT_AMIN = 1.0
_AMIN_STEP = 0.5
_LEAST_SHARE_OF_LINF = 0.05  # for the length at Amin
_LINF_MARGIN = 1.05  # the least ratio of Linf to the first length bin


def _fixed(value: float, low: float, high: float) -> str:
    return numbers([low, high, value, value, 0, _NO_PRIOR, _FIXED_PHASE])


def _normal_or_fixed(value: float, low: float, high: float, sd: float) -> str:
    if sd > _LEAST_SD:
        return numbers([low, high, value, value, sd, _NORMAL_PRIOR, _ESTIMATED_PHASE])
    return _fixed(value, low, high)


def _same_as_female() -> str:
    """With no offsets, SS3 gives a male parameter that is fixed at 0 the female's value.

    A prior that the sexes share is then counted once.
    """
    return _fixed(0, low=0, high=1)


def _lognormal_prior(M: Floats) -> str:
    log_median, log_sd = lognormal(M)
    reach = _M_BOUND_IN_SDS * log_sd
    low, high, median = np.exp([log_median - reach, log_median + reach, log_median])
    return numbers([low, high, median, log_median, log_sd, _LOGNORMAL_PRIOR, _ESTIMATED_PHASE])


def _log_ratio_prior(ratio: Floats) -> str:
    mean, sd = lognormal(ratio)
    return _normal_or_fixed(mean, mean - _LOG_RATIO_BOUND, mean + _LOG_RATIO_BOUND, sd)


def m_priors(source: Source, control: Control | None) -> list[str]:
    """The parameter of M at the reference age, for each sex."""
    if source.request.m == "lorenzen":
        if source.request.reference_age is None:
            raise InputError(
                "Lorenzen M needs --reference-age, the age class whose M is estimated."
            )
        source.note("M at other ages follows the Lorenzen shape of SS3 itself")
    M = source.m_for_prior()
    female = _lognormal_prior(M[:, _FEMALE])
    if len(source.columns) == 1:
        return [female]
    if _offsets(control) != _NO_OFFSETS:
        male = _log_ratio_prior(M[:, _MALE] / M[:, _FEMALE])
    elif _sexes_share_draws(source):
        male = _same_as_female()
    else:
        male = _lognormal_prior(M[:, _MALE])
    return [female, male]


def _offsets(control: Control | None) -> int:
    return control.offsets if control else _NO_OFFSETS


def _sexes_share_draws(source: Source) -> bool:
    return len(source.columns) == 2 and source.columns[_FEMALE] == source.columns[_MALE]


@dataclass(frozen=True)
class Growth:
    """Growth as SS3 has it. The parameters are those of ``GROWTH_NAMES``, perhaps without CVs."""

    amin: float
    values: Floats  # by draw, sex and parameter
    is_offset: np.ndarray  # by sex and parameter: whether it is written as ln(value / reference)
    references: Floats  # by draw, sex and parameter
    prior_sd: Floats  # by sex and parameter, and 0 for one that is fixed
    male_copies_female: bool

    def parameters(self, case: Case) -> list[list[str]]:
        """Each sex's parameters."""
        values = case.of(self.values)
        log_ratios = np.log(values / case.of(self.references))
        by_sex = []
        for sex, prior_sds in enumerate(self.prior_sd):
            parameters = []
            for i, sd in enumerate(prior_sds):
                if self.male_copies_female and sex == _MALE and i < _CV_YOUNG:
                    parameters.append(_same_as_female())
                    continue
                if self.is_offset[sex, i]:
                    value = log_ratios[sex, i]
                    low = value - _LOG_RATIO_BOUND
                    high = value + _LOG_RATIO_BOUND
                else:
                    value = values[sex, i]
                    low = value / 3
                    high = value * 2
                parameters.append(_normal_or_fixed(value, low, high, sd))
            by_sex.append(parameters)
        return by_sex


def growth_of(source: Source, control: Control | None) -> Growth:
    """Von Bertalanffy's curve as the length at Amin, Linf and K; and the CVs of length."""
    curve = source.growth()
    settlement_age = min(control.settlements) if control else 0.0
    amin = _choose_amin(curve, settlement_age, control)
    length_at_amin = _length(curve, amin + settlement_age)
    source.note(
        f"growth: on the curve from age {amin:g} after settlement; SS3 draws a line below that"
    )
    if control and control.smallest_length is None:
        source.note(
            f"Check that L_at_Amin, about {np.median(length_at_amin):.3g} cm, is above the "
            "first length bin.",
            "check-first-length-bin",
        )

    parameters = [length_at_amin, curve["Linf"], curve["K"]]
    if source.has_cv or control is None:  # otherwise the model keeps its own CVs
        parameters.append(source.cv(amin + settlement_age))
        parameters.append(source.cv(None))
    values = np.stack(parameters, axis=-1)
    offsets = _offsets(control)
    is_offset, references = _offset_references(values, offsets)

    is_prior = source.request.growth == "prior"
    prior_sd = np.zeros(is_offset.shape)
    if is_prior:
        prior_sd = np.where(is_offset, np.log(values / references), values).std(axis=0)
        prior_sd[:, _CV_YOUNG:] = 0  # the CVs stay fixed
    male_copies_female = is_prior and offsets == _NO_OFFSETS and _sexes_share_draws(source)
    return Growth(amin, values, is_offset, references, prior_sd, male_copies_female)


def _length(curve: dict[str, Floats], age: float) -> Floats:
    """L = Linf (1 - exp(-K (age - t0))), in cm at a calendar age, by draw and sex."""
    return curve["Linf"] * -np.expm1(-curve["K"] * (age - curve["t0"]))


def _choose_amin(curve: dict[str, Floats], settlement_age: float, control: Control | None) -> float:
    """The model's Amin, raised until the fish of every draw are past the first length bin.

    Amin counts from settlement. Below it SS3 draws a line up from the first length bin, so a
    shorter length at Amin would make young fish shrink.
    """
    amin = _DEFAULT_AMIN
    first_bin = 0.0
    if control:
        amin = max(float(control.amin.text), 0.0)
        first_bin = control.smallest_length or 0.0
    if curve["Linf"].min() <= _LINF_MARGIN * first_bin:
        raise InputError(
            f"Linf is not above the model's first length bin, {first_bin:g} cm. "
            "Is it the same stock?"
        )
    least_length = np.maximum(first_bin, _LEAST_SHARE_OF_LINF * curve["Linf"])
    while (_length(curve, amin + settlement_age) <= least_length).any():
        amin += _AMIN_STEP
    return amin


def _offset_references(values: Floats, offsets: int) -> tuple[np.ndarray, Floats]:
    """Which parameters are log ratios, and the values that they are ratios to."""
    _, sexes, parameters = values.shape
    is_offset = np.zeros((sexes, parameters), bool)
    references = values.copy()
    if offsets != _NO_OFFSETS and sexes == 2:
        is_offset[_MALE] = True
        references[:, _MALE] = values[:, _FEMALE]
    has_cvs = parameters == len(GROWTH_NAMES)
    if offsets == _CV_OLD_AS_OFFSET and has_cvs:
        is_offset[:, _CV_OLD] = True
        references[..., _CV_OLD] = values[..., _CV_YOUNG]
    return is_offset, references
