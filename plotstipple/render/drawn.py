"""The drawn look: every dot is one of a library's, and ink on ink is darker."""

import numpy as np

from plotstipple.model.colour import rgb_of
from plotstipple.model.drawing import Drawing
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.model.pen import Pen
from plotstipple.render.painter import (
    composite_layers,
    merge_same_ink_layers,
    overprint,
    pixel_grid,
)
from plotstipple.render.raster import Raster, apply_colour_map
from plotstipple.render.scanline import typical_diameter_mm
from plotstipple.render.stamping import Mipmap, StampRasteriser
from plotstipple.render.stamps import Atlas
from plotstipple.util.arrays import Bytes

# On a coarser grid, dots that lie side by side would multiply as if they overlapped.
_MIN_DOT_PX = 10


def raster(drawing: Drawing, atlas: Atlas, *, ppi: float, window: Frame | None = None) -> Raster:
    mipmap = Mipmap(atlas.ink)

    def stamped(marks: Marks, frame: Frame, shape: tuple[int, int]) -> StampRasteriser:
        return StampRasteriser(atlas.stamps(marks), mipmap, frame, shape)

    frame, shape = pixel_grid(drawing, ppi, window)
    layers = merge_same_ink_layers(drawing)
    if (
        len(layers) != 1
        or layers[0].marks.fill_rgb is not None
        or typical_diameter_mm(layers[0].marks) < _MIN_DOT_PX * frame.width_mm / shape[1]
    ):
        return composite_layers(drawing, ppi, window, stamped, min_dot_px=_MIN_DOT_PX)
    # One pen on a fine grid, which is the largest job, needs nothing but bytes.
    ink = stamped(layers[0].marks, frame, shape)
    paper_left = Raster(shape, 1, ppi, lambda start, stop: ink.paper_left(start, stop)[..., None])
    return apply_colour_map(paper_left, _ink_ramp(layers[0].pen, drawing.page.colour))


def _ink_ramp(pen: Pen, paper_colour: str) -> Bytes:
    """Return the 256 colours from solid ink to bare paper."""
    planes = np.empty((3, 1, 256), np.float32)
    planes[:] = np.reshape(rgb_of(paper_colour), (3, 1, 1))
    overprint(planes, np.linspace(1, 0, 256, dtype=np.float32)[None], pen)
    return np.rint(planes[:, 0].T * 255).astype(np.uint8)
