"""Traits other than growth: maturity, weight, an upper bound on length, published values."""
