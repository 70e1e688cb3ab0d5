"""Scans made in a second way: the sheet's own SVG with another dot, spoilt by Pillow alone.

They share nothing with scans.py, so a reader that suits only one maker of scans fails here.
"""

import io
import re

import numpy as np
import resvg_py
from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageOps

TRIMMED_MARGIN_MM = 2.0


def with_dot(svg, dot_mm):
    """Return an SVG of ours as a pen with another dot would plot it."""
    changed, count = re.subn(r'stroke-width="[\d.]+"', f'stroke-width="{dot_mm}"', svg)
    assert count
    return changed


def plot_sheet(svg, dot_mm, ppi=600):
    """Return the page in grey, as resvg draws it at that resolution."""
    png = resvg_py.svg_to_bytes(svg_string=with_dot(svg, dot_mm), dpi=ppi, background="white")
    return Image.open(io.BytesIO(bytes(png))).convert("L")


def trim(page, ppi=600):
    """Cut the sheet's margin of 10 mm down to TRIMMED_MARGIN_MM."""
    return ImageOps.crop(page, round((10 - TRIMMED_MARGIN_MM) * ppi / 25.4))


def stretch(page, black, white):
    """Apply a scanner's automatic levels."""
    return page.point(lambda value: min(255, max(0, (value - black) * 255 / (white - black))))


def tint(page, ink, paper):
    return ImageOps.colorize(page, ink, paper)


def rotate(page, degrees, table=None):
    """Turn the page on a table, or on more paper."""
    fill = page.getpixel((0, 0)) if table is None else table
    return page.rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=fill)


def slant(page, share, table=None):
    """Look at the page from below, so that its top is narrower by `share`."""
    width, height = page.size
    far = share / (1 - share) * width / 2
    corners = [(-far, -0.1 * height), (width + far, 0), (width, height), (0, height)]
    rows = []
    for (x, y), (u, v) in zip(
        [(0, 0), (width, 0), (width, height), (0, height)], corners, strict=True
    ):
        rows += [(x, y, 1, 0, 0, 0, -u * x, -u * y), (0, 0, 0, x, y, 1, -v * x, -v * y)]
    factors = np.linalg.solve(rows, np.ravel(corners)).tolist()
    fill = page.getpixel((0, 0)) if table is None else table
    how = Image.Transform.PERSPECTIVE
    return page.transform(page.size, how, factors, Image.Resampling.BICUBIC, fillcolor=fill)


def shade(page, darkest, shadow=False):
    """Dim the page toward one side, evenly or in a soft-edged shadow."""
    ramp = Image.linear_gradient("L")
    if shadow:
        ramp = ramp.point(lambda v: 255 * (v > 140)).filter(ImageFilter.GaussianBlur(12))
    light = ramp.rotate(35, Image.Resampling.BILINEAR).crop((40, 40, 216, 216))
    light = light.point(lambda v: 255 - (1 - darkest) * v)
    light = light.resize(page.size, Image.Resampling.BILINEAR)
    return ImageChops.multiply(page, light.convert(page.mode))


def blur(page, sigma_px):
    return page.filter(ImageFilter.GaussianBlur(sigma_px))


def shrink(page, factor):
    return page.resize([round(side * factor) for side in page.size], Image.Resampling.LANCZOS)


def add_noise(page, sigma, seed=0):
    values = np.asarray(page, np.float32)
    values = values + sigma * np.random.default_rng(seed).standard_normal(values.shape, np.float32)
    return Image.fromarray(np.rint(values).clip(0, 255).astype(np.uint8))


def add_dust(page, n_specks, n_hairs=0, seed=0):
    """Add specks of up to 0.3 mm at 600 ppi, and hairs."""
    page, rng = page.copy(), np.random.default_rng(seed)
    draw = ImageDraw.Draw(page)
    for x, y, radius in rng.random((n_specks, 3)) * (*page.size, 3):
        draw.circle((x, y), radius + 0.5, "#444444")
    for start in rng.random((n_hairs, 2)) * page.size:
        steps = rng.normal(0, 20, 2) + rng.normal(0, 5, (12, 2)).cumsum(axis=0)
        draw.line((start + steps.cumsum(axis=0)).ravel().tolist(), "#555555", 2)
    return page


def lay_on(page, size_px, at_px, colour="white"):
    """Put the page on a larger one."""
    larger = Image.new(page.mode, size_px, colour)
    larger.paste(page, at_px)
    return larger


def encode(page, kind="PNG", **options):
    file = io.BytesIO()
    page.save(file, kind, **({"compress_level": 1} if kind == "PNG" else {}), **options)
    return file.getvalue()


def snapshot(page, ink="#202028", paper="#f3ead2", degrees=33):
    """Return a phone's JPEG of a page at 600 ppi."""
    photo = rotate(slant(tint(page, ink, paper), 0.15, "#3a2a1e"), degrees, "#3a2a1e")
    return encode(add_noise(blur(shade(shrink(photo, 0.65), 0.65), 1.1), 3), "JPEG", quality=75)
