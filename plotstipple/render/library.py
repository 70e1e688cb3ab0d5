"""A library of real-looking dots, in size classes.

After Martín, Arroyo, Luzón and Isenberg, "Scale-Dependent and Example-Based Stippling".
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from PIL import Image

from plotstipple.util.arrays import Bytes, Floats, Floats32, Ints

TILE_PX = 96
DOT_PX = 40
N_CLASSES = 5
MAX_DOTS_PER_CLASS = 64

_POSTER_LEVELS = 5
# The classes divide this range evenly, so that no freak dot gets a class to itself.
_CLASS_PERCENTILES = (5, 95)


@dataclasses.dataclass(frozen=True, eq=False)
class DotLibrary:
    """Pictures of dots, sorted by size class."""

    # (dots, TILE_PX, TILE_PX), from 0 for bare paper to 255 for black. Each dot is scaled to a
    # diameter of DOT_PX, and its visual centre is the centre of its tile.
    ink: Bytes
    size: Floats  # (dots,), each dot's diameter as a share of the mean.
    size_class: Ints  # (dots,), rising from 0 with no gaps.

    @classmethod
    def from_cutouts(cls, cutouts: Sequence[Floats32]) -> Self:
        """Sort pictures of one dot each, from 0 for paper to 1 for black, all at one scale."""
        diameters_px = np.array([diameter_px(cutout) for cutout in cutouts])
        classes = _size_classes(diameters_px)
        members = (np.flatnonzero(classes == each) for each in range(classes.max() + 1))
        kept = np.concatenate([_sample(each) for each in members])
        ink = np.stack([_make_tile(cutouts[index], diameters_px[index]) for index in kept])
        return cls(ink, diameters_px[kept] / diameters_px.mean(), classes[kept])

    @property
    def class_counts(self) -> Ints:
        return np.bincount(self.size_class)

    @property
    def depth(self) -> float:
        """How dark the body of a typical dot is, from 0 to 1."""
        return _body_darkness(self.ink[:, ::4, ::4]) / 255


def _body_darkness(ink: Floats32 | Bytes) -> float:
    return float(np.median(ink[ink >= ink.max() / 2]))


def diameter_px(cutout: Floats32) -> float:
    """Return the diameter of the disc that is as large as a dot, out to half of its darkness."""
    inside = np.clip(2 * cutout / _body_darkness(cutout) - 0.5, 0, 1)
    return math.sqrt(4 / math.pi * float(inside.sum()))


def visual_centre_px(cutout: Floats32) -> tuple[float, float]:
    """Return (x, y), the mean place of the darkest level once a dot is posterised.

    The top left pixel's centre is (0.5, 0.5).
    """
    rows, columns = np.nonzero(cutout >= cutout.max() * (1 - 1 / _POSTER_LEVELS))
    return float(columns.mean()) + 0.5, float(rows.mean()) + 0.5


def _size_classes(diameters_px: Floats) -> Ints:
    small_px, large_px = np.percentile(diameters_px, _CLASS_PERCENTILES)
    edges = np.linspace(small_px, large_px, N_CLASSES + 1)
    return np.unique(np.digitize(diameters_px, edges[1:-1]), return_inverse=True)[1]


def _sample(members: Ints) -> Ints:
    n_kept = min(len(members), MAX_DOTS_PER_CLASS)
    return members[np.arange(n_kept) * len(members) // n_kept]


def _make_tile(cutout: Floats32, diameter: float) -> Bytes:
    reach = diameter * TILE_PX / DOT_PX / 2
    rim = math.ceil(reach)
    x, y = (part + rim for part in visual_centre_px(cutout))
    padded = Image.fromarray(np.pad(cutout.astype(np.float32), rim))
    box = (x - reach, y - reach, x + reach, y + reach)
    tile = padded.resize((TILE_PX, TILE_PX), Image.Resampling.BICUBIC, box)
    return np.rint(np.clip(np.asarray(tile), 0, 1) * 255).astype(np.uint8)
