"""Settings: read from files and overrides, merged and validated."""
