"""Synthetic scans and photos of a drawing. resvg draws the ink; none of the product's code does."""

import dataclasses
import io
import math

import numpy as np
import resvg_py
from PIL import Image, ImageColor, ImageFilter
from scipy import ndimage
from skimage import data

FINE = 3  # The paper is drawn this much finer than the sensor sees it.
MARGIN_MM = 3.0  # The paper is cut this far from the dots.


@dataclasses.dataclass(frozen=True)
class Plotter:
    """What really happens to the planned dots. `spread` is a share of the diameter."""

    dot_mm: float
    spread: float = 0.0
    position_error_mm: float = 0.0
    ink: str = "#000000"
    paper: str = "#ffffff"
    coat: float = 1.0  # Below 1, dots darken where they overlap.
    skipped: float = 0.0


@dataclasses.dataclass(frozen=True)
class Camera:
    """How the paper becomes a file. `dimming` is the light lost across the picture."""

    ppi: float = 600
    blur_px: float = 0.6
    mixes_light: bool = True
    degrees: float = 0.0
    tilt: float = 0.0
    barrel: float = 0.0
    dimming: float = 0.0
    exposure: float = 1.0
    s_curve: float = 0.0
    noise: float = 0.0
    sharpening: int = 0
    quality: int | None = None
    room: float = 1.0  # The picture's side, over that of the sheet's bounds.
    table: bool = False


FLATBED = Camera(degrees=1.3, noise=1.5, exposure=0.9)
PHONE = Camera(
    ppi=380,
    blur_px=1.2,
    degrees=117,
    tilt=0.18,
    barrel=0.01,
    dimming=0.45,
    exposure=0.85,
    noise=3,
    sharpening=70,
    quality=80,
    room=1.25,
    table=True,
)


def to_light(srgb):
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def to_srgb(light):
    light = light.clip(0, 1)
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


def coverage_of(drawing, plotter, ppi, seed=0):
    """Draw the dots with resvg, as a Pillow image in which 255 is full ink."""
    rng = np.random.default_rng(seed)
    xy = np.concatenate([layer.marks.xy_mm for layer in drawing.layers])
    xy = xy[rng.random(len(xy)) >= plotter.skipped]
    xy = xy - xy.min(axis=0) + MARGIN_MM
    width, height = np.rint((xy.max(axis=0) + MARGIN_MM) * ppi / 25.4).astype(int)
    xy = (xy + rng.normal(0, plotter.position_error_mm, xy.shape)) * ppi / 25.4
    radii = plotter.dot_mm / 2 * rng.normal(1, plotter.spread, len(xy)).clip(0.3) * ppi / 25.4
    # A renderer cuts a circle's corners, which would make the truth smaller than it is stated.
    turns = np.arange(48) * np.pi / 24
    swell = np.sqrt(np.pi / 24 / np.sin(np.pi / 24))
    outline = " ".join(f"{swell * np.cos(t):.5f},{swell * np.sin(t):.5f}" for t in turns)
    dots = "".join(
        f'<polygon transform="translate({x:.3f} {y:.3f}) scale({r:.4f})" points="{outline}"/>'
        for (x, y), r in zip(xy, radii, strict=True)
    )
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'fill-opacity="{plotter.coat}">{dots}</svg>'
    )
    return Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_string=svg)))).getchannel("A")


def _seen_from(camera, size_px):
    """Return, for each pixel of the picture, the row and the column of the paper that it shows."""
    cos, sin = math.cos(math.radians(camera.degrees)), math.sin(math.radians(camera.degrees))
    half = max(size_px) / 2
    side = round(2 * half * (abs(cos) + abs(sin)) * camera.room * (1 + camera.tilt / 2))
    y, x = (np.indices((side, side), np.float32) - np.float32(side - 1) / 2) / np.float32(half)
    scale = (1 + camera.barrel * (x * x + y * y)) / (1 + camera.tilt * (0.6 * y + 0.2 * x))
    x, y = x * scale * half, y * scale * half * (1 + camera.tilt / 2)
    return -sin * x + cos * y + size_px[1] / 2 - 0.5, cos * x + sin * y + size_px[0] / 2 - 0.5


def photograph(coverage, plotter, camera, seed=0):
    """Return the bytes of a picture of `coverage`, which is FINE times as fine as the camera."""
    fine = ndimage.gaussian_filter(np.asarray(coverage, np.float32) / 255, camera.blur_px * FINE)
    fine = ndimage.uniform_filter(fine, FINE)
    places = [
        (part + 0.5) * FINE - 0.5 for part in _seen_from(camera, [n / FINE for n in coverage.size])
    ]
    shares = ndimage.map_coordinates(fine, places, order=1)[..., None]

    mix = to_light if camera.mixes_light else np.asarray
    paper, ink = (mix(np.float32(ImageColor.getrgb(c)) / 255) for c in (plotter.paper, plotter.ink))
    scene = paper + shares * (ink - paper)
    if camera.table:
        on_paper = ndimage.map_coordinates(np.ones(fine.shape, bool), places, order=0)
        table = Image.fromarray(data.coffee()).resize(shares.shape[1::-1])
        scene = np.where(on_paper[..., None], scene, mix(np.float32(table) / 255))
    y, x = np.indices(shares.shape[:2], np.float32) / len(shares)
    light = (camera.exposure * (1 - camera.dimming * (0.6 * x + 0.4 * (2 * y - 1) ** 2)))[..., None]
    values = (
        to_srgb(scene * light) if camera.mixes_light else (scene * light ** (1 / 2.2)).clip(0, 1)
    )
    values += camera.s_curve * (values * values * (3 - 2 * values) - values)
    noise = np.random.default_rng(seed).standard_normal(values.shape, np.float32) * camera.noise
    image = Image.fromarray(np.rint(values * 255 + noise).clip(0, 255).astype(np.uint8))
    if camera.sharpening:
        image = image.filter(ImageFilter.UnsharpMask(1.5, camera.sharpening, 0))
    return encode(image, camera.quality)


def encode(image, quality=None):
    file = io.BytesIO()
    if quality:
        image.save(file, "JPEG", quality=quality)
    else:
        image.save(file, "PNG", compress_level=1)
    return file.getvalue()


def scan_of(drawing, plotter, camera=FLATBED, seed=0):
    """Plot a drawing, and return the bytes of its scan."""
    return photograph(coverage_of(drawing, plotter, camera.ppi * FINE, seed), plotter, camera, seed)
