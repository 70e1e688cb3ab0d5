"""Counts and budgets for methods whose dots grow with the tone.

Such a method meets a budget by the size of its dots first, and bends the tone only after that.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.budget import bend_tone
from plotstipple.place.common.field import clip_to_picture
from plotstipple.place.common.voronoi_cells import values_at
from plotstipple.place.dot_density import DensityCurve, density_for_coverage, dot_area_mm2
from plotstipple.place.method import PlacementInput
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats, Floats32
from plotstipple.util.errors import InputError
from plotstipple.util.limits import check_dot_count

_STRENGTH_RANGE = (1e-12, 1e3)
_COUNT_TOLERANCE = 0.01
_MAX_COATS = 10
_ALWAYS_ALLOWED_DOTS = 1000

# Gives the diameters for coverages, and for the largest diameter, in the pen's dots.
SizeRule = Callable[[Floats32, float], Floats32]


class SizeFit(NamedTuple):
    target: Target
    size: float
    n_dots: int


def fit_sizes(
    job: PlacementInput,
    per_dot_area: Callable[[Floats32, float], Floats32],
    *,
    size: float,
    size_range: tuple[float, float],
) -> SizeFit:
    """Return the tone and size to draw with, and the number of dots that they take.

    `per_dot_area(coverage, size)` is the number of dots on an area of one pen dot. It falls as the
    size rises. Without a budget the tone and `size` stay as they are.
    """
    target = job.target
    # Half-precision numbers have few enough bit patterns to count, and still tell faint from bare.
    counts = np.bincount(np.abs(target.coverage.astype(np.float16)).view(np.uint16).ravel())
    levels = np.flatnonzero(counts).astype(np.uint16).view(np.float16).astype(np.float32)
    areas = counts[counts > 0] * (target.area_mm2 / target.coverage.size / dot_area_mm2(job.dot_mm))

    def n_dots(size: float, strength: float = 1.0) -> float:
        return float(per_dot_area(bend_tone(levels, strength), size) @ areas)

    budget = job.n_dots
    if budget is None or not target.coverage.any():
        check_dot_count(n_dots(size))
        return SizeFit(target, size, round(n_dots(size)))
    check_dot_count(budget)
    solid = n_dots(size_range[0], _STRENGTH_RANGE[1])
    if budget > _MAX_COATS * solid + _ALWAYS_ALLOWED_DOTS:
        raise InputError(
            f"This picture has no room for {budget:,} dots: about {solid + 1:,.0f} ink it all. "
            "Ask for fewer --dots, or choose a larger paper or a finer pen."
        )
    size = _bisect(lambda size: n_dots(size) < budget, *size_range)
    if abs(n_dots(size) - budget) > _COUNT_TOLERANCE * budget:
        strength = _bisect(lambda strength: n_dots(size, strength) > budget, *_STRENGTH_RANGE)
        target = target.with_coverage(bend_tone(target.coverage, strength))
    return SizeFit(target, size, budget)


def _bisect(is_too_high: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(30):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_too_high(middle) else (middle, high)
    return middle


@dataclasses.dataclass(frozen=True, eq=False)
class SizedGrid:
    """A job on square cells: the coverage, and the dots' diameter and number in each."""

    job: PlacementInput
    cell_mm: float
    coverage: Floats32
    diameter_dots: Floats32
    density: Floats32
    n_dots: int

    def marks(self, xy: Floats) -> Marks:
        """Return dots for points in cells."""
        diameter_dots = values_at(self.diameter_dots, xy).astype(np.float64)
        xy_mm = clip_to_picture(self.job.target, xy * self.cell_mm)
        return Marks.from_dots(xy_mm, diameter_dots * self.job.dot_mm)


def sized_grid(
    job: PlacementInput,
    rule: SizeRule,
    *,
    largest: float,
    curve: DensityCurve,
    cell_dots: float,
    soften: Callable[[Floats32], Floats32] | None = None,
) -> SizedGrid:
    """Lay out a job whose dots have the size that `rule` gives the tone, once it is softened."""

    def per_dot_area(coverage: Floats32, size: float) -> Floats32:
        return density_for_coverage(coverage, curve) / rule(coverage, size) ** 2

    target, largest, n_dots = fit_sizes(job, per_dot_area, size=largest, size_range=(1.0, largest))
    cell_mm = cell_dots * job.dot_mm
    coverage = target.grid(cell_mm)
    diameter_dots = rule(soften(coverage) if soften else coverage, largest)
    density = density_for_coverage(coverage, curve) / diameter_dots**2
    # The last row and column may overhang the picture.
    density[-1] *= np.clip(target.height_mm / cell_mm - len(density) + 1, 0, 1)
    density[:, -1] *= np.clip(target.width_mm / cell_mm - density.shape[1] + 1, 0, 1)
    total = float(density.sum(dtype=np.float64))
    if total == 0:
        n_dots = 0
    elif job.n_dots is None:
        n_dots = round(total * cell_dots**2 / dot_area_mm2(1))
    density *= n_dots / (total or 1)
    return SizedGrid(job, cell_mm, coverage, diameter_dots, density, n_dots)
