"""Estimators of M that changes with length, weight or age, by what they are based on."""

from typing import Any

import numpy as np
from numpy import exp

from natmort.estimators import chen_watanabe as cw
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs

_GISLASON = {"L/Linf": (0.09, 1.0), "K": (0.05, 3.4)}


def _dureuil_juvenile(L: Any, Linf: Any, K: Any, t0: Any, tmax: Any, survival: Any = 0.0178) -> Any:
    adult_length = -Linf * np.expm1(-K * (tmax * (1 + 2 / np.log(survival)) - t0))
    return -np.log(survival) / tmax * np.maximum(1, adult_length / L)


def _dureuil_breaks(inputs: Inputs) -> list[Any]:
    survival = inputs.get("survival")
    return [inputs.get("tmax") * (1 + 2 / np.log(0.0178 if survival is None else survival))]


FORMULAS = {
    "length": [
        Estimator(
            "charnov",
            lambda L, Linf, K: K * (Linf / L) ** 1.5,
            "K (Linf / L)^1.5",
            "Charnov, Gislason & Pope 2013",
            log_sd=0.749,
            error_source="published",
            calibration="length",
            valid=_GISLASON,
        ),
        Estimator(
            "charnov_regression",
            lambda L, Linf, K, beta0=-0.05, beta1=-1.467, beta2=1.007: (
                exp(beta0) * (L / Linf) ** beta1 * K**beta2
            ),
            "exp(beta0) (L / Linf)^beta1 K^beta2; beta0 = -0.05, beta1 = -1.467, beta2 = 1.007",
            "López Quintero et al. 2017",
            log_sd=0.749,
            error_source="published",
            calibration="length",
            valid=_GISLASON,
        ),
        Estimator(
            "gislason",
            lambda L, Linf, K: exp(0.55) * L**-1.61 * Linf**1.44 * K,
            "exp(0.55) L^-1.61 Linf^1.44 K",
            "Gislason et al. 2010",
            log_sd=0.72,
            error_source="published",
            valid=_GISLASON,
        ),
        Estimator(
            "lorenzen2022_growth",
            lambda L, Linf, K: exp(0.28) * (L / Linf) ** -1.30 * K**1.08,
            "exp(0.28) (L / Linf)^-1.30 K^1.08",
            "Lorenzen, Camp & Garlock 2022",
            log_sd=0.749,
            valid=_GISLASON,
        ),
        Estimator(
            "lorenzen_glim",
            lambda L, M_ref, L_ref: M_ref * L_ref / L,
            "M_ref L_ref / L",
            "Lorenzen 2022",
            log_sd=0.44,
            valid={"L/Linf": (0.2, np.inf)},
        ),
        Estimator(
            "dureuil_juvenile",
            _dureuil_juvenile,
            "-ln(P)/tmax · max(1, L(ta)/L), ta = tmax (1 + 2/ln P); P = survival = 0.0178",
            "Dureuil et al. 2021",
            log_sd=0.5,
            breaks=_dureuil_breaks,
        ),
        Estimator(
            "gulland",
            lambda L, Linf, M_inf: M_inf * (Linf / L) ** 1.5,
            "M_inf (Linf / L)^1.5",
            "Gulland 1987",
            log_sd=0.749,
            valid=_GISLASON,
        ),
    ],
    "weight": [
        Estimator(
            "peterson_wroblewski",
            lambda W_dry: 1.92 * W_dry**-0.25,
            "1.92 W_dry^-0.25",
            "Peterson & Wroblewski 1984",
            log_sd=0.9,
        ),
        Estimator(
            "mcgurk1986_pw",
            lambda W_dry: 365 * 0.00526 * W_dry**-0.25,
            "365 0.00526 W_dry^-0.25",
            "McGurk 1986, per day, times 365",
            log_sd=0.9,
        ),
        Estimator(
            "lorenzen1996", lambda W: 3.00 * W**-0.288, "3.00 W^-0.288", "Lorenzen 1996", log_sd=0.9
        ),
        Estimator(
            "lorenzen1996_ocean",
            lambda W: 3.69 * W**-0.305,
            "3.69 W^-0.305",
            "Lorenzen 1996",
            log_sd=0.9,
        ),
        Estimator(
            "mccoy_gillooly",
            lambda W_dry, T: 3.2 * (W_dry / 4) ** -0.27 * exp(-7540 * (1 / (273 + T) - 1 / 293.15)),
            "3.2 (W_dry / 4)^-0.27 exp(-7540 (1 / (273 + T) - 1 / 293.15))",
            "McCoy & Gillooly 2008",
            log_sd=0.9,
        ),
    ],
    "age": [
        Estimator(
            "cw_early",
            lambda L, Linf, K: K * Linf / L,
            "K Linf / L",
            "Chen & Watanabe 1989",
            log_sd=0.9,
            valid=_GISLASON,
        ),
        Estimator(
            "cw_original",
            cw.original,
            "cw_early up to tM, then K / ((1 - E) + K E x - K² E x²/2); x = age - tM",
            "Chen & Watanabe 1989",
            log_sd=0.9,
            valid=_GISLASON,
            breaks=lambda x: [cw.senescence_age(x.get("K"), x.get("t0"))],
        ),
        Estimator(
            "cw_mean",
            cw.mean,
            "the mean of cw_early from first_age to tmax; first_age = 1",
            "Chen & Watanabe 1989",
            log_sd=0.9,
        ),
        Estimator(
            "cw_vitalbayes",
            cw.gompertz,
            "cw_early, blended into Gompertz senescence from 2/3 of tmat",
            "vitalBayes",
            log_sd=0.9,
            valid=_GISLASON,
            breaks=cw.two_phase_breaks,
        ),
        Estimator(
            "cw_vitalbayes_logistic",
            cw.logistic,
            "cw_early, blended into logistic senescence from 2/3 of tmat",
            "vitalBayes",
            log_sd=0.9,
            valid=_GISLASON,
            breaks=cw.two_phase_breaks,
        ),
    ],
}
