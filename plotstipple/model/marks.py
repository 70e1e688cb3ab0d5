"""One pen's dots and lines, as flat arrays in plot order."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from plotstipple.util.arrays import Bools, Bytes, Floats, Ints
from plotstipple.util.errors import InputError

_MARKS_PER_BATCH = 1 << 16  # Keeps memory low, and lets Ctrl-C through.


@dataclasses.dataclass(frozen=True, eq=False)
class Marks:
    """Marks in plot order. Each is one landing of the pen, and runs through one or more points.

    A mark is a dot (one point), a chain of dots with the pen kept down between them, or a line
    (a polyline whose points are not dots). Ink has round ends and corners. Treat the arrays as
    read-only.

    Attributes:
        xy_mm: (points, 2), the points of all marks, one mark after another.
        starts: (marks + 1,), so that mark i has the points `starts[i]:starts[i + 1]`.
        diameter_mm: (marks,), the dot's diameter or the line's width.
        is_line: (marks,), true for lines.
        fill_rgb: (marks, 3) or None. If given, each line is the closed outline of a tile, which
            pictures and page formats fill with this colour. A machine draws the outline.
    """

    xy_mm: Floats
    starts: Ints
    diameter_mm: Floats
    is_line: Bools
    fill_rgb: Bytes | None = None

    def __post_init__(self) -> None:
        dtypes = {"xy_mm": float, "starts": np.int64, "diameter_mm": float, "is_line": bool}
        if self.fill_rgb is not None:
            dtypes["fill_rgb"] = np.uint8
        for name, dtype in dtypes.items():  # Kernels are compiled for this layout alone.
            object.__setattr__(self, name, np.require(getattr(self, name), dtype, ["C", "W", "A"]))
        if self.xy_mm.ndim != 2 or self.xy_mm.shape[1] != 2 or not np.isfinite(self.xy_mm).all():
            raise InputError("Points must be finite (x, y) pairs.")
        if (
            self.starts.ndim != 1
            or self.starts[:1].tolist() != [0]
            or self.starts[-1] != len(self.xy_mm)
            or (self.starts[1:] <= self.starts[:-1]).any()
        ):
            raise InputError("The starts of the marks must rise from 0 to the number of points.")
        if not self.diameter_mm.shape == self.is_line.shape == (len(self),):
            raise InputError("Each mark needs one diameter and one kind.")
        if not (np.isfinite(self.diameter_mm) & (self.diameter_mm > 0)).all():
            raise InputError("Diameters must be above 0.")
        if self.fill_rgb is not None and self.fill_rgb.shape != (len(self), 3):
            raise InputError("Each mark needs one fill colour.")

    @classmethod
    def from_dots(cls, xy_mm: ArrayLike, diameter_mm: ArrayLike) -> Self:
        """Make dots from (n, 2) centres, with one diameter for all or one each."""
        points = np.asarray(xy_mm, dtype=float)
        n_dots = len(points)
        return cls(
            points if n_dots else np.empty((0, 2)),
            np.arange(n_dots + 1),
            np.full(n_dots, diameter_mm, dtype=float),
            np.zeros(n_dots, dtype=bool),
        )

    @classmethod
    def from_lines(
        cls, lines_mm: Sequence[ArrayLike], width_mm: ArrayLike, fill_rgb: Bytes | None = None
    ) -> Self:
        """Make lines from (n, 2) polylines. A closed one repeats its first point at its end."""
        lines = [np.asarray(line, dtype=float) for line in lines_mm]
        return cls(
            np.concatenate([np.empty((0, 2)), *lines]),
            np.cumsum([0, *map(len, lines)]),
            np.full(len(lines), width_mm, dtype=float),
            np.ones(len(lines), dtype=bool),
            fill_rgb,
        )

    @classmethod
    def concatenate(cls, parts: Sequence["Marks"]) -> "Marks":
        """Put marks one after another. Either all of them have fills or none."""
        parts = [part for part in parts if len(part)]
        if not parts:
            return cls.from_dots([], 1.0)
        fills = [part.fill_rgb for part in parts if part.fill_rgb is not None]
        return cls(
            np.concatenate([part.xy_mm for part in parts]),
            np.cumsum(np.concatenate([[0], *(part.n_points for part in parts)])),
            np.concatenate([part.diameter_mm for part in parts]),
            np.concatenate([part.is_line for part in parts]),
            np.concatenate(fills) if fills else None,
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def n_points(self) -> Ints:
        """The number of points in each mark."""
        return np.diff(self.starts)

    @property
    def n_dots(self) -> int:
        """The number of dots, whether alone or in chains."""
        return int(self.n_points[~self.is_line].sum())

    @property
    def first_xy_mm(self) -> Floats:
        """Where the pen lands for each mark."""
        return self.xy_mm.take(self.starts[:-1], axis=0)

    @property
    def last_xy_mm(self) -> Floats:
        """Where the pen lifts from each mark."""
        return self.xy_mm.take(self.starts[1:] - 1, axis=0)

    def dots(self) -> "Marks":
        """Return every dot as a mark of its own, and no lines."""
        is_dot = np.repeat(~self.is_line, self.n_points)
        return self.from_dots(
            self.xy_mm[is_dot], np.repeat(self.diameter_mm, self.n_points)[is_dot]
        )

    def take(self, which: ArrayLike, reverse: Bools | None = None) -> "Marks":
        """Pick marks by index or by mask. `reverse` says which of those picked run backwards."""
        index = np.arange(len(self))[np.asarray(which)] if np.size(which) else np.empty(0, np.int64)
        if len(self.xy_mm) == len(self):  # All are lone dots: the common case, and much quicker.
            points, starts = index, np.arange(len(index) + 1)
        else:
            counts = self.n_points[index]
            starts = np.concatenate([[0], np.cumsum(counts)])
            within = np.arange(starts[-1]) - np.repeat(starts[:-1], counts)
            if reverse is not None:
                from_end = np.repeat(counts - 1, counts) - within
                within = np.where(np.repeat(reverse, counts), from_end, within)
            points = np.repeat(self.starts[index], counts) + within
        return Marks(
            self.xy_mm.take(points, axis=0),
            starts,
            self.diameter_mm.take(index),
            self.is_line.take(index),
            None if self.fill_rgb is None else self.fill_rgb.take(index, axis=0),
        )

    def with_points(self, xy_mm: Floats) -> "Marks":
        """Return the same marks at other places."""
        return dataclasses.replace(self, xy_mm=xy_mm)

    def travel_mm(self) -> float:
        """The distance that the raised pen covers from the first mark to the last."""
        total_mm = 0.0
        for landings in np.array_split(self.starts[1:-1], 1 + len(self) // _MARKS_PER_BATCH):
            hops_mm = self.xy_mm.take(landings, axis=0) - self.xy_mm.take(landings - 1, axis=0)
            total_mm += float(np.hypot(hops_mm[:, 0], hops_mm[:, 1]).sum())
        return total_mm
