"""Choosing the renderer and the palette from the format options."""

import dataclasses

from plotstipple.model.colour import luma_of
from plotstipple.model.drawing import Drawing
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.page import Frame
from plotstipple.render import discs, drawn, palettes
from plotstipple.render.library_file import load_library
from plotstipple.render.raster import Raster
from plotstipple.render.stamps import Atlas


def check(options: FormatOptions) -> None:
    """Refuse now a dot library that could not be read later."""
    if options.dot_library is not None:
        load_library(options.dot_library)


def raster(drawing: Drawing, options: FormatOptions, window: Frame | None = None) -> Raster:
    """Return the page, or a window on it, as a source of bands."""
    if options.is_bilevel:
        drawing = _on_white_or_black(drawing)
    if options.is_drawn:
        atlas = Atlas.of(options)
        source, depth = drawn.raster(drawing, atlas, ppi=options.ppi, window=window), atlas.depth
    else:
        source, depth = discs.raster(drawing, ppi=options.ppi, window=window), 1.0
    if options.palette == "pens":
        return source
    grey = palettes.to_grey(source)
    match options.palette:
        case "grey":
            return grey
        case "sepia":
            return palettes.to_sepia(grey, drawing.page.colour)
        case "threshold":
            threshold = options.threshold or _halfway_grey(drawing, depth)
            return palettes.apply_threshold(grey, threshold)
        case "dither":
            return palettes.dither(grey)


def _boldest_contrast(drawing: Drawing) -> float:
    """Return the luma of the ink that stands out most, less that of the paper."""
    paper = luma_of(drawing.page.colour)
    contrasts = [
        luma_of(pen.colour) * (pen.opacity + (1 - pen.opacity) * paper) - paper
        for pen in (layer.pen for layer in drawing.layers)
    ]
    return max(contrasts, key=abs, default=0.0)


def _on_white_or_black(drawing: Drawing) -> Drawing:
    """Make the paper white, or black under a light ink: bilevel output would speckle a tint."""
    colour = "#000000" if _boldest_contrast(drawing) > 0 else "#ffffff"
    return dataclasses.replace(drawing, page=dataclasses.replace(drawing.page, colour=colour))


def _halfway_grey(drawing: Drawing, depth: float) -> float:
    """Return the threshold at which dots keep their size."""
    halfway = luma_of(drawing.page.colour) + depth * _boldest_contrast(drawing) / 2
    return min(255 * halfway, 255)
