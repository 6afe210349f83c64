"""M measured on tagged fish: from the returns of tags, or by telemetry."""
