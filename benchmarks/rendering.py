"""Drawn dots at print resolution: time beside resvg's plain circles, and memory."""

import io
import tempfile
from pathlib import Path

import numpy as np
import resvg_py
from PIL import Image

import plotstipple
from benchmarks.formats import stipple, write_seconds
from benchmarks.harness import PLOTSTIPPLE, best_seconds, command_cost, report
from plotstipple.api.drawing.looks import textures

PPI = 1200


def a4_beside_resvg(folder: Path) -> None:
    """Each side makes a PNG of the same dots at the same size."""
    drawing = stipple(210, 297, 100_000)
    plotstipple.save(drawing, folder / "a4.svg", svg_dots="circles")
    plotstipple.save(drawing, folder / "a4.stipple")
    svg = (folder / "a4.svg").read_text(encoding="utf-8")
    pictures = []

    def by_resvg() -> None:
        pictures.append(resvg_py.svg_to_bytes(svg_string=svg, dpi=PPI, background="white"))

    theirs = best_seconds(by_resvg, 1)
    ours = write_seconds(drawing, folder / "a4.png", look="drawn", ppi=PPI)
    Image.MAX_IMAGE_PIXELS = None
    with Image.open(io.BytesIO(bytes(pictures[0]))) as one, Image.open(folder / "a4.png") as other:
        if not np.allclose(one.size, other.size, atol=1, rtol=0):
            raise SystemExit(f"The pictures differ in size: {one.size} and {other.size}.")
    report("A4 at 1200 ppi, 100,000 circles by resvg, seconds", theirs)
    report("A4 at 1200 ppi, the same dots drawn, seconds", ours)
    report("A4 at 1200 ppi, drawn, share of resvg's time", ours / theirs)
    export = [*PLOTSTIPPLE, "export", folder / "a4.stipple", "--look", "drawn", "--ppi", PPI]
    whole = command_cost([*export, "-o", folder / "a4.png"])
    report("A4 at 1200 ppi, drawn, the whole command's share", whole.seconds / theirs)
    dithered = write_seconds(drawing, folder / "a4.tif", look="drawn", palette="dither")
    report("A4 at 1200 ppi, drawn and dithered, share of resvg's time", dithered / theirs)

    for look, texture in textures(drawing).items():
        for name in ("contrast", "energy", "correlation"):
            report(f"GLCM {name} at one pixel, {look}", getattr(texture, name)[0])


def a1_memory(folder: Path) -> None:
    plotstipple.save(stipple(594, 841, 1_000_000), folder / "a1.stipple")
    export = [*PLOTSTIPPLE, "export", folder / "a1.stipple", "--look", "drawn", "--ppi", PPI]
    for suffix in ("png", "pdf"):
        cost = command_cost([*export, "-o", folder / f"a1.{suffix}"])
        report(f"A1 at 1200 ppi, 1,000,000 dots drawn to {suffix}, seconds", cost.seconds)
        report(f"A1 at 1200 ppi, 1,000,000 dots drawn to {suffix}, peak MB", cost.peak_mb)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        # A child's peak memory starts from its parent's, which resvg would raise.
        a1_memory(Path(name))
        a4_beside_resvg(Path(name))


if __name__ == "__main__":
    main()
