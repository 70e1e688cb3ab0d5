"""Lines, polygons and symbols in place of dots.

After "Beyond Stippling" in Deussen and Isenberg, "Halftoning and Stippling". How much the shapes
overlap depends on every setting, so it is measured on a few small patches first.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.place.budget import apply_budget
from plotstipple.place.common.field import Field, clip_to_picture
from plotstipple.place.common.lanes import box_blur
from plotstipple.place.common.lattice import layer_angle_deg
from plotstipple.place.common.stroke_fit import Adam, StrokeError
from plotstipple.place.dot_density import DensityCurve, density_for_coverage, dot_area_mm2
from plotstipple.place.method import Method, PlacementInput
from plotstipple.place.methods.shapes import forms
from plotstipple.place.methods.shapes.forms import Complexes, FormName, as_complex, as_xy
from plotstipple.place.methods.shapes.relax import ShapeRelaxer
from plotstipple.place.methods.shapes.variants import N_SIZES, VariantTable
from plotstipple.render.discs import coverage
from plotstipple.tone.flow import edge_tangent_flow
from plotstipple.tone.target import Target
from plotstipple.util import progress
from plotstipple.util.arrays import Floats, Floats32, Ints
from plotstipple.util.limits import check_dot_count
from plotstipple.util.settings import Settings, setting

_CELLS_PER_SIZE = 8
_DEFAULT_GROWTH, _HOLLOW_GROWTH = 0.55, -0.5
_PATCH_DENSITIES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0, 1.2, 1.45, 1.8, 2.3, 3.0, 4.0)
_PATCH_SHAPES = 200
_BLACK = 0.98
_RETREAT = 0.08
_FLOW_PIXELS_PER_SIZE = 7
_FLOW_BLURS_PX = ((1.6, 1.0), (8.0, 0.6), (40.0, 0.4))  # And the weight of each.
_FLAT_SLOPE = 1e-5
_FIT_STEP_DOTS = (0.6, 0.12)  # In the first step and the last.


@dataclasses.dataclass(frozen=True)
class ShapesSettings(Settings):
    shapes: tuple[FormName, ...] = setting(
        (), "The shapes to mix, such as line,triangle. With none and no symbols, lines."
    )
    symbols: tuple[Path, ...] = setting((), "SVG files to mix in, each drawn as one shape.")
    size: float = setting(7.0, "The width of the largest shapes, in dots.", low=1, high=50)
    growth: float | None = setting(
        None,
        "The share of that which is lost in the lights; below 0, in the darks. 0 keeps one size. "
        "By default 0.55, or -0.5 with hollow shapes, which pack darker when small.",
        low=-0.9,
        high=0.9,
    )
    filled: bool | None = setting(None, "Fill closed shapes. By default only a symbol's fills are.")
    turn: Literal["flow", "moments", "fixed"] = setting(
        "flow", "Point along the picture's edges, along each shape's own region, or all one way."
    )
    angle_deg: float = setting(
        0.0, "Degrees anticlockwise from the flow, or from level if fixed.", low=-360, high=360
    )
    steps: int = setting(16, "Steps of the relaxation.", low=0, high=1000)
    fit_steps: int = setting(
        16, "Steps that then fit the shapes' ink to the picture. The paper has 0.", low=0, high=1000
    )


def place(job: PlacementInput, settings: ShapesSettings) -> Marks:
    # A symbol's file may change between calls, so only the built-in forms are cached.
    table, tones, densities = (_prepare.__wrapped__ if settings.symbols else _prepare)(settings)
    per_dot = dot_area_mm2(1) / table.mean_ink(table.size_at(densities))
    curve: DensityCurve = tuple(zip(tones.tolist(), (densities * per_dot).tolist(), strict=True))
    target, n_shapes = apply_budget(job, curve)
    if n_shapes == 0:
        return Marks.from_dots([], job.dot_mm)
    check_dot_count(n_shapes * len(table.points) / len(table.ink))
    cell = max(0.5, settings.size / _CELLS_PER_SIZE)
    tone = target.grid(cell * job.dot_mm)
    shapes = ShapeRelaxer(
        table,
        density_for_coverage(tone, curve),
        table.size_at(np.interp(box_blur(tone, 1), tones, densities)).astype(np.float32),
        cell=cell,
        n_shapes=n_shapes,
        heading_at=_heading_field(job, settings),
        rng=job.rng(),
    )
    with progress.task("Placing shapes", settings.steps + settings.fit_steps) as advance:
        for _ in shapes.relax(settings.steps):
            advance(1)
        variants = shapes.variants
        for _ in _fit_steps(shapes, variants, target, job.dot_mm, settings.fit_steps):
            advance(1)
    marks = table.marks(*_keep_on_ink(table, shapes, variants, job), job.dot_mm)
    return marks.with_points(clip_to_picture(target, marks.xy_mm))


@functools.lru_cache(maxsize=16)
def _prepare(settings: ShapesSettings) -> tuple[VariantTable, Floats, Floats]:
    table = _build_table(settings)
    return table, *_measure_tones(table, settings)


def _build_table(settings: ShapesSettings) -> VariantTable:
    names = settings.shapes or (() if settings.symbols else ("line",))
    mix = [forms.named_form(name, filled=bool(settings.filled)) for name in names]
    mix += [forms.load_symbol(path, filled=settings.filled) for path in settings.symbols]
    growth = settings.growth
    if growth is None:
        growth = _HOLLOW_GROWTH if any(form.is_hollow for form in mix) else _DEFAULT_GROWTH
    light_size, dark_size = settings.size * np.minimum((1 - growth, 1 + growth), 1)
    return VariantTable.of(mix, light_size, dark_size)


def _measure_tones(table: VariantTable, settings: ShapesSettings) -> tuple[Floats, Floats]:
    """Return rising coverages, and the shapes' total area per area of paper that gives each."""
    tones, densities = [0.0], [0.0]
    for density in _PATCH_DENSITIES:
        tone = _patch_coverage(table, settings, density)
        if tone > tones[-1]:
            tones.append(tone)
            densities.append(density)
        if tone >= _BLACK:
            break
    fine = np.linspace(0, min(tones[-1], _BLACK), 65)
    return fine, np.interp(fine, tones, densities)


def _patch_coverage(table: VariantTable, settings: ShapesSettings, density: float) -> float:
    size = table.size_at(np.array([density]))
    ink = float(table.mean_ink(size)[0])
    rim = float(size[0]) / 2 + math.sqrt(ink / density)
    inner = max(math.sqrt(_PATCH_SHAPES * ink / density) - 2 * rim, 3 * rim)
    side = inner + 2 * rim
    shapes = ShapeRelaxer(
        table,
        np.ones((8, 8), np.float32),
        np.full((8, 8), size[0], np.float32),
        cell=side / 8,
        n_shapes=round(side**2 * density / ink),
        heading_at=None if settings.turn == "moments" else lambda at: np.full(len(at), 0.8 + 0.6j),
        rng=np.random.default_rng(0),
    )
    for _ in shapes.relax(min(settings.steps, 40)):
        pass
    variants = shapes.variants
    _, points = table.outlines(variants, shapes.centres, shapes.headings)
    pixels = min(round(2 * inner), 256)
    window = Frame(rim, rim, inner, inner)
    shares = coverage(table.marks(variants, points, 1.0), frame=window, shape=(pixels, pixels))
    return min(float(shares.mean()), density)


def _heading_field(
    job: PlacementInput, settings: ShapesSettings
) -> Callable[[Complexes], Complexes] | None:
    """Return a function that gives a shape's heading at each point; None if its region does."""
    if settings.turn == "moments":
        return None
    turn = np.exp(-1j * math.radians(settings.angle_deg))
    level = np.exp(-1j * math.radians(layer_angle_deg(job, 0)))
    if settings.turn == "fixed":
        return lambda centres: np.full(len(centres), turn * level)
    pixel_mm = max(1, settings.size / _FLOW_PIXELS_PER_SIZE) * job.dot_mm
    real, imaginary = (Field(part, pixel_mm) for part in _doubled_flow(job.target, pixel_mm))

    def along_flow(centres: Complexes) -> Complexes:
        xy_mm = as_xy(centres) * job.dot_mm
        doubled = real.at(xy_mm) + 1j * imaginary.at(xy_mm) + _FLAT_SLOPE * level**2
        return np.asarray(turn * np.exp(0.5j * np.angle(doubled)))

    return along_flow


def _doubled_flow(target: Target, pixel_mm: float) -> list[Floats32]:
    """Return the flow at twice its angle, which can be averaged, spread into the flat parts."""
    flow = edge_tangent_flow(target.grid(pixel_mm), radius_px=3)
    x, y = flow.tangent[..., 0], flow.tangent[..., 1]
    parts = (x * x - y * y) * flow.strength**1.5, 2 * x * y * flow.strength**1.5
    return [
        np.sum([weight * box_blur(part, sigma) for sigma, weight in _FLOW_BLURS_PX], axis=0)
        for part in parts
    ]


def _fit_steps(
    shapes: ShapeRelaxer, variants: Ints, target: Target, dot_mm: float, n_steps: int
) -> Iterator[None]:
    """Slide the shapes by gradient descent on their ink's error, yielding after each step."""
    table = shapes.table
    error, adam = StrokeError(target, dot_mm), Adam(len(variants))
    for stride in np.geomspace(*_FIT_STEP_DOTS, n_steps):
        owner, points = table.outlines(variants, shapes.centres, shapes.headings)
        marks = table.marks(variants, points, dot_mm)
        edges = np.delete(np.arange(len(points)), marks.starts[1:] - 1)
        gradients = error.gradient(marks.xy_mm[edges], marks.xy_mm[edges + 1], marks).sum(axis=0)
        slope = np.column_stack([np.bincount(owner[edges], part) for part in gradients.T])
        moved = as_xy(shapes.centres) + stride * adam.step(slope.astype(float))
        moved_mm = clip_to_picture(target, moved * dot_mm)
        is_inked = target.at(moved_mm) > 0
        shapes.centres = np.where(is_inked, as_complex(moved_mm) / dot_mm, shapes.centres)
        yield


def _keep_on_ink(
    table: VariantTable, shapes: ShapeRelaxer, variants: Ints, job: PlacementInput
) -> tuple[Ints, Complexes]:
    """Shrink shapes that reach onto bare paper or out of the picture. Returns variants, points."""
    size = np.array([job.target.width_mm, job.target.height_mm]) / job.dot_mm
    variants, headings = variants.copy(), shapes.headings
    centres = as_complex(np.clip(as_xy(shapes.centres), 0, size))
    unsure = np.arange(len(variants))
    for _ in range(N_SIZES):
        owner, points = table.outlines(variants[unsure], centres[unsure], headings[unsure])
        xy = as_xy(points)
        beyond = as_complex(xy - np.clip(xy, 0, size))
        is_astray = (beyond != 0) | (job.target.at(xy * job.dot_mm) == 0)
        strays = np.unique(owner[is_astray])
        # They step back a little too, which keeps more ink at the edge.
        inward = centres[unsure[owner[is_astray]]] - points[is_astray]
        inward /= np.bincount(owner[is_astray])[owner[is_astray]]
        np.add.at(centres, unsure[owner[is_astray]], _RETREAT * inward)
        unsure = unsure[strays]
        variants[unsure] -= variants[unsure] % N_SIZES > 0
    return variants, table.outlines(variants, centres, headings)[1]


METHOD = Method(
    "Short lines, polygons or your own symbols in place of dots.", ShapesSettings, place
)
