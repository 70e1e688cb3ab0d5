"""Moving strokes until their ink, seen blurred, is the picture.

Strands lie further apart in lighter tones, so the error is taken on a pyramid of blurs, and each
tone is judged only by the blurs that are wide enough to merge its strands.
"""

import math

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.render.discs import coverage
from plotstipple.tone.filters import gaussian_blur
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats, Floats32
from plotstipple.util.kernels import kernel, parallel_for

_CELL_DOTS = 0.75
_BLUR_CELLS = 1.15
_N_LEVELS = 5
_SCAN_LINES = 8  # To a dot. The blurs hide their noise.
# A blur counts in full once it is this share of the gap between strands, and not at half of that.
_MERGING_GAPS = 0.28
_MOMENTUM = 0.6
_MEMORY = 0.9


@kernel
def _pull_on_edges(start: int, stop: int, ends: Floats, excess: Floats32, pull_out: Floats) -> None:
    """Write the slope, at both ends of each edge, of the excess summed along it."""
    rows, columns = excess.shape
    for edge in range(start, stop):
        dx, dy = ends[1, edge, 0] - ends[0, edge, 0], ends[1, edge, 1] - ends[0, edge, 1]
        length = max(math.sqrt(dx * dx + dy * dy), 1e-9)
        n_samples = int(length) + 2
        mean = first_x = first_y = last_x = last_y = 0.0
        for sample in range(n_samples):
            along = (sample + 0.5) / n_samples
            x = min(max(ends[0, edge, 0] + along * dx - 0.5, 0.0), columns - 1.001)
            y = min(max(ends[0, edge, 1] + along * dy - 0.5, 0.0), rows - 1.001)
            left, top = int(x), int(y)
            upper_slope = excess[top, left + 1] - excess[top, left]
            lower_slope = excess[top + 1, left + 1] - excess[top + 1, left]
            upper = excess[top, left] + (x - left) * upper_slope
            slope_y = excess[top + 1, left] + (x - left) * lower_slope - upper
            slope_x = upper_slope + (y - top) * (lower_slope - upper_slope)
            mean += (upper + (y - top) * slope_y) / n_samples
            first_x, first_y = first_x + (1 - along) * slope_x, first_y + (1 - along) * slope_y
            last_x, last_y = last_x + along * slope_x, last_y + along * slope_y
        step, tension = length / n_samples, mean / length
        pull_out[0, edge, 0] = step * first_x - tension * dx
        pull_out[0, edge, 1] = step * first_y - tension * dy
        pull_out[1, edge, 0] = step * last_x + tension * dx
        pull_out[1, edge, 1] = step * last_y + tension * dy


def _halved(grid: Floats32) -> Floats32:
    rows = grid[::2] + grid[1::2]
    return np.asarray((rows[:, ::2] + rows[:, 1::2]) / 4, np.float32)


class StrokeError:
    """The blurred difference between some strokes' ink and the tone wanted."""

    def __init__(self, target: Target, dot_mm: float) -> None:
        self._cell_mm = _CELL_DOTS * dot_mm
        picture = target.grid(self._cell_mm)
        self._padding = [(0, -side % 2**_N_LEVELS) for side in picture.shape]
        self._frame = Frame(0, 0, *np.multiply(picture.shape[::-1], self._cell_mm))
        picture[-1] *= target.height_mm / self._cell_mm - (picture.shape[0] - 1)
        picture[:, -1] *= target.width_mm / self._cell_mm - (picture.shape[1] - 1)
        self._wanted = picture
        self._weights = []
        tone = np.pad(picture, self._padding, mode="edge")
        for level in range(_N_LEVELS):
            tone = gaussian_blur(tone, _BLUR_CELLS)
            blur_gaps = tone * (_BLUR_CELLS * _CELL_DOTS * 2**level)
            weight = np.clip(2 * blur_gaps / _MERGING_GAPS - 1, 0, 1)
            self._weights.append(weight)
            tone = _halved(tone)
        self._weights[-1][:] = 1

    def slopes(self, from_mm: Floats, to_mm: Floats, drawn: Marks) -> Floats:
        """Return (2, n, 2): the way in which each end of n edges of `drawn` adds to the error."""
        ink = coverage(
            drawn, frame=self._frame, shape=self._wanted.shape, lines_per_dot=_SCAN_LINES
        )
        excess = self._felt(np.pad(ink - self._wanted, self._padding), 0)
        ends = np.stack([from_mm, to_mm]) / self._cell_mm
        pulls = np.empty_like(ends)
        parallel_for(_pull_on_edges, len(from_mm), ends, excess, pulls, min_slice=4096)
        return pulls

    def _felt(self, excess: Floats32, level: int) -> Floats32:
        """Return what more ink would cost at each place, by this blur and all wider ones."""
        seen = gaussian_blur(excess, _BLUR_CELLS)
        cost = seen * self._weights[level]
        if level + 1 < _N_LEVELS:
            cost += self._felt(_halved(seen), level + 1).repeat(2, axis=0).repeat(2, axis=1)
        return gaussian_blur(cost, _BLUR_CELLS)


class Adam:
    """As in Kingma and Ba's Adam, each place's stride is set by its own past slopes."""

    def __init__(self, n_places: int) -> None:
        self._heading, self._power = np.zeros((n_places, 2)), np.zeros(n_places)
        self._n_steps = 0

    def step(self, slope: Floats) -> Floats:
        """Return a move of about length 1 for each of (n, 2) slopes, or less as it settles."""
        self._n_steps += 1
        self._heading += (1 - _MOMENTUM) * (slope - self._heading)
        self._power += (1 - _MEMORY) * (slope[:, 0] ** 2 + slope[:, 1] ** 2 - self._power)
        usual = np.sqrt(self._power / (1 - _MEMORY**self._n_steps)) + 1e-12
        return np.asarray(-self._heading / usual[:, None])
