"""A sample's ages: their counts, which of them to believe, and what they say of longevity."""
