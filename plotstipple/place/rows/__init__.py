"""Dots bound to closely spaced rows, for a laser that fires in flight."""
