"""A copula over a posterior: a small summary that gives any number of new, correlated draws."""
