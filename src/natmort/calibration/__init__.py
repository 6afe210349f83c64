"""Measuring the estimators' errors on stocks whose M is known."""
