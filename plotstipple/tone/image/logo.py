"""A logo is whatever differs from its ground, be it darker, lighter or only of another hue."""

import dataclasses
import math

import numpy as np

from plotstipple.model.arrays import Bools, Floats, Floats32
from plotstipple.model.errors import InputError
from plotstipple.tone.image.picture import Picture
from plotstipple.tone.image.pixels import Pixels

_EDGE_PX = 2
_LEAST_PLAIN_SHARE = 0.5  # Of the picture's border.
_MOSTLY = 0.6
# Differences of colour, of 255.
_NOISE = 4.0
_ALIKE = 24.0
_STRONG_PERCENT = 90  # Edges overshoot, so the very strongest difference is no guide.
_SPARE_SHARE = 0.02


@dataclasses.dataclass(frozen=True, eq=False)
class Logo:
    """What a look at the whole of a logo shows.

    Attributes:
        ground: The colour that gets no ink, from 0 to 255.
        strongest: The difference from it that gets solid ink.
        outline_px: (n, 2) places that enclose the logo, in the upright picture's pixels.
    """

    ground: Floats32
    strongest: float
    outline_px: Floats

    def box_px(self, *, is_round: bool) -> Floats:
        """Return a rectangle just around it, or the square around a circle that holds it."""
        centre = (self.outline_px.min(axis=0) + self.outline_px.max(axis=0)) / 2
        spokes = self.outline_px - centre
        half = np.full(2, np.hypot(*spokes.T).max()) if is_round else spokes.max(axis=0)
        half = np.ceil(half + _SPARE_SHARE * half.max())
        return np.concatenate([np.rint(centre) - half, np.rint(centre) + half])

    def as_ink(self, pixels: Pixels, *, is_light: bool) -> Pixels:
        """Redraw it in greys: black on white, or white on black for a light ink."""
        difference = _difference(pixels, self.ground)
        ink = np.clip((difference - _NOISE) * np.float32(255 / (self.strongest - _NOISE)), 0, 255)
        return dataclasses.replace(pixels, grey=ink if is_light else 255 - ink, rgb=None)

    def cut_out(self, pixels: Pixels) -> Pixels:
        """Keep its colours, and make the ground clear."""
        alpha = np.clip(_difference(pixels, self.ground) / np.float32(_ALIKE) - 1, 0, 1)
        return dataclasses.replace(pixels, alpha=alpha * _opacity(pixels))


def seems_a_lost_logo(pixels: Pixels, *, is_light: bool) -> bool:
    """Tell whether drawing its tones would ink a plain ground, or leave most of a cut-out bare."""
    if pixels.alpha is not None:
        greys = pixels.grey[pixels.alpha > 0.5]
        is_faint = greys < 3 * _ALIKE if is_light else greys > 255 - _ALIKE
        return bool(np.count_nonzero(is_faint) > _MOSTLY * greys.size)
    return is_light and bool((pixels.grey[_border(pixels.grey.shape)] > 255 - _ALIKE).all())


def find_logo(pixels: Pixels, picture: Picture, box_px: Floats) -> Logo:
    """Find the logo in the pixels of a box: left, top, right and bottom in the upright picture."""
    ground = _ground(pixels, picture.name)
    difference = _difference(pixels, ground)
    is_logo = difference * _opacity(pixels) > max(_ALIKE, picture.ripple / 2)
    if not is_logo.any():
        raise InputError(f"logo: Nothing in {picture.name} stands out from its ground.")
    rows = np.flatnonzero(is_logo.any(axis=1))
    left = is_logo[rows].argmax(axis=1)
    right = is_logo.shape[1] - is_logo[rows, ::-1].argmax(axis=1)
    corners = np.concatenate([np.c_[x, y] for x in (left, right) for y in (rows, rows + 1)])
    return Logo(
        ground,
        float(np.percentile(difference[is_logo], _STRONG_PERCENT)),
        box_px[:2] + corners / is_logo.shape[::-1] * (box_px[2:] - box_px[:2]),
    )


def _ground(pixels: Pixels, name: str) -> Floats32:
    colours, is_solid = _colours(pixels), _opacity(pixels) > 0.5
    border = _border(is_solid.shape)
    if not is_solid[border].all():
        # A cut-out was made to lie on white or on black: on the one that its rim shows against.
        from scipy import ndimage

        rim = colours[is_solid & ~ndimage.binary_erosion(is_solid, iterations=_EDGE_PX)]
        n_white, n_black = ((np.abs(rim - end) < 2 * _ALIKE).all(axis=1).sum() for end in (255, 0))
        return np.full(3, 0 if n_white > n_black else 255, np.float32)
    ground: Floats32 = np.median(colours[border], axis=0)
    if (_difference(pixels, ground)[border] < _ALIKE).mean() < _LEAST_PLAIN_SHARE:
        raise InputError(
            f"logo: {name} has no plain or transparent ground. Crop it, or leave out --logo."
        )
    return ground


def _border(shape: tuple[int, ...]) -> Bools:
    border = np.ones(shape, bool)
    border[1:-1, 1:-1] = False
    return border


def _colours(pixels: Pixels) -> Floats32:
    if pixels.rgb is None:
        return np.broadcast_to(pixels.grey[..., None], (*pixels.grey.shape, 3))
    return pixels.rgb.astype(np.float32)


def _opacity(pixels: Pixels) -> Floats32:
    return np.ones_like(pixels.grey) if pixels.alpha is None else pixels.alpha


def _difference(pixels: Pixels, ground: Floats32) -> Floats32:
    """Return the root mean square of the differences in red, green and blue."""
    return np.linalg.norm(_colours(pixels) - ground, axis=2) / np.float32(math.sqrt(3))
