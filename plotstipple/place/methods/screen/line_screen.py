"""Parallel bands that swell with the tone, each drawn with strokes of the pen's own width.

A band is a centre stroke, which breaks into dashes and then dots in light tones, and strokes at
each side that swing out from it in dark ones.
"""

import math
from typing import NamedTuple

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.common import lattice
from plotstipple.place.common.field import move_within_ink
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Bools, Floats, Ints

_SAMPLES_PER_DOT = 4
# Strokes side by side are at most this far apart, in dots, so that no paper shows between them.
_MAX_STEP_DOTS = 0.92
# A swelling of less than this, in dots, is not worth a stroke.
_MIN_SWELL_DOTS = 0.02
# A stroke's round ends hold as much ink as this length of it, in dots.
_CAPS_DOTS = math.pi / 4
# Plotter software drops a path of no length.
_MIN_DASH_MM = 0.002


class _Dashes(NamedTuple):
    """The dashes' period, and which rows (0 even, 1 odd) have a gap at the picture's centre."""

    pitches: int
    stagger: int


def line_screen(
    target: Target, *, dot_mm: float, pitch_mm: float, angle_deg: float, crossed: bool
) -> Marks:
    """Return the strokes of one set of bands, or two at right angles, that give the tone."""
    if not crossed:
        return _bands(target, dot_mm, pitch_mm, angle_deg, _Dashes(pitches=1, stagger=1))
    # The two sets' dashes interlace like a basket, and overlap only once they join into lines.
    half = target.coverage / 2
    overlapping = 1 - np.sqrt(1 - target.coverage)
    each = target.with_coverage(np.where(overlapping < dot_mm / pitch_mm, half, overlapping))
    return Marks.concatenate(
        [_bands(each, dot_mm, pitch_mm, angle_deg + 90 * turn, _Dashes(2, turn)) for turn in (0, 1)]
    )


def _bands(
    target: Target, dot_mm: float, pitch_mm: float, angle_deg: float, dashes: _Dashes
) -> Marks:
    tone = lattice.tone_field(target, max(pitch_mm / 4, dot_mm / 2))
    pitch = pitch_mm / dot_mm
    period = dashes.pitches * pitch
    n_per_half = math.ceil(period * _SAMPLES_PER_DOT / 2)
    step_mm = period * dot_mm / (2 * n_per_half)
    strokes = []
    for samples in lattice.lattice_bands(target, angle_deg, column_mm=step_mm, row_mm=pitch_mm):
        min_width = _width_thresholds(samples, period, n_per_half, dashes.stagger)
        is_drawn = tone.at(samples.xy_mm) * pitch > min_width
        strokes.append(_strokes(target, samples.xy_mm, samples.row, is_drawn, dot_mm))

    max_swell = (pitch - _MAX_STEP_DOTS) / 2
    n_steps = math.ceil(max_swell / _MAX_STEP_DOTS)
    for samples in lattice.lattice_bands(target, angle_deg, column_mm=dot_mm, row_mm=pitch_mm):
        for side in np.outer([-1, 1], lattice.axes(angle_deg)[1]):
            darkness = tone.at(samples.xy_mm + side * pitch_mm / 4)
            swell = (darkness * pitch - 1) / 2
            for step in range(n_steps):
                inner, outer = max_swell * step / n_steps, max_swell * (step + 1) / n_steps
                xy_mm = samples.xy_mm + np.minimum(swell, outer)[:, None] * dot_mm * side
                is_drawn = swell > inner + _MIN_SWELL_DOTS
                strokes.append(_strokes(target, xy_mm, samples.row, is_drawn, dot_mm))
    return Marks.concatenate(strokes)


def _width_thresholds(
    samples: lattice.Lattice, period: float, n_per_half: int, stagger: int
) -> Floats:
    """Return the band's width, in dots, above which the centre stroke passes each sample."""
    staggered = samples.column + n_per_half * ((samples.row + stagger) % 2)
    dash, phase = np.divmod(staggered, 2 * n_per_half)
    # A dash grows from its middle, one sample at a time, to each side in turn.
    turn = 2 * np.abs(phase - n_per_half) - (phase < n_per_half)
    threshold = lattice.bayer_thresholds(dash, samples.row)
    length = (turn - 1 + threshold) * period / (2 * n_per_half)
    ink = np.where(turn == 0, threshold * _CAPS_DOTS, _CAPS_DOTS + length)
    return np.minimum(ink / period, 1 - _MIN_SWELL_DOTS)


def _strokes(target: Target, xy_mm: Floats, row: Ints, is_drawn: Bools, dot_mm: float) -> Marks:
    """Join each row's runs of drawn samples, leaving out bare paper and needless points."""
    is_inside = ((xy_mm >= 0) & (xy_mm <= (target.width_mm, target.height_mm))).all(axis=1)
    drawn = np.flatnonzero(is_drawn & is_inside)
    drawn = drawn[target.at(xy_mm[drawn]) > 0]
    xy_mm = xy_mm[drawn]
    is_first = np.ones(len(drawn), dtype=bool)
    is_first[1:] = (np.diff(drawn) > 1) | (np.diff(row[drawn]) != 0)
    is_last = np.roll(is_first, -1)
    is_bend = np.zeros(len(drawn), dtype=bool)
    is_bend[1:-1] = np.abs(np.diff(xy_mm, 2, axis=0)).sum(axis=1) > 1e-4 * dot_mm
    # A lone sample is both ends of the shortest dash.
    n_copies = np.maximum(is_first.astype(np.int64) + is_last, is_bend)
    ends = np.cumsum(n_copies)
    xy_mm = np.repeat(xy_mm, n_copies, axis=0)
    lone = ends[is_first & is_last] - 1
    nudged_mm = xy_mm[lone] + (_MIN_DASH_MM, 0)
    xy_mm[lone] = move_within_ink(target, xy_mm[lone], nudged_mm)
    n_strokes = int(is_first.sum())
    starts = np.append(0, ends[is_last])
    return Marks(xy_mm, starts, np.full(n_strokes, dot_mm), np.ones(n_strokes, dtype=bool))
