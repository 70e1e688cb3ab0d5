"""Segmenting a scan into ink and paper, and measuring its isolated dots.

Places are (x, y) in pixels, with the centre of the top left pixel at (0, 0).
"""

import dataclasses
import math

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from plotstipple.tone.image.decoding import decode
from plotstipple.tone.image.opening import open_image
from plotstipple.tone.image.picture import PictureSource, load_picture
from plotstipple.tone.image.pixels import LUMA, resize_plane
from plotstipple.tone.image.view import Box, View
from plotstipple.util.arrays import Bools, Floats, Floats32, Ints

_MAX_PIXELS = 40_000_000
_SCREEN_PPI = 100  # Cameras and editors write 72 or 96 when they know nothing.
_MIN_CONTRAST = 0.08
_MIN_DOT_AREA_PX = 5
_MAX_ELONGATION = 1.8  # Length over width. Two dots that touch have 2.2.
_MIN_FILL = 0.85  # Of the ellipse with the same moments.


@dataclasses.dataclass(frozen=True, eq=False)
class Scan:
    """A decoded scan, upright and on white where it is transparent."""

    name: str
    rgb: Floats32  # (rows, columns, 3), in sRGB from 0 to 1.
    scale: float  # These pixels' count across, for each one of the file's.
    # These pixels per inch, if the file states a resolution that a scanner might have.
    ppi: float | None


@dataclasses.dataclass(frozen=True, eq=False)
class InkMap:
    """A flat-fielded scan."""

    # (rows, columns), 0 on bare paper and 1 where the grey is black (white, for a light ink). Grain
    # and noise reach a little below 0.
    ink: Floats32
    threshold: float  # The value of `ink` that best tells ink from paper.


@dataclasses.dataclass(frozen=True, eq=False)
class IsolatedDots:
    """Round marks that touch no other, nor the scan's edge."""

    xy_px: Floats  # (n, 2), each dot's centre of ink.
    # (n,), of a disc with the area that is over half as strong as the dot's core.
    diameter_px: Floats
    strength: Floats  # (n,), the ink at the dot's core.
    label: Ints  # (n,), each dot's number in `labels`.
    labels: Ints  # (rows, columns), a number above 0 on every mark, lone or not.

    def __len__(self) -> int:
        return len(self.label)


def load_scan(
    source: PictureSource, *, box: Box = View.box, max_pixels: float = _MAX_PIXELS
) -> Scan:
    """Decode a scan, or a box of it given in fractions, shrunk to about `max_pixels` if larger."""
    picture = load_picture(source, name="the scan")
    view = View(box)
    width, height = view.size_px(picture)
    pixels = decode(picture, view, width_px=width * math.sqrt(max_pixels / (width * height)))
    values = pixels.grey[..., None].repeat(3, axis=2) if pixels.rgb is None else pixels.rgb
    rgb: Floats32 = np.divide(values, 255, dtype=np.float32)
    if pixels.alpha is not None:
        rgb = (1 - (1 - rgb) * pixels.alpha[..., None]).astype(np.float32, copy=False)
    with open_image(picture.data, picture.name) as image:
        ppi = float(image.info.get("dpi", (0,))[0])
    is_stated = _SCREEN_PPI < ppi < math.inf
    return Scan(picture.name, rgb, pixels.scale, ppi * pixels.scale if is_stated else None)


def estimate_paper(plane: Floats32, bare: Bools, span_px: float) -> Floats32:
    """Interpolate the paper from the `bare` pixels within `span_px`, by normalised convolution."""
    block_px = max(1, min(round(span_px / 2), *plane.shape))
    weights = _block_means(bare.astype(np.float32), block_px)
    sums = _block_means(plane * bare, block_px)
    paper = np.full(weights.shape, sums.sum() / max(weights.sum(), 1e-9), np.float32)
    # From wide to narrow, each pass adds detail. Under wide ink, the wider guess stands.
    for sigma in (8, 4, 2, 2):
        misfit = ndimage.gaussian_filter(sums - paper * weights, sigma, mode="constant")
        paper += misfit / (ndimage.gaussian_filter(weights, sigma, mode="constant") + 0.01)
    rows, columns = plane.shape
    whole_blocks = len(weights) * block_px, weights.shape[1] * block_px
    return resize_plane(paper, whole_blocks)[:rows, :columns]


def _block_means(plane: Floats32, block_px: int) -> Floats32:
    padded = np.pad(plane, [(0, -side % block_px) for side in plane.shape])
    blocks = padded.reshape(len(padded) // block_px, block_px, -1, block_px)
    return blocks.mean(axis=1).mean(axis=2)


def segment_ink(scan: Scan) -> InkMap:
    """Separate ink from paper, assuming only that most of the scan is paper."""
    grey = scan.rgb @ LUMA
    span_px = max(16, round(math.sqrt(grey.size) / 25))
    step = max(1, span_px // 4)
    rough = resize_plane(ndimage.median_filter(grey[::step, ::step], 15, mode="mirror"), grey.shape)
    is_light = bool(np.mean((grey - rough)[::2, ::2] ** 3) > 0)
    ink = _ink_contrast(grey, rough, is_light)
    for _ in range(2):
        bare = ~ndimage.maximum_filter(ink > _threshold(ink) / 2, 5)
        if bare.any():
            ink = _ink_contrast(grey, estimate_paper(grey, bare, span_px), is_light)
    return InkMap(ink, _threshold(ink))


def _ink_contrast(grey: Floats32, paper: Floats32, is_light: bool) -> Floats32:
    if is_light:
        return (grey - paper) / np.maximum(1 - paper, 0.05)
    return (paper - grey) / np.maximum(paper, 0.05)


def _threshold(ink: Floats32) -> float:
    """Split by Otsu's method, with most paper left out so that sparse ink counts."""
    marked = ink[ink > _MIN_CONTRAST / 2]
    return max(_MIN_CONTRAST, float(threshold_otsu(marked)) * 0.75 if marked.size else 0.0)


def extract_patches(plane: Floats32, xy_px: Floats, radius_px: int) -> tuple[Floats32, Floats]:
    """Return a square of 2 * radius + 1 pixels around each place, and each square's middle.

    Past the plane's edge, its last pixel is repeated.
    """
    middles = np.rint(xy_px).astype(np.int64)
    steps = np.arange(-radius_px, radius_px + 1)
    columns = np.clip(middles[:, :1] + steps, 0, plane.shape[1] - 1)
    rows = np.clip(middles[:, 1:] + steps, 0, plane.shape[0] - 1)
    return plane[rows[:, :, None], columns[:, None, :]], middles.astype(float)


def refine_centroids(ink: Floats32, near_px: Floats, radius_px: int) -> Floats:
    """Move each of (n, 2) points to the centroid of the mark within `radius_px` of it."""
    steps = np.arange(-radius_px, radius_px + 1)
    for _ in range(2):
        squares, middles = extract_patches(ink, near_px, radius_px)
        # A floor under the weights keeps the paper's grain from pulling at the centre.
        weights = np.maximum(squares - 0.25 * squares.max(axis=(1, 2), keepdims=True), 1e-9)
        moments = np.column_stack([weights.sum(axis=1) @ steps, weights.sum(axis=2) @ steps])
        near_px = middles + moments / weights.sum(axis=(1, 2))[:, None]
    return near_px


@dataclasses.dataclass(frozen=True, eq=False)
class Blobs:
    """Connected components. Row i of each array is the one labelled i + 1."""

    labels: Ints
    area_px: Floats
    xy_px: Floats
    spreads_px: Floats  # (n, 2), the standard deviations along the longest and the shortest axis.


def label_blobs(marked: Bools) -> Blobs:
    """Label connected components, and measure their moments."""
    labels, n_blobs = ndimage.label(marked)
    y, x = np.nonzero(marked)
    owner = labels[y, x] - 1
    area = np.bincount(owner, minlength=n_blobs).astype(float)
    mean_x, mean_y, xx, yy, xy = (
        np.bincount(owner, values, n_blobs) / area for values in (x, y, x * x, y * y, x * y)
    )
    xx, yy, xy = xx - mean_x**2, yy - mean_y**2, xy - mean_x * mean_y
    middle = (xx + yy) / 2 + 1 / 12  # A pixel has a spread of its own.
    difference = np.hypot((xx - yy) / 2, xy)
    spreads = np.sqrt(np.column_stack([middle + difference, middle - difference]))
    return Blobs(labels, area, np.column_stack([mean_x, mean_y]), spreads)


def find_lone_dots(ink_map: InkMap) -> IsolatedDots:
    blobs = label_blobs(ink_map.ink > ink_map.threshold)
    labels, (longest, shortest) = blobs.labels, blobs.spreads_px.T
    is_dot = (
        (blobs.area_px >= _MIN_DOT_AREA_PX)
        & (longest <= _MAX_ELONGATION * shortest)
        & (blobs.area_px >= _MIN_FILL * 4 * math.pi * longest * shortest)
    )
    on_edge = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    is_dot[on_edge[on_edge > 0] - 1] = False
    boxes = ndimage.find_objects(labels) if labels.any() else []
    index = np.flatnonzero(is_dot)
    measured = [_measure_dot(ink_map.ink, labels, int(i) + 1, boxes[i]) for i in index]
    rows = np.reshape(measured, (-1, 4))
    return IsolatedDots(rows[:, :2], rows[:, 2], rows[:, 3], index + 1, labels)


def _measure_dot(
    ink: Floats32, labels: Ints, label: int, box: tuple[slice, slice]
) -> tuple[float, float, float, float]:
    """Return a mark's x, y, diameter and strength."""
    rows, columns = (slice(max(0, part.start - 2), part.stop + 2) for part in box)
    own = labels[rows, columns] == label
    near = ndimage.binary_dilation(own, iterations=2) & (own | (labels[rows, columns] == 0))
    values = np.maximum(ink[rows, columns], 0) * near
    strength = float(np.percentile(values[own], 90))
    # A soft step at half strength counts the pixels on the rim in part.
    area_px = float(np.clip((values / strength - 0.25) * 2, 0, 1).sum())
    y, x = ndimage.center_of_mass(values)
    return columns.start + x, rows.start + y, 2 * math.sqrt(area_px / math.pi), strength
