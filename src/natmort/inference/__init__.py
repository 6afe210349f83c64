"""Compiling, sampling and diagnostics: the one place that knows library versions differ."""
