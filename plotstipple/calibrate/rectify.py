"""Rectify the scan's perspective, and flat-field it to remove uneven lighting."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from plotstipple.calibrate import sheet
from plotstipple.calibrate.fiducials import Homography, SheetDetection
from plotstipple.calibrate.scan import estimate_paper, extract_patches, load_scan, refine_centroids
from plotstipple.tone.image.picture import Picture
from plotstipple.tone.image.pixels import LUMA, resize_plane
from plotstipple.util.arrays import Bools, Floats, Floats32

PX_PER_UNIT = 10

_ROUGH_PX_PER_UNIT = 4
_FINEST_PX_PER_UNIT = 16  # A finer scan is shrunk as it is decoded.
_CLEAR_OF_INK = 2.5
_PAPER_SPAN = 3.0
_MIN_LUMA_SHARE = 0.3
_RESIDUAL_LIGHT_SHARE = 0.15  # The part of uneven light that the brightness of dots fails to show.
_BLOWN = 0.99
# Light scales an sRGB value as if its zero lay this far below black.
_TOE = 0.04

Warp = Callable[[Floats], Floats]


@dataclasses.dataclass(frozen=True, eq=False)
class RectifiedSheet:
    """The rectified and flat-fielded sheet, at PX_PER_UNIT."""

    # (rows, columns), 0 on bare paper and 1 on the solid patch. It is linear in the scan's own
    # values, so that whatever sharpened or smoothed those has kept its sums.
    ink: Floats32
    paper_rgb: Floats  # The colours of bare paper and of the solid patch, in the same light.
    ink_rgb: Floats
    weights: Floats  # How much of red, green and blue is in `ink`.
    solid_level: float  # The solid patch's value in the file, from 0 to 1, in its own light.
    light_uncertainty: float  # The share by which the light may still be uneven.
    has_greys: bool  # False for a scan in pure black and white.

    @property
    def contrast(self) -> float:
        return abs(float((self.paper_rgb - self.ink_rgb) @ self.weights))

    @property
    def is_ink_blown(self) -> bool:
        """Whether a light ink is pure white in the file, and so may have been brighter still."""
        return self.solid_level > _BLOWN

    def mean_in(self, patch: sheet.WedgePatch) -> float:
        return _mean_in(self.ink, patch, PX_PER_UNIT)


def to_pixels(units: Floats, px_per_unit: float = PX_PER_UNIT) -> Floats:
    return units * px_per_unit - 0.5


def to_units(pixels: Floats, px_per_unit: float = PX_PER_UNIT) -> Floats:
    return (pixels + 0.5) / px_per_unit


def scanned_px_per_unit(picture: Picture, detection: SheetDetection) -> float:
    """Return the file's pixels per sheet unit: the geometric mean over the corners."""
    homography = Homography.from_points(sheet.RING_CENTRES, detection.corners * picture.size_px)
    return float(np.exp(np.log(homography.stretches(sheet.RING_CENTRES)).mean()))


def rectify_sheet(picture: Picture, detection: SheetDetection) -> RectifiedSheet:
    """Remove perspective, distortion by lens and paper, and uneven lighting."""
    rgb, homography = _crop_sheet(picture, detection)
    planes = np.moveaxis(rgb, 2, 0)
    rough = [_resample(plane, homography, _ROUGH_PX_PER_UNIT, 1) for plane in planes]
    span_px = _PAPER_SPAN * _ROUGH_PX_PER_UNIT
    papers = [estimate_paper(plane, _paper_mask(), span_px) for plane in rough]
    paper_rgb = np.array([np.median(paper) for paper in papers], float)
    flat = map(_flat_field, rough, papers, [detection.is_light] * 3)
    ink_rgb = np.array([_mean_in(plane, sheet.SOLID, _ROUGH_PX_PER_UNIT) for plane in flat])
    weights = _channel_weights(ink_rgb - paper_rgb)
    plane = rgb @ weights.astype(np.float32)
    sign = np.sign((ink_rgb - paper_rgb) @ weights)
    rough_ink = np.tensordot(weights, np.subtract(rough, papers), 1).astype(np.float32)
    bend = _fit_distortion(sign * rough_ink)

    fine = _resample(plane, lambda units: homography(units + bend(units)), PX_PER_UNIT, 3)
    bare = resize_plane(_paper_mask().astype(np.float32), fine.shape) > 0.5
    paper = estimate_paper(fine, bare, _PAPER_SPAN * PX_PER_UNIT)
    ink = (_flat_field(fine, paper, detection.is_light) - np.median(paper)) * np.float32(sign)
    solid_level, light_uncertainty = _mean_in(fine, sheet.SOLID, PX_PER_UNIT), 0.0
    if detection.is_light:
        gain = _estimate_illumination(ink, fine)
        ink /= gain
        ink_rgb = paper_rgb + (ink_rgb - paper_rgb) / _mean_in(gain, sheet.SOLID, PX_PER_UNIT)
        light_uncertainty = _RESIDUAL_LIGHT_SHARE * float(gain.std())
    solid = max(_mean_in(ink, sheet.SOLID, PX_PER_UNIT), 1e-6)
    return RectifiedSheet(
        (ink / solid).astype(np.float32),
        paper_rgb.clip(0, 1),
        ink_rgb.clip(0, 1),
        weights,
        solid_level,
        light_uncertainty,
        has_greys=bool((np.abs(plane - 0.5) < 0.45).any()),
    )


def _crop_sheet(picture: Picture, detection: SheetDetection) -> tuple[Floats32, Homography]:
    """Decode the part of the picture that holds the sheet."""
    size_px = np.array(picture.size_px)
    whole = Homography.from_points(sheet.RING_CENTRES, detection.corners * size_px)
    outline = whole(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * sheet.SIZE)
    first = np.floor(outline.min(axis=0)).clip(0, size_px - 1)
    last = np.ceil(outline.max(axis=0)).clip(first + 1, size_px)
    shrink = min(1.0, _FINEST_PX_PER_UNIT / scanned_px_per_unit(picture, detection))
    left, top, right, bottom = (np.array([first, last]) / size_px).ravel().tolist()
    max_pixels = (last - first).prod() * shrink**2
    rgb = load_scan(picture, box=(left, top, right, bottom), max_pixels=max_pixels).rgb
    corners = (detection.corners * size_px - first) / (last - first) * rgb.shape[1::-1] - 0.5
    return rgb, Homography.from_points(sheet.RING_CENTRES, corners)


def _evaluate_on_grid(smooth: Callable[[Floats], Floats], px_per_unit: int) -> Floats32:
    """Evaluate a smooth function of place at whole units, and interpolate between them."""
    x, y = (np.arange(-1, side + 1) + 0.5 for side in sheet.SIZE)
    coarse = smooth(np.stack(np.meshgrid(x, y), axis=-1)).astype(np.float32)
    shape = len(y) * px_per_unit, len(x) * px_per_unit
    inner = slice(px_per_unit, -px_per_unit)
    return np.array([resize_plane(part, shape)[inner, inner] for part in np.moveaxis(coarse, 2, 0)])


def _resample(plane: Floats32, homography: Warp, px_per_unit: int, order: int) -> Floats32:
    places = _evaluate_on_grid(homography, px_per_unit)[::-1]
    return ndimage.map_coordinates(plane, places, order=order, mode="nearest")


@functools.cache
def _paper_mask() -> Bools:
    """Return where a coarse rectified image is bare paper, for any code."""
    x, y = (np.arange(side * _ROUGH_PX_PER_UNIT) for side in sheet.SIZE)
    places = to_units(np.stack(np.meshgrid(x, y), axis=-1), _ROUGH_PX_PER_UNIT)
    dots = np.concatenate([sheet.all_dots(1.0), *sheet.bit_positions()])
    columns, rows = (dots * _ROUGH_PX_PER_UNIT).astype(int).T
    is_free = np.ones(places.shape[:2], bool)
    is_free[rows, columns] = False
    is_clear = ndimage.distance_transform_edt(is_free) > _CLEAR_OF_INK * _ROUGH_PX_PER_UNIT
    # The paper may be cut close to the rings.
    return is_clear & ((places > 2) & (places < np.subtract(sheet.SIZE, 2))).all(axis=2)


def _flat_field(plane: Floats32, paper: Floats32, is_light: bool) -> Floats32:
    """Scale the paper to its median. Dark paper gives no usable gain, so it is only offset."""
    level = np.median(paper)
    gain = 1 if is_light else (level + _TOE) / np.maximum(paper + _TOE, _TOE)
    return level + (plane - paper) * gain


def _channel_weights(difference: Floats) -> Floats:
    """Prefer grey, which JPEG keeps sharp. An ink that grey hardly shows takes its best colour."""
    best = np.abs(difference).argmax()
    is_seen = abs(difference @ LUMA) >= _MIN_LUMA_SHARE * abs(difference[best])
    return LUMA.astype(float) if is_seen else np.eye(3)[best]


def _mean_in(plane: Floats32, patch: sheet.WedgePatch, px_per_unit: float) -> float:
    def shares(centre: float, n_pixels: int) -> Floats:
        away = np.abs(to_units(np.arange(n_pixels, dtype=float), px_per_unit) - centre)
        inside = np.clip((patch.inner_side / 2 - away) * px_per_unit + 0.5, 0, 1)
        return inside / inside.sum()

    across, down = map(shares, patch.centre, plane.shape[::-1])
    rows = np.flatnonzero(down)
    return float(down[rows] @ plane[rows] @ across)


def _monomials(units: Floats, degree: int) -> Floats:
    x, y = np.moveaxis(units / sheet.SIZE * 2 - 1, -1, 0)
    terms = [x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)]
    return np.stack(terms, axis=-1)


def fit_polynomial(values: Floats, degree: int) -> Warp:
    """Fit a 2-D polynomial to (n, k) values at the isolated dots, rejecting outliers."""
    terms = _monomials(sheet.lone_dots(), degree)
    is_tame = np.ones(len(values), bool)
    for _ in range(4):
        factors = np.linalg.lstsq(terms[is_tame], values[is_tame])[0]
        misfit = np.linalg.norm(values - terms @ factors, axis=1)
        is_tame = misfit <= 4 * np.median(misfit)
    return lambda units: _monomials(units, degree) @ factors


def _fit_distortion(rough_ink: Floats32) -> Warp:
    """Fit a cubic to the isolated dots' offsets from where the homography puts them."""
    planned = sheet.lone_dots()
    near_px = to_pixels(planned, _ROUGH_PX_PER_UNIT)
    found_px = refine_centroids(rough_ink, near_px, 2 * _ROUGH_PX_PER_UNIT)
    return fit_polynomial(to_units(found_px, _ROUGH_PX_PER_UNIT) - planned, 3)


def _estimate_illumination(ink: Floats32, values: Floats32) -> Floats32:
    """Return each pixel's relative illumination, from the isolated dots' brightness."""
    cores, _ = extract_patches(values, to_pixels(sheet.lone_dots()), PX_PER_UNIT // 2)
    if np.median(cores.max(axis=(1, 2))) > _BLOWN:
        return np.ones_like(ink)
    squares, _ = extract_patches(ink, to_pixels(sheet.lone_dots()), 2 * PX_PER_UNIT)
    # This is a dot's brightness, and changes far less with its size than the sum does.
    brightness = (squares**2).sum(axis=(1, 2)) / np.maximum(squares.sum(axis=(1, 2)), 1e-6)
    light = fit_polynomial(brightness[:, None] / max(np.median(brightness), 1e-6), 2)
    return _evaluate_on_grid(light, PX_PER_UNIT)[0].clip(0.2, 5)
