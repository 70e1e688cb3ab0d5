"""A laser's time and tone for one photo: dot by dot, in rows, and as a plain dithered raster."""

import numpy as np
from PIL import Image

import plotstipple
from benchmarks.harness import report
from benchmarks.photos import darkness, photo
from plotstipple.model.device import load_device
from plotstipple.model.marks import Marks
from plotstipple.simulate.program import simulate_chunks
from tests.scoring import marks_as_svg, svg_tone

PHOTO, DEVICE = "astronaut.png", "grbl-laser"
SIDE_MM, MARGIN_MM, DOT_MM = 90, 5, 0.15
PIXEL_MM, PIXEL_S, OVERSCAN_MM = 0.1, 0.0015, 3  # A pixel gets the energy of a dot.


def raster() -> tuple[bytes, Marks]:
    """Floyd and Steinberg's dither at 254 ppi, with one move for each run of equal pixels."""
    n_pixels = round(SIDE_MM / PIXEL_MM)
    grey = Image.open(photo(PHOTO)).convert("L").resize((n_pixels, n_pixels))
    lines, runs = ["G21", "G90", "M4 S0", f"G1 F{60 * PIXEL_MM / PIXEL_S:.0f}"], []
    for row, is_dark in enumerate(~np.asarray(grey.convert("1"))):
        edges_mm = np.flatnonzero(np.diff(is_dark, prepend=False, append=False)) * PIXEL_MM
        y_mm, sign = (row + 0.5) * PIXEL_MM, 1 - 2 * (row % 2)
        runs += [
            [(start + PIXEL_MM / 2, y_mm), (end - PIXEL_MM / 2, y_mm)]
            for start, end in edges_mm.reshape(-1, 2)
        ]
        x_mm = MARGIN_MM + edges_mm[::sign]
        lines += [f"G0X{x_mm[0] - sign * OVERSCAN_MM:.1f}Y{MARGIN_MM + SIDE_MM - y_mm:.2f}S0", "G1"]
        lines += [f"X{x:.1f}S{1000 * (index % 2)}" for index, x in enumerate(x_mm)]
        lines.append(f"X{x_mm[-1] + sign * OVERSCAN_MM:.1f}S0")
    return "\n".join([*lines, "M5", ""]).encode(), Marks.from_lines(runs, DOT_MM)


def psnr_db(marks: Marks) -> float:
    # resvg would round a size in millimetres to whole pixels, which shifts the far corner.
    svg = marks_as_svg(marks, SIDE_MM, SIDE_MM).replace('mm"', '"')
    return svg_tone(svg, darkness(PHOTO), (SIDE_MM, SIDE_MM), DOT_MM).psnr_db


def main() -> None:
    Image.MAX_IMAGE_PIXELS = None  # The page is rendered at 24 pixels to a dot.
    page = plotstipple.Page(SIDE_MM + 2 * MARGIN_MM, SIDE_MM + 2 * MARGIN_MM, MARGIN_MM)
    for name, rows in (("dot by dot", False), ("--rows", True)):
        drawing = plotstipple.make(photo(PHOTO), paper=page, pen=DOT_MM, device=DEVICE, rows=rows)
        marks = drawing.layers[0].marks
        report(f"{name}: minutes", plotstipple.estimate_seconds(drawing, DEVICE) / 60)
        report(f"{name}: dB", psnr_db(marks.with_points(marks.xy_mm - MARGIN_MM)))
    gcode, marks = raster()
    seconds = simulate_chunks([gcode], load_device(DEVICE)).plot_seconds
    report("dithered raster: minutes, if the processor kept up", seconds / 60)
    report("dithered raster: dB", psnr_db(marks))


if __name__ == "__main__":
    main()
