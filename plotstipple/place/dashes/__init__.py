"""Dashes: dots drawn out into short strokes, so that the same ink takes fewer lifts."""
