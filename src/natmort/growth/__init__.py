"""Fitting growth curves to ages and lengths.

The maths is in ``curves``, ``error_laws``, ``priors`` and ``model``. A fit goes through these:

1. ``fitting`` has the public functions.
2. ``setup`` checks the fish, and settles their groups, sampling design and priors.
3. ``model`` writes the likelihood in PyMC, on top of ``parameters``.
4. ``posterior`` samples it and widens it for clusters, and ``checks`` warns of weak data.
"""
