"""Plain, random and ordered thresholds, as in Deussen and Isenberg, "Halftoning and Stippling"."""

import dataclasses
import functools
from typing import Literal

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.budget import apply_budget
from plotstipple.place.common.lattice import (
    Lattice,
    chosen_sites,
    inked_sites,
    lattice_bands,
    layer_angle_deg,
    ordered_thresholds,
    pitch_with_room,
    tone_field,
)
from plotstipple.place.common.overlap import full_load, measured_load
from plotstipple.place.dot_density import DensityCurve, density_for_coverage
from plotstipple.place.method import Method, PlacementInput
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats
from plotstipple.util.settings import Settings, setting

_TIE_BREAK = 1e-6


@dataclasses.dataclass(frozen=True)
class DitherSettings(Settings):
    pattern: Literal["ordered", "random", "threshold"] = setting(
        "ordered", "Bayer's matrix, random thresholds, or one threshold for pure black and white."
    )
    matrix: Literal["2", "4", "8", "16"] = setting(
        "16", "The side of the ordered matrix. A smaller one has fewer tones."
    )
    threshold: float = setting(
        0.5, "The darkness above which the 'threshold' pattern draws.", low=0, high=0.999
    )
    packing: float = setting(
        1.42, "Grid cells per dot's width. Below 1.42, black is not solid.", low=0.25, high=4
    )
    angle_deg: float = setting(0.0, "The turn of the grid, anticlockwise.", low=-360, high=360)
    allow_overlap: bool = setting(
        True, "Keep the tone true. If false, a 50 % grey fills half of the cells."
    )


def place(job: PlacementInput, settings: DitherSettings) -> Marks:
    curve = _load_curve(settings)
    target, _ = apply_budget(job, curve)
    if not target.coverage.any():
        return Marks.from_dots([], job.dot_mm)
    angle_deg = layer_angle_deg(job, settings.angle_deg)
    cell_mm = pitch_with_room(job, angle_deg, job.dot_mm / settings.packing)
    if settings.pattern == "threshold":  # A budget moves the threshold instead of the tone.
        target = job.target
    tone, rng = tone_field(target, job.dot_mm / settings.packing / 2), job.rng()

    def need_of(cells: Lattice) -> Floats:
        darkness = tone.at(cells.xy_mm)
        if settings.pattern == "threshold":
            tie_break = _TIE_BREAK * ordered_thresholds(cells.column, cells.row)
            return 1 + darkness - settings.threshold - tie_break
        share = density_for_coverage(darkness.astype(np.float32), curve) / full_load(
            settings.packing
        )
        return share / _thresholds(cells, settings, rng)

    needs = ((cells.xy_mm, need_of(cells)) for cells in inked_sites(job.target, angle_deg, cell_mm))
    return Marks.from_dots(chosen_sites(job, needs), job.dot_mm)


def _thresholds(cells: Lattice, settings: DitherSettings, rng: np.random.Generator) -> Floats:
    if settings.pattern == "random":
        return 1 - rng.random(len(cells.xy_mm))
    return ordered_thresholds(cells.column, cells.row, int(settings.matrix))


@functools.lru_cache(maxsize=16)
def _load_curve(settings: DitherSettings) -> DensityCurve:
    most_load = full_load(settings.packing)
    if settings.pattern == "threshold" or not settings.allow_overlap:
        return ((0.0, 0.0), (1.0, most_load))
    # A small matrix has the same patterns as the largest, and only lacks those in between.
    finest = dataclasses.replace(settings, matrix="16")

    def patch(load: float, side: float) -> Marks:
        square = Target(np.ones((1, 1), np.float32), side, side)
        cell = 1 / settings.packing
        (cells,) = lattice_bands(square, 0, column_mm=cell, row_mm=cell)
        thresholds = _thresholds(cells, finest, np.random.default_rng(0))
        return Marks.from_dots(cells.xy_mm[thresholds < load / most_load], 1)

    return measured_load(patch, most_load=most_load, black=1.0)


METHOD = Method("The classic pixel patterns: ordered, random or plain.", DitherSettings, place)
