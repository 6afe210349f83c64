"""The error laws as PyMC distributions."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.tensor import TensorVariable as Tensor

from natmort.growth.error_laws import ErrorLaw
from natmort.inference.ops import skew_t_logpdf


def _random(
    loc: Tensor, scale: Tensor, skew: Tensor = None, nu: Tensor = None, size: Tensor = None
) -> Tensor:
    """loc + scale · z, where z is normal, Student-t if there is a nu, and skewed if a skew."""
    if size is None or not isinstance(size.type, pt.TensorType):
        size = pt.broadcast_shape(*(x for x in (loc, scale, skew, nu) if x is not None))
    z = pm.Normal.dist(size=size)
    if skew is not None:
        z = (skew * pt.abs(pm.Normal.dist(size=size)) + z) / pt.sqrt(1 + skew**2)
    if nu is not None:
        z = z / pt.sqrt(pm.Gamma.dist(nu / 2, nu / 2, size=size))
    return loc + scale * z


def _logp(value: Tensor, loc: Tensor, scale: Tensor, skew: Tensor, nu: Tensor) -> Tensor:
    logp = skew_t_logpdf((value - loc) / scale, skew, nu) - pt.log(scale)
    return check_parameters(logp, scale > 0, nu > 0, msg="scale > 0, nu > 0")


def _support_point(variable: Tensor, size: Tensor, loc: Tensor, *others: Tensor) -> Tensor:
    return pt.zeros_like(variable) + loc


_PARTS = {"dist": _random, "logp": _logp, "support_point": _support_point, "class_name": "SkewT"}


class SkewT:
    """Azzalini's skew-t, as a PyMC distribution. PyMC's own SkewStudentT is a different law.

    With z = (y - loc) / scale, the density is
    (2 / scale) · t(z; nu) · T(skew · z · sqrt((nu + 1) / (nu + z²)); nu + 1).
    Other keywords, such as ``observed`` and ``dims``, are PyMC's.
    """

    def __new__(
        cls, name: str, loc: Tensor, scale: Tensor, skew: Tensor, nu: Tensor, **kwargs: object
    ) -> Tensor:
        return pm.CustomDist(name, loc, scale, skew, nu, **_PARTS, **kwargs)

    @classmethod
    def dist(cls, loc: Tensor, scale: Tensor, skew: Tensor, nu: Tensor, **kwargs: object) -> Tensor:
        return pm.CustomDist.dist(loc, scale, skew, nu, **_PARTS, **kwargs)


def length_log_density(
    law: ErrorLaw, length: Tensor, location: Tensor, scale: Tensor, *shape: Tensor
) -> Tensor:
    """The log density of length in cm, which is comparable between laws."""
    return unscaled_log_density(law, length, location, scale, *shape) - pt.log(scale)


def unscaled_log_density(
    law: ErrorLaw, length: Tensor, location: Tensor, scale: Tensor, *shape: Tensor
) -> Tensor:
    """ln(scale · the density of length). A sum over many lengths divides by the scale once."""
    y = pt.log(length) if law.log else length
    z = (y - location) * pt.reciprocal(scale)
    if "skew" in law.shape:
        of_z = skew_t_logpdf(z, *shape)
    elif shape:
        of_z = pm.logp(pm.StudentT.dist(*shape), z, warn_rvs=False)
    else:
        of_z = -0.5 * z * z - 0.5 * np.log(2 * np.pi)
    return of_z - y if law.log else of_z  # d ln(length) = d length / length


def random_length(
    law: ErrorLaw, location: Tensor, scale: Tensor, *shape_and_size: Tensor
) -> Tensor:
    """A random length under a law. PyMC passes the size after the law's shape parameters."""
    *shape, size = shape_and_size
    y = _random(location, scale, **dict(zip(law.shape, shape, strict=True)), size=size)
    return pt.exp(y) if law.log else y
