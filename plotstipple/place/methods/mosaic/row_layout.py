"""Laying out tiles in rows along the offset curves of a picture's edges."""

from collections.abc import Sequence

import numpy as np
import scipy

from plotstipple.place.common import lanes
from plotstipple.place.common.field import Field
from plotstipple.place.methods.mosaic.cutting import TileSites
from plotstipple.tone.edges import sobel_contrast
from plotstipple.tone.flow import edge_tangent_flow, trace_lines
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats, Floats32

_CELLS_PER_TILE = 6
_EDGE_BLUR_CELLS = 1.0
_MIN_EDGE_TILES = 2.5
# In tiles: how near two centres may be, and how far a place may be from any.
_CROWDED, _HOLE = 0.55, 0.85
_FILLING_ROUNDS = 3
_BUSY_CONTRAST = (0.04, 0.16)  # Mean contrast around a place, from calm to full of detail.


def darkness_planes(target: Target, cell_mm: float) -> list[Floats32]:
    """Return the picture's darkness in each of its colours, which is the same for every pen."""
    if target.rgb is None:
        return [target.grid(cell_mm)]
    planes = (np.asarray(1 - target.rgb[..., channel] / 255, np.float32) for channel in range(3))
    return [target.with_coverage(plane).grid(cell_mm) for plane in planes]


class RowLayout:
    """The distance from a picture's edges, frame and other outlines, in rows of tiles."""

    squareness = 1.0

    def __init__(
        self,
        target: Target,
        tile_mm: float,
        *,
        outlines_mm: Sequence[Floats],
        contrast: float,
        detail_size: float,
        dark_size: float,
    ) -> None:
        self._size_mm = np.array([target.width_mm, target.height_mm])
        self._cell_mm = cell_mm = tile_mm / _CELLS_PER_TILE
        planes = darkness_planes(target, cell_mm)
        grey = np.mean(planes, axis=0)
        steps = np.max([sobel_contrast(plane, _EDGE_BLUR_CELLS) for plane in planes], axis=0)
        edges = trace_lines(
            steps,
            edge_tangent_flow(grey, radius_px=3),
            min_contrast=contrast,
            min_length_px=_MIN_EDGE_TILES * _CELLS_PER_TILE * detail_size,
        )
        busy = np.interp(lanes.box_blur(steps, _CELLS_PER_TILE), _BUSY_CONTRAST, (1, detail_size))
        dark = np.interp(lanes.box_blur(grey, _CELLS_PER_TILE / 3), (0.15, 0.85), (1, dark_size))
        width_cells = (_CELLS_PER_TILE * np.minimum(busy, dark)).astype(np.float32)
        self._width = Field(width_cells * cell_mm, cell_mm)

        lines = [*edges, *(outline / cell_mm for outline in outlines_mm), *self._frame()]
        known = lanes.distance_near(lanes.Curves.of(lines), grey.shape)
        distance = lanes.distance_field(known / width_cells, np.reciprocal(width_cells))
        distance = lanes.smooth_distance(distance, blur_cells=_CELLS_PER_TILE / 2, full_at=4)
        self._distance = Field(distance, cell_mm)
        self._grain = [Field(part, cell_mm) for part in _fourfold_slope(distance)]

    def seeds(self, scale: float) -> Floats:
        """Return points along the middles of the rows, for tiles of `scale` times the width."""
        middles = lanes.centre_lines(self._distance.values / np.float32(scale))
        per_cell = self._cell_mm / scale / self._width.at(middles.xy * self._cell_mm)
        xy_mm = lanes.points_along(middles, per_cell.astype(np.float32))[0] * self._cell_mm
        xy_mm = self._drop_crowded(xy_mm[(xy_mm < self._size_mm).all(axis=1)], scale)
        for _ in range(_FILLING_ROUNDS):
            xy_mm = np.vstack([xy_mm, self._drop_crowded(self._holes(xy_mm, scale), 2 * scale)])
        return xy_mm

    def sites(self, xy_mm: Floats, scale: float) -> TileSites:
        """Return the direction and width of tiles at these points."""
        angle = np.arctan2(self._grain[1].at(xy_mm), self._grain[0].at(xy_mm)) / 4
        along = np.column_stack([np.cos(angle), np.sin(angle)])
        return TileSites(xy_mm, along, scale * self._width.at(xy_mm))

    def move(self, xy_mm: Floats, centres_mm: Floats, scale: float) -> Floats:
        """Return where tiles go that are drawn to these centres. A first row holds its tiles."""
        step = self._cell_mm * np.eye(2)
        slope = np.column_stack(
            [self._distance.at(xy_mm + way) - self._distance.at(xy_mm - way) for way in step]
        )
        slope /= np.maximum(np.hypot(*slope.T), 1e-12)[:, None]
        outward_mm = ((centres_mm - xy_mm) * slope).sum(axis=1)
        spare_mm = (self._distance.at(xy_mm) - scale / 2) * self._width.at(xy_mm)
        is_first_row = self._distance.at(xy_mm) < 0.8 * scale
        held_mm = np.where(is_first_row, 0.3 * outward_mm - 0.5 * spare_mm, outward_mm)
        return centres_mm + (held_mm - outward_mm)[:, None] * slope

    def _drop_crowded(self, xy_mm: Floats, scale: float) -> Floats:
        """Drop one of each two points that are too near, as they are where two rows meet."""
        min_mm = _CROWDED * scale * self._width.at(xy_mm)
        pairs = scipy.spatial.KDTree(xy_mm).query_pairs(
            min_mm.max(initial=0), output_type="ndarray"
        )
        first, second = pairs.T
        pairs = pairs[np.hypot(*(xy_mm[first] - xy_mm[second]).T) < min_mm[first]]
        kept = np.ones(len(xy_mm), bool)
        for one, other in sorted(pairs.tolist()):
            kept[other] &= not kept[one]
        return xy_mm[kept]

    def _holes(self, xy_mm: Floats, scale: float) -> Floats:
        """Return the middles of gaps that no row reaches, as between two edges close together."""
        if not len(xy_mm):
            return self._size_mm[None] / 2
        is_free = np.ones(self._width.values.shape, bool)
        last_cell = np.subtract(is_free.shape[::-1], 1)
        column, row = np.minimum(xy_mm / self._cell_mm, last_cell).astype(int).T
        is_free[row, column] = False
        room_mm = scipy.ndimage.distance_transform_edt(is_free) * self._cell_mm
        room = room_mm / (scale * self._width.values)
        is_middle = (room > _HOLE) & (room == scipy.ndimage.maximum_filter(room, 3))
        middles_mm = (np.argwhere(is_middle)[:, ::-1] + 0.5) * self._cell_mm
        middles_mm = middles_mm[np.argsort(-room[is_middle], kind="stable")]
        # The last row and column of cells may overhang the picture.
        last_mm = np.maximum(self._size_mm - self._cell_mm / 2, self._size_mm / 2)
        return np.minimum(middles_mm, last_mm)

    def _frame(self) -> list[Floats]:
        right, bottom = self._size_mm / self._cell_mm
        return [np.array([(0, 0), (right, 0), (right, bottom), (0, bottom), (0, 0)])]


def _fourfold_slope(distance: Floats32) -> list[Floats32]:
    """Return the slope at four times its angle, at which squares can be averaged."""
    padded = np.pad(distance, 1, mode="reflect", reflect_type="odd")
    slope = padded[1:-1, 2:] - padded[1:-1, :-2] + 1j * (padded[2:, 1:-1] - padded[:-2, 1:-1])
    fourfold = (slope**2) ** 2
    return [lanes.box_blur(part.copy(), 1.2) for part in (fourfold.real, fourfold.imag)]
