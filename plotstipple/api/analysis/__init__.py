"""Scoring drawings, comparing methods, and calibrating pens."""
