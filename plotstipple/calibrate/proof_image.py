"""The proof image, with which a user checks a calibration by eye."""

import io

import numpy as np
from PIL import Image, ImageDraw
from PIL.ImageFont import load_default

from plotstipple.calibrate import sheet
from plotstipple.calibrate.measurement import PenMeasurement
from plotstipple.calibrate.rectify import PX_PER_UNIT
from plotstipple.tone.image.view import Box
from plotstipple.util.arrays import Floats

_PANEL_PX = 460
_GAP_PX = 30
_CLOSE_UPS = 3
_CLOSE_UP_UNITS = 3.6
_TEXT, _GUIDE, _VALID, _INVALID, _TONE = "#222222", "#bbbbbb", "#00a651", "#e6007e", "#1f77d0"


def proof_png(measurement: PenMeasurement) -> bytes:
    """Show the rectified sheet, some dots close up, and the tone response."""
    paper = _draw_sheet(measurement)
    proof = Image.new("RGB", (paper.width + _PANEL_PX + 2 * _GAP_PX, paper.height), "white")
    proof.paste(_draw_overlay(paper, measurement))
    left = paper.width + _GAP_PX
    pen = measurement.pen
    draw = ImageDraw.Draw(proof)
    draw.text((left, 14), f"Dot {pen.dot_mm:.3f} mm, drawn in green", _TEXT, load_default(24))
    proof.paste(_draw_close_ups(paper, measurement), (left, 54))
    top = 54 + _PANEL_PX + _GAP_PX
    draw.text((left, top), "Coverage measured, by coverage asked", _TEXT, load_default(24))
    proof.paste(_draw_chart(measurement), (left, top + 36))
    file = io.BytesIO()
    proof.save(file, "PNG", compress_level=3)
    return file.getvalue()


def _draw_sheet(measurement: PenMeasurement) -> Image.Image:
    scan = measurement.model.scan
    contrast = np.float32(scan.ink_rgb - scan.paper_rgb)
    rgb = np.float32(scan.paper_rgb) + scan.ink[..., None] * contrast
    return Image.fromarray(np.rint(rgb.clip(0, 1) * 255).astype(np.uint8))


def _box(centre: Floats | tuple[float, float], half_side: float) -> Box:
    x, y = centre
    return x - half_side, y - half_side, x + half_side, y + half_side


def _draw_overlay(paper: Image.Image, measurement: PenMeasurement) -> Image.Image:
    marked = paper.copy()
    draw = ImageDraw.Draw(marked)
    lone = measurement.model.lone
    for found, planned, is_valid in zip(lone.places, sheet.lone_dots(), lone.is_valid, strict=True):
        box = _box((found if is_valid else planned) * PX_PER_UNIT, 1.9 * PX_PER_UNIT)
        draw.ellipse(box, outline=_VALID if is_valid else _INVALID, width=1 if is_valid else 3)
    for patch in (*sheet.WEDGE, sheet.SOLID):
        box = _box(np.multiply(patch.centre, PX_PER_UNIT), patch.inner_side / 2 * PX_PER_UNIT)
        draw.rectangle(box, outline=_TONE, width=2)
    return marked


def _draw_close_ups(paper: Image.Image, measurement: PenMeasurement) -> Image.Image:
    """Enlarge dots from all over the sheet, each under a circle of the measured diameter."""
    places = measurement.model.lone.places[measurement.model.lone.is_valid] * PX_PER_UNIT
    chosen = places[np.linspace(0, len(places) - 1, _CLOSE_UPS**2).astype(int)]
    side = 2 * (_PANEL_PX // _CLOSE_UPS)  # Drawn twice too large, for smooth circles.
    panel = Image.new("RGB", (side * _CLOSE_UPS,) * 2, "white")
    for index, place in enumerate(chosen):
        box = _box(place, _CLOSE_UP_UNITS / 2 * PX_PER_UNIT)
        tile = paper.resize((side - 8,) * 2, Image.Resampling.BICUBIC, box)
        radius_px = measurement.optics.radius / _CLOSE_UP_UNITS * tile.width
        circle = _box((tile.width / 2, tile.height / 2), radius_px + 2)
        ImageDraw.Draw(tile).ellipse(circle, outline=_VALID, width=4)
        panel.paste(tile, (index % _CLOSE_UPS * side, index // _CLOSE_UPS * side))
    return panel.reduce(2)


def _draw_chart(measurement: PenMeasurement) -> Image.Image:
    """Plot the patches as spots, and the response that the profile keeps as a line."""
    side, margin = 2 * _PANEL_PX, 60
    chart = Image.new("RGB", (side, side), "white")
    draw = ImageDraw.Draw(chart)

    def at(asked: float, measured: float) -> tuple[float, float]:
        span = side - margin - 30
        return margin + asked * span, side - margin - min(measured, 1.02) * span

    for level in (0, 0.25, 0.5, 0.75, 1):
        draw.line([at(level, 0), at(level, 1)], _GUIDE, 2)
        draw.line([at(0, level), at(1, level)], _GUIDE, 2)
    for level in (0, 0.5, 1):
        draw.text(at(level, -0.02), f"{level:g}", _TEXT, load_default(34), "mt")
        draw.text(at(-0.012, level), f"{level:g}", _TEXT, load_default(34), "rm")
    response = measurement.response
    draw.line([at(0, 0), at(1, 1)], _GUIDE, 2)
    draw.line([at(0, 0), *(at(*pair) for pair in response.pairs or [(1, 1)])], _TEXT, 4)
    for asked, measured in zip(response.asked, response.measured, strict=True):
        draw.ellipse(_box(at(asked, measured), 11), _TONE)
    return chart.reduce(2)
