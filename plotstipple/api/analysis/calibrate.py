"""Pen calibration: write the sheet, and read a scan of it."""

import dataclasses
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from plotstipple.api.drawing.load import order
from plotstipple.api.drawing.report import DrawingReport, build_report
from plotstipple.api.drawing.save import Saver
from plotstipple.calibrate import sheet
from plotstipple.calibrate.laser_steps import layout_lags, layout_swatches
from plotstipple.dialects.registry import program_suffixes, row_timing_for
from plotstipple.model.colour import luma_of
from plotstipple.model.device import Device, load_device
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen, load_pen
from plotstipple.model.profiles import profile_files, save_profile, user_profile_path
from plotstipple.model.program_options import LaserSteps, ProgramOptions
from plotstipple.tone.image.picture import PictureSource, load_picture
from plotstipple.util.errors import InputError, quote
from plotstipple.util.files import PathLike, atomic_write, check_writable, shell_quote
from plotstipple.util.units import MM_PER_INCH, is_length

if TYPE_CHECKING:
    from plotstipple.calibrate.measurement import PenMeasurement

PenSpec = Pen | float | PathLike

_MARGIN_MM = 10.0
_GAP_UNITS = 10
_PALE_INK = 0.8


def calibration_sheet(pen: PenSpec, device: Device | PathLike | None = None) -> Drawing:
    """Return the sheet that measures a pen, in plot order. Its size follows the pen's dot."""
    pen = load_pen(pen)
    unit_mm = sheet.unit_mm_for(pen.dot_mm)
    width_mm, height_mm = (round(side * unit_mm + 2 * _MARGIN_MM, 3) for side in sheet.SIZE)
    is_pale = pen.opacity > 0 and luma_of(pen.colour) > _PALE_INK
    page = Page(width_mm, height_mm, _MARGIN_MM, "#000000" if is_pale else "#ffffff")
    marks = Marks.from_dots(sheet.all_dots(unit_mm) * unit_mm + _MARGIN_MM, pen.dot_mm)
    return order(Drawing(page, (Layer(pen, marks),)), device=device, effort="low")


def laser_sheet(
    pen: PenSpec, device: Device | PathLike, steps: LaserSteps, options: ProgramOptions
) -> tuple[Drawing, ProgramOptions]:
    """Return the sheet with a table of swatches beside it, and the options that burn them.

    Bars below them show the beam's lag. Each swatch is a layer of its own, and all else burns as
    `options` say.
    """
    plain = calibration_sheet(pen, device)
    pen, page = plain.layers[0].pen, plain.page
    table = layout_swatches(pen.dot_mm, steps.powers, steps.pulses_ms)
    corner_mm = np.array([page.width_mm - _MARGIN_MM + _GAP_UNITS * pen.dot_mm, _MARGIN_MM])
    laser = load_device(device)
    speed_mm_s = row_timing_for(laser).top_speed_mm_s(laser, options, pen.dot_mm)
    lags = layout_lags(pen.dot_mm, speed_mm_s, options.laser_lag_ms)
    bottom_mm = max(page.height_mm - _MARGIN_MM, corner_mm[1] + table.size_mm[1])
    below_mm = np.array([_MARGIN_MM, bottom_mm + _GAP_UNITS * pen.dot_mm])
    far_mm = np.maximum(corner_mm + table.size_mm, below_mm + lags.size_mm)
    width_mm, height_mm = np.ceil(far_mm + _MARGIN_MM).tolist()
    page = dataclasses.replace(page, width_mm=width_mm, height_mm=height_mm)
    parts = [("legend", np.vstack([table.legend_mm, lags.legend_mm + below_mm - corner_mm]))]
    parts += [(f"{100 * power:.3g} % for {ms:g} ms", xy_mm) for power, ms, xy_mm in table.swatches]
    layers = [
        Layer(dataclasses.replace(pen, name=name), Marks.from_dots(xy_mm + corner_mm, pen.dot_mm))
        for name, xy_mm in parts
    ]
    burns = [(options.laser_power, options.laser_dot_ms)] * 3
    burns += [(swatch.power, swatch.dot_ms) for swatch in table.swatches]
    drawing = order(Drawing(page, (*plain.layers, *layers)), device=device, effort="low")
    bars = Marks.from_dots(lags.bars_mm + below_mm, pen.dot_mm)  # They keep their own order.
    layers = list(drawing.layers)
    layers.insert(2, Layer(dataclasses.replace(pen, name="lag"), bars))
    drawing = dataclasses.replace(drawing, layers=tuple(layers))
    return drawing, dataclasses.replace(options, laser_layers=tuple(burns))


def sheet_suffix(device: Device | PathLike | None) -> str:
    """Return the sheet's usual file type. Only a program can carry a laser's steps."""
    return ".gcode" if device is not None and load_device(device).is_laser else ".svg"


def write_sheet_files(
    pen: PenSpec,
    paths: Sequence[Path],
    device: Device | PathLike | None,
    options: Mapping[str, Any],
    steps: Mapping[str, Any],
) -> DrawingReport:
    """Write the sheet. `steps` has the settings of `LaserSteps` that the user gave."""
    saver = Saver.of(device, options)
    device = saver.device_for(paths)
    if device and device.is_laser:
        table = LaserSteps.from_values(steps)
        # Whoever asks for gentle steps does not expect the rest of the sheet to burn harder.
        middle = {
            "laser_power": statistics.median_low(table.powers),
            "laser_dot_ms": statistics.median_low(table.pulses_ms),
        }
        saver = Saver.of(device, middle | dict(options))
        drawing, program = laser_sheet(pen, device, table, saver.program)
        saver = dataclasses.replace(saver, program=program)
        advice = _laser_advice(table, program, paths)
    elif steps:
        raise InputError("--powers and --pulses-ms are for lasers. Add --device grbl-laser.")
    else:
        drawing, advice = calibration_sheet(pen, device), []
    report = build_report(drawing, saver.write(drawing, paths), device, saver.program)
    rows = [row for row in report.rows if row[0] != "Pen"]
    rows.insert(1, ("Pen", f"made for a dot of {drawing.layers[0].pen.dot_mm:g} mm"))
    what_next = "Plot it at its true size, scan it, and run: plotstipple calibrate read SCAN"
    return DrawingReport(report.figures, [*rows, *advice, ("Next", f"{what_next} --name NAME")])


def _laser_advice(
    steps: LaserSteps, options: ProgramOptions, paths: Sequence[Path]
) -> list[tuple[str, str]]:
    powers = ", ".join(f"{100 * power:.3g}" for power in steps.powers)
    pulses = ", ".join(f"{pulse_ms:g}" for pulse_ms in steps.pulses_ms)
    burn = f"{100 * options.laser_power:.3g} % for {options.laser_dot_ms:g} ms"
    rows = [
        ("Burn", f"{burn}, for the measured part, the legends and the bars, which come first"),
        ("Steps", f"rows of {powers} % by columns of {pulses} ms, weakest first. Stay and watch."),
        ("Lag", "for --rows, the number over the straightest bars is your --laser-lag-ms"),
    ]
    if any(path.suffix.lower() not in program_suffixes() for path in paths):
        note = "Only G-code carries the steps. Other files name them in their layers."
        rows.append(("Note", note))
    return rows


@dataclasses.dataclass(frozen=True, eq=False)
class Calibration:
    """A pen's measurements, from a scan of the calibration sheet."""

    _measurement: "PenMeasurement" = dataclasses.field(repr=False)

    @property
    def pen(self) -> Pen:
        """The measured pen, ready for `make`."""
        return self._measurement.pen

    @property
    def figures(self) -> dict[str, Any]:
        """The findings as plain JSON values."""
        measurement, values = self._measurement, self.pen.to_values()
        names = ("dot_mm", "dot_spread_mm", "position_error_mm", "colour", "opacity", "response")
        return {name: values[name] for name in names} | {
            "sheet_dot_mm": measurement.unit_mm,
            "paper_colour": measurement.paper_colour,
            "dots_measured": int(measurement.model.lone.is_valid.sum()),
            "scan_ppi": round(measurement.px_per_unit / measurement.unit_mm * MM_PER_INCH),
            "pixels_per_dot": round(measurement.px_per_dot, 1),
            "blur_mm": round(measurement.optics.blur * measurement.unit_mm, 3),
            "warnings": measurement.warnings,
        }

    @property
    def rows(self) -> list[tuple[str, str]]:
        """The findings as labelled lines to read."""
        pen, figures = self.pen, self.figures
        ink = f"{pen.colour}{', opaque' * (pen.opacity == 1)}"
        return [
            ("Dot", f"{pen.dot_mm:.3f} mm, {_compare_size(pen.dot_mm, figures['sheet_dot_mm'])}"),
            ("Spread", f"{pen.dot_spread_mm:.3f} mm, over {figures['dots_measured']} lone dots"),
            ("Position", f"{pen.position_error_mm:.3f} mm of error along each axis"),
            ("Ink", f"{ink}, on paper that shows as {figures['paper_colour']}"),
            ("Tone", _describe_tone(pen)),
            ("Scan", f"{figures['scan_ppi']} ppi, or {figures['pixels_per_dot']:g} pixels a dot"),
            *(("Note", warning) for warning in figures["warnings"]),
        ]

    def picture_png(self) -> bytes:
        """Return a picture of what was measured."""
        from plotstipple.calibrate.proof_image import proof_png

        return proof_png(self._measurement)

    def save(self, name: str) -> Path:
        """Save the pen as a user profile, and return its file."""
        check_pen_name(name)
        values = self.pen.to_values()
        del values["name"]
        about = self.pen.description.removesuffix(" (measured)") or "A pen"
        return save_profile("pen", name, values | {"description": f"{about} (measured)"})


def _compare_size(dot_mm: float, sheet_mm: float) -> str:
    percent = round(100 * (dot_mm / sheet_mm - 1))
    change = f"{abs(percent)} % {'wider' if percent > 0 else 'narrower'} than"
    return f"{change if percent else 'as wide as'} the {sheet_mm:g} mm that the sheet was made for"


def _describe_tone(pen: Pen) -> str:
    if not pen.response:
        return "true at this diameter, so no curve is needed"
    asked, measured = max(pen.response, key=lambda pair: abs(pair[1] - pair[0]))
    return f"{100 * asked:.0f} % comes out as {100 * measured:.0f} %; drawings will allow for that"


def check_pen_name(name: str) -> None:
    """Refuse a name that cannot be a profile's, or that --pen would read as a length."""
    user_profile_path("pen", name)
    if is_length(name):
        raise InputError(f"--pen would take {quote(name)} for a diameter. Add a word to the name.")


def read_calibration(
    scan: PictureSource, pen: PenSpec | None = None, *, name: str = "the scan"
) -> Calibration:
    """Measure a pen from a scan or a photo of its sheet, which needs no stated resolution.

    Args:
        scan: A file, a file's bytes, a Pillow image or an array.
        pen: The pen that the sheet was made for. The measured pen keeps its nib and opacity.
        name: What messages call a scan that is not a file.

    Raises:
        InputError: The picture holds no sheet that can be measured, or the sheet of another pen.
    """
    from plotstipple.calibrate.measurement import read_sheet

    nominal = None if pen is None else load_pen(pen)
    return Calibration(read_sheet(load_picture(scan, name=name), nominal))


def read_to_files(
    scan: Path, pen: PenSpec | None, name: str | None, picture: Path
) -> DrawingReport:
    """Measure a pen, write the proof image and, given a name, save the pen."""
    if picture.suffix.lower() != ".png":
        raise InputError(f"The picture of what was measured is a PNG. End {picture} in .png.")
    check_writable(picture)
    if name is not None:
        check_pen_name(name)
    found = read_calibration(scan, pen)
    with atomic_write(picture) as file:
        file.write(found.picture_png())
    files, rows = [picture], [*found.rows, ("Wrote", str(picture))]
    if name is None:
        rows.append(("Next", "Add --name NAME to keep this pen."))
    else:
        is_known = name.strip().lower() in profile_files("pen")
        files.append(found.save(name))
        rows.append(("Kept", f"{files[-1]}{', in place of the pen of that name' * is_known}"))
        rows.append(("Next", f"plotstipple make PHOTO --pen {shell_quote(name)}"))
    return DrawingReport(found.figures | {"name": name, "files": list(map(str, files))}, rows)
