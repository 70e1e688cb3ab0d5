"""A simulation's result, and the drawing made from the tracer's points."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.simulate.faults import Fault
from plotstipple.simulate.geometry import PageFrame
from plotstipple.util.arrays import Floats
from plotstipple.util.limits import MAX_PAGE_MM

DEFAULT_PEN = Pen(0.5)

# A program does not say what is in the carousel. These only tell its pens apart.
_CAROUSEL = ("#d62728", "#2ca02c", "#1f4fd6", "#9c27b0", "#ff8c00", "#00a0a0", "#8c564b")


@dataclasses.dataclass(frozen=True, eq=False)
class Simulation:
    """What a machine would do with a program.

    Attributes:
        drawing: The marks in plot order and page millimetres, one for each landing of the pen.
            The page is the one that the program records, or else the whole bed.
            A touch is a dot; a mark in which the pen moved is a line.
        lifts: How often the pen met the paper, or the beam came on.
        travel_mm: The distance covered with the pen up, from the origin and back included.
        drawn_mm: The distance covered with the pen down.
        plot_seconds: The time, without homing, pauses and the serial link.
        faults: The first 20 faults of each kind, in the order of their lines.
        n_faults: The number of all faults.
        burn_ms: Each mark's dose from a laser, in milliseconds at full power; 0 for a pen.
    """

    drawing: Drawing = dataclasses.field(repr=False)
    lifts: int
    travel_mm: float
    drawn_mm: float
    plot_seconds: float
    faults: list[Fault]
    n_faults: int
    _placement: PageFrame = dataclasses.field(repr=False)
    burn_ms: Floats = dataclasses.field(default_factory=lambda: np.empty(0), repr=False)

    @property
    def landings_mm(self) -> Floats:
        """(lifts, 2), where on the page each mark began. A laser's dot is its stroke's middle."""
        firsts = [layer.marks.first_xy_mm for layer in self.drawing.layers]
        return np.concatenate([np.empty((0, 2)), *firsts])

    def to_machine_mm(self, page_xy_mm: ArrayLike) -> Floats:
        """Map (..., 2) places on the page to the machine's X and Y, as a program names them."""
        return self._placement.to_machine(page_xy_mm).round(6) + 0.0


def build_drawing(points: Floats, placement: PageFrame, pen: Pen, touch_mm: float) -> Drawing:
    """Turn the tracer's rows into layers. A mark no wider than `touch_mm` becomes a dot."""
    page = Page(placement.width_mm, placement.height_mm)
    if not len(points):
        return Drawing(page, ())
    xy_mm = np.clip(placement.to_page(points[:, :2]), -10 * MAX_PAGE_MM, 10 * MAX_PAGE_MM) + 0.0
    is_kept = points[:, 2] > 0
    starts = np.flatnonzero(is_kept)
    counts = np.diff(starts, append=len(points))
    extent_mm = np.maximum.reduceat(xy_mm, starts) - np.minimum.reduceat(xy_mm, starts)
    is_line = extent_mm.max(axis=1) > touch_mm
    is_kept |= np.repeat(is_line, counts)
    marks = Marks(
        xy_mm[is_kept],
        np.concatenate([[0], np.cumsum(np.where(is_line, counts, 1))]),
        np.full(len(starts), pen.dot_mm),
        is_line,
    )
    return Drawing(page, _layers(marks, points[starts, 2], pen))


def _layers(marks: Marks, pen_numbers: Floats, pen: Pen) -> tuple[Layer, ...]:
    changes = np.flatnonzero(np.diff(pen_numbers)) + 1
    if not len(changes):
        return (Layer(pen, marks),)
    pens = {number: _carousel_pen(int(number), pen) for number in np.unique(pen_numbers)}
    runs = zip([0, *changes], [*changes, len(marks)], strict=True)
    return tuple(Layer(pens[pen_numbers[first]], _run(marks, first, end)) for first, end in runs)


def _run(marks: Marks, first: int, end: int) -> Marks:
    starts = marks.starts[first : end + 1]
    return Marks(
        marks.xy_mm[starts[0] : starts[-1]],
        starts - starts[0],
        marks.diameter_mm[first:end],
        marks.is_line[first:end],
    )


def _carousel_pen(number: int, first: Pen) -> Pen:
    colour = first.colour if number == 1 else _CAROUSEL[(number - 2) % len(_CAROUSEL)]
    return dataclasses.replace(first, name=f"pen {number}", colour=colour)
