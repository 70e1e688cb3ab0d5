"""How many dots a tone takes, once their overlap is allowed for.

Density is given as *nominal coverage*: the dots' summed area per area of paper. It equals the real
coverage until dots touch.
"""

import math

import numpy as np

from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats32

# Pairs of a coverage and the density that gives it.
DensityCurve = tuple[tuple[float, float], ...]


def density_curve(*, coverage: tuple[float, ...], density: tuple[float, ...]) -> DensityCurve:
    return tuple(zip(coverage, density, strict=True))


EVEN_DENSITY = density_curve(
    coverage=(0.0, 0.6, 0.75, 0.85, 0.92, 0.97, 1.0),
    density=(0.0, 0.6, 0.76, 0.885, 1.0, 1.15, 1.35),
)
_TABLE_STEPS = 4096


def dot_area_mm2(dot_mm: float) -> float:
    return math.pi * dot_mm**2 / 4


def density_for_coverage(coverage: Floats32, curve: DensityCurve = EVEN_DENSITY) -> Floats32:
    """Return the density that gives each coverage."""
    # A table of density per coverage is quicker than interpolating, and exact for faint tones.
    levels = np.linspace(1 / _TABLE_STEPS, 1, _TABLE_STEPS)
    coverages, densities = np.transpose(curve)
    ratio = (np.interp(levels, coverages, densities) / levels).astype(np.float32)
    return coverage * ratio[(coverage * (_TABLE_STEPS - 1)).astype(np.uint16)]


def expected_dots(target: Target, dot_mm: float, curve: DensityCurve = EVEN_DENSITY) -> float:
    """Return the number of dots that gives the target's tone."""
    mean_density = float(density_for_coverage(target.coverage, curve).mean(dtype=np.float64))
    return mean_density * target.area_mm2 / dot_area_mm2(dot_mm)
