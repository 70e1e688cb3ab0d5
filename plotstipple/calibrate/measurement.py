"""Measuring a pen from a scan of the sheet, with advice for a scan that cannot be read."""

import dataclasses
import math

import numpy as np

from plotstipple.calibrate import sheet
from plotstipple.calibrate.fiducials import SheetDetection, find_sheets
from plotstipple.calibrate.isolated_dots import measure_lone_dots
from plotstipple.calibrate.optics import Optics, ScanModel, fit_optics
from plotstipple.calibrate.rectify import (
    PX_PER_UNIT,
    RectifiedSheet,
    rectify_sheet,
    scanned_px_per_unit,
    to_pixels,
)
from plotstipple.calibrate.response import PenResponse, measure_response
from plotstipple.calibrate.scan import extract_patches, load_scan
from plotstipple.calibrate.wedge import Lattices
from plotstipple.model.pen import Pen
from plotstipple.tone.image.picture import Picture
from plotstipple.tone.image.pixels import LUMA
from plotstipple.util import progress
from plotstipple.util.arrays import Floats
from plotstipple.util.errors import InputError
from plotstipple.util.units import MM_PER_INCH

MIN_PX_PER_DOT = 3.5

_SEARCH_PIXELS = (3_000_000, 36_000_000)
_DOT_RANGE = (0.6, 2.2)  # In units. Beyond it, the solid patch has holes or the marks merge.
_MAX_BLUR = 0.45  # In dots.
_MIN_CONTRAST = 0.06
_AMPLE_PX_PER_DOT = 8
_POOR_FIT = 4.0
_POOR_FIT_IF_BLOWN = 2.0
_RIVAL_SHARE = 0.02
_MUCH_CLIPPED = 0.02
_LIGHTER_THAN_PAPER = 0.08
_MAX_BLACK_LEVEL = 0.07  # Glare and noise lift the blackest ink about this far.


@dataclasses.dataclass(frozen=True, eq=False)
class PenMeasurement:
    """The result of reading one scan. `pen` is the measured pen, for a sheet of `unit_mm`."""

    pen: Pen
    unit_mm: float
    px_per_unit: float
    model: ScanModel
    optics: Optics
    rival_radius: float | None
    response: PenResponse

    @property
    def paper_colour(self) -> str:
        return _to_hex(self.model.scan.paper_rgb)

    @property
    def px_per_dot(self) -> float:
        return 2 * self.optics.radius * self.px_per_unit

    @property
    def warnings(self) -> list[str]:
        """What the user should know before trusting the result."""
        is_valid, notes = self.model.lone.is_valid, []
        if is_valid.mean() < 0.95:
            notes.append(
                f"{np.sum(~is_valid)} of the {len(is_valid)} lone dots are missing or smeared. If "
                "the pen skips, lower it a little or give it longer on the paper."
            )
        if doubt := self._diameter_warning():
            notes.append(doubt)
        return notes

    def _diameter_warning(self) -> str | None:
        """Return the strongest reason to doubt the diameter."""
        model, optics = self.model, self.optics
        if not model.scan.has_greys:
            return (
                "This scan is pure black and white, so its threshold has decided the size of the "
                "dots. Scan the sheet again in grey or in colour."
            )
        is_clipped = max(optics.headroom, optics.footroom) > _MUCH_CLIPPED
        if is_clipped or (model.scan.is_ink_blown and optics.curvature > 0):
            return (
                "The paper or the ink runs off the scale in this scan, so the diameter is less "
                "sure than usual. Turn automatic levels off, or expose so that nothing is white."
            )
        residuals = model.profile_residuals(optics), model.wedge_residuals(optics)
        if max(map(_rms, residuals)) > _POOR_FIT:
            return (
                "The dots do not look like blurred discs, so the diameter is less sure than usual. "
                "Turn off sharpening and document filters, or scan the sheet on a flatbed."
            )
        if self.rival_radius and abs(self.rival_radius / optics.radius - 1) > _RIVAL_SHARE:
            return (
                f"A dot of {2 * self.rival_radius * self.unit_mm:.3f} mm fits this scan as well. "
                "To be surer, scan at a higher resolution, as PNG or TIFF, with sharpening off."
            )
        return None


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def read_sheet(picture: Picture, pen: Pen | None) -> PenMeasurement:
    """Measure the sheet in a picture. Given a pen, the sheet must be the one made for it."""
    with progress.task("Reading the scan", 3) as advance:
        detections = _find_sheets(picture)
        advance(1)
        scan, unit_mm, px_per_unit = _choose_sheet(picture, detections, pen)
        advance(1)
        lone = measure_lone_dots(scan)
        if lone is None:
            raise InputError(
                f"In {picture.name}, over half of the sheet's lone dots are missing or smeared. "
                "Check that the pen writes and meets the paper, and plot the sheet again."
            )
        # Dots of unequal size leave gaps and overlaps much as dots out of place do.
        lattices = Lattices(math.hypot(lone.position_error, lone.area_spread / 8))
        model = ScanModel(scan, lone, lattices)
        optics, rival_radius = fit_optics(model)
        _check_exposure(picture.name, model, optics)
        _check_dot(picture.name, optics, unit_mm, px_per_unit)
        response = measure_response(model, optics)
        measured = _build_pen(pen or Pen(unit_mm), unit_mm, model, optics, response)
        return PenMeasurement(measured, unit_mm, px_per_unit, model, optics, rival_radius, response)


def _find_sheets(picture: Picture) -> list[SheetDetection]:
    n_rings = 0
    for max_pixels in _SEARCH_PIXELS:
        scan = load_scan(picture, max_pixels=max_pixels)
        detections, n_found = find_sheets(scan)
        if detections:
            return detections
        n_rings = max(n_rings, n_found)
        if scan.scale >= 1:
            break
    if n_rings in (2, 3):
        raise InputError(
            f"Only {n_rings} of the sheet's 4 corner rings show in {picture.name}, so it is cut "
            "off or partly covered. Scan it again, with some bare paper on every side."
        )
    raise InputError(
        f"No calibration sheet was found in {picture.name}. Plot the drawing from 'plotstipple "
        "calibrate sheet', and scan it at 600 ppi or more, or photograph it close up and sharp, "
        "with all four corner rings in view."
    )


def _choose_sheet(
    picture: Picture, detections: list[SheetDetection], pen: Pen | None
) -> tuple[RectifiedSheet, float, float]:
    """Return the pen's sheet, its unit in millimetres, and the file's pixels per unit."""
    sheets, refusals = [], []
    for detection in detections:
        try:
            sheets.append(_decode_sheet(picture, detection))
        except InputError as refusal:
            refusals.append(refusal)
    fitting = [one for one in sheets if pen is None or one[1] == sheet.unit_mm_for(pen.dot_mm)]
    if len(fitting) == 1 and (pen or not refusals):
        return fitting[0]
    if len(detections) > 1 and fitting:
        raise InputError(
            f"{picture.name} holds {len(detections)} calibration sheets. Crop it to one, or name "
            "the --pen if they were made for dots of different sizes."
        )
    if refusals or pen is None:
        raise refusals[0]
    made_for = f"{sheets[0][1]:g}"
    raise InputError(
        f"The sheet in {picture.name} was made for a {made_for} mm dot, and this --pen has "
        f"{pen.dot_mm:g} mm. Give the --pen that made the sheet, or --pen {made_for}."
    )


def _decode_sheet(
    picture: Picture, detection: SheetDetection
) -> tuple[RectifiedSheet, float, float]:
    name, px_per_unit = picture.name, scanned_px_per_unit(picture, detection)
    if detection.is_mirrored:
        raise InputError(
            f"The sheet in {name} is a mirror image. If the paper is too, with its solid patch on "
            "the left once the pale patches are on top, one of the machine's axes is reversed: "
            "mend x_axis or y_axis in its device file. Otherwise flip the picture."
        )
    scan = rectify_sheet(picture, detection)
    if scan.contrast < _MIN_CONTRAST:
        raise InputError(
            f"The ink in {name} is too near the paper's colour to be measured. Scan in colour, or "
            "plot the sheet on another paper."
        )
    code = _read_code(scan)
    if code is None and px_per_unit < MIN_PX_PER_DOT:
        raise _too_coarse_error(name, px_per_unit)
    if code is None:
        raise InputError(
            f"The rows of marks between the sheet's corner rings cannot be read in {name}. They "
            "give its size, so keep them clean, sharp and uncovered."
        )
    version, unit_mm = code
    if version != sheet.VERSION:
        raise InputError(
            f"{name} shows a version {version} calibration sheet, and this plotstipple reads "
            f"version {sheet.VERSION}. Upgrade plotstipple."
        )
    if px_per_unit * _DOT_RANGE[1] < MIN_PX_PER_DOT:
        raise _too_coarse_error(name, px_per_unit, unit_mm)
    return scan, unit_mm, px_per_unit


def _read_code(scan: RectifiedSheet) -> tuple[int, float] | None:
    ones, zeros = (
        extract_patches(scan.ink, to_pixels(places), PX_PER_UNIT)[0].sum(axis=(1, 2))
        for places in sheet.bit_positions()
    )
    clarity = np.abs(ones - zeros)
    return sheet.decode_bits(ones > zeros) if clarity.min() > 0.1 * np.median(clarity) else None


def _too_coarse_error(name: str, px_per_dot: float, dot_mm: float | None = None) -> InputError:
    ppi = 600 if dot_mm is None else 300 * math.ceil(_AMPLE_PX_PER_DOT * MM_PER_INCH / dot_mm / 300)
    across = math.floor(10 * px_per_dot) / 10
    return InputError(
        f"{name} has too few pixels: a dot is about {across:g} across, and needs at least "
        f"{MIN_PX_PER_DOT:g}. Scan at a resolution of {ppi} ppi or more, or photograph the sheet "
        "from closer, and do not shrink the picture."
    )


def _check_exposure(name: str, model: ScanModel, optics: Optics) -> None:
    """Refuse an overexposed light ink: its dots bloom by an amount that cannot be estimated."""
    is_plain = optics.curvature == 0 and optics.one_coat == 1
    is_poor = _rms(model.profile_residuals(optics)) > _POOR_FIT_IF_BLOWN
    if model.scan.is_ink_blown and is_poor and not is_plain:
        raise InputError(
            f"The ink is overexposed in {name}, which makes its dots look too large. Lower the "
            "exposure until the solid patch is a light grey, and take the picture again."
        )


def _check_dot(name: str, optics: Optics, unit_mm: float, px_per_unit: float) -> None:
    dot = 2 * optics.radius
    if dot * px_per_unit < MIN_PX_PER_DOT:
        raise _too_coarse_error(name, dot * px_per_unit, dot * unit_mm)
    if optics.blur > _MAX_BLUR * dot:
        raise InputError(
            f"{name} is too blurred to show the size of a dot. Scan the sheet flat at 600 ppi or "
            "more, or photograph it in focus, in good light and with the camera held still."
        )
    if not _DOT_RANGE[0] <= dot <= _DOT_RANGE[1]:
        rough_mm = f"{dot * unit_mm:.2g}"
        raise InputError(
            f"The dots in {name} are roughly {rough_mm} mm, too far from the {unit_mm:g} mm that "
            f"the sheet was made for. Plot a new sheet with --pen {rough_mm}, and read that."
        )


def _build_pen(
    nominal: Pen, unit_mm: float, model: ScanModel, optics: Optics, response: PenResponse
) -> Pen:
    dot_mm = 2 * optics.radius * unit_mm
    paper = model.scan.paper_rgb
    seen = paper + response.strength * (model.scan.ink_rgb - paper)
    # No dye is lighter than its paper. Otherwise one paper cannot tell a dye from a paint.
    hides = (seen - paper).max() > _LIGHTER_THAN_PAPER or seen @ LUMA > paper @ LUMA
    opacity = 1.0 if hides else nominal.opacity
    colour = seen / np.maximum(opacity + (1 - opacity) * paper, 0.01)
    return dataclasses.replace(
        nominal,
        dot_mm=round(dot_mm, 4),
        dot_spread_mm=round(dot_mm * _diameter_spread(model, optics), 4),
        position_error_mm=round(model.lone.position_error * unit_mm, 4),
        colour=_to_hex(colour) if colour.max() > _MAX_BLACK_LEVEL else "#000000",
        opacity=opacity,
        response=response.pairs,
        estimated=False,
    )


def _diameter_spread(model: ScanModel, optics: Optics) -> float:
    """Turn the spread of the dots' ink into that of their diameters, as a share of the mean."""
    rings = np.arange(len(model.lone.profile)) + 0.5
    less, more = (
        model.profile(optics._replace(radius=optics.radius * factor, sharpening=0.0)) @ rings
        for factor in (0.95, 1.05)
    )
    return model.lone.area_spread * math.log(1.05 / 0.95) / math.log(more / less)


def _to_hex(rgb: Floats) -> str:
    return "#" + np.rint(rgb.clip(0, 1) * 255).astype(np.uint8).tobytes().hex()
