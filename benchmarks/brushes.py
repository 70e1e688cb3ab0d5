"""A stroke of each brush on a drawing of 100,000 dots, as a share of a full run.

Run: python -m benchmarks.brushes
"""

import io
import time

import numpy as np
from PIL import Image
from skimage import data

from benchmarks.harness import best_seconds, report
from plotstipple.api.drawing.recipe import Recipe
from plotstipple.edit.stroke import Stroke
from plotstipple.studio.editor import brushes
from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.preview import make_preview
from plotstipple.tone.edits.processes import PROCESSES
from plotstipple.tone.image.picture import load_picture

PHOTO_SIDE_PX = 3000
SIDE_MM = 190  # Of the picture, on A4.
BRUSH_MM = 12  # The studio's default.
LENGTH_MM = 40
REPEATS = 5


def photo() -> bytes:
    """The portrait as a JPEG of 9 megapixels."""
    file = io.BytesIO()
    image = Image.fromarray(data.astronaut()).resize((PHOTO_SIDE_PX,) * 2, Image.Resampling.BICUBIC)
    image.save(file, "JPEG", quality=90)
    return file.getvalue()


def stroke_values(brush: str, amount: float) -> dict[str, object]:
    """A slanted stroke across the suit, where the dots are dense."""
    along = np.linspace(0, LENGTH_MM / SIDE_MM, 25)
    points = np.column_stack([0.2 + 0.8 * along, 0.55 + 0.6 * along]).tolist()
    return {"brush": brush, "points": points, "radius": BRUSH_MM / 2 / SIDE_MM, "amount": amount}


def painting_seconds(work: Document, process: str) -> float:
    """The studio makes its painter while the artist looks, so that is left out."""
    edit = brushes.stroke_to_edit(stroke_values(process, PROCESSES[process].amount_in_region))
    times = []
    for _ in range(REPEATS):
        painter = brushes.RegionPainter(work)
        start = time.perf_counter()
        painter.paint(work, edit)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    start = Document("photo.jpg", load_picture(photo()), Recipe.from_options({"pens": 0.52}))
    work = brushes.redraw(start)
    report("dots", work.drawing.n_dots)
    # A change of setting reuses the decoded picture, so the full run does too.
    full_s = best_seconds(lambda: brushes.redraw(start))
    report("full run, seconds", full_s)
    report("first preview / full run", best_seconds(lambda: make_preview(start)) / full_s)

    for brush in ("add", "erase", "move", "relax"):
        stroke = Stroke.from_values(stroke_values(brush, 1.0))
        seconds = best_seconds(lambda stroke=stroke: brushes.add_stroke(work, stroke), REPEATS)
        report(f"{brush} / full run", seconds / full_s)
    for process in PROCESSES:
        share = painting_seconds(work, process) / full_s
        report(f"paint {process} / full run", share)


if __name__ == "__main__":
    main()
