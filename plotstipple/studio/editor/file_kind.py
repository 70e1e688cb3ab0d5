"""Whether a file opens in the studio as a picture to stipple, or as a drawing to plot."""

import math
from pathlib import Path

import numpy as np

from plotstipple.api.drawing.load import load
from plotstipple.formats.registry import READ_SUFFIXES, SVG, find_format
from plotstipple.model.drawing import Drawing
from plotstipple.tone.image.decoding import decode
from plotstipple.tone.image.picture import MAX_PICTURE_BYTES, load_picture
from plotstipple.tone.image.view import View
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from plotstipple.util.files import open_input

_HEAD_BYTES = 4096
_OWN_TAG = b"data-plotstipple="
_MAX_PICTURE_MARKS = 20_000
_MAX_PEN_SHARE = 0.05  # Of the page's longer side. A wider mark is a shape, not a pen's work.
_MAX_UNDRAWN = 1.5  # How many times the marks' area a browser may show.
_SURVEY_PX = 600


def is_picture(path: Path) -> bool:
    """Tell a picture from a drawing.

    An SVG can be either. It is a drawing if it is ours, or if its dots and lines are all that it
    shows, and a picture if it has filled areas, text or photos.
    """
    if find_format(path.suffix) is not SVG:
        return path.suffix.lower() not in READ_SUFFIXES
    with open_input(path, max_bytes=MAX_PICTURE_BYTES) as file:
        if _OWN_TAG in file.read(_HEAD_BYTES):
            return False
    with progress.muted():  # The reader that is chosen repeats its notices.
        try:
            drawing = load(path)
        except InputError:
            return True
        if sum(len(layer.marks) for layer in drawing.layers) > _MAX_PICTURE_MARKS:
            return False
        try:
            shown_share = _shown_share(path)
        except InputError:
            return False
    widest_mm = max((layer.marks.diameter_mm.max(initial=0) for layer in drawing.layers), default=0)
    is_broad = widest_mm > _MAX_PEN_SHARE * max(drawing.page.width_mm, drawing.page.height_mm)
    return bool(is_broad or shown_share > _MAX_UNDRAWN * _marked_share(drawing))


def _marked_share(drawing: Drawing) -> float:
    """Return the marks' area as a share of the page, counting overlaps twice."""
    area_mm2 = 0.0
    for marks in (layer.marks for layer in drawing.layers):
        steps_mm = np.append(np.hypot(*np.diff(marks.xy_mm, axis=0).T), 0)[: len(marks.xy_mm)]
        steps_mm[marks.starts[1:] - 1] = 0
        area_mm2 += steps_mm @ np.repeat(marks.diameter_mm, marks.n_points)
        area_mm2 += math.pi / 4 * np.square(marks.diameter_mm).sum()
    return area_mm2 / (drawing.page.width_mm * drawing.page.height_mm)


def _shown_share(path: Path) -> float:
    """Return the share of the page that a browser covers with anything but its background."""
    picture = load_picture(path)
    width, height = picture.size_px
    pixels = decode(picture, View(), width_px=_SURVEY_PX * min(1, width / height))
    if pixels.alpha is not None and pixels.alpha.mean() < 0.9:
        return float(pixels.alpha.mean())
    contrast = np.abs(pixels.grey - np.median(pixels.grey))
    if pixels.alpha is not None:
        contrast *= pixels.alpha
    return float(contrast.mean() / max(contrast.max(), 1))
