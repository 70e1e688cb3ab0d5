"""Tone on paper, by resvg, when a plot gets a share of its plain time; and what placing costs."""

import functools
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import plotstipple
from benchmarks.harness import report
from benchmarks.photos import NAMES, photo
from benchmarks.tone import DOT_MM, scored, size_mm

DEVICE = "axidraw-v3"


def processor_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def main(svg: Path) -> None:
    for name in NAMES:
        page = plotstipple.Page(*size_mm(name))
        make = functools.partial(
            plotstipple.make, photo(name), paper=page, pen=DOT_MM, device=DEVICE
        )
        plain_s, placing_s = plotstipple.estimate_seconds(make(), DEVICE), processor_seconds(make)
        report(f"{name}: plain plot, minutes", plain_s / 60)
        for part in (2, 3, 4):
            timed = functools.partial(make, time_s=plain_s / part)
            drawing, what = timed(), f"{name}, 1/{part} of the time"
            plotstipple.save(drawing, svg)
            tone = scored(svg, name)
            report(f"{what}: dB", tone.psnr_db)
            report(f"{what}: ink bias", tone.bias)
            used_s = plotstipple.estimate_seconds(drawing, DEVICE)
            report(f"{what}: share of it used", used_s * part / plain_s)
            report(f"{what}: placing / the plain drawing's", processor_seconds(timed) / placing_s)
        plotstipple.save(make(time_s=plain_s / 2, dashes=False), svg)
        report(f"{name}, 1/2 of the time, --no-dashes: dB", scored(svg, name).psnr_db)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "drawing.svg"))
