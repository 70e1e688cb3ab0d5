"""Compositing each pen's ink on to the paper, for either look."""

import itertools
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from plotstipple.model.colour import rgb_of
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.model.pen import Pen
from plotstipple.render.raster import Raster, raster_shape
from plotstipple.render.scanline import typical_diameter_mm
from plotstipple.render.tiles import TileRasteriser
from plotstipple.util.arrays import Bytes, Floats32
from plotstipple.util.errors import InputError

# Where inks meet, a pixel must be small enough to tell "side by side" from "one on the other".
_MIXING_PIXELS_PER_DOT = 5
_MAX_SUPERSAMPLING = 8
_PIXELS_PER_PASS = 1 << 17


class InkSource(Protocol):
    """One pen's marks over a grid of pixels."""

    def fill(self, start: int, shares: Floats32) -> None:
        """Write the share of ink in the rows from `start` on into `shares`, (rows, columns)."""


InkMaker = Callable[[Marks, Frame, tuple[int, int]], InkSource]


def composite_layers(
    drawing: Drawing, ppi: float, window: Frame | None, ink: InkMaker, *, min_dot_px: float = 0
) -> Raster:
    """Return the page, or a window on it. Dots under `min_dot_px` are drawn on a finer grid."""
    frame, shape = pixel_grid(drawing, ppi, window)
    painter = _Compositor(drawing, frame, shape, ink, min_dot_px)
    return Raster(shape, len(painter.paper), ppi, painter.draw)


def pixel_grid(drawing: Drawing, ppi: float, window: Frame | None) -> tuple[Frame, tuple[int, int]]:
    """Return what a picture shows, and its rows and columns."""
    frame = window or Frame(0, 0, drawing.page.width_mm, drawing.page.height_mm)
    check_frame(frame)
    return frame, raster_shape(frame.width_mm, frame.height_mm, ppi)


def overprint(planes: Floats32, shares: Floats32, pen: Pen) -> None:
    """Lay ink with this coverage on `planes`, (channels, rows, columns) from 0 to 1, in place."""
    for plane, ink in zip(planes, rgb_of(pen.colour), strict=False):
        change = plane * (ink * (1 - pen.opacity) - 1)
        if pen.opacity:
            change += ink * pen.opacity
        change *= shares
        plane += change


def merge_same_ink_layers(drawing: Drawing) -> list[Layer]:
    """Return the layers that have marks, joining those that are one pen's ink laid twice."""
    layers = [layer for layer in drawing.layers if len(layer.marks)]
    if any(layer.marks.fill_rgb is not None for layer in layers):
        return layers
    pens = [layer.pen for layer in layers]
    if not any(pen.opacity for pen in pens):  # Dyes give one colour in any order.
        layers.sort(key=lambda layer: pens.index(layer.pen))
    joined = []
    for pen, run in itertools.groupby(layers, key=lambda layer: layer.pen):
        parts = [layer.marks for layer in run]
        joined.append(Layer(pen, Marks.concatenate(parts) if len(parts) > 1 else parts[0]))
    return joined


def check_frame(frame: Frame) -> None:
    """Refuse a window that has no place or no size."""
    if not (all(map(math.isfinite, frame)) and min(frame.width_mm, frame.height_mm) >= 1e-6):
        raise InputError("The window must have a finite place, and a width and height above 0.")


class _Compositor:
    def __init__(
        self,
        drawing: Drawing,
        frame: Frame,
        shape: tuple[int, int],
        ink: InkMaker,
        min_dot_px: float,
    ) -> None:
        layers = merge_same_ink_layers(drawing)
        has_tiles = any(layer.marks.fill_rgb is not None for layer in layers)
        colours = [drawing.page.colour, *(layer.pen.colour for layer in layers)]
        is_grey = not has_tiles and all(len(set(rgb_of(colour))) == 1 for colour in colours)
        self.paper = rgb_of(drawing.page.colour)[: 1 if is_grey else 3]

        self._factor = 1
        if has_tiles or len(layers) > 1:
            min_dot_px = max(min_dot_px, _MIXING_PIXELS_PER_DOT)
        if layers and min_dot_px:
            dot_mm = min(typical_diameter_mm(layer.marks) for layer in layers)
            wanted = min_dot_px * frame.width_mm / shape[1] / dot_mm
            self._factor = math.ceil(min(wanted, _MAX_SUPERSAMPLING))
        self._n_columns = shape[1]
        fine = shape[0] * self._factor, shape[1] * self._factor
        self._coats = []
        for layer in layers:
            marks = layer.marks
            tiles = None if marks.fill_rgb is None else TileRasteriser(marks, frame, fine)
            self._coats.append((layer.pen, tiles, ink(marks, frame, fine)))

    def draw(self, start: int, stop: int) -> Bytes:
        """Return these rows. A few at a time keep the work in the processor's cache."""
        band = np.empty((stop - start, self._n_columns, len(self.paper)), np.uint8)
        step = max(1, _PIXELS_PER_PASS // (self._n_columns * self._factor**2))
        for first in range(0, stop - start, step):
            rows = band[first : first + step]
            planes = self._paint((start + first) * self._factor, len(rows) * self._factor)
            planes = _shrink(planes, self._factor)
            planes *= 255
            planes += 0.5
            for channel, plane in enumerate(planes):
                rows[..., channel] = plane
        return band

    def _paint(self, start: int, n_rows: int) -> Floats32:
        shares = np.empty((n_rows, self._n_columns * self._factor), np.float32)
        planes = np.empty((len(self.paper), *shares.shape), np.float32)
        planes[:] = np.reshape(self.paper, (-1, 1, 1)).astype(np.float32)
        for pen, tiles, ink in self._coats:
            if tiles:
                tiles.paint(start, planes)
            ink.fill(start, shares)
            overprint(planes, shares, pen)
        return planes


def _shrink(planes: Floats32, factor: int) -> Floats32:
    if factor == 1:
        return planes
    rows = np.sum([planes[:, offset::factor] for offset in range(factor)], axis=0)
    return np.sum([rows[..., offset::factor] for offset in range(factor)], axis=0) / factor**2
