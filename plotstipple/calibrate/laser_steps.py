"""Swatches that step through a laser's power, pulse and lag, with legends made of dots."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from plotstipple.util.arrays import Floats

_MIN_CELL_MM = 8.0
_CELL_DOTS = 22
_LEGEND_PITCH = 0.8  # In dots, like the next.
_SWATCH_PITCHES = (3.5, 1.7, 1.0)  # Lone dots, a grey, and dots that touch.
_SWATCH_ROWS = (1, 3, 4)
_SWATCH_WIDTH = 11
_ADVANCE = 3.2
_GRID_PER_CELL = 13
_LAGS_MS = (-0.5, 0, 0.5, 1, 1.5, 2, 3)
_BARS_DOTS = (-6, 0, 6)
_BAR_ROWS = 24
_BAR_ROW_PITCH = 0.75

# Strokes on a grid 2 wide and 4 high, as pairs of digits: x, then y down.
_GLYPHS = {
    "0": "00 20 24 04 00",
    "1": "01 10 14",
    "2": "00 20 22 02 04 24",
    "3": "00 20 24 04,02 22",
    "4": "00 02 22,20 24",
    "5": "20 00 02 22 24 04",
    "6": "20 00 04 24 22 02",
    "7": "00 20 14",
    "8": "00 20 24 04 00,02 22",
    "9": "22 02 00 20 24 04",
    ".": "14",
    "-": "02 22",
    "%": "20 04,00 01,23 24",
    "m": "04 02 22 24,12 14",
    "s": "21 01 02 23 24 04",
}


class Swatch(NamedTuple):
    power: float
    dot_ms: float
    xy_mm: Floats


class SwatchTable(NamedTuple):
    """A table of swatches, weakest first. Places are from its top left corner."""

    swatches: list[Swatch]
    legend_mm: Floats
    size_mm: tuple[float, float]


class LagStrip(NamedTuple):
    """Upright bars for each lag, in the order of their sweeps. Places are from its top left."""

    bars_mm: Floats
    legend_mm: Floats
    size_mm: tuple[float, float]


def layout_lags(dot_mm: float, speed_mm_s: float, lag_ms: float) -> LagStrip:
    """Lay out bars that are straight where the label is the beam's lag, and else zigzag.

    Args:
        speed_mm_s: The speed of the sweeps.
        lag_ms: The lag that the program allows for already.
    """
    grid_mm = max(_MIN_CELL_MM, _CELL_DOTS * dot_mm) / _GRID_PER_CELL
    labels = [f"{label_ms:g}" for label_ms in _LAGS_MS]
    width_mm = (max(map(len, labels)) * _ADVANCE + 2) * grid_mm
    x_mm = (np.arange(len(labels)) + 0.5) * width_mm
    pitch = _LEGEND_PITCH * dot_mm / grid_mm
    legend_mm = np.concatenate(
        [
            _text_dots(text, pitch) * grid_mm + (x, 2 * grid_mm)
            for text, x in zip(labels, x_mm, strict=True)
        ]
    )
    early_mm = (np.array(_LAGS_MS) - lag_ms) / 1000 * speed_mm_s
    rows = []
    for row in range(_BAR_ROWS):
        sign = 1 - 2 * (row % 2)
        along_mm = np.add.outer(x_mm - sign * early_mm, np.multiply(_BARS_DOTS, dot_mm)).ravel()
        y_mm = 6 * grid_mm + row * _BAR_ROW_PITCH * dot_mm
        rows += [(x, y_mm) for x in np.sort(along_mm)[::sign]]
    return LagStrip(np.array(rows), legend_mm, (len(labels) * width_mm, rows[-1][1]))


def layout_swatches(
    dot_mm: float, powers: tuple[float, ...], pulses_ms: tuple[float, ...]
) -> SwatchTable:
    """Lay out a row for each power, labelled in per cent, and a column for each pulse."""
    cell_mm = max(_MIN_CELL_MM, _CELL_DOTS * dot_mm)
    row_labels = [f"{100 * power:.3g}%" for power in powers]
    column_labels = [f"{pulse_ms:.4g}" for pulse_ms in pulses_ms]
    grid_mm = cell_mm / _GRID_PER_CELL
    width_mm = max(cell_mm, (max(map(len, column_labels)) + 1) * _ADVANCE * grid_mm)
    left_mm = max(map(len, row_labels)) * _ADVANCE * grid_mm
    top_mm = 5 * grid_mm
    x_mm = left_mm + (np.arange(len(pulses_ms)) + 0.5) * width_mm
    y_mm = top_mm + (np.arange(len(powers)) + 0.5) * cell_mm

    labels = [
        ("ms", left_mm / 2, 2 * grid_mm),
        *((text, x, 2 * grid_mm) for text, x in zip(column_labels, x_mm, strict=True)),
        *((text, left_mm / 2, y) for text, y in zip(row_labels, y_mm, strict=True)),
    ]
    pitch = _LEGEND_PITCH * dot_mm / grid_mm
    legend_mm = np.vstack([_text_dots(text, pitch) * grid_mm + (x, y) for text, x, y in labels])
    swatches = [
        Swatch(power, dot_ms, _swatch_dots() * dot_mm + (x, y))
        for power, y in zip(powers, y_mm, strict=True)
        for dot_ms, x in zip(pulses_ms, x_mm, strict=True)
    ]
    swatches.sort(key=lambda swatch: swatch.power * swatch.dot_ms)
    size_mm = left_mm + len(pulses_ms) * width_mm, top_mm + len(powers) * cell_mm
    return SwatchTable(swatches, legend_mm, size_mm)


def _swatch_dots() -> Floats:
    """Return three bands of dots around (0, 0), in dots."""
    dots, y = [], 0.0
    for pitch, n_rows in zip(_SWATCH_PITCHES, _SWATCH_ROWS, strict=True):
        n_across = math.floor(_SWATCH_WIDTH / pitch) + 1
        for row in range(n_rows):
            dots += [((i - (n_across - 1) / 2) * pitch, y + row * pitch) for i in range(n_across)]
        y = dots[-1][1] + 3
    return np.array(dots) - (0, dots[-1][1] / 2)


def _text_dots(text: str, pitch: float) -> Floats:
    """Return the dots of a text around (0, 0), on the glyphs' grid."""
    dots = []
    for place, glyph in enumerate(text):
        for stroke in _GLYPHS[glyph].split(","):
            corners = [(place * _ADVANCE + int(x), int(y)) for x, y in map(tuple, stroke.split())]
            dots.append(np.array(corners, float))
            for start, end in itertools.pairwise(corners):
                dots.append(np.linspace(start, end, math.ceil(math.dist(start, end) / pitch) + 1))
    # A corner belongs to two strokes, and must not be burnt twice.
    once = np.unique(np.concatenate(dots).round(6), axis=0)
    return once - (((len(text) - 1) * _ADVANCE + 2) / 2, 2)
