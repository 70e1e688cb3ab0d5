"""Rasterising a drawing."""
