"""One analysis, from what the user stated to a result. Start at ``pipeline.py``."""
