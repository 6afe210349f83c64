"""Estimators tested on a simulated population, whose M is known. Start at ``trial.py``."""
