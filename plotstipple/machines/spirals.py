"""Filling a dot that is wider than the pen."""

import numpy as np

from plotstipple.util.arrays import Bools, Floats, Ints

MAX_PENS_ACROSS = 2000
_MIN_SPIRAL_PENS = 1.05  # A dot narrower than this many pens is one touch.
_PITCH_IN_PENS = 0.85
_SAG_IN_PENS = 0.02  # How far a chord may lie inside its arc.
_SIDES = (6, 360)


def radius_mm(diameter_mm: Floats, pen_mm: float, step_mm: float) -> Floats:
    """How far the pen's centre must circle to ink each dot; 0 where one touch does it."""
    radius = (diameter_mm - pen_mm) / 2
    return np.where((diameter_mm > pen_mm * _MIN_SPIRAL_PENS) & (radius >= step_mm), radius, 0.0)


class Spirals:
    """The paths round some dots: from the centre, outward, and once along the rim.

    Attributes:
        counts: The vertices of each dot. The first is its centre, and so is the last if it
            `returns`. A dot of radius 0 has only one.
    """

    def __init__(self, radius_mm: Floats, returns: Bools, pen_mm: float, step_mm: float) -> None:
        self._radius_mm = radius_mm
        self._returns = returns
        sag_mm = max(pen_mm * _SAG_IN_PENS, step_mm / 2)
        self._sides = np.clip(np.ceil(np.pi * np.sqrt(radius_mm / (2 * sag_mm))), *_SIDES)
        turns = radius_mm / (pen_mm * _PITCH_IN_PENS)
        # Within one pitch the rim's ink meets the centre's, so the pen goes straight out.
        self._n_outward = np.where(turns > 1, np.ceil(turns * self._sides), 1)
        counts = self._n_outward + self._sides + 1 + returns
        self.counts: Ints = np.where(radius_mm > 0, counts, 1).astype(np.int64)

    def vertices(self, first: int, stop: int) -> tuple[Ints, Ints, Floats]:
        """For the dots first to stop: each vertex's dot, its number there, and its offset."""
        counts = self.counts[first:stop]
        dot = np.repeat(np.arange(first, stop), counts)
        number = np.arange(len(dot)) - np.repeat(np.cumsum(counts) - counts, counts)
        reach_mm = self._radius_mm[dot] * np.minimum(number / self._n_outward[dot], 1)
        reach_mm[self._returns[dot] & (number == self.counts[dot] - 1)] = 0
        angle = 2 * np.pi * number / self._sides[dot]
        return dot, number, np.column_stack([reach_mm * np.cos(angle), reach_mm * np.sin(angle)])
