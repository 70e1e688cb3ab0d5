"""Mould, "Stipple Placement Using Distance in a Weighted Graph".

After the outline in Deussen and Isenberg, "Halftoning and Stippling". The picture is a graph in
which paths cost more through darkness and edges. Each new dot goes on the frontier, one unit of
cost from all the dots before it, at the strongest edge there. So dots run along edges first.
"""

import dataclasses

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.budget import apply_budget, place_within_budget
from plotstipple.place.common.field import Field, cell_centres_mm, move_within_ink
from plotstipple.place.common.lloyd import even_out
from plotstipple.place.common.seeding import scatter
from plotstipple.place.dot_density import DensityCurve, density_curve
from plotstipple.place.method import Method, PlacementInput
from plotstipple.place.methods.graph.frontier import N_RANKS, NEVER, choose_nodes
from plotstipple.tone.edges import Detector
from plotstipple.tone.filters import gaussian_blur
from plotstipple.util.arrays import Bytes, Floats, Floats32
from plotstipple.util.kernels import parallel_map
from plotstipple.util.settings import Settings, setting

_CELLS_PER_DOT = 3
# Nodes stray this far from their cells' centres, so that no grid shows.
_NODE_JITTER_CELLS = 0.4
# Measured on flat tones. A path's cost is the root of the density that this asks for.
_DENSITY = density_curve(
    coverage=(0.0, 0.02, 0.094, 0.18, 0.3, 0.58, 0.71, 0.8, 0.86, 0.93, 0.97, 0.99),
    density=(0.0, 0.0205, 0.1, 0.2, 0.346, 0.7, 0.9, 1.1, 1.3, 1.6, 2.0, 2.5),
)
_RELAXED_DENSITY = _DENSITY[:6] + density_curve(
    coverage=(0.715, 0.825, 0.895, 0.93, 0.966, 0.995),
    density=(0.9, 1.1, 1.27, 1.39, 1.56, 1.95),
)
# Dots in a row overlap more than scattered ones, so edges add this share of their extra cost.
_ROW_ALLOWANCE = 0.9
# Bare paper costs as much as this share of the darkest tone, or one dot would claim all of it.
_BARE_SHARE = 0.003
# Edges take their extra dots from within this distance, so that the tone holds.
_TONE_BLUR_CELLS = 6.0
# A node this much lighter than its surroundings is the blurred fringe of a shape, and gets no dot.
_FRINGE_SHARE = 0.7
_FRINGE_BLUR_CELLS = 2.0
# No filter's response is higher, so no ridge is cut flat.
_MAX_CONTRAST = 3.0
_SNAP_DOTS = 0.55
_FAINT_EDGE = 0.33
_LLOYD_STEPS = 3
_EDGE_HOLD = 3.0  # A dot on an edge a third of the way from faint to clear stays put.


@dataclasses.dataclass(frozen=True)
class GraphSettings(Settings):
    edges: Detector = setting("dog", "How to find the edges.")
    edge_weight: float = setting(
        0.6, "What an edge adds to a path's cost. More packs dots closer on it.", low=0, high=3
    )
    edge_blur: float = setting(0.7, "The edge detector's blur, in dots.", low=0.3, high=5)
    edge_contrast: float = setting(
        0.25, "The step in tone that counts as half an edge.", low=0.01, high=1
    )
    even_out: bool = setting(True, "Relax the dots between the edges, which are grainy without.")


def place(job: PlacementInput, settings: GraphSettings) -> Marks:
    curve = _RELAXED_DENSITY if settings.even_out else _DENSITY
    target, n_dots = apply_budget(job, curve)
    if n_dots == 0:
        return Marks.from_dots([], job.dot_mm)
    tone = Field.of_tone(job.target, job.dot_mm / _CELLS_PER_DOT)
    contrast = tone.edges(
        settings.edges, blur_mm=settings.edge_blur * job.dot_mm, full_contrast=_MAX_CONTRAST
    ).values
    strength = contrast / (contrast + settings.edge_contrast / _MAX_CONTRAST)
    ranks = (strength * N_RANKS).astype(np.uint8)
    ranks[tone.values <= _FRINGE_SHARE * gaussian_blur(tone.values, _FRINGE_BLUR_CELLS)] = NEVER
    boost = _boost(target.grid(tone.cell_mm), strength * np.float32(settings.edge_weight))
    dots = place_within_budget(job, lambda bent: _choose_dots(bent, boost, ranks, curve), curve)
    nearby = Field(strength, tone.cell_mm).peak_near(dots.xy_mm, job.dot_mm / 2)
    clearness = np.clip((nearby - _FAINT_EDGE) / _FAINT_EDGE, 0, 1)
    xy_mm = _snap_to_ridges(job, dots.xy_mm, Field(contrast, tone.cell_mm), clearness)
    if settings.even_out:
        density = Field.of_dots(target, tone.cell_mm, job.dot_mm, curve)
        mobility = np.clip(1 - _EDGE_HOLD * clearness, 0, 1)
        even_mm = even_out(xy_mm, mobility, density, _LLOYD_STEPS)
        xy_mm = move_within_ink(job.target, xy_mm, even_mm)
    return Marks.from_dots(xy_mm, job.dot_mm)


def _snap_to_ridges(
    job: PlacementInput, xy_mm: Floats, contrast: Field, clearness: Floats
) -> Floats:
    """Move dots from the nodes near a clear edge's ridge onto it."""
    sharp = Field(contrast.values**2, contrast.cell_mm)
    ridge_mm = sharp.centroids(xy_mm, _SNAP_DOTS * job.dot_mm)
    return move_within_ink(job.target, xy_mm, xy_mm + clearness[:, None] * (ridge_mm - xy_mm))


def _boost(tone: Floats32, extra_cost: Floats32) -> Floats32:
    """Return the factor on the dots' density: above 1 on edges, and below 1 beside them."""
    boost = (1 + extra_cost * (1 - tone**2)) ** 2  # Black can get no blacker.
    inks = (tone * (1 + _ROW_ALLOWANCE * extra_cost), tone * boost)
    before, after = parallel_map(lambda ink: gaussian_blur(ink, _TONE_BLUR_CELLS), inks)
    return boost * before / np.maximum(after, 1e-30)


def _choose_dots(job: PlacementInput, boost: Floats32, ranks: Bytes, curve: DensityCurve) -> Marks:
    cell_mm, rng = job.dot_mm / _CELLS_PER_DOT, job.rng()
    needed = Field.of_dots(job.target, cell_mm, job.dot_mm, curve).values
    starts = scatter(needed, round(float(needed.sum(dtype=float))), rng).astype(np.int64)
    if not len(starts):
        return Marks.from_dots([], job.dot_mm)
    needed = needed * boost
    # Paths must find no free short cut along the side of a line.
    needed = np.maximum(needed, _FRINGE_SHARE * gaussian_blur(needed, _FRINGE_BLUR_CELLS))
    cost = np.sqrt(np.maximum(needed, _BARE_SHARE * needed.max()))
    offsets = (2 * rng.random((*cost.shape, 2), np.float32) - 1) * np.float32(_NODE_JITTER_CELLS)
    chosen = choose_nodes(cost, offsets, ranks, starts)
    return Marks.from_dots(cell_centres_mm(chosen, cell_mm) + offsets[chosen] * cell_mm, job.dot_mm)


METHOD = Method("Dots that line up along edges, by distance in a graph.", GraphSettings, place)
