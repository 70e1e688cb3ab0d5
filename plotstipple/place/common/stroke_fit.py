"""Gradient descent on the blurred error of strokes' ink.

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
_BETA_1 = 0.6
_BETA_2 = 0.9


@kernel
def _edge_gradients(start: int, stop: int, ends: Floats, error: Floats32, grad_out: Floats) -> None:
    """Write the gradient, at both ends of each edge, of the error integrated along it."""
    rows, columns = error.shape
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
            upper_slope = error[top, left + 1] - error[top, left]
            lower_slope = error[top + 1, left + 1] - error[top + 1, left]
            upper = error[top, left] + (x - left) * upper_slope
            slope_y = error[top + 1, left] + (x - left) * lower_slope - upper
            slope_x = upper_slope + (y - top) * (lower_slope - upper_slope)
            mean += (upper + (y - top) * slope_y) / n_samples
            first_x, first_y = first_x + (1 - along) * slope_x, first_y + (1 - along) * slope_y
            last_x, last_y = last_x + along * slope_x, last_y + along * slope_y
        step, tension = length / n_samples, mean / length
        grad_out[0, edge, 0] = step * first_x - tension * dx
        grad_out[0, edge, 1] = step * first_y - tension * dy
        grad_out[1, edge, 0] = step * last_x + tension * dx
        grad_out[1, edge, 1] = step * last_y + tension * dy


def _downsample(grid: Floats32) -> Floats32:
    rows = grid[::2] + grid[1::2]
    return np.asarray((rows[:, ::2] + rows[:, 1::2]) / 4, np.float32)


class StrokeError:
    """The multi-scale blurred difference between some strokes' ink and the target coverage."""

    def __init__(self, target: Target, dot_mm: float) -> None:
        self._cell_mm = _CELL_DOTS * dot_mm
        picture = target.grid(self._cell_mm)
        self._padding = [(0, -side % 2**_N_LEVELS) for side in picture.shape]
        self._frame = Frame(0, 0, *np.multiply(picture.shape[::-1], self._cell_mm))
        picture[-1] *= target.height_mm / self._cell_mm - (picture.shape[0] - 1)
        picture[:, -1] *= target.width_mm / self._cell_mm - (picture.shape[1] - 1)
        self._target = picture
        self._weights = []
        tone = np.pad(picture, self._padding, mode="edge")
        for level in range(_N_LEVELS):
            tone = gaussian_blur(tone, _BLUR_CELLS)
            blur_gaps = tone * (_BLUR_CELLS * _CELL_DOTS * 2**level)
            weight = np.clip(2 * blur_gaps / _MERGING_GAPS - 1, 0, 1)
            self._weights.append(weight)
            tone = _downsample(tone)
        self._weights[-1][:] = 1

    def gradient(self, from_mm: Floats, to_mm: Floats, drawn: Marks) -> Floats:
        """Return (2, n, 2): the error's gradient at each end of n edges of `drawn`."""
        ink = coverage(
            drawn, frame=self._frame, shape=self._target.shape, lines_per_dot=_SCAN_LINES
        )
        error = self._backproject(np.pad(ink - self._target, self._padding), 0)
        ends = np.stack([from_mm, to_mm]) / self._cell_mm
        gradients = np.empty_like(ends)
        parallel_for(_edge_gradients, len(from_mm), ends, error, gradients, min_slice=4096)
        return gradients

    def _backproject(self, error: Floats32, level: int) -> Floats32:
        """Return the loss's derivative by the ink in each cell, from this pyramid level up."""
        smooth = gaussian_blur(error, _BLUR_CELLS)
        cost = smooth * self._weights[level]
        if level + 1 < _N_LEVELS:
            coarser = self._backproject(_downsample(smooth), level + 1)
            cost += coarser.repeat(2, axis=0).repeat(2, axis=1)
        return gaussian_blur(cost, _BLUR_CELLS)


class Adam:
    """Kingma and Ba's Adam optimiser, with one second moment for each 2D point."""

    def __init__(self, n_points: int) -> None:
        self._moment_1, self._moment_2 = np.zeros((n_points, 2)), np.zeros(n_points)
        self._n_steps = 0

    def step(self, slope: Floats) -> Floats:
        """Return a move of about length 1 for each of (n, 2) gradients, or less as it settles."""
        self._n_steps += 1
        self._moment_1 += (1 - _BETA_1) * (slope - self._moment_1)
        self._moment_2 += (1 - _BETA_2) * (slope[:, 0] ** 2 + slope[:, 1] ** 2 - self._moment_2)
        rms = np.sqrt(self._moment_2 / (1 - _BETA_2**self._n_steps)) + 1e-12
        return np.asarray(-self._moment_1 / rms[:, None])
