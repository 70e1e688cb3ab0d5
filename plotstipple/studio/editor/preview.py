"""A quick preview of a recipe: error diffusion of a small copy of the picture."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from plotstipple.api.drawing import plot_time
from plotstipple.api.drawing.make import lay_out_page
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.pen import Pen
from plotstipple.place.budget import bend_tone, solve_tone_strength
from plotstipple.place.dot_density import expected_dots
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods.diffusion import DiffusionSettings, place
from plotstipple.studio.editor.document import Document
from plotstipple.tone.coverage import sort_pens_light_first, target_coverage
from plotstipple.tone.image.decoding import decode
from plotstipple.tone.image.picture import Picture, load_picture
from plotstipple.tone.image.view import View
from plotstipple.util.limits import check_dot_count

_COPY_PIXELS = 640 * 480
_TONE_DOTS = 110  # The tone is worked out as if the picture were this many dots square.
_MAX_DOTS_ACROSS = 330  # And the preview's dots grow until it is no more than this many square.
_PLAIN_DIFFUSION = DiffusionSettings(edges="none", slide=False, packing=1.5, jitter=0.15)
_TIMED_DOTS = 50
_HOP_SPACINGS = 0.9


class Preview(NamedTuple):
    """Marks to look at, in no order, and a guess at the real drawing's figures."""

    drawing: Drawing
    n_dots: int
    plot_seconds: float


def make_preview(document: Document) -> Preview:
    """Halftone a small copy of the picture, whatever the method."""
    assert document.picture is not None
    recipe = document.recipe
    page, frame = lay_out_page(document.picture, recipe, document.program)
    side_mm = math.sqrt(frame.width_mm * frame.height_mm)
    pens = sort_pens_light_first(recipe.pens)
    is_cropped = recipe.tone.crop is not None
    targets = target_coverage(
        document.picture if is_cropped else _small_copy(document.picture),
        recipe.tone,
        size_mm=(frame.width_mm, frame.height_mm),
        pens=[_widen_pen(pen, side_mm / _TONE_DOTS) for pen in pens],
        paper_colour=page.colour,
        seed=recipe.seed,
    )
    inputs = [
        PlacementInput(target, pen.dot_mm, recipe.seed, layer=index)
        for index, (pen, target) in enumerate(zip(pens, targets, strict=True))
    ]
    n_true = sum(expected_dots(task.target, task.dot_mm) for task in inputs)
    dot_s = _seconds_per_dot(document, Drawing(page, (), frame), side_mm / math.sqrt(n_true + 1))
    n_dots = recipe.dots or min(n_true, (recipe.time_s or math.inf) / dot_s)
    check_dot_count(n_dots)
    layers = []
    for pen, task in zip(pens, inputs, strict=True):
        if n_true and n_dots != n_true:
            share = expected_dots(task.target, task.dot_mm) / n_true
            coverage = bend_tone(task.target.coverage, solve_tone_strength(task, share * n_dots))
            task = dataclasses.replace(task, target=task.target.with_coverage(coverage))
        task = dataclasses.replace(task, dot_mm=max(pen.dot_mm, side_mm / _MAX_DOTS_ACROSS))
        marks = place(task, _PLAIN_DIFFUSION)
        layers.append(Layer(pen, marks.with_points(marks.xy_mm + frame[:2])))
    return Preview(Drawing(page, tuple(layers), frame), round(n_dots), n_dots * dot_s)


def _widen_pen(pen: Pen, dot_mm: float) -> Pen:
    return dataclasses.replace(pen, dot_mm=min(max(pen.dot_mm, dot_mm), 50))


def _seconds_per_dot(document: Document, blank: Drawing, spacing_mm: float) -> float:
    """Time a row of dots, less a shorter row, which leaves out the way there and back."""
    pen = document.recipe.pens[0]
    hop_mm = min(_HOP_SPACINGS * spacing_mm, blank.page.width_mm / 2)

    def seconds(n_dots: int) -> float:
        x_mm = hop_mm * (np.arange(n_dots) % 2)
        layer = Layer(pen, Marks.from_dots(np.column_stack([x_mm, 0 * x_mm]), pen.dot_mm))
        drawing = dataclasses.replace(blank, layers=(layer,))
        return plot_time.plot_seconds(drawing, document.recipe.device, document.program)

    return max((seconds(2 * _TIMED_DOTS) - seconds(_TIMED_DOTS)) / _TIMED_DOTS, 1e-6)


@functools.lru_cache(maxsize=1)
def _small_copy(picture: Picture) -> Picture:
    width, height = picture.size_px
    if width * height <= 2 * _COPY_PIXELS:
        return picture
    pixels = decode(picture, View(), width_px=math.sqrt(_COPY_PIXELS * width / height))
    planes = [pixels.grey[..., None] if pixels.rgb is None else pixels.rgb]
    if pixels.alpha is not None:
        planes.append(255 * pixels.alpha[..., None])
    samples = np.rint(np.concatenate(planes, axis=2)).astype(np.uint8)
    return load_picture(samples, name=picture.name)
