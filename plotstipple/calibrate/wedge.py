"""Simulating the step wedge's patches for any dot and blur. Lengths are in sheet units."""

import functools
import math

import numpy as np
from scipy import fft, spatial

from plotstipple.calibrate import sheet
from plotstipple.util.arrays import Floats, Floats32

SHARES = np.linspace(0, 1, 1025)
N_COATS = 4

_TILE_PX = 96
_TILE_SIDE = 6.5


class Lattices:
    """A repeating tile for each patch, whose dots stray by `position_error` along each axis."""

    def __init__(self, position_error: float) -> None:
        rng = np.random.default_rng(0)
        tiles = [_tile(patch.pitch, position_error, rng) for patch in sheet.WEDGE]
        self._pixel = np.array([pixel for pixel, _ in tiles], np.float32)[:, None, None]
        self._distances = np.stack([distances for _, distances in tiles], axis=1)
        self.areas = functools.lru_cache(maxsize=8)(self._areas)

    def coats(self, radius: float) -> Floats:
        """Return (N_COATS, patches): the part of each patch under at least one dot, two, ..."""
        return (self._distances < radius).mean(axis=(2, 3))

    def _areas(self, radius: float, blur: float, one_coat: float) -> Floats:
        """Return (patches, SHARES): the part of each patch that has each share of ink."""
        distances = self._distances[: N_COATS if one_coat < 1 else 2]
        coats = ((np.float32(radius) - distances) / self._pixel + 0.5).clip(0, 1)
        shares = 1 - np.prod(1 - coats * np.float32(one_coat), axis=0)
        shares = self._blur_fft(shares, blur)
        steps = shares.clip(0, 1).reshape(len(shares), -1) * (len(SHARES) - 1.001)
        below = steps.astype(np.int64)
        index = (below + np.arange(len(steps))[:, None] * len(SHARES)).ravel()
        size, above = len(steps) * len(SHARES), (steps - below).ravel()
        counts = np.bincount(index, 1 - above, size) + np.bincount(index + 1, above, size)
        return counts.reshape(len(steps), -1) / _TILE_PX**2

    def _blur_fft(self, shares: Floats32, blur: float) -> Floats32:
        # The soft edge that a dot was drawn with is part of the blur already.
        variance_px = ((np.float32(blur) / self._pixel) ** 2 - 1 / 12).clip(0)
        down, across = (
            np.exp(-2 * np.pi**2 * variance_px * np.float32(frequencies) ** 2)
            for frequencies in (fft.fftfreq(_TILE_PX)[:, None], fft.rfftfreq(_TILE_PX))
        )
        return fft.irfft2(fft.rfft2(shares) * down * across)


def _tile(pitch: float, position_error: float, rng: np.random.Generator) -> tuple[float, Floats32]:
    """Return a tile's pixel size, and each pixel's distances to its nearest dots."""
    # An odd number of dots across meets the pixels in every phase.
    n_across = 2 * round((_TILE_SIDE / pitch - 1) / 2) + 1
    side = n_across * pitch
    nodes = np.indices((n_across, n_across)).reshape(2, -1).T * pitch
    strays = rng.standard_normal(nodes.shape)
    dots = (nodes + pitch / 2 + position_error * strays / strays.std()) % side
    pixels = (np.indices((_TILE_PX, _TILE_PX)).reshape(2, -1).T + 0.5) * side / _TILE_PX
    distances = spatial.KDTree(dots, boxsize=side).query(pixels, N_COATS)[0]
    return side / _TILE_PX, distances.T.reshape(N_COATS, _TILE_PX, _TILE_PX).astype(np.float32)


def lattice_coverage(load: Floats) -> Floats:
    """Return the coverage of a perfect square lattice whose discs' total area is `load`."""
    radius = np.sqrt(np.clip(load, 1e-9, math.pi / 2) / math.pi)
    angle = np.arccos(np.minimum(0.5 / radius, 1))
    return radius**2 * (math.pi - 4 * angle + 2 * np.sin(2 * angle))
