"""Mortality from draws of life-history traits. Only the regressions here load PyMC."""
