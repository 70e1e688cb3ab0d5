"""The data field of Wu, Yang and Qin, "Image Data Field-Based Method for Stippling".

Each cell's mass radiates a potential that falls off as exp(-(distance / sigma)^2). Lengths are in
cells, and a cell's centre lies at its index plus a half.
"""

import math

import numpy as np

from plotstipple.util.arrays import Floats32
from plotstipple.util.kernels import parallel_for, vector_kernel

REACH_SIGMAS = 3 / math.sqrt(2)


@vector_kernel
def _convolve(start: int, stop: int, mass: Floats32, taps: Floats32, field_out: Floats32) -> None:
    for row in range(start, stop):
        result = field_out[row]
        for down in range(taps.shape[0]):
            for across in range(taps.shape[1]):
                source, share = mass[row + down, across:], taps[down, across]
                for column in range(len(result)):
                    result[column] += share * source[column]


def potential(mass: Floats32, sigma_cells: float, *, square: bool = True) -> Floats32:
    """Return the potential of a grid of masses (Eq. 7), scaled so that a flat grid keeps its value.

    Distance is Chebyshev's, as in the paper, or Euclid's if not `square`. The work grows with the
    square of sigma, so choose cells that keep it under about 10.
    """
    if mass.ndim != 2 or not mass.size or not sigma_cells > 0:
        raise ValueError("The potential needs a grid of masses and a sigma above 0.")
    reach = math.ceil(REACH_SIGMAS * sigma_cells)
    offsets = np.abs(np.arange(-reach, reach + 1))
    distance = (np.maximum if square else np.hypot).outer(offsets, offsets)
    taps = np.exp(-((distance / sigma_cells) ** 2))
    padded = np.pad(np.ascontiguousarray(mass, np.float32), reach, mode="symmetric")
    field = np.zeros(mass.shape, np.float32)
    parallel_for(
        _convolve, len(field), padded, (taps / taps.sum()).astype(np.float32), field, min_slice=32
    )
    return field
