"""A whole analysis as a value: its spec, its result, its summaries, and how they are stored."""
