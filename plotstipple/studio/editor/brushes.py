"""Strokes on the marks, and painted regions, each at the cost of its own neighbourhood."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from plotstipple.api.drawing.make import Layout
from plotstipple.api.drawing.recipe import Recipe
from plotstipple.api.drawing.sample import attach_sample
from plotstipple.edit import selection
from plotstipple.edit.brushes import apply_brush
from plotstipple.edit.restipple import CoveragePatch, can_restipple, margin_mm, restipple_patches
from plotstipple.edit.stroke import Stroke as Stroke
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.edits import Edit, Region
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.place.budget import bend_tone, solve_tone_strength
from plotstipple.place.method import PlacementInput
from plotstipple.studio.editor.document import Document, frame_of
from plotstipple.tone.coverage import TonePipeline, sort_pens_light_first
from plotstipple.util import progress
from plotstipple.util.errors import InputError

_FEATHER_RADII = 0.7
_NO_CHANGE = Edit("lighter", 0, Region("circle", radius=0.1))


def drawn(work: Document) -> Document:
    """Draw the whole picture, and do every stroke again."""
    assert work.picture is not None
    drawing = Layout.of(work.picture, work.recipe, work.program).draw()
    with progress.task("Brushing", len(work.strokes)) as advance:
        for stroke in work.strokes:
            drawing = _after_stroke(drawing, stroke, work.recipe)
            advance(1)
    return dataclasses.replace(work, drawing=drawing, is_ordered=not work.strokes)


def with_stroke(work: Document, stroke: Stroke) -> Document:
    """Return the work after a stroke, or the same work if the stroke found nothing to change."""
    drawing = work.drawing and _after_stroke(work.drawing, stroke, work.recipe)
    if drawing and drawing is work.drawing:
        return work
    strokes = (*work.strokes, stroke)
    return dataclasses.replace(work, strokes=strokes, drawing=drawing, is_ordered=False)


def without_strokes(work: Document) -> Document:
    """Return the work as if its marks had never been brushed. Painted regions stay."""
    if work.picture is None:
        raise InputError(f"{work.name} holds no picture to draw anew. Use undo instead.")
    return dataclasses.replace(work, strokes=()).to_redraw() if work.strokes else work


def _after_stroke(drawing: Drawing, stroke: Stroke, recipe: Recipe) -> Drawing:
    layers = tuple(
        Layer(layer.pen, _brushed(layer.marks, stroke, drawing, index, recipe))
        for index, layer in enumerate(drawing.layers)
    )
    if all(new.marks is old.marks for new, old in zip(layers, drawing.layers, strict=True)):
        return drawing
    return dataclasses.replace(drawing, layers=layers)


def _brushed(marks: Marks, stroke: Stroke, drawing: Drawing, index: int, recipe: Recipe) -> Marks:
    if stroke.brush == "add" and stroke.layer is None and index < len(drawing.layers) - 1:
        return marks  # Every colour at once would make mud, so only the last pen adds.
    return apply_brush(
        marks,
        stroke,
        frame=frame_of(drawing),
        dot_mm=drawing.layers[index].pen.dot_mm,
        layer=index,
        confine=functools.partial(_confined, drawing=drawing, recipe=recipe),
    )


def _confined(marks: Marks, drawing: Drawing, recipe: Recipe) -> Marks:
    """Keep marks off the margins, which a machine may not reach, and inside any clip."""
    page, frame = drawing.page, frame_of(drawing)
    margin_mm = min(page.margin_mm, frame.left_mm, frame.top_mm)
    room = Frame(
        margin_mm, margin_mm, page.width_mm - 2 * margin_mm, page.height_mm - 2 * margin_mm
    )
    marks = selection.crop_marks(marks, room)
    if recipe.tone.clip is None or not len(marks):
        return marks
    from plotstipple.tone.edits.clip import clip_marks

    marks = clip_marks(marks.with_points(marks.xy_mm - frame[:2]), recipe.tone, frame[2:])
    return marks.with_points(marks.xy_mm + frame[:2])


def painted_edit(values: Mapping[str, Any]) -> Edit:
    """Turn the values of a stroke, whose brush is a process, into an edit with a soft rim."""
    stroke = Stroke.from_values({**values, "brush": "add"})
    region = Region("brush", points=stroke.points, radius=stroke.radius)
    feather = min(round(_FEATHER_RADII * stroke.radius, 5), 0.5)
    return Edit(values.get("brush", ""), stroke.amount, region, feather)


def with_edit(work: Document, edit: Edit) -> Document:
    """Add an edit to the recipe. The drawing is left to be made anew."""
    tone = dataclasses.replace(work.recipe.tone, edits=(*work.recipe.tone.edits, edit))
    recipe = dataclasses.replace(work.recipe, tone=tone)
    return dataclasses.replace(work, recipe=recipe).to_redraw()


def can_paint_locally(work: Document) -> bool:
    """Tell whether a `Painter` can take this work."""
    if work.picture is None or work.drawing is None or work.drawing.frame is None:
        return False
    if (work.recipe.dots or work.recipe.time_s) and not work.drawing.n_dots:
        return False  # How far a budget bent the tone is told from the number of dots.
    pens = [layer.pen for layer in work.drawing.layers]
    return can_restipple(work.recipe.method) and pens == sort_pens_light_first(work.recipe.pens)


class Painter:
    """Holds a work's picture, toned and edited, so that one more region costs only its own area."""

    def __init__(self, work: Document) -> None:
        assert work.picture is not None
        assert work.drawing is not None
        recipe, drawing = work.recipe, work.drawing
        self._picture = work.picture
        self._recipe: Recipe | None = recipe
        self._easel = TonePipeline(
            work.picture,
            recipe.tone,
            size_mm=frame_of(drawing)[2:],
            pens=[layer.pen for layer in drawing.layers],
            paper_colour=drawing.page.colour,
            seed=recipe.seed,
        )
        self._easel.apply(_NO_CHANGE)  # The first edit copies the picture; now is the time for it.
        self._jobs = [
            PlacementInput(target, layer.pen.dot_mm, recipe.seed, layer=index)
            for index, (layer, target) in enumerate(
                zip(drawing.layers, self._easel.targets(), strict=True)
            )
        ]
        # A budget bent the tone, and new dots must be as light or as dark as those around them.
        self._strengths = [
            solve_tone_strength(job, layer.marks.n_dots) if recipe.dots or recipe.time_s else 1.0
            for job, layer in zip(self._jobs, drawing.layers, strict=True)
        ]

    def holds(self, work: Document) -> bool:
        return work.picture is self._picture and work.recipe is self._recipe

    def paint(self, work: Document, edit: Edit) -> Document:
        """Return the work with one more edit. The painter then holds that work."""
        assert work.drawing is not None
        assert self.holds(work)
        drawing, painted = work.drawing, with_edit(work, edit)
        self._recipe = None  # A failure half way must leave it holding nothing.
        if changed := self._easel.apply(edit):
            window, box = self._widened(changed, frame_of(drawing))
            layers = []
            for job, after in zip(self._jobs, self._easel.coverages(window), strict=True):
                strength, before = self._strengths[job.layer], job.target.coverage[window]
                patch = CoveragePatch.between(
                    bend_tone(before, strength), bend_tone(after, strength), box, job.dot_mm
                )
                before[:] = after
                layer = drawing.layers[job.layer]
                layers.append(Layer(layer.pen, _redone(work, job, patch)) if patch else layer)
            drawing = dataclasses.replace(drawing, layers=tuple(layers))
        self._recipe = painted.recipe
        return dataclasses.replace(painted, drawing=drawing, is_patched=True)

    def _widened(
        self, window: tuple[slice, slice], frame: Frame
    ) -> tuple[tuple[slice, slice], Frame]:
        """Return a window with the margin that a patch needs, and its place on the page."""
        n_rows, n_columns = self._jobs[0].target.coverage.shape
        row_mm, column_mm = frame.height_mm / n_rows, frame.width_mm / n_columns
        margin = round(margin_mm(max(job.dot_mm for job in self._jobs)) / column_mm) + 1
        rows, columns = (
            slice(max(0, part.start - margin), min(size, part.stop + margin))
            for part, size in zip(window, (n_rows, n_columns), strict=True)
        )
        return (rows, columns), Frame(
            frame.left_mm + columns.start * column_mm,
            frame.top_mm + rows.start * row_mm,
            (columns.stop - columns.start) * column_mm,
            (rows.stop - rows.start) * row_mm,
        )


def _redone(work: Document, job: PlacementInput, patch: CoveragePatch) -> Marks:
    """Draw a patch as a whole run would: clipped, and with the earlier strokes done on it."""
    drawing, recipe = work.drawing, work.recipe
    assert drawing is not None
    frame = frame_of(drawing)
    strokes = [
        stroke
        for stroke in work.strokes
        if stroke.brush != "move"  # What it carried out of the patch would be there twice.
        if _overlap(stroke.on(frame).box(), patch.box)
    ]

    def finish(fresh: Marks) -> Marks:
        fresh = _confined(fresh, drawing, recipe)
        for stroke in strokes:
            n_before = len(fresh)
            fresh = _brushed(fresh, stroke, drawing, job.layer, recipe)
            if stroke.brush == "add":  # What it added outside the patch is still there.
                is_kept = patch.covers(fresh)
                is_kept[:n_before] = True
                fresh = fresh.take(is_kept)
        return fresh

    marks = drawing.layers[job.layer].marks
    job = attach_sample(job, recipe)
    return restipple_patches(marks, patch, job, recipe.method, recipe.method_settings, finish)


def _overlap(one: Frame, other: Frame) -> bool:
    return all(
        one[axis] < other[axis] + other[axis + 2] and other[axis] < one[axis] + one[axis + 2]
        for axis in (0, 1)
    )
