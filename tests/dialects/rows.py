"""Drawings in rows, and a reader of the burns in a laser's G-code."""

import re
from typing import NamedTuple

import numpy as np

from plotstipple import Drawing, Layer, Marks, Page, Pen
from plotstipple.route.rows import order_in_rows

DOT_MM = 0.15


class Burn(NamedTuple):
    """Lit moves that follow one another. Places are in steps."""

    start: np.ndarray
    end: np.ndarray
    dose_ms: float
    speed_mm_s: float
    last_power: float
    is_swept: bool

    @property
    def sign(self):
        return np.sign((self.end - self.start).sum())


class Move(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    speed_mm_s: float  # Infinite for a rapid.
    power: float
    is_terse: bool


def read_moves(gcode, steps_per_mm=80):
    modal, at = {"G": 0, "F": 0, "S": 0, "X": 0, "Y": 0}, np.zeros(2)
    for line in gcode.splitlines():
        words = {key: float(text) for key, text in re.findall(r"([GFSXY])([-\d.]+)", line)}
        if line[0] != ";" and words.keys() & "XY":
            modal |= words
            to = np.rint(np.array([modal["X"], modal["Y"]]) * steps_per_mm)
            speed_mm_s = modal["F"] / 60 if modal["G"] else np.inf
            yield Move(at, to, speed_mm_s, modal["S"] / 1000, " " not in line)
            at = to


def read_burns(gcode, steps_per_mm=80):
    burns, was_lit = [], False
    for start, end, speed_mm_s, power, is_terse in read_moves(gcode, steps_per_mm):
        if power:
            dose_ms = 1000 * power * np.hypot(*(end - start)) / steps_per_mm / speed_mm_s
            before = burns.pop() if was_lit else Burn(start, end, 0, 0, 0, False)
            dose_ms += before.dose_ms
            burns.append(Burn(before.start, end, dose_ms, speed_mm_s, power, is_terse))
        was_lit = power > 0
    return burns


def row_drawing(gaps_of_row, n_rows=16, left_mm=5.0):
    """Rows 0.1 mm apart, each with the gaps between dots, in dots, that `gaps_of_row` gives it."""
    xy_mm = [
        (left_mm + x * DOT_MM, 5 + 0.1 * row)
        for row in range(n_rows)
        for x in np.cumsum([0, *gaps_of_row(row)])
    ]
    marks = order_in_rows(Marks.from_dots(xy_mm, DOT_MM), home_mm=(0, 20))
    return Drawing(Page(120, 20), [Layer(Pen(DOT_MM), marks)])


def mixed_rows(seed, n_gaps=30, **where):
    """Lone dots, runs of many lengths, and bare stretches."""
    rng = np.random.default_rng(seed)
    gaps, odds = [0.8, 1.1, 2, 3.3, 60], [0.5, 0.1, 0.2, 0.18, 0.02]
    return row_drawing(lambda _: rng.choice(gaps, n_gaps, p=odds), **where)
