"""A scalar field over the picture, interpolated bilinearly, and moves that keep dots on ink."""

import dataclasses
import math

import numpy as np

from plotstipple.place.dot_density import DensityCurve, density_for_coverage, dot_area_mm2
from plotstipple.tone.edges import Detector, edge_strength
from plotstipple.tone.filters import bilinear
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Bools, Floats, Floats32
from plotstipple.util.kernels import kernel, parallel_for

# Rings of samples that stand for a disc of radius 1, each for about the same area.
_DISC = np.array(
    [
        (radius * math.cos(math.tau * index / count), radius * math.sin(math.tau * index / count))
        for radius, count in ((0.0, 1), (0.42, 6), (0.82, 12))
        for index in range(count)
    ]
)
_MAX_SEARCH_PX = 32
_SLIDE_STEPS = 3
_SLIDE_RADIUS_DOTS = 0.6


@kernel
def _interpolate(start: int, stop: int, grid: Floats32, xy: Floats, values_out: Floats) -> None:
    for point in range(start, stop):
        values_out[point] = bilinear(grid, xy[point, 0], xy[point, 1])


@kernel
def _move_to_centroids(start: int, stop: int, grid: Floats32, radii: Floats, xy: Floats) -> None:
    for point in range(start, stop):
        mass = moment_x = moment_y = 0.0
        for sample in range(len(_DISC)):
            dx, dy = radii[point] * _DISC[sample, 0], radii[point] * _DISC[sample, 1]
            value = bilinear(grid, xy[point, 0] + dx, xy[point, 1] + dy)
            mass += value
            moment_x += value * dx
            moment_y += value * dy
        if mass > 0:
            xy[point, 0] += moment_x / mass
            xy[point, 1] += moment_y / mass


@dataclasses.dataclass(frozen=True, eq=False)
class Field:
    """Values on square cells, laid out as by `Target.grid`."""

    values: Floats32
    cell_mm: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.require(self.values, np.float32, ["C", "W"]))
        if self.values.ndim != 2 or not self.values.size or not self.cell_mm > 0:
            raise ValueError("A field needs a two-dimensional grid of cells wider than 0.")

    @classmethod
    def of_tone(cls, target: Target, cell_mm: float) -> "Field":
        """The target coverage."""
        return cls(target.grid(cell_mm), cell_mm)

    @classmethod
    def of_dots(cls, target: Target, cell_mm: float, dot_mm: float, curve: DensityCurve) -> "Field":
        """The dots that each cell needs. One that overhangs the picture needs only its share."""
        dots_per_cell = np.float32(cell_mm**2 / dot_area_mm2(dot_mm))
        dots = density_for_coverage(target.grid(cell_mm), curve) * dots_per_cell
        dots[-1] *= target.height_mm / cell_mm - (dots.shape[0] - 1)
        dots[:, -1] *= target.width_mm / cell_mm - (dots.shape[1] - 1)
        return cls(dots, cell_mm)

    def edges(self, detector: Detector, *, blur_mm: float, full_contrast: float) -> "Field":
        """Return the strength of the edges in these values, from 0 to 1."""
        strength = edge_strength(
            self.values, detector, sigma_cells=blur_mm / self.cell_mm, full_contrast=full_contrast
        )
        return Field(strength, self.cell_mm)

    def at(self, xy_mm: Floats) -> Floats:
        """Interpolate at (n, 2) points. Border values extend outwards."""
        values = np.empty(len(xy_mm))
        parallel_for(
            _interpolate, len(xy_mm), self.values, self._in_cells(xy_mm), values, min_slice=8192
        )
        return values

    def peak_near(self, xy_mm: Floats, reach_mm: float) -> Floats:
        """Return the highest value at each point and a step away from it along each axis."""
        steps = reach_mm * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
        return np.max([self.at(xy_mm + step) for step in steps], axis=0)

    def centroids(self, xy_mm: Floats, radius_mm: Floats | float) -> Floats:
        """Return the centroid of the values in a disc around each point."""
        xy = self._in_cells(xy_mm)
        radii = np.full(len(xy), radius_mm / self.cell_mm, dtype=float)
        parallel_for(_move_to_centroids, len(xy), self.values, radii, xy, min_slice=2048)
        return xy * self.cell_mm

    def _in_cells(self, xy_mm: Floats) -> Floats:
        if xy_mm.ndim != 2 or xy_mm.shape[1] != 2 or not np.isfinite(xy_mm).all():
            raise ValueError("Points must be finite (x, y) pairs.")
        return np.ascontiguousarray(xy_mm / self.cell_mm, dtype=float)


def clip_to_picture(target: Target, xy_mm: Floats) -> Floats:
    """Clamp points to the picture's rectangle."""
    return np.clip(xy_mm, 0, (target.width_mm, target.height_mm))


def move_within_ink(target: Target, from_mm: Floats, to_mm: Floats) -> Floats:
    """Return `to_mm`, but where that is bare paper, the inked point nearest to `from_mm`."""
    xy_mm = clip_to_picture(target, to_mm)
    strayed = target.at(xy_mm) == 0
    xy_mm[strayed] = _nearest_ink(target, clip_to_picture(target, from_mm[strayed]))
    return xy_mm


def _nearest_ink(target: Target, xy_mm: Floats) -> Floats:
    """Search ever wider rings of pixels, for points at the fringe of some ink."""
    rows, columns = target.coverage.shape
    pixel_mm = np.array([target.width_mm / columns, target.height_mm / rows])
    xy_mm = xy_mm.copy()
    lost = np.flatnonzero(target.at(xy_mm) == 0)
    for reach in range(1, _MAX_SEARCH_PX + 1):
        if not len(lost):
            break
        steps = np.argwhere(np.pad(np.zeros((2 * reach - 1,) * 2), 1, constant_values=1)) - reach
        for step in steps[np.argsort(np.hypot(*steps.T), kind="stable")]:
            pixel = np.clip(xy_mm[lost] // pixel_mm + step, 0, (columns - 1, rows - 1))
            there_mm = np.clip(xy_mm[lost], (pixel + 0.01) * pixel_mm, (pixel + 0.99) * pixel_mm)
            is_found = target.at(there_mm) > 0
            xy_mm[lost[is_found]] = there_mm[is_found]
            lost = lost[~is_found]
    return xy_mm


def cell_centres_mm(has_dot: Bools, cell_mm: float) -> Floats:
    """Return the centres of a grid's marked cells."""
    return (np.argwhere(has_dot)[:, ::-1] + 0.5) * cell_mm


def slide_onto_ink(tone: Field, xy_mm: Floats, dot_mm: float, share: Floats) -> Floats:
    """Slide each dot its `share` of the way to the centre of the ink that it should cover.

    That centres dots on a thin line, and lines their rims up along an edge.
    """
    ink = Field(tone.values**2, tone.cell_mm)
    for _ in range(_SLIDE_STEPS):
        xy_mm = xy_mm + share[:, None] * (ink.centroids(xy_mm, _SLIDE_RADIUS_DOTS * dot_mm) - xy_mm)
    return xy_mm
