"""Measuring a pen's dot size and tone response from a scan."""
