"""The error laws as PyMC distributions."""

import math
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from natmort.growth.error_laws import ErrorLaw
from natmort.inference.ops import skew_t_logpdf


def _random(loc: Any, scale: Any, skew: Any = None, nu: Any = None, size: Any = None) -> Any:
    if size is None or not isinstance(size.type, pt.TensorType):
        size = pt.broadcast_shape(*(x for x in (loc, scale, skew, nu) if x is not None))
    z = pm.Normal.dist(size=size)
    if skew is not None:
        z = (skew * pt.abs(pm.Normal.dist(size=size)) + z) / pt.sqrt(1 + skew**2)
    if nu is not None:
        z = z / pt.sqrt(pm.Gamma.dist(nu / 2, nu / 2, size=size))
    return loc + scale * z


def _logp(value: Any, loc: Any, scale: Any, skew: Any, nu: Any) -> Any:
    logp = skew_t_logpdf(value, loc, scale, skew, nu)
    return check_parameters(logp, scale > 0, nu > 0, msg="scale > 0, nu > 0")


def _support_point(rv: Any, size: Any, loc: Any, *_: Any) -> Any:
    return pt.zeros_like(rv) + loc


class SkewT:
    """Azzalini's skew-t, as a PyMC distribution. PyMC's own SkewStudentT is a different law.

    With z = (y - loc) / scale, the density is
    (2 / scale) · t(z; nu) · T(skew · z · sqrt((nu + 1) / (nu + z²)); nu + 1).
    """

    _parts: Any = {  # noqa: RUF012
        "dist": _random,
        "logp": _logp,
        "support_point": _support_point,
        "class_name": "SkewT",
    }

    def __new__(cls, name: str, loc: Any, scale: Any, skew: Any, nu: Any, **kwargs: Any) -> Any:
        return pm.CustomDist(name, loc, scale, skew, nu, **cls._parts, **kwargs)

    @classmethod
    def dist(cls, loc: Any, scale: Any, skew: Any, nu: Any, **kwargs: Any) -> Any:
        return pm.CustomDist.dist(loc, scale, skew, nu, **cls._parts, **kwargs)


def length_logpdf(law: ErrorLaw, length: Any, loc: Any, scale: Any, *shape: Any) -> Any:
    """The log density of length in cm, which is comparable between laws."""
    y = pt.log(length) if law.log else length
    if "skew" in law.shape:
        logp = skew_t_logpdf(y, loc, scale, *shape)
    else:
        square = pt.sqr((y - loc) / scale)
        if shape:
            (nu,) = shape
            constant = pt.gammaln((nu + 1) / 2) - pt.gammaln(nu / 2) - pt.log(nu * math.pi) / 2
            logp = constant - pt.log(scale) - (nu + 1) / 2 * pt.log1p(square / nu)
        else:
            logp = -0.5 * math.log(2 * math.pi) - pt.log(scale) - 0.5 * square
    return logp - y if law.log else logp


def length_random(law: ErrorLaw, loc: Any, scale: Any, *shape: Any, size: Any) -> Any:
    y = _random(loc, scale, **dict(zip(law.shape, shape, strict=True)), size=size)
    return pt.exp(y) if law.log else y
