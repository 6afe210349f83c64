"""The commands, which run analyses and write their folders. Start at ``presets.py``."""
