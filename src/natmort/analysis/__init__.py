"""Whole analyses: the spec, running it, and saving and loading results."""
