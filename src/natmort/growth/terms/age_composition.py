"""The share of sampled fish at each true age, which is needed when true ages are uncertain.

Its logarithm is a random walk over age, with a common slope.
"""

import numpy as np
import pandas as pd
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.maths import Floats
from natmort.core.priors import Prior
from natmort.growth.setup import Setup
from natmort.inference.blueprint import Blueprint
from natmort.inference.ops import LogSumExpBy

_TYPICAL_SLOPE = -0.2  # a year: minus the total mortality
_LEAST_STEP_SD = 0.3  # at ages that ageing error blurs beyond recovery
_STIFFENING = 0.25  # when nothing but its smoothness identifies the composition


def add_age_composition(blueprint: Blueprint, setup: Setup) -> Tensor:
    """ln of the share in each group and whole age, group after group."""
    readings: pd.DataFrame = setup.design.readings
    ages = len(readings)
    groups = max(len(setup.groups), 1)
    blueprint.model.add_coord("age_step", range(groups * (ages - 1)))
    slope = blueprint.variable("age_slope", Prior("normal", (_TYPICAL_SLOPE, 0.4)))
    z = blueprint.variable("age_steps", Prior("normal", (0, 1)), "age_step")
    step_sd = np.tile(_step_sd(readings, setup.design.given_length), groups)
    if not setup.design.given_length:  # the data fix each whole step, and not its two parts
        blueprint.move(z, shift=(_TYPICAL_SLOPE - slope) / step_sd)

    steps = (slope + step_sd * z).reshape((groups, 1, ages - 1))
    # The walk is measured from an age a quarter of the way up, where fish are plentiful.
    steps_below_each_age = np.tri(ages, ages - 1, -1)
    steps_from_the_base = steps_below_each_age - steps_below_each_age[ages // 4]
    log_numbers = (steps * steps_from_the_base).sum(axis=-1)
    if groups > 1:
        log_numbers += blueprint.variable("group_level", Prior("normal", (0, 2)), "group")[:, None]
    log_numbers = log_numbers.ravel()
    return log_numbers - LogSumExpBy()(log_numbers, np.zeros(groups * ages, int))[0]


def _step_sd(readings: pd.DataFrame, given_length: bool) -> Floats:
    """An SD of 1 is free enough for strong year classes."""
    clarity = readings.to_numpy().max(axis=1)[1:]  # 1 where ages are read without error
    sd = np.clip(1.5 * clarity**2, _LEAST_STEP_SD, 1)
    return sd * _STIFFENING if given_length else sd
