"""Colour separation: the Neugebauer model of overprinted dots, inverted through a lookup table.

Each pen's dots fall independently of the others', so the mean colour after a layer is the mix, by
its coverage, of the colour below and that colour under its ink.
"""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Self

import numpy as np

from plotstipple.model.colour import rgb_of
from plotstipple.model.pen import Pen
from plotstipple.tone.image.transfer import srgb_to_linear
from plotstipple.util.arrays import Bools, Bytes, Floats, Floats32
from plotstipple.util.kernels import kernel, parallel_for

_XYZ_OF_LINEAR = np.array(
    [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
)
_XYZ_OF_LINEAR /= _XYZ_OF_LINEAR.sum(axis=1, keepdims=True)
_LAB_OF_ROOTS = np.array([[0.0, 116, 0], [500, -500, 0], [0, 200, -200]])
_ROOT_TOE = (6 / 29) ** 3

# Of several mixes that match, these prefer the least grainy, and keep near colours' mixes alike.
_GRAIN_COST = 12.0
_SQUARE_COST = 1.0
_FIRST_DAMPING = 1000.0
_LIGHT_DAMPING = 30.0
_MAX_STEPS = 60
_STEP_TOLERANCE = 2e-4

_STEPS = 34  # Cells along each side of the table.


@dataclasses.dataclass(frozen=True, eq=False)
class Overprint:
    """Pens in plot order on a paper. Under pen i, `below` becomes `own[i] + through[i] * below`."""

    paper: Floats
    own: Floats
    through: Floats
    linear: bool  # Whether colours are mixed as light. If not, they are mixed as sRGB numbers.
    lab_weights: Floats  # How much a miss in L*, a* and b* counts.

    @classmethod
    def of(cls, pens: Sequence[Pen], paper_colour: str, *, linear: bool, hue_weight: float) -> Self:
        inks = np.array([rgb_of(pen.colour) for pen in pens])
        opacity = np.array([[pen.opacity] for pen in pens])
        paper = np.array(rgb_of(paper_colour))
        own, whole = inks * opacity, inks
        if linear:  # Exact on black and on white, and near enough between.
            paper, own, whole = srgb_to_linear(paper), srgb_to_linear(own), srgb_to_linear(whole)
        return cls(paper, own, whole - own, linear, np.array([1, hue_weight, hue_weight]))

    def coverages_for(self, srgb: Floats) -> Floats:
        """Return (n, pens) coverages for (n, 3) colours, by damped Gauss-Newton steps in CIELAB."""
        wanted = _linear_to_lab(srgb_to_linear(srgb))[0]
        coverages = np.zeros((len(srgb), len(self.own)))
        cost, gradient, curvature = self._misfit(coverages, wanted)
        damping = np.full(len(srgb), _FIRST_DAMPING)
        rows = np.arange(len(srgb))
        for _ in range(_MAX_STEPS):
            damped = curvature[rows] + damping[rows, None, None] * np.eye(len(self.own))
            tried = _bounded_step(coverages[rows], gradient[rows], damped)
            step = np.abs(tried - coverages[rows]).max(axis=1)
            tried_cost, tried_gradient, tried_curvature = self._misfit(tried, wanted[rows])
            better = tried_cost <= cost[rows]
            kept = rows[better]
            coverages[kept], cost[kept] = tried[better], tried_cost[better]
            gradient[kept], curvature[kept] = tried_gradient[better], tried_curvature[better]
            # Under heavy damping a small step proves nothing.
            unsettled = (step >= _STEP_TOLERANCE) | (damping[rows] > _LIGHT_DAMPING)
            damping[rows] = np.where(better, damping[rows] / 5, damping[rows] * 6 + 1)
            rows = rows[unsettled]
            if not rows.size:
                break
        return coverages

    @functools.cached_property
    def _grain(self) -> Floats:
        """The cost of each pen's ink, which grows with its contrast to the paper."""
        n_pens = len(self.own)
        solid = self._lab(np.vstack([np.zeros(n_pens), np.eye(n_pens)]))[0]
        return _GRAIN_COST * (0.05 + np.square((solid[1:] - solid[0]) / 100).sum(axis=1))

    def _misfit(self, coverages: Floats, wanted: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the cost of each mix, with half its gradient and half its curvature."""
        lab, slopes = self._lab(coverages)
        error, slopes = (lab - wanted) * self.lab_weights, slopes * self.lab_weights
        ink_cost = coverages @ self._grain + _SQUARE_COST * np.square(coverages).sum(axis=1)
        return (
            np.square(error).sum(axis=1) + ink_cost,
            np.einsum("npc,nc->np", slopes, error) + self._grain / 2 + _SQUARE_COST * coverages,
            slopes @ slopes.transpose(0, 2, 1) + _SQUARE_COST * np.eye(len(self.own)),
        )

    def _lab(self, coverages: Floats) -> tuple[Floats, Floats]:
        """Return the (n, 3) CIELAB of mixes, and its (n, pens, 3) slopes by each coverage."""
        colour = np.tile(self.paper, (len(coverages), 1))
        slopes = np.zeros((*coverages.shape, 3))
        for pen, (own, through) in enumerate(zip(self.own, self.through, strict=True)):
            share = coverages[:, pen, None]
            slopes[:, :pen] *= (1 + share * (through - 1))[:, None]
            slopes[:, pen] = own + (through - 1) * colour
            colour += share * slopes[:, pen]
        if not self.linear:
            light = srgb_to_linear(colour)
            curve_slopes = np.where(colour <= 0.04045, 1 / 12.92, 2.4 * light / (colour + 0.055))
            slopes *= curve_slopes[:, None]
            colour = light
        lab, root_slopes = _linear_to_lab(colour)
        return lab, (slopes @ _XYZ_OF_LINEAR.T * root_slopes[:, None]) @ _LAB_OF_ROOTS.T


def _linear_to_lab(light: Floats) -> tuple[Floats, Floats]:
    """Return CIELAB, less its constant, and the slopes of the cube roots in it."""
    xyz = light @ _XYZ_OF_LINEAR.T
    above_toe = np.maximum(xyz, _ROOT_TOE)
    roots = np.cbrt(above_toe)
    root_slopes = 1 / (3 * roots**2)
    return (roots + (xyz - above_toe) * root_slopes) @ _LAB_OF_ROOTS.T, root_slopes


def _bounded_step(now: Floats, gradient: Floats, curvature: Floats) -> Floats:
    """Take Newton's step within 0 to 1. A coverage that meets a bound stays, and the rest adapt."""
    held = ((now <= 0) & (gradient > 0)) | ((now >= 1) & (gradient < 0))
    tried = now.copy()
    rows = np.arange(len(now))
    identity = np.eye(now.shape[1])
    while rows.size:
        matrix = np.where(held[rows, :, None], identity, curvature[rows])
        right = np.where(held[rows], tried[rows] - now[rows], -gradient[rows])
        free = now[rows] + np.linalg.solve(matrix, right[..., None])[..., 0]
        beyond = ~held[rows] & ((free < 0) | (free > 1))
        tried[rows] = np.where(held[rows], tried[rows], np.clip(free, 0, 1))
        held[rows] |= beyond
        rows = rows[beyond.any(axis=1)]
    return tried


def separate_colours(rgb: Bytes, overprint: Overprint) -> Floats32:
    """Return the (pens, rows, columns) coverages nearest to (rows, columns, 3) colours."""
    colours = np.array(rgb, np.uint8, order="C").reshape(-1, 3)
    needed = np.zeros((_STEPS + 1,) * 3, bool)  # Only the nodes that the picture uses are solved.
    _mark_cells(colours, needed)
    for axis in range(3):  # A cell needs all its eight corners.
        needed |= np.roll(needed, 1, axis)
    table = np.zeros((needed.size, len(overprint.own)), np.float32)
    table[needed.ravel()] = overprint.coverages_for(np.argwhere(needed) / _STEPS)
    coverages = np.empty((table.shape[1], len(colours)), np.float32)
    parallel_for(_look_up, len(colours), colours, table, coverages, min_slice=1 << 16)
    return coverages.reshape(-1, *rgb.shape[:2])


@kernel
def _mark_cells(colours: Bytes, needed: Bools) -> None:
    for pixel in range(len(colours)):
        red = min(colours[pixel, 0] * _STEPS // 255, _STEPS - 1)
        green = min(colours[pixel, 1] * _STEPS // 255, _STEPS - 1)
        blue = min(colours[pixel, 2] * _STEPS // 255, _STEPS - 1)
        needed[red, green, blue] = True


@kernel
def _look_up(start: int, stop: int, colours: Bytes, table: Floats32, coverages: Floats32) -> None:
    """Interpolate in tetrahedra, so that a grey reads only grey nodes and gets no coloured ink."""
    red_stride, green_stride = (_STEPS + 1) ** 2, _STEPS + 1
    diagonal = red_stride + green_stride + 1
    for pixel in range(start, stop):
        red = min(colours[pixel, 0] * _STEPS // 255, _STEPS - 1)
        green = min(colours[pixel, 1] * _STEPS // 255, _STEPS - 1)
        blue = min(colours[pixel, 2] * _STEPS // 255, _STEPS - 1)
        node = red * red_stride + green * green_stride + blue
        red_part = colours[pixel, 0] * _STEPS - red * 255
        green_part = colours[pixel, 1] * _STEPS - green * 255
        blue_part = colours[pixel, 2] * _STEPS - blue * 255
        most = max(red_part, green_part, blue_part)
        least = min(red_part, green_part, blue_part)
        middle = red_part + green_part + blue_part - most - least
        first = red_stride if red_part == most else green_stride if green_part == most else 1
        last = 1 if blue_part == least else green_stride if green_part == least else red_stride
        for pen in range(table.shape[1]):
            coverages[pen, pixel] = (
                (255 - most) * table[node, pen]
                + (most - middle) * table[node + first, pen]
                + (middle - least) * table[node + diagonal - last, pen]
                + least * table[node + diagonal, pen]
            ) / 255
