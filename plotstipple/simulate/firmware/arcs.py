"""Cuts arcs into the chords that a firmware really draws."""

import math

import numpy as np

from plotstipple.simulate.actions import Actions
from plotstipple.util.arrays import Floats

_MAX_CHORDS = 4000
_FULL_CIRCLE_TOLERANCE = 5e-7


def sweep_between(start: complex, end: complex, *, clockwise: bool) -> float:
    """The angle from one radius to another, anticlockwise positive. Equal ones make a circle."""
    turn = end * start.conjugate()
    sweep = math.atan2(turn.imag, turn.real)
    if clockwise and sweep >= -_FULL_CIRCLE_TOLERANCE:
        return sweep - math.tau
    if not clockwise and sweep <= _FULL_CIRCLE_TOLERANCE:
        return sweep + math.tau
    return sweep


def chord_ends(centre: complex, start: complex, sweep: float, n_chords: float) -> Floats:
    """Return (chords, 2) points, from the one after `start` to the arc's end."""
    count = int(min(max(n_chords, 1), _MAX_CHORDS))
    points = centre + (start - centre) * np.exp(1j * sweep / count * np.arange(1, count + 1))
    return points.view(float).reshape(count, 2)


def chord_moves(last: Actions, axes: str, ends: Floats, third_start: float) -> Actions:
    """Copy the move to an arc's end for each chord but the last.

    `axes` names the plane's two axes and then the third, which moves evenly from `third_start`.
    """
    moves = np.repeat(last, len(ends) - 1)
    moves[axes[0]], moves[axes[1]] = ends[:-1].T
    moves[axes[2]] += (third_start - last[axes[2]]) * (1 - np.arange(1, len(ends)) / len(ends))
    return moves
