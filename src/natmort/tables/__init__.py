"""Files and frames to fish."""
