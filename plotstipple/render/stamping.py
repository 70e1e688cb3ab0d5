"""Rasterising stamps, with the multiplicative overlap model of Martín et al.

Each pixel holds how much paper still shows, from 255 down to 0. A stamp whose own grey there is g
multiplies that by g / 255, so 45 over 64 gives 11.
"""

import numpy as np

from plotstipple.model.page import Frame
from plotstipple.render.stamps import Stamps
from plotstipple.util.arrays import Bytes, Floats, Floats32, Ints, Ints32
from plotstipple.util.kernels import inlined, kernel

_N_LEVELS = 5
# A level is used until this many of its texels fall in one pixel.
_MAX_TEXELS_PER_PIXEL = 2.0


class Mipmap:
    """An atlas at successive halvings, for stamps that are drawn small."""

    def __init__(self, tiles: Bytes) -> None:
        n_tiles, self.side_px, _ = tiles.shape
        # (levels, tiles, side + 3, side + 3). A level starts at row and column 1, in a bare rim.
        self.ink = np.zeros((_N_LEVELS, n_tiles, self.side_px + 3, self.side_px + 3), np.uint8)
        # (levels, tiles, 2, 2), for x and y the texels just before and just after the ink.
        self.boxes = np.empty((_N_LEVELS, n_tiles, 2, 2))
        exact = tiles.astype(np.float32)
        for level, ink in enumerate(self.ink):
            side = exact.shape[1]
            ink[:, 1 : side + 1, 1 : side + 1] = np.rint(exact)
            for axis in range(2):
                is_inked = ink[:, : side + 2, : side + 2].max(axis=1 + axis) > 0
                self.boxes[level, :, axis, 0] = np.maximum(is_inked.argmax(axis=1) - 1, 0)
                n_after = np.maximum(is_inked[:, ::-1].argmax(axis=1), 1)
                self.boxes[level, :, axis, 1] = side + 2 - n_after
            exact = exact[:, ::2] + exact[:, 1::2]
            exact = (exact[..., ::2] + exact[..., 1::2]) / 4


class StampRasteriser:
    """One pen's stamps over a grid of pixels, sorted from the top down."""

    def __init__(
        self, stamps: Stamps, mipmap: Mipmap, frame: Frame, shape: tuple[int, int]
    ) -> None:
        size_px = np.array(shape[::-1])
        px_per_mm = size_px / frame[2:]
        centre_px = (stamps.xy_mm - frame[:2]) * px_per_mm
        reach_px = np.abs(stamps.side_mm) * px_per_mm * 0.6  # Half a tile, and its blurred rim.
        top_px = centre_px[:, 1] - reach_px[:, 1]
        shown = np.flatnonzero((np.abs(centre_px - size_px / 2) < reach_px + size_px / 2).all(1))
        order = shown[np.argsort(top_px[shown], kind="stable")]

        self._mipmap = mipmap
        self._n_columns = shape[1]
        self._centre_px = centre_px[order]
        self._side_px = stamps.side_mm[order] * px_per_mm
        self._tile = stamps.tile[order]
        self._top_px = top_px[order]
        self._lowest_px = np.maximum.accumulate(self._top_px + 2 * reach_px[order, 1])

    def paper_left(self, start: int, stop: int) -> Bytes:
        """Return how much paper shows in these rows, as (rows, columns)."""
        paper = np.full((stop - start, self._n_columns), 255, np.uint8)
        near = slice(np.searchsorted(self._lowest_px, start), np.searchsorted(self._top_px, stop))
        stamps = self._centre_px[near], self._side_px[near], self._tile[near]
        places = np.empty(self._n_columns, np.int64)
        _draw_stamps(start, *stamps, self._mipmap.ink, self._mipmap.boxes, places, paper)
        return paper

    def fill(self, start: int, shares: Floats32) -> None:
        np.multiply(~self.paper_left(start, start + len(shares)), np.float32(1 / 255), out=shares)


@inlined
def _pixels_between(one: float, other: float, n_pixels: int) -> tuple[int, int]:
    """Return the first pixel between two places, and the one after the last."""
    first = min(max(min(one, other) + 1, 0.0), float(n_pixels))
    return int(first), int(min(max(max(one, other) + 1, 0.0), float(n_pixels)))


@kernel
def _draw_stamps(
    start: int,
    centre_px: Floats,
    side_px: Floats,
    tile: Ints32,
    ink: Bytes,
    boxes: Floats,
    places: Ints,
    paper: Bytes,
) -> None:
    """Sample each stamp bilinearly. Places in a tile are counted in 256ths of a texel."""
    n_rows, n_columns = paper.shape
    full_side = ink.shape[2] - 3
    for stamp in range(len(tile)):
        level, side = 0, full_side
        while level + 1 < len(ink) and side > _MAX_TEXELS_PER_PIXEL * abs(side_px[stamp, 0]):
            level, side = level + 1, side // 2
        # The pixel on which texel 0 lies, and the pixels from one texel to the next.
        step_x, step_y = side_px[stamp, 0] / side, side_px[stamp, 1] / side
        zero_x = centre_px[stamp, 0] - 0.5 - step_x * (side + 1) / 2
        zero_y = centre_px[stamp, 1] - 0.5 - step_y * (side + 1) / 2 - start
        which = tile[stamp]
        top, bottom = _pixels_between(
            zero_y + step_y * boxes[level, which, 1, 0],
            zero_y + step_y * boxes[level, which, 1, 1],
            n_rows,
        )
        if top >= bottom:
            continue
        left, right = _pixels_between(
            zero_x + step_x * boxes[level, which, 0, 0],
            zero_x + step_x * boxes[level, which, 0, 1],
            n_columns,
        )
        per_x, per_y, last = 256 / step_x, 256 / step_y, 256.0 * (side + 1)
        for column in range(left, right):
            places[column] = int(min(max((column - zero_x) * per_x + 0.5, 0.0), last))
        for row in range(top, bottom):
            place = int(min(max((row - zero_y) * per_y + 0.5, 0.0), last))
            upper, lower = ink[level, which, place >> 8], ink[level, which, (place >> 8) + 1]
            down = place & 255
            pixels = paper[row]
            for column in range(np.uint64(left), np.uint64(right)):
                before = np.uint64(places[column] >> 8)
                after = before + np.uint64(1)
                across = places[column] & 255
                first = np.int64(upper[before]) * (256 - down) + np.int64(lower[before]) * down
                second = np.int64(upper[after]) * (256 - down) + np.int64(lower[after]) * down
                grey = 255 - ((first * (256 - across) + second * across + 32768) >> 16)
                product = np.int64(pixels[column]) * grey + 128
                pixels[column] = (product + (product >> 8)) >> 8  # Divides by 255, rounding.
