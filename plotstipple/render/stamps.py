"""Which of a library's dots goes where, and how large.

A dot's stamp follows from its place alone. So it is the same at every resolution and in any plot
order, and changing some dots leaves the others as they were.
"""

import dataclasses
from typing import Self

import numpy as np
from numpy.typing import NDArray

from plotstipple.model.format_options import FormatOptions
from plotstipple.model.marks import Marks
from plotstipple.render.library import DOT_PX, TILE_PX, DotLibrary
from plotstipple.render.library_file import load_library
from plotstipple.util.arrays import Bytes, Floats, Ints, Ints32
from plotstipple.util.errors import InputError
from plotstipple.util.limits import MAX_DOTS

MAX_STAMPS = 2 * MAX_DOTS

# A stroke is a row of stamps, at most this many diameters apart. A line's are a little narrower
# than the line, because so close a row is as wide as their lobes reach.
_LINE_STEP, _CHAIN_STEP = 0.38, 0.6
_LINE_SIZE = 0.92
_CLASSES_PER_DEVIATION = 5  # The normal distribution's width: the classes span 5 deviations.
_PLACES_PER_MM = 1000


@dataclasses.dataclass(frozen=True, eq=False)
class Stamps:
    """Tiles of an atlas, laid on the page with their sides along the axes."""

    xy_mm: Floats  # (stamps, 2), the centres.
    tile: Ints32  # (stamps,), the index into the atlas.
    side_mm: Floats  # (stamps, 2), the width and height. A negative one mirrors the tile.
    mark: Ints  # (stamps,), the mark that each belongs to.


@dataclasses.dataclass(frozen=True, eq=False)
class Atlas:
    """A library, with the user's choices applied."""

    ink: Bytes  # (tiles, side, side), from 0 for bare paper to 255 for full ink.
    size: Floats  # (tiles,), what multiplies a dot's diameter. The mean area is that of the disc.
    probability: Floats  # (tiles,), how often each is picked.
    depth: float  # How dark the body of a typical dot is, from 0 to 1.

    @classmethod
    def of(cls, options: FormatOptions) -> Self:
        library = load_library(options.dot_library)
        probability = _tile_probabilities(library, is_normal=options.dot_sizes == "normal")
        size = library.size ** (1 if options.size_spread is None else options.size_spread)
        size /= np.sqrt(probability @ size**2)
        depth = options.ink_depth or library.depth
        deepened = np.minimum(np.rint(np.arange(256) * depth / library.depth), 255)
        return cls(deepened.astype(np.uint8)[library.ink], size, probability, depth)

    def stamps(self, marks: Marks) -> Stamps:
        """Return a stamp for each dot, and then the rows of stamps that make up the strokes."""
        owner = np.repeat(np.arange(len(marks)), marks.n_points)
        is_dot = ~marks.is_line[owner]
        stroke_xy_mm, stroke_owner = _sample_strokes(marks, owner)
        xy_mm = np.concatenate([marks.xy_mm[is_dot], stroke_xy_mm])
        mark = np.concatenate([owner[is_dot], stroke_owner])

        bits = _hash_positions(xy_mm)
        pick = (bits >> np.uint64(11)) / 2.0**53
        bounds = np.cumsum(self.probability)[:-1]
        tile = np.searchsorted(bounds, pick, side="right").astype(np.int32)
        size = self.size[tile]
        size[len(mark) - len(stroke_owner) :] = np.where(marks.is_line[stroke_owner], _LINE_SIZE, 1)
        side_mm = marks.diameter_mm[mark] * size * (TILE_PX / DOT_PX)
        mirrored = [np.where(bits & np.uint64(bit), -side_mm, side_mm) for bit in (1, 2)]
        return Stamps(xy_mm, tile, np.column_stack(mirrored), mark)


def _tile_probabilities(library: DotLibrary, *, is_normal: bool) -> Floats:
    """A class is picked first, and then one of its dots."""
    counts = library.class_counts
    deviations = ((np.arange(len(counts)) + 0.5) / len(counts) - 0.5) * _CLASSES_PER_DEVIATION
    weights = np.exp(-(deviations**2) / 2) if is_normal else np.ones(len(counts))
    return (weights / weights.sum() / counts)[library.size_class]


def _hash_positions(xy_mm: Floats) -> NDArray[np.uint64]:
    """Return 64 random-looking bits for each place, by the finaliser of SplitMix64."""
    places = np.rint(xy_mm * _PLACES_PER_MM).astype(np.int64).view(np.uint64)
    bits = (places[:, 0] << np.uint64(32)) + places[:, 1] + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def _sample_strokes(marks: Marks, owner: Ints) -> tuple[Floats, Ints]:
    """Return evenly spaced places along each line and between a chain's dots, with their marks."""
    if len(owner) == len(marks) and not marks.is_line.any():
        return np.empty((0, 2)), owner[:0]
    goes_on = np.diff(owner) == 0
    hops_mm = np.hypot(*np.diff(marks.xy_mm, axis=0).T)
    # One ruler runs along all marks, with a gap from each mark to the next.
    ruler_mm = np.concatenate([[0], np.cumsum(np.where(goes_on, hops_mm, 1.0))])

    # A line is one run with a stamp on each end. A chain has a run from each dot to the next.
    lines = np.flatnonzero(marks.is_line)
    links = np.flatnonzero(goes_on & ~marks.is_line[owner[:-1]])
    first = np.concatenate([marks.starts[lines], links])
    last = np.concatenate([marks.starts[lines + 1] - 1, links + 1])
    is_link = np.arange(len(first)) >= len(lines)
    length_mm = ruler_mm[last] - ruler_mm[first]
    step_mm = marks.diameter_mm[owner[first]] * np.where(is_link, _CHAIN_STEP, _LINE_STEP)
    n_steps = np.ceil(length_mm / step_mm - 1e-6)
    counts = np.maximum(np.where(is_link, n_steps - 1, n_steps + 1), 0)
    if counts.sum() > MAX_STAMPS:
        raise InputError(
            f"The lines would take {counts.sum():,.0f} drawn dots, and the limit is "
            f"{MAX_STAMPS:,}. Use --look discs, or a wider pen."
        )
    run = np.repeat(np.arange(len(first)), counts.astype(np.int64))
    step = np.arange(len(run)) - (np.cumsum(counts) - counts - is_link)[run]
    at_mm = ruler_mm[first][run] + step * (length_mm / np.maximum(n_steps, 1))[run]
    xy_mm = np.column_stack([np.interp(at_mm, ruler_mm, axis) for axis in marks.xy_mm.T])
    return xy_mm, owner[first][run]
