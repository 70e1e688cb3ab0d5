"""A finished document's lifts, travel and plot time."""

import dataclasses

from plotstipple.api.drawing.plot_time import plot_seconds
from plotstipple.api.drawing.report import build_report
from plotstipple.studio.editor.document import Document
from plotstipple.util.errors import InputError


@dataclasses.dataclass(frozen=True)
class PlotCost:
    """`notes` say how the page lies on the bed, and `misfit` why the device cannot plot it."""

    n_lifts: int
    travel_mm: float
    plot_seconds: float
    notes: tuple[str, ...] = ()
    misfit: str | None = None


def estimate_cost(document: Document) -> PlotCost:
    """Time a drawing on its device, or else on a typical one."""
    drawing, device = document.drawing, document.recipe.device
    assert drawing is not None
    try:
        report = build_report(drawing, [], device, document.program)
    except InputError as error:
        seconds = plot_seconds(drawing, device, document.program)
        return PlotCost(drawing.n_lifts, drawing.travel_mm, seconds, misfit=str(error))
    notes = tuple(text for label, text in report.rows if label in ("Bed", "Note"))
    figures = report.figures
    return PlotCost(figures["lifts"], figures["travel_mm"], figures["plot_seconds"], notes)
