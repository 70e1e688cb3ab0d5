"""Reading a scan or a photo of ink on paper: the light, the ink, and its lone dots.

Places are (x, y) in pixels, with the centre of the top left pixel at (0, 0).
"""

import dataclasses
import math

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from plotstipple.tone.image.decoding import decode
from plotstipple.tone.image.opening import opened
from plotstipple.tone.image.picture import PictureSource, load_picture
from plotstipple.tone.image.pixels import resized
from plotstipple.tone.image.view import Box, View
from plotstipple.util.arrays import Bools, Floats, Floats32, Ints

LUMA = np.array([0.299, 0.587, 0.114], np.float32)

_WHOLE: Box = (0.0, 0.0, 1.0, 1.0)
_MOST_PIXELS = 40_000_000
_SCREEN_PPI = 100  # Cameras and editors write 72 or 96 when they know nothing.
_LEAST_CONTRAST = 0.08
_LEAST_DOT_PX = 5
_LONGEST_DOT = 1.8  # Length over width. Two dots that touch have 2.2.
_LEAST_FILL = 0.85  # Of the ellipse with the same moments.


@dataclasses.dataclass(frozen=True, eq=False)
class Scan:
    """A decoded scan, upright and on white where it is transparent.

    Attributes:
        rgb: (rows, columns, 3), in sRGB from 0 to 1.
        scale: These pixels' count across, for each one of the file's.
        ppi: These pixels per inch, if the file states a resolution that a scanner might have.
    """

    name: str
    rgb: Floats32
    scale: float
    ppi: float | None


@dataclasses.dataclass(frozen=True, eq=False)
class Inked:
    """A scan with its uneven light taken out.

    Attributes:
        ink: (rows, columns), 0 on bare paper and 1 where the grey is black (white, for a light
            ink). Grain and noise reach a little below 0.
        is_light: True if the ink is lighter than the paper.
        threshold: The value of `ink` that best tells ink from paper.
    """

    ink: Floats32
    is_light: bool
    threshold: float


@dataclasses.dataclass(frozen=True, eq=False)
class LoneDots:
    """Round marks that touch no other, nor the scan's edge.

    Attributes:
        xy_px: (n, 2), each dot's centre of ink.
        diameter_px: (n,), of a disc with the area that is over half as strong as the dot's core.
        strength: (n,), the ink at the dot's core.
        label: (n,), each dot's number in `labels`.
        labels: (rows, columns), a number above 0 on every mark, lone or not.
    """

    xy_px: Floats
    diameter_px: Floats
    strength: Floats
    label: Ints
    labels: Ints

    def __len__(self) -> int:
        return len(self.label)


def load_scan(
    source: PictureSource,
    *,
    name: str = "the scan",
    box: Box = _WHOLE,
    most_pixels: float = _MOST_PIXELS,
) -> Scan:
    """Decode a scan, or a box of it given in fractions, shrunk to about `most_pixels` if larger."""
    picture = load_picture(source, name=name)
    view = View(box)
    width, height = view.size_px(picture)
    pixels = decode(picture, view, width_px=width * math.sqrt(most_pixels / (width * height)))
    values = pixels.grey[..., None].repeat(3, axis=2) if pixels.rgb is None else pixels.rgb
    rgb: Floats32 = np.divide(values, 255, dtype=np.float32)
    if pixels.alpha is not None:
        rgb = (1 - (1 - rgb) * pixels.alpha[..., None]).astype(np.float32, copy=False)
    with opened(picture.data, picture.name) as image:
        ppi = float(image.info.get("dpi", (0,))[0])
    is_stated = _SCREEN_PPI < ppi < math.inf
    return Scan(picture.name, rgb, pixels.scale, ppi * pixels.scale if is_stated else None)


def paper_under(plane: Floats32, bare: Bools, span_px: float) -> Floats32:
    """Return the paper's value at every pixel, from the `bare` ones within about `span_px`."""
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
    return resized(paper, whole_blocks)[:rows, :columns]


def _block_means(plane: Floats32, block_px: int) -> Floats32:
    padded = np.pad(plane, [(0, -side % block_px) for side in plane.shape])
    blocks = padded.reshape(len(padded) // block_px, block_px, -1, block_px)
    return blocks.mean(axis=1).mean(axis=2)


def ink_of(scan: Scan) -> Inked:
    """Tell ink from paper in a scan of which nothing is known, but that most of it is paper."""
    grey = scan.rgb @ LUMA
    span_px = max(16, round(math.sqrt(grey.size) / 25))
    step = max(1, span_px // 4)
    rough = resized(ndimage.median_filter(grey[::step, ::step], 15, mode="mirror"), grey.shape)
    is_light = bool(np.mean((grey - rough)[::2, ::2] ** 3) > 0)
    ink = _against(grey, rough, is_light)
    for _ in range(2):
        bare = ~ndimage.maximum_filter(ink > _threshold(ink) / 2, 5)
        if bare.any():
            ink = _against(grey, paper_under(grey, bare, span_px), is_light)
    return Inked(ink, is_light, _threshold(ink))


def _against(grey: Floats32, paper: Floats32, is_light: bool) -> Floats32:
    if is_light:
        return (grey - paper) / np.maximum(1 - paper, 0.05)
    return (paper - grey) / np.maximum(paper, 0.05)


def _threshold(ink: Floats32) -> float:
    """Split by Otsu's method, with most paper left out so that sparse ink counts."""
    marked = ink[ink > _LEAST_CONTRAST / 2]
    return max(_LEAST_CONTRAST, float(threshold_otsu(marked)) * 0.75 if marked.size else 0.0)


def cut_out(plane: Floats32, xy_px: Floats, radius_px: int) -> tuple[Floats32, Floats]:
    """Return a square of 2 * radius + 1 pixels around each place, and each square's middle.

    Past the plane's edge, its last pixel is repeated.
    """
    middles = np.rint(xy_px).astype(np.int64)
    steps = np.arange(-radius_px, radius_px + 1)
    columns = np.clip(middles[:, :1] + steps, 0, plane.shape[1] - 1)
    rows = np.clip(middles[:, 1:] + steps, 0, plane.shape[0] - 1)
    return plane[rows[:, :, None], columns[:, None, :]], middles.astype(float)


def centres_of_ink(ink: Floats32, near_px: Floats, radius_px: int) -> Floats:
    """Move each of (n, 2) places to the centre of the mark within `radius_px` of it."""
    steps = np.arange(-radius_px, radius_px + 1)
    for _ in range(2):
        squares, middles = cut_out(ink, near_px, radius_px)
        # A floor under the weights keeps the paper's grain from pulling at the centre.
        weights = np.maximum(squares - 0.25 * squares.max(axis=(1, 2), keepdims=True), 1e-9)
        moments = np.column_stack([weights.sum(axis=1) @ steps, weights.sum(axis=2) @ steps])
        near_px = middles + moments / weights.sum(axis=(1, 2))[:, None]
    return near_px


@dataclasses.dataclass(frozen=True, eq=False)
class Blobs:
    """Connected marks. Row i of each array is the mark labelled i + 1.

    Attributes:
        spreads_px: (n, 2), the standard deviations along the longest and the shortest axis.
    """

    labels: Ints
    area_px: Floats
    xy_px: Floats
    spreads_px: Floats


def blobs_of(marked: Bools) -> Blobs:
    """Label connected marks, and measure their moments."""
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


def find_lone_dots(inked: Inked) -> LoneDots:
    """Find and measure the lone dots, wherever they are."""
    blobs = blobs_of(inked.ink > inked.threshold)
    labels, (longest, shortest) = blobs.labels, blobs.spreads_px.T
    is_dot = (
        (blobs.area_px >= _LEAST_DOT_PX)
        & (longest <= _LONGEST_DOT * shortest)
        & (blobs.area_px >= _LEAST_FILL * 4 * math.pi * longest * shortest)
    )
    on_edge = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    is_dot[on_edge[on_edge > 0] - 1] = False
    boxes = ndimage.find_objects(labels) if labels.any() else []
    index = np.flatnonzero(is_dot)
    rows = np.reshape([_measure(inked.ink, labels, int(i) + 1, boxes[i]) for i in index], (-1, 4))
    return LoneDots(rows[:, :2], rows[:, 2], rows[:, 3], index + 1, labels)


def _measure(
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
