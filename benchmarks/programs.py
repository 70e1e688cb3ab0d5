"""Writing, simulating and timing a million dots, against the time that it took to place them.

python -m benchmarks.programs [DOTS]
"""

import functools
import math
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import skimage.data

from benchmarks.harness import best_seconds, report
from plotstipple.dialects.registry import writer_for
from plotstipple.machines.program import estimate_seconds, write_program
from plotstipple.model.device import Device, load_device
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.place.method import PlacementInput
from plotstipple.place.registry import find_method
from plotstipple.route.order import order_marks
from plotstipple.simulate.program import simulate_chunks
from plotstipple.simulate.result import Simulation
from plotstipple.tone.target import Target

DEVICES = ("grbl-servo", "grbl-z", "grbl-laser", "marlin", "axidraw-a3", "hp7475a-a3")
SIDE_MM = 260.0
PAGE = Page(SIDE_MM + 30, SIDE_MM + 30, margin_mm=15)
DOTS_PER_SQUARE_PEN = 0.65  # About what the photo asks for, per square of the pen's width.
READ_BYTES = 1 << 18


def placed(n_dots: int) -> tuple[Marks, float]:
    """Return the dots of a photo, and the seconds that placing them took."""
    target = Target(1 - skimage.data.camera().astype(np.float32) / 255, SIDE_MM, SIDE_MM)
    job = PlacementInput(target, SIDE_MM * math.sqrt(DOTS_PER_SQUARE_PEN / n_dots), n_dots=n_dots)
    method = find_method("inkfit")
    start = time.perf_counter()
    marks = method.place(job, method.settings())
    return marks, time.perf_counter() - start


def drawing_of(marks: Marks) -> Drawing:
    pen = Pen(float(marks.diameter_mm[0]))
    return Drawing(PAGE, (Layer(pen, marks.with_points(marks.xy_mm + PAGE.margin_mm)),))


def write(drawing: Drawing, device: Device, path: Path) -> None:
    with path.open("wb") as file:
        write_program(drawing, device, writer_for, file)


def simulate(device: Device, path: Path) -> Simulation:
    with path.open("rb") as file:
        return simulate_chunks(iter(functools.partial(file.read, READ_BYTES), b""), device)


def peak_mb(call: Callable[[], object]) -> float:
    """The most that a call allocates at once, beyond what it was given."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure(name: str, whole: Drawing, tenth: Drawing, place_s: float, path: Path) -> None:
    device = load_device(name)
    write(tenth, device, path)
    simulate(device, path)  # Compiles.
    peaks_mb = [
        (
            peak_mb(functools.partial(write, drawing, device, path)),
            peak_mb(lambda: simulate(device, path)),
        )
        for drawing in (tenth, whole)
    ]
    write_s = best_seconds(lambda: write(whole, device, path), 2)
    start = time.perf_counter()
    result = simulate(device, path)
    simulate_s = time.perf_counter() - start
    error = estimate_seconds(whole, device, writer_for) / result.plot_seconds - 1

    report(f"{name}: writing / placing", write_s / place_s)
    report(f"{name}: simulating / placing", simulate_s / place_s)
    for verb, tenth_mb, whole_mb in zip(("writing", "simulating"), *peaks_mb, strict=True):
        report(f"{name}: peak MB {verb}", whole_mb)
        report(f"{name}: peak {verb} / peak for a tenth of the dots", whole_mb / tenth_mb)
    assert (result.n_faults, result.lifts) == (0, whole.n_dots)
    report(f"{name}: error of the time estimate, %", 100 * abs(error))
    estimate_s = best_seconds(lambda: estimate_seconds(tenth, device, writer_for))
    report(f"{name}: ms to estimate {tenth.n_dots:,} dots", 1000 * estimate_s)


def main(n_dots: int = 1_000_000) -> None:
    placed(5000)  # Compiles.
    marks, place_s = placed(n_dots)
    report(f"seconds to place {n_dots:,} dots", place_s)
    marks = order_marks(marks, effort="low")
    whole, tenth = drawing_of(marks), drawing_of(marks.take(np.arange(n_dots // 10)))
    with tempfile.TemporaryDirectory() as folder:
        for name in DEVICES:
            measure(name, whole, tenth, place_s, Path(folder, "program"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
