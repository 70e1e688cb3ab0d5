"""How truly a pen is measured from synthetic scans, and the tone of drawings made with it."""

import dataclasses
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor
from skimage import data

import plotstipple
from benchmarks.harness import report
from plotstipple.api.analysis.calibrate import Calibration, calibration_sheet, read_calibration
from tests.calibrate import retouched, scans, truth
from tests.calibrate.scans import FLATBED, PHONE, Camera, Plotter

PEN_MM = 0.5
FACTORS = (0.7, 1.0, 1.3, 1.6)
CREAM, TABLE = "#f6eed8", "#3a2a1e"
COLOURS = (("#1c1c22", CREAM), ("#b02030", "#ffffff"), ("#f0f0e8", "#202024"), ("#2040b0", CREAM))
SIDE_MM = 80


def error_percent(found: Calibration, dot_mm: float) -> float:
    return 100 * abs(found.pen.dot_mm / dot_mm - 1)


def tone_db(pen: plotstipple.Pen | float, dot_mm: float) -> float:
    grey, paper = data.camera(), f"{SIDE_MM}x{SIDE_MM}mm"
    drawing = plotstipple.make(grey, paper=paper, margin_mm=0, pen=pen, effort="low")
    return truth.true_tone_db(truth.svg_of(drawing), grey, SIDE_MM, dot_mm)


def through_a_lens(kind: str, camera: Camera, seed: int) -> None:
    """Unsteady dots in four inks, with light blurred before the curve of sRGB."""
    rng, rows = np.random.default_rng(seed), []
    for index, factor in enumerate(FACTORS):
        ink, paper = COLOURS[(index + seed) % len(COLOURS)]
        plotter = Plotter(PEN_MM * factor, 0.03, 0.015, ink, paper)
        turned = dataclasses.replace(camera, degrees=rng.uniform(0, 360))
        scan = scans.scan_of(calibration_sheet(PEN_MM), plotter, turned, seed + index)
        start = time.process_time()
        found = read_calibration(scan)
        rows.append(
            (
                error_percent(found, plotter.dot_mm),
                100 * abs(found.pen.dot_spread_mm / (plotter.spread * plotter.dot_mm) - 1),
                100 * abs(found.pen.position_error_mm / plotter.position_error_mm - 1),
                time.process_time() - start,
                -tone_db(found.pen, plotter.dot_mm),
            )
        )
    diameter, spread, position, seconds, tone = np.max(rows, axis=0)
    report(f"{kind}: worst diameter, % off", diameter)
    report(f"{kind}: worst spread, % off", spread)
    report(f"{kind}: worst position error, % off", position)
    report(f"{kind}: worst tone with the true dot, dB", -tone)
    report(f"{kind}: longest reading, CPU seconds", seconds)


def from_the_svg() -> None:
    """The sheet's own SVG with another dot, as resvg draws it, and as a snapshot of that."""
    rows = []
    for index, factor in enumerate(FACTORS):
        dot_mm = PEN_MM * factor
        page = retouched.plot_sheet(truth.sheet_svg(PEN_MM), dot_mm)
        plain = read_calibration(page)
        ink, paper = COLOURS[index]
        photo = retouched.snapshot(retouched.trim(page), ink, paper, 33 + 100 * index)
        snapped = read_calibration(photo)
        errors = error_percent(plain, dot_mm), error_percent(snapped, dot_mm)
        rows.append((*errors, -tone_db(plain.pen, dot_mm), -tone_db(snapped.pen, dot_mm)))
    diameter, snapped_diameter, tone, snapped_tone = np.max(rows, axis=0)
    report("The sheet's SVG at 600 ppi: worst diameter, % off", diameter)
    report("The sheet's SVG at 600 ppi: worst tone with the true dot, dB", -tone)
    report("A snapshot of that: worst diameter, % off", snapped_diameter)
    report("A snapshot of that: worst tone with the true dot, dB", -snapped_tone)
    report("No calibration, and a dot 1.3 times as wide, dB", tone_db(PEN_MM, 1.3 * PEN_MM))


def awkward_scans(folder: Path) -> Iterator[tuple[str, float, object]]:
    """Yield a name, the true dot and the picture."""
    sheet = calibration_sheet(PEN_MM)
    if shutil.which("pdftoppm"):
        (layer,) = sheet.layers
        marks = plotstipple.Marks.from_dots(layer.marks.xy_mm, 0.4)
        narrow = plotstipple.Drawing(sheet.page, (plotstipple.Layer(plotstipple.Pen(0.4), marks),))
        plotstipple.save(narrow, folder / "a.pdf")
        # At 600 ppi, pdftoppm itself draws these dots 3 % small.
        command = ["pdftoppm", "-r", "2400", "-gray", "-singlefile", "a.pdf", "a"]
        subprocess.run(command, cwd=folder, check=True)
        yield "PDF through pdftoppm", 0.4, Image.open(folder / "a.pgm").reduce(4)
    plotstipple.save(sheet, folder / "a.gcode", device="grbl-servo")
    plotted = plotstipple.simulate_program(folder / "a.gcode", "grbl-servo").drawing
    yield "G-code through the simulator", 0.62, scans.scan_of(plotted, Plotter(0.62))

    page = retouched.trim(retouched.plot_sheet(truth.sheet_svg(PEN_MM), 0.42))
    soft = retouched.blur(page, 1)
    yield "In a corner of A4", 0.42, retouched.lay_on(soft, (4961, 7016), (3400, 300))
    yield "Dust and hairs", 0.42, retouched.add_dust(soft, 400, 6)
    yield "Automatic levels", 0.42, retouched.stretch(soft, 25, 230)
    yellow = retouched.tint(soft, "#f5dc14", "#fafafa")
    yield "Yellow ink, JPEG", 0.42, retouched.encode(yellow, "JPEG", quality=80)
    yield "300 ppi", 0.42, retouched.shrink(page, 0.5)
    yield "A shadow across it", 0.42, retouched.shade(soft, 0.5, shadow=True)
    yield "Steep perspective", 0.42, retouched.slant(soft, 0.4, 40)

    plotter = Plotter(0.4, 0.03, 0.015, "#1c1c22", CREAM)
    cameras = {
        "Flatbed, sharpened, JPEG 75": (FLATBED, {"sharpening": 100, "quality": 75}),
        "Blurred by software, not by a lens": (FLATBED, {"mixes_light": False}),
        "Phone, added contrast": (PHONE, {"s_curve": 0.5}),
        "Phone, 4 pixels a dot": (PHONE, {"ppi": 270, "blur_px": 0.9}),
    }
    for name, (camera, changes) in cameras.items():
        changed = dataclasses.replace(camera, **changes)
        yield name, 0.4, scans.scan_of(sheet, plotter, changed)
    narrow = dataclasses.replace(plotter, dot_mm=0.35, ink="#2040b0")
    harsh = dataclasses.replace(FLATBED, quality=40, degrees=0)
    yield "Flatbed, JPEG 40, narrow blue dots", 0.35, scans.scan_of(sheet, narrow, harsh)


def colour_and_response() -> None:
    sheet = calibration_sheet(PEN_MM)
    pen = read_calibration(scans.scan_of(sheet, Plotter(0.55, ink="#2040b0"), Camera())).pen
    off = np.subtract(ImageColor.getrgb(pen.colour), ImageColor.getrgb("#2040b0"))
    report("Blue ink: worst of red, green and blue, levels off", np.abs(off).max())
    asked = np.array([0.2, 0.4, 0.6, 0.8, 0.9])
    plotters = {
        "Ink that darkens in overlaps": Plotter(0.55, coat=0.6),
        "Dots that stray by 0.06 mm": Plotter(0.55, position_error_mm=0.06),
    }
    for name, plotter in plotters.items():
        pen = read_calibration(scans.scan_of(sheet, plotter, Camera(mixes_light=False))).pen
        for how, used in (("the diameter alone", pen.dot_mm), ("the response", pen)):
            error = np.abs(truth.paper_tones(used, plotter, asked) - asked).max()
            report(f"{name}: worst tone error, {how}", error)


def awkward() -> None:
    with tempfile.TemporaryDirectory() as name:
        for what, dot_mm, picture in awkward_scans(Path(name)):
            found = read_calibration(picture)
            what += ", with a note" * bool(found.figures["warnings"])
            report(f"{what}: diameter, % off", error_percent(found, dot_mm))


def main() -> None:
    through_a_lens("Flatbed at 600 ppi", FLATBED, seed=0)
    through_a_lens("Phone", PHONE, seed=1)
    from_the_svg()
    awkward()
    colour_and_response()


if __name__ == "__main__":
    main()
