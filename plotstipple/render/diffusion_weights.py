"""The weights of Ostromoukhov, "A Simple and Efficient Error-Diffusion Algorithm"."""

import numpy as np

from plotstipple.util.arrays import Floats

# The shares are linear between these levels, and mirrored above 127.
_KEY_LEVELS = {
    0: (13, 0, 5),
    1: (13, 0, 5),
    2: (21, 0, 10),
    3: (7, 0, 4),
    4: (8, 0, 5),
    10: (7, 3, 3),
    22: (3, 2, 1),
    36: (5, 3, 3),
    64: (1, 1, 0),
    72: (5, 7, 1),
    77: (4, 1, 1),
    85: (4, 1, 1),
    95: (5, 3, 2),
    107: (5, 3, 2),
    127: (4, 1, 1),
}


def ostromoukhov_shares() -> Floats:
    """Return (256, 3): by level, the shares of the error ahead, below and behind, and below."""
    keys = np.array(list(_KEY_LEVELS.values()), dtype=float)
    keys /= keys.sum(axis=1, keepdims=True)
    half = np.column_stack([np.interp(range(128), list(_KEY_LEVELS), share) for share in keys.T])
    return np.concatenate([half, half[::-1]])
