"""Lets one formula serve NumPy, xarray and PyTensor. A formula takes the namespace as ``xp``."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

NUMPY: Any = SimpleNamespace(
    exp=np.exp,
    expm1=np.expm1,
    log=np.log,
    log1p=np.log1p,
    sqrt=np.sqrt,
    gammaln=special.gammaln,
)
