"""Texture by grey-level co-occurrence (GLCM), with which Wu et al. and Martín et al. compare."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from plotstipple.util.arrays import Floats, Ints
from plotstipple.util.kernels import parallel_map


@dataclasses.dataclass(frozen=True, eq=False)
class Texture:
    """How each pixel relates to the one `offsets_px` to its right. Definitions are scikit-image's.

    Attributes:
        contrast: The mean squared difference, in grey levels.
        energy: The root of the summed squares of the pairs' shares: 1 for a blank picture.
        correlation: From -1 to 1. It is 1 for a blank picture.
    """

    offsets_px: Ints
    contrast: Floats
    energy: Floats
    correlation: Floats


def glcm(grey: ArrayLike, *, n_offsets: int = 40, n_levels: int = 8) -> Texture:
    """Measure a (rows, columns) picture, of bytes or of floats from 0 to 1, at offsets 1, 2, ...

    A picture too narrow for all the offsets gets those that fit.
    """
    from skimage.feature import graycomatrix, graycoprops

    pixels = np.asarray(grey)
    if pixels.ndim != 2 or pixels.shape[0] < 1 or pixels.shape[1] < 2:
        raise ValueError(f"grey must be a picture at least two pixels wide, not {pixels.shape}")
    if n_offsets < 1 or not 2 <= n_levels <= 256:
        raise ValueError("n_offsets must be positive, and n_levels from 2 to 256")
    white = 256 if pixels.dtype == np.uint8 else 1
    levels = np.clip(pixels * np.float32(n_levels / white), 0, n_levels - 1).astype(np.uint8)
    offsets_px = np.arange(1, min(n_offsets, pixels.shape[1] - 1) + 1)

    def pairs_at(offset_px: int) -> Floats:
        return graycomatrix(levels, [offset_px], [0], n_levels, symmetric=True, normed=True)

    pairs = np.concatenate(parallel_map(pairs_at, offsets_px.tolist()), axis=2)
    contrast, energy, correlation = (
        graycoprops(pairs, name)[:, 0] for name in ("contrast", "energy", "correlation")
    )
    return Texture(offsets_px, contrast, energy, correlation)
