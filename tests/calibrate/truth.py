"""What a drawing looks like once the true pen has plotted it."""

import functools
import re
import tempfile
from pathlib import Path

import numpy as np

import plotstipple
from plotstipple.api.analysis.calibrate import calibration_sheet
from tests import scoring
from tests.calibrate import retouched, scans


def svg_of(drawing):
    with tempfile.TemporaryDirectory() as folder:
        return plotstipple.save(drawing, Path(folder, "a.svg"))[0].read_text(encoding="utf-8")


@functools.cache
def sheet_svg(pen_mm):
    return svg_of(calibration_sheet(pen_mm))


def true_tone_db(svg, grey, side_mm, dot_mm):
    """Score a square drawing with no margin, with the true dot in place of its own."""
    # The score is of the paper that is covered, whatever the ink's colour.
    plotted = re.sub(r'stroke="#\w+"', 'stroke="black"', retouched.with_dot(svg, dot_mm))
    return scoring.svg_tone(plotted, 1 - grey / 255, (side_mm, side_mm), dot_mm).psnr_db


def paper_tones(pen, plotter, coverages):
    """Return the ink that flat tones get on paper, as shares of the ink that black gets."""
    side_mm, ppi = 40 * plotter.dot_mm, 250 / plotter.dot_mm
    edge = round((scans.MARGIN_MM + 3 * plotter.dot_mm) * ppi / 25.4)
    inks = []
    for coverage in (*coverages, 1):
        grey = np.full((8, 8), round(255 * (1 - coverage)), np.uint8)
        paper = f"{side_mm:g}x{side_mm:g}mm"
        drawing = plotstipple.make(grey, paper=paper, margin_mm=0, pen=pen, effort="low")
        inks.append(
            np.asarray(scans.coverage_of(drawing, plotter, ppi))[edge:-edge, edge:-edge].mean()
        )
    return np.array(inks[:-1]) / inks[-1]
