"""What a finished work costs to plot."""

import dataclasses

from plotstipple.api.drawing.plot_time import plot_seconds
from plotstipple.api.drawing.report import build_report
from plotstipple.studio.editor.document import Document
from plotstipple.util.errors import InputError


@dataclasses.dataclass(frozen=True)
class Figures:
    """`notes` say how the page lies on the bed, and `misfit` why the device cannot plot it."""

    n_lifts: int
    travel_mm: float
    plot_seconds: float
    notes: tuple[str, ...] = ()
    misfit: str | None = None


def figures_of(work: Document) -> Figures:
    """Time a drawing on its device, or else on a typical one."""
    drawing, device = work.drawing, work.recipe.device
    assert drawing is not None
    try:
        report = build_report(drawing, [], device, work.program)
    except InputError as error:
        seconds = plot_seconds(drawing, device, work.program)
        return Figures(drawing.n_lifts, drawing.travel_mm, seconds, misfit=str(error))
    notes = tuple(text for label, text in report.rows if label in ("Bed", "Note"))
    figures = report.figures
    return Figures(figures["lifts"], figures["travel_mm"], figures["plot_seconds"], notes)
