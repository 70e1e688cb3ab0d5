"""The artistic processes that an edit can apply.

The first six follow the high-level processes of Martín, Arroyo, Luzón and Isenberg,
"Scale-Dependent and Example-Based Stippling". None reads a statistic of the whole picture, so a
change in one place stays near that place.
"""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from plotstipple.model.edits import Process
from plotstipple.tone.filters import domain_transform, fast_blur, guided_filter, smoothstep
from plotstipple.tone.image.pixels import resize_plane
from plotstipple.tone.image_planes import window_around
from plotstipple.util.arrays import Floats32

# Sizes, as shares of the picture's shorter side.
_CONTRAST_SIZE = 0.04
_ABSTRACT_SIZE = 0.012
_MAX_SIMPLIFY_SIZE = 0.014
_LINE_SIZE = 0.0022
_MAX_FADE_DEPTH = 0.28
_WAVE_SIZES = (0.22, 0.09, 0.035)

_FADE_GRID_PX = 400


@dataclasses.dataclass(frozen=True)
class ImagePatch:
    """The part of the picture around an edit's region. Every plane runs from 0 to 1."""

    grey: Floats32  # From black to white, whatever the ink.
    # Each colour part less the grey. There are none where they cannot matter.
    tints: tuple[Floats32, ...]
    weight: Floats32  # The region, with its feather.
    solid: Floats32  # Where the picture is neither transparent, masked nor clipped.
    whole: bool  # Whether the edit has no region.
    paper: float  # The grey that gets no ink: 1, or 0 for light ink.
    corner_px: tuple[int, int]  # The row and column of its first pixel in the whole picture.
    side_px: float  # The whole picture's shorter side.
    dot_px: float
    seed: int

    @property
    def ink(self) -> Floats32:
        return np.abs(self.grey - self.paper)


@dataclasses.dataclass(frozen=True)
class Change:
    """A process's result all over a patch: new planes, and the share of the ink to take away."""

    grey: Floats32 | None = None
    tints: tuple[Floats32, ...] = ()
    erased: Floats32 | None = None


def abstract(patch: ImagePatch, amount: float) -> Change:
    """Erase where tone and edge activity fall below a threshold that rises with the amount."""
    size_px = _ABSTRACT_SIZE * patch.side_px
    ink = patch.ink
    guide = fast_blur(ink, size_px / 6)
    masses = domain_transform(ink, guide, 2 * size_px, edge=0.15)
    # Only the inky side of an edge counts, or a halo of ground would stay around each shape.
    accents = np.maximum(guide - fast_blur(ink, size_px), 0)
    activity = accents + 2 * domain_transform(accents, guide, 3 * size_px, edge=0.3)
    boldness = np.clip(masses + 2.0 * activity, 0, 1)
    threshold = 1.25 * amount
    return Change(erased=1 - smoothstep(boldness, threshold - 0.25, threshold))


def contrast(patch: ImagePatch, amount: float) -> Change:
    """Boost local contrast over a guided filter's base layer, most where it is lowest."""
    size_px = _CONTRAST_SIZE * patch.side_px
    base = np.clip(guided_filter(patch.grey, patch.grey, size_px, edge=0.2), 0, 1)
    relief = patch.grey - base
    # The rest needs no surroundings, and those are most of a brush stroke's patch.
    region = window_around(patch.weight) or np.s_[:, :]
    spread = np.sqrt(fast_blur(np.square(relief), size_px)[region])
    grey, relief, result = patch.grey[region], relief[region], patch.grey.copy()
    # Where it is all but flat, there is only mottle to bring out.
    gain = amount * 5.0 / (1 + spread / 0.07) * smoothstep(spread, 0.0, 0.04)
    # A step may use up the room towards black or white, but never pass it.
    room = np.where(relief > 0, 1 - grey, grey) + np.float32(1e-6)
    result[region] += room * np.tanh(gain * relief / room)
    return Change(result)


def outline(patch: ImagePatch, amount: float) -> Change:
    """Fade out along a wavy front: from the picture's border, or else within the region."""
    rows, columns = patch.grey.shape
    step_px = max(1.0, patch.side_px / _FADE_GRID_PX)
    shape = (max(1, round(rows / step_px)), max(1, round(columns / step_px)))
    depth = amount * _MAX_FADE_DEPTH * patch.side_px / step_px
    waves = _waves(patch, shape)
    if patch.whole:
        inside = np.pad(resize_plane(patch.solid, shape) > 0.5, 1)
        signed = ndimage.distance_transform_edt(inside)[1:-1, 1:-1]
        # Blurring the distance rounds the corners off.
        rounded = fast_blur(np.pad(signed, round(depth)), depth / 3)
        rounded = rounded[round(depth) :, round(depth) :][: shape[0], : shape[1]]
        distance = np.minimum(signed, np.maximum(rounded - 0.1 * depth, 0))
        kept = smoothstep(distance, depth * 0.4 * waves, depth * (0.6 + 0.4 * waves))
        return Change(erased=1 - resize_plane(kept, patch.grey.shape))
    inside = resize_plane(patch.weight, shape) > 0.5
    if inside.all() or not inside.any():
        return Change(erased=np.ones_like(patch.grey))
    distance = ndimage.distance_transform_edt(inside).astype(np.float32)
    depth = min(depth, 0.9 * float(distance.max()))
    erased = smoothstep(distance, depth * 0.4 * waves, depth * (0.6 + 0.4 * waves))
    return Change(erased=resize_plane(erased, patch.grey.shape))


def _waves(patch: ImagePatch, shape: tuple[int, int]) -> Floats32:
    """Return smooth noise from 0 to 1 that is fixed to the picture, whatever the patch."""
    y, x = (
        (corner + (np.arange(n) + 0.5) * side / n) / patch.side_px
        for corner, side, n in zip(patch.corner_px, patch.grey.shape, shape, strict=True)
    )
    rng = np.random.default_rng(patch.seed)
    total = np.zeros(shape)
    for size in _WAVE_SIZES:
        for angle, phase, stretch in rng.random((7, 3)):
            pace = np.pi / size * (0.7 + 0.6 * stretch)
            down = pace * np.sin(np.pi * angle) * y + 2 * np.pi * phase
            across = pace * np.cos(np.pi * angle) * x
            total += size * np.outer(np.exp(1j * down), np.exp(1j * across)).real
    return (0.5 + 0.5 * np.tanh(total / (2.5 * _WAVE_SIZES[0]))).astype(np.float32)


def simplify(patch: ImagePatch, amount: float) -> Change:
    """Remove small detail and keep the edges of large shapes.

    This is the "Rolling Guidance Filter" of Zhang, Shen, Xu and Jia.
    """
    size_px = amount * _MAX_SIMPLIFY_SIZE * patch.side_px
    guide = fast_blur(patch.grey, size_px)
    for _ in range(3):
        guide = domain_transform(patch.grey, guide, 1.6 * size_px, edge=0.08)
    tints = tuple(domain_transform(tint, guide, 1.6 * size_px, edge=0.08) for tint in patch.tints)
    return Change(_keep_paper_bare(patch, guide, size_px), tints)


def detail(patch: ImagePatch, amount: float) -> Change:
    """Apply an unsharp mask at the scale of a dot, and draw lines along edges, of colour too."""
    size_px = max(_LINE_SIZE * patch.side_px, 0.5 * patch.dot_px, 0.6)
    fine, coarse = fast_blur(patch.grey, size_px), fast_blur(patch.grey, 2.5 * size_px)
    sharpened = np.clip(patch.grey + 2.0 * amount * (fine - coarse), 0, 1)
    # Lines go on an edge's inkier side, so that they never spill on to bare paper.
    edges = (coarse - fine) if patch.paper else (fine - coarse)
    for tint in patch.tints:
        edges = np.maximum(edges, fast_blur(tint, 2.5 * size_px) - fast_blur(tint, size_px))
    lines = amount * smoothstep(edges, 0.012, 0.075)
    lined = sharpened + lines * (1 - patch.paper - sharpened)
    return Change(_keep_paper_bare(patch, lined, size_px))


def _keep_paper_bare(patch: ImagePatch, grey: Floats32, size_px: float) -> Floats32:
    """Keep a filter from smearing ink on to bare paper, though it may fill small specks."""
    bare = patch.grey == patch.paper
    return np.where(bare & (fast_blur(bare.astype(np.float32), size_px) > 0.3), patch.grey, grey)


def invert(patch: ImagePatch, amount: float) -> Change:
    """Invert the inkiest parts, such as cracks, and at full strength everything."""
    if amount == 1:
        return Change(1 - patch.grey)
    turned = smoothstep(fast_blur(patch.ink, 0.5 * patch.dot_px), 0.96 - amount, 1 - amount)
    return Change(patch.grey + turned * (1 - 2 * patch.grey))


def lighter(patch: ImagePatch, amount: float) -> Change:
    """Go this share of the way to white."""
    return Change(patch.grey + amount * (1 - patch.grey))


def darker(patch: ImagePatch, amount: float) -> Change:
    """Go this share of the way to black."""
    return Change(patch.grey * (1 - amount))


def mask(patch: ImagePatch, amount: float) -> Change:
    """Take this share of the ink away."""
    return Change(erased=np.full_like(patch.grey, amount))


@dataclasses.dataclass(frozen=True)
class ProcessSpec:
    """A process, with its default amounts and how far around a region it looks."""

    run: Callable[[ImagePatch, float], Change]
    amount_everywhere: float
    amount_in_region: float
    reach: float = 0.0
    scales_reach: bool = False
    needs_tints: bool = False


PROCESSES: dict[Process, ProcessSpec] = {
    "abstract": ProcessSpec(abstract, 0.4, 1.0, reach=6 * _ABSTRACT_SIZE),
    "contrast": ProcessSpec(contrast, 0.5, 0.5, reach=4 * _CONTRAST_SIZE),
    "outline": ProcessSpec(outline, 0.5, 0.5),
    "simplify": ProcessSpec(simplify, 0.3, 0.6, reach=6 * _MAX_SIMPLIFY_SIZE, scales_reach=True),
    "detail": ProcessSpec(detail, 0.5, 0.5, reach=10 * _LINE_SIZE, needs_tints=True),
    "invert": ProcessSpec(invert, 1.0, 1.0),
    "lighter": ProcessSpec(lighter, 0.3, 0.3),
    "darker": ProcessSpec(darker, 0.3, 0.3),
    "mask": ProcessSpec(mask, 1.0, 1.0),
}
