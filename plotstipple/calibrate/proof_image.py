"""The picture of what was measured, so that a user can see whether to believe it."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from plotstipple.calibrate import sheet
from plotstipple.calibrate.measurement import Reading
from plotstipple.calibrate.rectify import PX_PER_UNIT
from plotstipple.util.arrays import Floats

_PANEL_PX = 460
_GAP_PX = 30
_CLOSE_UPS = 3
_CLOSE_UP_UNITS = 3.6
_TEXT, _GUIDE, _SOUND, _SPOILT, _TONE = "#222222", "#bbbbbb", "#00a651", "#e6007e", "#1f77d0"


def proof_png(reading: Reading) -> bytes:
    """Show the sheet square on, some dots close up, and the tones."""
    paper = _paper(reading)
    proof = Image.new("RGB", (paper.width + _PANEL_PX + 2 * _GAP_PX, paper.height), "white")
    proof.paste(_marked(paper, reading))
    left = paper.width + _GAP_PX
    pen = reading.pen
    draw = ImageDraw.Draw(proof)
    draw.text((left, 14), f"Dot {pen.dot_mm:.3f} mm, drawn in green", _TEXT, _font(24))
    proof.paste(_close_ups(paper, reading), (left, 54))
    top = 54 + _PANEL_PX + _GAP_PX
    draw.text((left, top), "Coverage measured, by coverage asked", _TEXT, _font(24))
    proof.paste(_chart(reading), (left, top + 36))
    file = io.BytesIO()
    proof.save(file, "PNG", compress_level=3)
    return file.getvalue()


def _font(size_px: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size_px)


def _paper(reading: Reading) -> Image.Image:
    flat = reading.model.flat
    rgb = np.float32(flat.paper_rgb) + flat.ink[..., None] * np.float32(
        flat.ink_rgb - flat.paper_rgb
    )
    return Image.fromarray(np.rint(rgb.clip(0, 1) * 255).astype(np.uint8))


def _box(
    centre: Floats | tuple[float, float], half_side: float
) -> tuple[float, float, float, float]:
    x, y = centre
    return x - half_side, y - half_side, x + half_side, y + half_side


def _marked(paper: Image.Image, reading: Reading) -> Image.Image:
    marked = paper.copy()
    draw = ImageDraw.Draw(marked)
    lone = reading.model.lone
    for found, planned, is_sound in zip(lone.places, sheet.lone_dots(), lone.is_sound, strict=True):
        box = _box((found if is_sound else planned) * PX_PER_UNIT, 1.9 * PX_PER_UNIT)
        draw.ellipse(box, outline=_SOUND if is_sound else _SPOILT, width=1 if is_sound else 3)
    for patch in (*sheet.WEDGE, sheet.SOLID):
        box = _box(np.multiply(patch.centre, PX_PER_UNIT), patch.inner_side / 2 * PX_PER_UNIT)
        draw.rectangle(box, outline=_TONE, width=2)
    return marked


def _close_ups(paper: Image.Image, reading: Reading) -> Image.Image:
    """Enlarge dots from all over the sheet, each under a circle of the measured diameter."""
    places = reading.model.lone.places[reading.model.lone.is_sound] * PX_PER_UNIT
    chosen = places[np.linspace(0, len(places) - 1, _CLOSE_UPS**2).astype(int)]
    side = 2 * (_PANEL_PX // _CLOSE_UPS)  # Drawn twice too large, for smooth circles.
    panel = Image.new("RGB", (side * _CLOSE_UPS,) * 2, "white")
    for index, place in enumerate(chosen):
        box = _box(place, _CLOSE_UP_UNITS / 2 * PX_PER_UNIT)
        tile = paper.resize((side - 8,) * 2, Image.Resampling.BICUBIC, box)
        radius_px = reading.optics.radius / _CLOSE_UP_UNITS * tile.width
        circle = _box((tile.width / 2, tile.height / 2), radius_px + 2)
        ImageDraw.Draw(tile).ellipse(circle, outline=_SOUND, width=4)
        panel.paste(tile, (index % _CLOSE_UPS * side, index // _CLOSE_UPS * side))
    return panel.reduce(2)


def _chart(reading: Reading) -> Image.Image:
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
        draw.text(at(level, -0.02), f"{level:g}", _TEXT, _font(34), "mt")
        draw.text(at(-0.012, level), f"{level:g}", _TEXT, _font(34), "rm")
    response = reading.response
    draw.line([at(0, 0), at(1, 1)], _GUIDE, 2)
    draw.line([at(0, 0), *(at(*pair) for pair in response.pairs or [(1, 1)])], _TEXT, 4)
    for asked, measured in zip(response.asked, response.measured, strict=True):
        draw.ellipse(_box(at(asked, measured), 11), _TONE)
    return chart.reduce(2)
