"""What every step shares: draws, priors, options, provenance, seeds and safe writing."""
