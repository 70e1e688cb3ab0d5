"""Plain, random and ordered thresholds, as in Deussen and Isenberg, "Halftoning and Stippling"."""

import dataclasses
import functools
from typing import Literal

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.budget import apply_budget
from plotstipple.place.common import lattice
from plotstipple.place.common.overlap import max_grid_density, measure_density_curve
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
    curve = _density_curve(settings)
    target, _ = apply_budget(job, curve)
    if not target.coverage.any():
        return Marks.from_dots([], job.dot_mm)
    angle_deg = lattice.layer_angle_deg(job, settings.angle_deg)
    cell_mm = lattice.pitch_for_budget(job, angle_deg, job.dot_mm / settings.packing)
    if settings.pattern == "threshold":  # A budget moves the threshold instead of the tone.
        target = job.target
    tone, rng = lattice.tone_field(target, job.dot_mm / settings.packing / 2), job.rng()

    def score(cells: lattice.Lattice) -> Floats:
        darkness = tone.at(cells.xy_mm)
        if settings.pattern == "threshold":
            tie_break = _TIE_BREAK * lattice.bayer_thresholds(cells.column, cells.row)
            return 1 + darkness - settings.threshold - tie_break
        density = density_for_coverage(darkness.astype(np.float32), curve)
        return density / max_grid_density(settings.packing) / _thresholds(cells, settings, rng)

    sites = lattice.inked_sites(job.target, angle_deg, cell_mm)
    bands = ((cells.xy_mm, score(cells)) for cells in sites)
    return Marks.from_dots(lattice.select_sites(job, bands), job.dot_mm)


def _thresholds(
    cells: lattice.Lattice, settings: DitherSettings, rng: np.random.Generator
) -> Floats:
    if settings.pattern == "random":
        return 1 - rng.random(len(cells.xy_mm))
    return lattice.bayer_thresholds(cells.column, cells.row, int(settings.matrix))


@functools.lru_cache(maxsize=16)
def _density_curve(settings: DitherSettings) -> DensityCurve:
    max_density = max_grid_density(settings.packing)
    if settings.pattern == "threshold" or not settings.allow_overlap:
        return ((0.0, 0.0), (1.0, max_density))
    # A small matrix has the same patterns as the largest, and only lacks those in between.
    finest = dataclasses.replace(settings, matrix="16")

    def patch(density: float, side: float) -> Marks:
        square = Target(np.ones((1, 1), np.float32), side, side)
        cell = 1 / settings.packing
        (cells,) = lattice.lattice_bands(square, 0, column_mm=cell, row_mm=cell)
        thresholds = _thresholds(cells, finest, np.random.default_rng(0))
        return Marks.from_dots(cells.xy_mm[thresholds < density / max_density], 1)

    return measure_density_curve(patch, max_density=max_density, black=1.0)


METHOD = Method("The classic pixel patterns: ordered, random or plain.", DitherSettings, place)
