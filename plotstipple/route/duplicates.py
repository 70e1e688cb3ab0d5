"""Finding marks that one pen would draw twice."""

import numpy as np
from numpy.typing import NDArray

from plotstipple.model.marks import Marks
from plotstipple.util.arrays import Floats

_Hashes = NDArray[np.uint64]

_TOLERANCE_MM = 1e-4


def drop_duplicates(marks: Marks) -> Marks:
    """Keep the first of marks with the same points and width, whichever way they run."""
    if len(marks) < 2 or marks.fill_rgb is not None:  # A later tile paints over an earlier.
        return marks
    hashes = _splitmix64(_splitmix64(_quantise(marks.xy_mm[:, 0])) + _quantise(marks.xy_mm[:, 1]))
    if len(hashes) > len(marks):
        # A sum over segments is the same in both directions, and from any corner of a loop.
        ends = marks.starts[1:] - 1
        segments = _splitmix64(hashes + np.roll(hashes, -1))
        segments[ends] = np.where(marks.n_points == 1, hashes[ends], marks.is_line)
        hashes = np.add.reduceat(segments, marks.starts[:-1])
    hashes += _splitmix64(_quantise(marks.diameter_mm))
    in_order = np.sort(hashes)
    repeated = in_order[1:][in_order[1:] == in_order[:-1]]
    if not len(repeated):
        return marks
    is_kept = ~np.isin(hashes, repeated)
    copies = np.flatnonzero(~is_kept)
    is_kept[copies[np.unique(hashes[copies], return_index=True)[1]]] = True
    return marks.take(is_kept)


def _quantise(values_mm: Floats) -> _Hashes:
    return np.rint(values_mm / _TOLERANCE_MM).astype(np.int64).view(np.uint64)


def _splitmix64(values: _Hashes) -> _Hashes:
    """Hash each value in place."""
    values += np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        values ^= values >> np.uint64(shift)
        values *= np.uint64(factor)
    return values
