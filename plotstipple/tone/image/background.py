"""Finding a logo's background colour, which gets no ink.

Colours run from 0 to 255, and a difference is the root mean square over red, green and blue.
"""

import dataclasses
import math

import numpy as np
from scipy import ndimage

from plotstipple.util.arrays import Bools, Floats32
from plotstipple.util.errors import InputError

TOLERANCE = 24.0  # Colours that differ by less are one colour.
RIM_PX = 2

_WHITE, _BLACK = np.full(3, 255, np.float32), np.zeros(3, np.float32)
_MIN_NOISE = 4.0
_NOISE_PER_SPREAD = 1.3
_DITHER_PX = 5
# Shares of the picture's border.
_MIN_PLAIN_SHARE = 0.5
_MIN_WHITE_SHARE = 0.2
_NEARLY_ALL = 0.9
_FRAME_WIDTHS = (0.01, 0.02, 0.04, 0.08)  # Of the shorter side.
_MIN_OUTLINED_SHARE = 0.2
_MIN_OPAQUE_SHARE = 0.99


@dataclasses.dataclass(frozen=True, eq=False)
class Background:
    colour: Floats32
    noise: float = _MIN_NOISE  # How far its own pixels differ from its colour, by grain or shading.
    # Whether the logo stands on transparency, with no backing of this colour.
    is_clear: bool = False


def colour_difference(colours: Floats32, other: Floats32) -> Floats32:
    """Return the root mean square of the differences in red, green and blue."""
    return np.linalg.norm(colours - other, axis=-1) / np.float32(math.sqrt(3))


def find_background(colours: Floats32, is_solid: Bools, name: str) -> Background:
    """Find the background of (rows, columns, 3) colours. Those not solid are transparent."""
    if not is_solid.all():
        background = _background_of_nearly_opaque(colours, is_solid)
        return background or _background_of_cut_out(colours, is_solid)
    if (background := _background_of_opaque(colours)) is None:
        raise InputError(
            f"logo: {name} has no plain or transparent ground. Crop it, or leave out --logo."
        )
    return background


def _background_of_nearly_opaque(colours: Floats32, is_solid: Bools) -> Background | None:
    """Soft corners, a few holes or a thin clear margin do not make a picture a cut-out."""
    if is_solid.mean() < _NEARLY_ALL:
        return None
    (box,) = ndimage.find_objects(is_solid.astype(np.uint8))
    colours, is_solid = colours[box], is_solid[box]
    if is_solid.mean() < _MIN_OPAQUE_SHARE:
        return None
    colours = np.where(is_solid[..., None], colours, np.median(_border_pixels(colours), axis=0))
    background = _background_of_opaque(colours)
    return background if background and _share_like(colours, background.colour) < 1 else None


def _background_of_opaque(colours: Floats32) -> Background | None:
    border = _border_pixels(colours)
    smooth = ndimage.uniform_filter1d(border, _DITHER_PX, axis=0, mode="wrap")
    colour: Floats32 = np.median(border, axis=0)
    if _share_like(border, colour) < _NEARLY_ALL:
        colour = np.median(smooth, axis=0)
    if (corner := _rounded_corners(colours)) is not None:
        return Background(corner)
    if colour_difference(colour, _WHITE) > 2 * TOLERANCE and _is_on_white(colours):
        return Background(_WHITE)
    is_plain = colour_difference(smooth, colour) < TOLERANCE
    if is_plain.mean() < _MIN_PLAIN_SHARE:
        return None
    spread = np.percentile(colour_difference(border[is_plain], colour), 100 * _NEARLY_ALL)
    return Background(colour, max(_MIN_NOISE, _NOISE_PER_SPREAD * float(spread)))


def _background_of_cut_out(colours: Floats32, is_solid: Bools) -> Background:
    """Choose white or black, whichever the cut-out's rim contrasts with."""
    rim = colours[is_solid & ~ndimage.binary_erosion(is_solid, iterations=RIM_PX)]
    n_white, n_black = ((np.abs(rim - end) < 2 * TOLERANCE).all(axis=1).sum() for end in (255, 0))
    if n_white <= n_black:
        return Background(_WHITE, is_clear=True)
    if n_white > _NEARLY_ALL * len(rim):
        # White all round, with something on it, is a card or a sticker and not the logo itself.
        backing = np.median(rim, axis=0)
        share = 1 - _share_like(colours[is_solid], backing, within=2 * TOLERANCE)
        if share > _MIN_OUTLINED_SHARE or (share > 0 and _is_one_plate(is_solid)):
            return Background(backing)
    return Background(_BLACK, is_clear=True)


def _is_one_plate(is_solid: Bools) -> bool:
    """Tell a shape with no gap in any row or column, such as a disc or a rounded square."""
    spans = (
        np.maximum.accumulate(plane) & np.maximum.accumulate(plane[::-1])[::-1]
        for plane in (is_solid, is_solid.T)
    )
    return all(is_solid.sum() > 0.98 * span.sum() for span in spans)


def _rounded_corners(colours: Floats32) -> Floats32 | None:
    """Return the corners' colour, if a round or rounded shape fills the rest of the picture."""
    corners = ([0, 0, -1, -1], [0, -1, 0, -1])
    colour: Floats32 = np.median(colours[corners], axis=0)
    border = _border_pixels(colours)
    if _share_like(colours[corners], colour) < 1 or _share_like(border, colour) > 0.5:
        return None
    labels, _ = ndimage.label(colour_difference(colours, colour) < TOLERANCE)
    y, x = np.nonzero(np.isin(labels, labels[corners]))
    radii = np.hypot((y + 0.5) / labels.shape[0] - 0.5, (x + 0.5) / labels.shape[1] - 0.5)
    return colour if radii.min() > 0.48 else None


def _is_on_white(colours: Floats32) -> bool:
    """Tell a logo on white that holds most of the border, by a tight crop or a frame."""
    if _share_like(_border_pixels(colours), _WHITE) >= _MIN_WHITE_SHARE:
        return True
    insets_px = (round(width * min(colours.shape[:2])) for width in _FRAME_WIDTHS)
    return _share_like(colours, _WHITE) > 0.5 and any(
        _share_like(_border_pixels(colours[inset:-inset, inset:-inset]), _WHITE) > _NEARLY_ALL
        for inset in insets_px
        if inset
    )


def _share_like(colours: Floats32, colour: Floats32, within: float = TOLERANCE) -> float:
    return float(np.mean(colour_difference(colours, colour) < within))


def _border_pixels(plane: Floats32 | Bools) -> Floats32:
    """Return the outermost pixels, in order around the picture."""
    return np.concatenate([plane[0], plane[:, -1], plane[-1, ::-1], plane[::-1, 0]])
