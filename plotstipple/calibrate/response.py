"""The tone response (dot gain) that remains after allowing for the measured diameter."""

import math
from typing import NamedTuple

import numpy as np

from plotstipple.calibrate import sheet
from plotstipple.calibrate.optics import Optics, ScanModel
from plotstipple.calibrate.wedge import N_COATS, lattice_coverage
from plotstipple.util.arrays import Floats

_FULL_LOAD = 1.35  # The dots' total area, per area of paper, that a drawing spends on black.
_SCAN_UNCERTAINTY = 0.012  # What a scan may be off by, apart from the spread of the dots.
_MIN_CORRECTION = 0.02


class PenResponse(NamedTuple):
    # Coverage asked for and coverage measured; none if they agree.
    pairs: tuple[tuple[float, float], ...]
    strength: float  # The ink's strength where a drawing is black, as a share of the solid patch's.
    asked: Floats  # The same for each patch of the wedge, as the scan shows it.
    measured: Floats


def measure_response(model: ScanModel, optics: Optics) -> PenResponse:
    """Compare the wedge with perfect dots of the measured diameter.

    The effects of position error and overlaps are estimated from all dots, and count in full. One
    patch's deviation beyond those is soft-thresholded by its uncertainty.
    """
    pitches = np.array([patch.pitch for patch in (*sheet.WEDGE, sheet.SOLID)])
    loads = math.pi * (optics.radius / pitches) ** 2
    asked = lattice_coverage(loads)

    coat_strengths = model.observed_ink(1 - (1 - optics.one_coat) ** np.arange(N_COATS + 1), optics)
    expected = np.diff(coat_strengths) @ model.lattices.coats(optics.radius)
    # This undoes what the scanner's blur did to the means.
    measured = np.interp(model.wedge, [0, *model.wedge_means(optics), 1], [0, *expected, 1])
    surprise = measured - expected
    doubt = _SCAN_UNCERTAINTY + 2 * model.wedge_noise
    tones = np.append(expected + surprise - surprise.clip(-doubt, doubt), 1.0)

    black = 1 + float(np.interp(_FULL_LOAD, loads, tones - asked))
    strength = min(1.0, black) if optics.one_coat < 1 else 1.0
    is_grey = loads < _FULL_LOAD
    greys = np.append(tones[is_grey], black) / strength
    pairs = _response_curve(np.append(asked[is_grey], 1), greys)
    return PenResponse(pairs, strength, asked[:-1], measured / strength)


def _response_curve(asked: Floats, measured: Floats) -> tuple[tuple[float, float], ...]:
    measured = np.maximum.accumulate(measured.clip(0, 1))
    if np.abs(measured - asked).max() < _MIN_CORRECTION:
        return ()
    return tuple(zip(asked.round(4).tolist(), measured.round(4).tolist(), strict=True))
