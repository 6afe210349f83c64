"""What each step shows beside its fields. Drawing takes time, so these run as work too."""
