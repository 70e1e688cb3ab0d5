"""The pictures of docs/calibration.md. The photo of the sheet is synthetic."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter, ImageOps

import plotstipple
from plotstipple.api.analysis.calibrate import calibration_sheet, laser_sheet, read_calibration
from plotstipple.api.drawing.looks import render
from plotstipple.model.program_options import LaserSteps, ProgramOptions


def build(folder: Path) -> None:
    """Write the pictures into `folder`."""
    proof = Image.open(io.BytesIO(read_calibration(_photo()).picture_png()))
    proof = proof.resize((1026, 700), Image.Resampling.LANCZOS)
    proof.quantize(128, Image.Quantize.FASTOCTREE).save(
        folder / "calibration-proof.png", optimize=True
    )

    drawing, _ = laser_sheet("laser-diode", "grbl-laser", LaserSteps(), ProgramOptions())
    laser = ImageOps.crop(Image.fromarray(render(drawing, ppi=300)).convert("L"), 90)
    laser.quantize(8).save(folder / "calibration-laser.png", optimize=True)


def _photo() -> Image.Image:
    """A sheet for 0.5 mm, by an unsteady blue pen of 0.58 mm that skips now and then."""
    sheet, rng = calibration_sheet(0.5), np.random.default_rng(3)
    xy_mm = sheet.layers[0].marks.xy_mm
    xy_mm = (xy_mm + rng.normal(0, 0.015, xy_mm.shape))[rng.random(len(xy_mm)) > 0.01]
    marks = plotstipple.Marks.from_dots(xy_mm, rng.normal(0.58, 0.015, len(xy_mm)))
    plotted = plotstipple.Drawing(sheet.page, (plotstipple.Layer(plotstipple.Pen(0.58), marks),))
    grey = Image.fromarray(render(plotted, ppi=500)).convert("L")
    grey = grey.rotate(20, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    return ImageOps.colorize(grey.filter(ImageFilter.GaussianBlur(1)), "#1c2c70", "#f3ecd8")
