"""Where a picture has edges, by Sobel's operator or a difference of Gaussians."""

import math
from typing import Literal

import numpy as np

from plotstipple.tone.filters import gaussian_blur
from plotstipple.util.arrays import Floats32
from plotstipple.util.kernels import kernel, parallel_for

Detector = Literal["sobel", "dog"]

_DOG_RATIO = 1.6
# What each filter answers to a step of height 1, with a blur of one cell.
_DOG_PEAK = 0.112
_SOBEL_PEAK = 8 / math.sqrt(2 * math.pi)
# The variance of the blur that Sobel's three-cell stencil adds by itself.
_SOBEL_VARIANCE = 1 / 3


def sobel_contrast(grid: Floats32, sigma_cells: float) -> Floats32:
    """Return a ridge on each edge, about as high as the step. A thin line has one each side."""
    padded = np.ascontiguousarray(np.pad(gaussian_blur(grid, sigma_cells), 1, mode="edge"))
    gain = math.sqrt(sigma_cells**2 + _SOBEL_VARIANCE) / _SOBEL_PEAK
    contrast = np.empty(grid.shape, np.float32)
    parallel_for(_sobel, len(grid), padded, np.float32(gain), contrast)
    return contrast


@kernel
def _sobel(start: int, stop: int, padded: Floats32, gain: float, contrast_out: Floats32) -> None:
    for row in range(start, stop):
        above, here, below, out = padded[row], padded[row + 1], padded[row + 2], contrast_out[row]
        for x in range(len(out)):
            falling, rising = below[x + 2] - above[x], above[x + 2] - below[x]
            across = falling + rising + np.float32(2) * (here[x + 2] - here[x])
            down = falling - rising + np.float32(2) * (below[x + 1] - above[x + 1])
            out[x] = gain * math.sqrt(across * across + down * down)


def dog_contrast(grid: Floats32, sigma_cells: float) -> Floats32:
    """Return a ridge along the inky side of each edge, and down the middle of each thin line."""
    excess = gaussian_blur(grid, sigma_cells) - gaussian_blur(grid, _DOG_RATIO * sigma_cells)
    return np.maximum(excess, 0) / np.float32(_DOG_PEAK)


def edge_strength(
    coverage: Floats32, detector: Detector, *, sigma_cells: float, full_contrast: float
) -> Floats32:
    """Return 0 in flat tone, rising to 1 on a step of `full_contrast` times the darkest tone."""
    if coverage.ndim != 2 or sigma_cells <= 0 or full_contrast <= 0:
        raise ValueError("Edges need a two-dimensional grid, and a blur and contrast above 0.")
    darkest = float(coverage.max())
    if darkest == 0:
        return np.zeros_like(coverage)
    contrast = sobel_contrast if detector == "sobel" else dog_contrast
    return np.minimum(contrast(coverage / darkest, sigma_cells) / np.float32(full_contrast), 1)
