"""Anti-aliased coverage of discs and strokes, by scan conversion into bit masks.

Each row of pixels is cut into thin lines, and each pixel of a line into 32 samples, a bit each.
A mark sets the bits that it covers, so ink laid twice counts once.
"""

import math

import numpy as np
from numpy.typing import NDArray

from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.util.arrays import Bools, Floats, Floats32, Ints, Ints32
from plotstipple.util.kernels import inlined, kernel

_SAMPLES_PER_PIXEL = 32
_ALL_SAMPLES = (1 << _SAMPLES_PER_PIXEL) - 1
LINES_PER_DOT = 32
_MIN_LINES, _MAX_LINES = 4, 512
_MAX_STRIPS = 4096


class ScanlineRasteriser:
    """Marks laid over a grid of pixels, and indexed by strips of rows.

    Each point stands for the stroke from it to the next point of its mark, or else for a disc.
    """

    def __init__(
        self, marks: Marks, frame: Frame, shape: tuple[int, int], lines_per_dot: int = LINES_PER_DOT
    ) -> None:
        self._n_columns = shape[1]
        self._xy_mm = marks.xy_mm
        self._radius_mm = np.repeat(marks.diameter_mm / 2, marks.n_points)
        self._goes_on = np.ones(len(marks.xy_mm), bool)
        self._goes_on[marks.starts[1:] - 1] = False

        row_mm = frame.height_mm / shape[0]
        dot_rows = typical_diameter_mm(marks) / row_mm
        self._n_lines = min(max(math.ceil(lines_per_dot / dot_rows), _MIN_LINES), _MAX_LINES)
        sample_mm = frame.width_mm / shape[1] / _SAMPLES_PER_PIXEL
        self._grid_mm = np.array([frame.left_mm, frame.top_mm, sample_mm, row_mm / self._n_lines])
        # Long lines and large dots get taller strips, which keeps the index small.
        top_mm, bottom_mm = self._reach_mm(1, 0)
        spanned_rows = np.minimum(bottom_mm - top_mm, frame.height_mm).sum() / row_mm
        strip_rows = max(shape[0] / _MAX_STRIPS, spanned_rows / max(len(top_mm), 1))
        self._rows_per_strip = math.ceil(min(strip_rows, shape[0]))
        n_strips = math.ceil(shape[0] / self._rows_per_strip)
        self._index = self._index_strips(frame, row_mm * self._rows_per_strip, n_strips)

    def _index_strips(self, frame: Frame, strip_mm: float, n_strips: int) -> tuple[Ints32, Ints]:
        """List the points whose ink reaches each strip, and where each strip's list starts."""
        left_mm, right_mm = self._reach_mm(0, frame.left_mm)
        top_mm, bottom_mm = self._reach_mm(1, frame.top_mm)
        shows = (right_mm > 0) & (left_mm < frame.width_mm)
        shows &= (bottom_mm > 0) & (top_mm < frame.height_mm)
        points = np.flatnonzero(shows).astype(np.int32)
        first = np.clip(top_mm[points] / strip_mm, 0, n_strips - 1).astype(np.int64)
        counts = np.clip(bottom_mm[points] / strip_mm, 0, n_strips - 1).astype(np.int64) - first + 1
        strips = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        order = np.argsort(strips.astype(np.uint16), kind="stable")
        sizes = np.bincount(strips, minlength=n_strips)
        return np.repeat(points, counts)[order], np.concatenate([[0], np.cumsum(sizes)])

    def _reach_mm(self, axis: int, origin_mm: float) -> tuple[Floats, Floats]:
        here = self._xy_mm[:, axis] - origin_mm
        there = np.where(self._goes_on, np.roll(here, -1), here)
        return np.minimum(here, there) - self._radius_mm, np.maximum(here, there) + self._radius_mm

    def fill(self, start: int, shares: Floats32) -> None:
        samples = np.zeros((self._n_lines, self._n_columns), np.uint32)
        strokes = self._xy_mm, self._radius_mm, self._goes_on
        strips = *self._index, self._rows_per_strip
        _scan_convert(start, *strokes, *strips, self._grid_mm, samples, shares)


def typical_diameter_mm(marks: Marks) -> float:
    sample = np.sort(marks.diameter_mm[:: len(marks) // 1000 + 1])
    return float(sample[len(sample) // 2]) if len(sample) else 1.0


@inlined
def _stroke_span(run: float, rise: float, radius: float, y: float) -> tuple[float, float]:
    """Return where the line at `y` enters and leaves a stroke from (0, 0) to (run, rise)."""
    left, right = math.inf, -math.inf
    for end in range(2):
        half_squared = radius * radius - (y - end * rise) * (y - end * rise)
        if half_squared > 0:
            left = min(left, end * run - math.sqrt(half_squared))
            right = max(right, end * run + math.sqrt(half_squared))
        if rise != 0:
            aside = (2 * end - 1) * radius / math.sqrt(run * run + rise * rise)
            along = (y - aside * run) / rise
            if 0 <= along <= 1:
                left = min(left, along * run - aside * rise)
                right = max(right, along * run - aside * rise)
    return left, right


@inlined
def _count_bits(word: np.uint32) -> np.uint32:
    """Population count. The compiler knows this pattern, and emits one instruction for it."""
    bits = np.uint64(word)
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    bits = (bits & pairs) + ((bits >> np.uint64(2)) & pairs)
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.uint32((bits * np.uint64(0x0101010101010101)) >> np.uint64(56))


@kernel
def _scan_convert(
    start: int,
    xy_mm: Floats,
    radius_mm: Floats,
    goes_on: Bools,
    members: Ints32,
    strip_starts: Ints,
    rows_per_strip: int,
    grid_mm: Floats,
    samples: NDArray[np.uint32],
    shares: Floats32,
) -> None:
    left_mm, top_mm, samples_per_mm, line_mm = grid_mm[0], grid_mm[1], 1 / grid_mm[2], grid_mm[3]
    n_lines, n_columns = samples.shape
    n_samples = float(n_columns * _SAMPLES_PER_PIXEL)
    for row in range(shares.shape[0]):
        strip = (start + row) // rows_per_strip
        first_line_mm = top_mm + ((start + row) * n_lines + 0.5) * line_mm
        for member in range(strip_starts[strip], strip_starts[strip + 1]):
            point = members[member]
            other = point + goes_on[point]
            x, y, radius = xy_mm[point, 0], xy_mm[point, 1], radius_mm[point]
            run, rise = xy_mm[other, 0] - x, xy_mm[other, 1] - y
            above = (y + min(rise, 0.0) - radius - first_line_mm) / line_mm + 1
            below = (y + max(rise, 0.0) + radius - first_line_mm) / line_mm + 1
            if below < 1 or above >= n_lines:
                continue
            for line in range(int(max(above, 0.0)), int(min(below, float(n_lines)))):
                offset = first_line_mm + line * line_mm - y
                if other == point:
                    right = math.sqrt(max(radius * radius - offset * offset, 0.0))
                    left = -right
                else:
                    left, right = _stroke_span(run, rise, radius, offset)
                left = max((x + left - left_mm) * samples_per_mm + 0.5, 0.0)
                right = min((x + right - left_mm) * samples_per_mm + 0.5, n_samples)
                if not left < right or int(left) == int(right):
                    continue
                first, last = int(left), int(right) - 1
                bits = _ALL_SAMPLES << (first & 31)
                for column in range(first >> 5, last >> 5):
                    samples[line, np.uint64(column)] |= bits
                    bits = _ALL_SAMPLES
                samples[line, np.uint64(last >> 5)] |= bits & (_ALL_SAMPLES >> (31 - (last & 31)))

        for column in range(n_columns):
            samples[0, column] = _count_bits(samples[0, column])
        for line in range(1, n_lines):
            for column in range(n_columns):
                samples[0, column] += _count_bits(samples[line, column])
                samples[line, column] = 0
        whole = np.float32(n_lines * _SAMPLES_PER_PIXEL)
        for column in range(n_columns):
            shares[row, column] = np.float32(np.int32(samples[0, column])) / whole
            samples[0, column] = 0
