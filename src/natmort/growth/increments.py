"""The likelihoods of tagged fish's growth, from a length L1 at release to L2 after Δt years.

**Conditional.** A long fish may be old, or large for its age. So the likelihood is integrated over
A, its time since t0 at release, which is lognormal with the median a and the log-SD s::

    m1 = Linf (1 - exp(-K A))            m2 = Linf - (Linf - m1) exp(-K Δt)
    v1 = (cv m1)² + e²                   v2 likewise
    C  = cv² m1 m2 exp(-κ Δt)            how long a fish stays large or small for its age
    w  = Lognormal(A; a, s) Normal(L1; m1, v1)
    likelihood = ∫ w Normal(L2; m2 + C (L1 - m1) / v1, v2 - C² / v1) dA / ∫ w dA

It is conditional on L1, so the gear may choose which fish are tagged. Its Linf and K are those of
length at age, and so can be shared with aged fish.

**GROTAG** (Francis 1988) takes every long fish to be old, and so tends to a lower K. The increment
is normal, with the mean μ = (Linf - L1)(1 - exp(-K Δt)) and the variance e² + (cv μ)².
"""

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.traits import OF_INCREMENTS
from natmort.growth.tagged import TaggedFish
from natmort.inference.model import ModelBuilder
from natmort.inference.ops import IncrementTerms, term_by_term

_SOFTNESS = 0.1  # of Linf: within about this, a length no longer tells an age


def add_conditional(builder: ModelBuilder, tags: TaggedFish, Linf: Tensor, K: Tensor) -> None:
    """Add the conditional likelihood. Linf and K are one number, or one for each group.

    The prior on a is through ``tag_age_score``: how many s above it the typical tagged fish lies. A
    prior on a itself would admit fits in which every tagged fish is a freak for its age.
    """
    cv, e, score, s, kappa_per_K = (builder.variable(x, tags.priors[x]) for x in OF_INCREMENTS)
    Linf, K = (x[tags.group] if x.ndim else x for x in (Linf, K))
    still_to_grow = _SOFTNESS * pt.softplus((1 - tags.typical_release / Linf) / _SOFTNESS)
    Ka = -pt.log(still_to_grow) * pt.exp(-s * score)
    terms = conditional_log_likelihood(tags, Linf, K, cv, e, Ka, s, kappa_per_K * K)
    builder.add_log_density("increments", terms)
    builder.has_curved_ridge = True


def conditional_log_likelihood(
    tags: TaggedFish,
    Linf: Tensor,
    K: Tensor,
    cv: Tensor,
    e: Tensor,
    Ka: Tensor,
    s: Tensor,
    kappa: Tensor,
) -> Tensor:
    """One term for each tag."""
    L1, L2, years = tags.columns
    decays = pt.exp(-K * years), pt.exp(-kappa * years)
    return term_by_term(IncrementTerms(), Linf, Ka, s, cv * cv, e * e, *decays, L1, L2)


def add_grotag(builder: ModelBuilder, tags: TaggedFish, Linf: Tensor, K: Tensor) -> None:
    """Add the likelihood of GROTAG."""
    cv, e = (builder.variable(name, tags.priors[name]) for name in ("tag_growth_cv", "tag_error"))
    Linf, K = (x[tags.group] if x.ndim else x for x in (Linf, K))
    L1, L2, years = tags.columns
    mean = (Linf - L1) * -pt.expm1(-K * years)
    increment = pm.Normal.dist(mean, pt.sqrt(e * e + pt.sqr(cv * mean)))
    builder.add_log_density("increments", pm.logp(increment, L2 - L1, warn_rvs=False))
