"""How many dots a tone takes, once their overlap is allowed for.

The *load* is the dots' total area per area of paper. It equals the coverage until dots touch.
"""

import math

import numpy as np

from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats32

# Pairs of coverage and the load that reaches it, for evenly spread dots.
DensityCurve = tuple[tuple[float, float], ...]
EVEN_DENSITY: DensityCurve = (
    (0.0, 0.0),
    (0.6, 0.6),
    (0.75, 0.76),
    (0.85, 0.885),
    (0.92, 1.0),
    (0.97, 1.15),
    (1.0, 1.35),
)
_TABLE_STEPS = 4096


def dot_area_mm2(dot_mm: float) -> float:
    return math.pi * dot_mm**2 / 4


def density_for_coverage(coverage: Floats32, curve: DensityCurve = EVEN_DENSITY) -> Floats32:
    """Return the load that gives each coverage."""
    # A table of load per coverage is quicker than interpolating, and exact for faint tones.
    levels = np.linspace(1 / _TABLE_STEPS, 1, _TABLE_STEPS)
    coverages, loads = np.transpose(curve)
    waste = (np.interp(levels, coverages, loads) / levels).astype(np.float32)
    return coverage * waste[(coverage * (_TABLE_STEPS - 1)).astype(np.uint16)]


def expected_dots(target: Target, dot_mm: float, curve: DensityCurve = EVEN_DENSITY) -> float:
    """Return the number of dots that gives the target's tone."""
    mean_load = float(density_for_coverage(target.coverage, curve).mean(dtype=np.float64))
    return mean_load * target.area_mm2 / dot_area_mm2(dot_mm)
