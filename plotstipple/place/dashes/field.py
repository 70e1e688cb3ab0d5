"""Which way dashes run, and how long they are, from the picture's structure tensor.

Lengths are in cells of half a dot. A mark's *size* is its ink, in dots: 1 for a single dot.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from plotstipple.model.page import Frame
from plotstipple.place.budget import bend_tone
from plotstipple.place.common.relaxation_grid import CELLS_PER_DOT
from plotstipple.place.dot_density import density_for_coverage
from plotstipple.tone.filters import fast_blur, gaussian_blur
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats32

BORDER_CELLS = 6
MIN_STRETCH = 0.45  # No mark is more than a dot at this.
MAX_STRETCH = 60.0
_MIN_TONE_STRENGTH = 1e-9
# The greatest size by coverage. The faintest tones are always dots.
_MAX_SIZES = ((0.04, 0.6), (1.0, 17.0))
# The size at a stretch of 1, by coverage, where the picture is flat.
_SIZES = ((0.0, 0.2, 0.5, 0.8, 1.0), (0.07, 0.16, 0.66, 1.4, 2.2))
# Detail is the change of coverage per dot. This much of it halves the size.
_HALVING_DETAIL = 0.045
_MIN_DETAIL_FACTOR = 0.12
_DETAIL_BLUR_DOTS = 1.5
_ACROSS_WEIGHT = 0.08  # A dash hides little of an edge that it runs along.
# Blurs in dots, and their weights: near an edge the flow follows it, and far off the nearest ones.
_FLOW_BLURS = ((2.5, 1.0), (6.0, 1.0), (16.0, 0.1))
_DIAGONAL_PULL = 1e-5  # Decides where the picture is flat.
# How much smaller marks are in a face, by its width in dots, and how that fades by half widths.
_FACE_SHRINK = ((50, 250), (0.25, 0.6))
_FACE_FADES = (0.65, 1.1)
_MAX_SAMPLES = 20_000


class Dashing(NamedTuple):
    """How far lifts are saved: by `stretch`, which scales the marks, and then by thinner ink."""

    stretch: float
    tone_strength: float = 1.0


@dataclasses.dataclass(frozen=True, eq=False)
class DashField:
    """One pen's target, on a grid with a bare border.

    Attributes:
        sizes: The marks' size at a stretch of 1. It rises with the tone and falls with detail.
        max_sizes: The size past which they do not grow.
        angles: The flow's direction, on cells twice as wide.
    """

    size_mm: tuple[float, float]
    dot_mm: float
    coverage: Floats32
    sizes: Floats32
    max_sizes: Floats32
    angles: Floats32

    @classmethod
    def of(cls, target: Target, dot_mm: float, faces: Sequence[Frame] = ()) -> Self:
        cell_mm = dot_mm / CELLS_PER_DOT
        picture = target.grid(cell_mm)
        rows, columns = picture.shape
        border = (BORDER_CELLS, BORDER_CELLS + rows % 2), (BORDER_CELLS, 8 + (2 - columns) % 8)
        extended = np.pad(picture, border, mode="edge")
        # The last row and column may overhang the picture.
        picture[-1] *= min(target.height_mm / cell_mm - (rows - 1), 1)
        picture[:, -1] *= min(target.width_mm / cell_mm - (columns - 1), 1)
        tone = extended[::2] + extended[1::2]
        tone = gaussian_blur(tone[:, ::2] + tone[:, 1::2], 0.5) / np.float32(4)
        angles, detail = _flow_and_detail(tone)
        relative = np.interp(tone, *_SIZES)
        relative *= np.maximum(1 / (1 + detail / _HALVING_DETAIL**2), _MIN_DETAIL_FACTOR)
        shrink = _shrink_in_faces(faces, tone.shape, dot_mm)
        sizes, max_sizes = (
            grid.astype(np.float32).repeat(2, axis=0).repeat(2, axis=1)
            for grid in (relative * shrink, 1 + (np.interp(tone, *_MAX_SIZES) - 1) * shrink)
        )
        size_mm = target.width_mm, target.height_mm
        return cls(size_mm, dot_mm, np.pad(picture, border), sizes, max_sizes, angles)

    def coverage_for(self, dashing: Dashing) -> Floats32:
        strength = dashing.tone_strength
        return self.coverage if strength == 1 else bend_tone(self.coverage, strength)

    def sizes_for(self, dashing: Dashing) -> Floats32:
        return np.clip(self.sizes * np.float32(dashing.stretch), 1, self.max_sizes)

    def marks_per_cell(self, dashing: Dashing) -> Floats32:
        ink = density_for_coverage(self.coverage_for(dashing))
        return ink / (np.float32(math.pi) * self.sizes_for(dashing))


class LiftCounter:
    """Counts the lifts that all pens' fields take, on a sample of their inked cells."""

    def __init__(self, fields: Sequence[DashField]) -> None:
        self._samples = []
        for field in fields:
            cells = inked = np.flatnonzero(field.coverage)
            if len(inked) > _MAX_SAMPLES:
                spread = np.arange(_MAX_SAMPLES) + np.random.default_rng(0).random(_MAX_SAMPLES)
                cells = inked[(spread * len(inked) / _MAX_SAMPLES).astype(np.intp)]
            grids = {
                name: getattr(field, name).take(cells)
                for name in ("coverage", "sizes", "max_sizes")
            }
            self._samples.append(
                (dataclasses.replace(field, **grids), len(inked) / max(len(cells), 1))
            )

    def count(self, dashing: Dashing) -> float:
        return sum(
            weight * float(cells.marks_per_cell(dashing).sum()) for cells, weight in self._samples
        )

    def solve(self, n_lifts: float) -> Dashing:
        """Return the least stretch that takes this many lifts. Past the greatest, thin the ink."""
        must_thin = self.count(Dashing(MAX_STRETCH)) > n_lifts
        few, many = (_MIN_TONE_STRENGTH, 1.0) if must_thin else (MAX_STRETCH, MIN_STRETCH)
        for _ in range(18):
            middle = math.sqrt(few * many)
            dashing = Dashing(MAX_STRETCH, middle) if must_thin else Dashing(middle)
            few, many = (few, middle) if self.count(dashing) > n_lifts else (middle, many)
        return dashing


def _flow_and_detail(tone: Floats32) -> tuple[Floats32, Floats32]:
    """Return the edges' direction, and the square of the detail that a dash would hide."""
    slope_y, slope_x = np.gradient(tone)
    # A direction is held as twice its angle, so that opposite ones add up.
    edges = np.stack([slope_y**2 - slope_x**2, -2 * slope_x * slope_y])
    flow = np.zeros_like(edges)
    flow[1] = -_DIAGONAL_PULL
    for blur_dots, weight in _FLOW_BLURS:
        flow += weight * np.stack([fast_blur(plane, blur_dots) for plane in edges])
    flow /= np.hypot(*flow) + 1e-20
    change = gaussian_blur(np.asarray(slope_x**2 + slope_y**2), _DETAIL_BLUR_DOTS)
    aligned = sum(
        gaussian_blur(plane, _DETAIL_BLUR_DOTS) * way
        for plane, way in zip(edges, flow, strict=True)
    )
    along = np.maximum(change - aligned, 0) / 2
    return np.arctan2(flow[1], flow[0]) / 2, along + _ACROSS_WEIGHT * change


def _shrink_in_faces(faces: Sequence[Frame], shape: tuple[int, ...], dot_mm: float) -> Floats32:
    """Return a factor on the marks' size, on a bordered grid of cells one dot wide."""
    shrink = np.ones(shape, np.float32)
    y_mm, x_mm = ((np.arange(side) + 0.5 - BORDER_CELLS / 2) * dot_mm for side in shape)
    for face in faces:
        across = 2 * (x_mm - face.left_mm) / face.width_mm - 1
        down = 2 * (y_mm - face.top_mm) / face.height_mm - 1
        least = np.interp(face.width_mm / dot_mm, *_FACE_SHRINK)
        own = np.interp(np.hypot(across, down[:, None] / 1.1), _FACE_FADES, (least, 1))
        np.minimum(shrink, own, out=shrink)
    return shrink
