"""A laser on GRBL."""
