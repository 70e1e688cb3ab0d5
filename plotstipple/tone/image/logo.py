"""Separating a logo from its background, by colour difference.

Colours and their differences run from 0 to 255.
"""

import dataclasses

import numpy as np
from scipy import ndimage

from plotstipple.tone.image.background import (
    RIM_PX,
    TOLERANCE,
    Background,
    colour_difference,
    find_background,
)
from plotstipple.tone.image.picture import Picture
from plotstipple.tone.image.pixels import Pixels
from plotstipple.util.arrays import Bools, Floats, Floats32
from plotstipple.util.errors import InputError

_STRONG_PERCENT = 90  # Edges overshoot, so the very strongest difference is no guide.
_SPARE_SHARE = 0.02
_MAX_HAZE = 0.1  # Background removers leave this much opacity behind.
_MAX_RINGING = 48.0
_MAX_RINGING_SHARE = 0.35  # Of the strongest difference.
_MIN_TINT_PX = 7  # Anything faint and narrower, away from the logo, is ringing.
_MAX_LOSSY_NOISE = 16.0
_LOSSY_SLACK = 0.15  # Compression mottles a flat colour by this share.
_MIN_PART_INK = 0.2
_MIN_INLAY_SHARE = 0.005
_MIN_INLAY_CONTRAST = 0.15


@dataclasses.dataclass(frozen=True, eq=False)
class Logo:
    """A logo's background, thresholds and bounds."""

    background: Background
    # The alpha of its background and of its solid parts, from 0 to 1.
    opacities: tuple[float, float]
    # The differences from the background's colour that get no ink and solid ink.
    differences: tuple[float, float]
    # The colour of lettering that must be left bare to show, and that of its surround.
    inlay: tuple[Floats32, Floats32] | None
    outline_px: Floats  # (n, 2) places that enclose the logo, in the upright picture's pixels.

    def box_px(self, *, is_round: bool) -> Floats:
        """Return a rectangle just around it, or the square around a circle that holds it."""
        centre = (self.outline_px.min(axis=0) + self.outline_px.max(axis=0)) / 2
        spokes = self.outline_px - centre
        half = np.full(2, np.hypot(*spokes.T).max()) if is_round else spokes.max(axis=0)
        half = np.ceil(half + _SPARE_SHARE * half.max())
        return np.concatenate([np.rint(centre) - half, np.rint(centre) + half])

    def as_ink(self, pixels: Pixels, *, is_light: bool) -> Pixels:
        """Redraw it in opaque greys: black on white, or white on black for a light ink."""
        colours, opacity = _colours(pixels), _opacity(pixels, self.opacities)
        noise, strongest = self.differences
        difference = _differences(colours, opacity, self.background)
        ink = np.clip((difference - noise) * np.float32(255 / (strongest - noise)), 0, 255)
        ink *= opacity
        ringing = min(_MAX_RINGING / strongest, _MAX_RINGING_SHARE)
        ink[_is_ringing(ink, 255 * ringing)] = 0
        if self.inlay is not None:
            apart = colour_difference(colours, self.inlay[0]) / colour_difference(*self.inlay)
            ink *= np.clip(2 * apart - 0.5, 0, 1)
        return Pixels(ink if is_light else 255 - ink, None, None, pixels.scale)

    def cut_out(self, pixels: Pixels) -> Pixels:
        """Keep its colours, and make the background clear."""
        opacity = _opacity(pixels, self.opacities)
        difference = _differences(_colours(pixels), opacity, self.background)
        alpha = np.clip(difference / np.float32(max(TOLERANCE, self.background.noise)) - 1, 0, 1)
        return dataclasses.replace(pixels, alpha=alpha * opacity)


def find_logo(pixels: Pixels, picture: Picture, box_px: Floats) -> Logo:
    """Find the logo in the pixels of a box: left, top, right and bottom in the upright picture."""
    opacities = _opacity_range(pixels.alpha)
    colours, opacity = _colours(pixels), _opacity(pixels, opacities)
    background = find_background(colours, opacity > 0.5, picture.name)
    difference = _differences(colours, opacity, background)
    is_logo = difference * opacity > max(TOLERANCE, picture.ripple / 2, 1.5 * background.noise)
    if not is_logo.any():
        raise InputError(f"logo: Nothing in {picture.name} stands out from its ground.")
    # A drop shadow is darker than the logo, but not solid.
    is_solid = is_logo & (opacity >= 0.9 * opacity[is_logo].max())
    strongest = _solid_difference(difference[is_solid])
    noise = background.noise
    if picture.ripple:
        noise = max(noise, min(_MAX_LOSSY_NOISE, _LOSSY_SLACK * strongest))
        strongest *= 1 - _LOSSY_SLACK
    inlay = _find_inlay(colours, is_solid, np.minimum(difference / strongest, 1))
    outline_px = box_px[:2] + _outline(is_logo) * (box_px[2:] - box_px[:2])
    return Logo(background, opacities, (noise, strongest), inlay, outline_px)


def _solid_difference(differences: Floats32) -> float:
    """Return the difference of the strongest colour, at the low end of its own unevenness."""
    strong = np.percentile(differences, _STRONG_PERCENT)
    return float(np.percentile(differences[differences >= 0.9 * strong], 25))


def _outline(is_logo: Bools) -> Floats:
    """Return the corners of each row's first and last pixel, in fractions of the picture."""
    rows = np.flatnonzero(is_logo.any(axis=1))
    left = is_logo[rows].argmax(axis=1)
    right = is_logo.shape[1] - is_logo[rows, ::-1].argmax(axis=1)
    corners = np.concatenate([np.c_[x, y] for x in (left, right) for y in (rows, rows + 1)])
    return corners / is_logo.shape[::-1]


def _find_inlay(
    colours: Floats32, is_logo: Bools, ink: Floats32
) -> tuple[Floats32, Floats32] | None:
    """Find a colour that lies only within the main one and would get as much ink, as red on blue.

    Return it and the main colour.
    """
    body = np.median(colours[is_logo], axis=0)
    is_body = is_logo & (colour_difference(colours, body) < 2 * TOLERANCE)
    is_other = ndimage.binary_erosion(is_logo & ~is_body, iterations=RIM_PX)
    if not is_body.any() or is_other.sum() < _MIN_INLAY_SHARE * is_logo.sum():
        return None
    other = np.median(colours[is_other], axis=0)
    is_other = is_logo & ~is_body & (colour_difference(colours, other) < TOLERANCE)
    if not is_other.any() or np.median(ink[is_other]) < ink[is_body].mean() - _MIN_INLAY_CONTRAST:
        return None
    near, far = (ndimage.binary_dilation(is_other, iterations=n * RIM_PX) for n in (1, 2))
    surround = far & ~near
    return (other, body) if (is_body & surround).sum() > 0.9 * surround.sum() else None


def _differences(colours: Floats32, opacity: Floats32, background: Background) -> Floats32:
    """Return each pixel's difference from the background.

    In a cut-out, a detached part belongs to the logo even if it has the background's colour.
    """
    difference = colour_difference(colours, background.colour)
    if not background.is_clear:
        return difference
    parts, _ = ndimage.label(opacity > 0.25, np.ones((3, 3)))
    is_faint = np.bincount(parts[difference > 255 * _MIN_PART_INK], minlength=parts.max() + 1) == 0
    is_faint[0] = False
    if is_faint.any():
        is_lone = is_faint[parts]
        difference[is_lone | (ndimage.maximum_filter(is_lone, 3) & (parts == 0))] = 255
    return difference


def _is_ringing(ink: Floats32, max_ink: float) -> Bools:
    """Mark the faint specks that compression and resampling leave around an edge."""
    tints = ndimage.maximum_filter(ndimage.minimum_filter(ink > 0, _MIN_TINT_PX), _MIN_TINT_PX)
    return ~tints & ~ndimage.maximum_filter(ink > max_ink, 3)


def _colours(pixels: Pixels) -> Floats32:
    if pixels.rgb is None:
        return np.broadcast_to(pixels.grey[..., None], (*pixels.grey.shape, 3))
    return pixels.rgb.astype(np.float32)


def _opacity_range(alpha: Floats32 | None) -> tuple[float, float]:
    if alpha is None or alpha.max() <= _MAX_HAZE:
        return 0.0, 1.0
    faint = alpha[alpha <= _MAX_HAZE]
    haze = float(np.percentile(faint, 75)) if faint.size > alpha.size / 10 else 0.0
    return haze, float(np.percentile(alpha[alpha > _MAX_HAZE], _STRONG_PERCENT))


def _opacity(pixels: Pixels, opacities: tuple[float, float]) -> Floats32:
    if pixels.alpha is None:
        return np.ones_like(pixels.grey)
    clear, solid = opacities
    return np.clip((pixels.alpha - clear) / (solid - clear), 0, 1)
