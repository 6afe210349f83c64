"""Growth: curves, error laws, priors, the PyMC model and prediction."""
