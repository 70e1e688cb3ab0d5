"""The clean look: every dot a perfect disc, every line of even width."""

import numpy as np

from plotstipple.model.drawing import Drawing
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.render.painter import check_frame, composite_layers
from plotstipple.render.raster import Raster
from plotstipple.render.scanline import LINES_PER_DOT, ScanlineRasteriser
from plotstipple.util.arrays import Bytes, Floats32
from plotstipple.util.kernels import parallel_for


def coverage(
    marks: Marks, *, frame: Frame, shape: tuple[int, int], lines_per_dot: int = LINES_PER_DOT
) -> Floats32:
    """Return the share of each pixel under the union of the ink.

    The (rows, columns) of `shape` tile `frame` exactly. Of a filled tile, only the outline is ink.
    Fewer scan lines to a dot are quicker, and noisier.
    """
    check_frame(frame)
    if min(shape) < 1:
        raise ValueError(f"shape must be positive, not {shape}")
    ink = ScanlineRasteriser(marks, frame, shape, lines_per_dot)
    shares = np.empty(shape, np.float32)
    parallel_for(lambda start, stop: ink.fill(start, shares[start:stop]), shape[0], min_slice=16)
    return shares


def render(drawing: Drawing, *, ppi: float, window: Frame | None = None) -> Bytes:
    """Return the page, or a window on it, as (rows, columns, 3) in sRGB."""
    return raster(drawing, ppi=ppi, window=window).to_rgb()


def raster(drawing: Drawing, *, ppi: float, window: Frame | None = None) -> Raster:
    return composite_layers(drawing, ppi, window, ScanlineRasteriser)
