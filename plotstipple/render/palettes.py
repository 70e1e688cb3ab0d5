"""A picture in grey, in sepia, or in black and white for print."""

import dataclasses

import numpy as np
from PIL import Image

from plotstipple.model.colour import luma_of, rgb_of
from plotstipple.render.diffusion_weights import ostromoukhov_shares
from plotstipple.render.raster import Raster, apply_colour_map
from plotstipple.util.arrays import Bytes, Floats32
from plotstipple.util.kernels import kernel

_SEPIA_SHADOW, _SEPIA_MIDDLE, _SEPIA_LIGHT = map(rgb_of, ("#24130a", "#9c734d", "#fff8e8"))
# A band starts its error diffusion this far above its top, so that bands need not wait for
# each other and leave no seam.
_RUN_IN_ROWS = 8


def to_grey(source: Raster) -> Raster:
    if source.n_channels == 1:
        return source

    def draw(start: int, stop: int) -> Bytes:
        return np.array(Image.fromarray(source.draw(start, stop)).convert("L"))[..., None]

    return Raster(source.shape, 1, source.ppi, draw)


def to_sepia(grey: Raster, paper_colour: str) -> Raster:
    """Turn the ink brown, and give the paper its colour back."""
    paper_grey, paper = round(255 * luma_of(paper_colour)), np.array(rgb_of(paper_colour))
    knots = {
        0: paper * _SEPIA_SHADOW,
        paper_grey / 2: paper * _SEPIA_MIDDLE,
        (255 + paper_grey) / 2: 1 - (1 - paper) * np.subtract(1, _SEPIA_MIDDLE),
        255: 1 - (1 - paper) * np.subtract(1, _SEPIA_LIGHT),
        paper_grey: paper,
    }
    levels = sorted(knots)
    colours = np.array([knots[level] for level in levels])
    ramp = np.column_stack([np.interp(range(256), levels, channel) for channel in colours.T])
    return apply_colour_map(grey, np.rint(ramp * 255).astype(np.uint8))


def apply_threshold(grey: Raster, threshold: float) -> Raster:
    """Make every pixel below `threshold` black, and the others white."""
    darkest_white = int(np.ceil(threshold))

    def draw(start: int, stop: int) -> Bytes:
        return (grey.draw(start, stop) >= darkest_white) * np.uint8(255)

    return dataclasses.replace(grey, draw=draw, is_bilevel=True)


def dither(grey: Raster) -> Raster:
    """Keep the greys inside the dots, by Ostromoukhov's error diffusion."""
    shares = ostromoukhov_shares().astype(np.float32)

    def draw(start: int, stop: int) -> Bytes:
        first = max(start - _RUN_IN_ROWS, 0)
        band = grey.draw(first, stop)
        # From a start with no error, the black pixels of a flat grey would fall in ranks.
        noise = np.random.default_rng(start).uniform(-127, 127, grey.shape[1] + 2)
        errors = noise.astype(np.float32)
        _diffuse_errors(first, shares, errors, band.reshape(band.shape[:2]))
        return band[start - first :]

    return dataclasses.replace(grey, draw=draw, is_bilevel=True)


@kernel
def _diffuse_errors(first_row: int, shares: Floats32, errors: Floats32, pixels: Bytes) -> None:
    """Dither in place. `errors` is one row, with a spare place at each end.

    Ahead of the pixel at work it holds this row's errors, and behind it the next row's.
    """
    n_rows, n_columns = pixels.shape
    for row in range(n_rows):
        ahead = -1 if (first_row + row) % 2 else 1
        carried = np.float32(0)
        for step in range(n_columns):
            column = step if ahead == 1 else n_columns - 1 - step
            here, behind = np.uint64(column + 1), np.uint64(column + 1 - ahead)
            level = pixels[row, np.uint64(column)]
            if level == 0 or level == 255:  # Bare paper and solid ink stay free of specks.
                errors[here] = carried = np.float32(0)
                continue
            value = np.float32(level) + errors[here] + carried
            is_white = value > np.float32(127.5)
            pixels[row, np.uint64(column)] = 255 * is_white
            error = value - np.float32(255) * np.float32(is_white)
            carried = error * shares[level, 0]
            errors[behind] += error * shares[level, 1]
            errors[here] = error * shares[level, 2]
