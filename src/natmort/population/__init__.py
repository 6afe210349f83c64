"""A simulated population whose M is known, and surveys of it. Start at ``simulation.py``."""
