"""One pen's target coverage."""

import dataclasses
import math

import numpy as np
from PIL import Image

from plotstipple.util.arrays import Bytes, Floats, Floats32
from plotstipple.util.limits import check_grid_size


@dataclasses.dataclass(frozen=True, eq=False)
class Target:
    """Target coverage over a rectangle. Points are in mm from its top left corner, y down."""

    # (rows, columns), the share of paper under ink, from 0 to 1. Its pixels tile the rectangle
    # exactly. Where it is 0, no dot belongs.
    coverage: Floats32
    width_mm: float
    height_mm: float
    rgb: Bytes | None = None  # (rows, columns, 3), the picture's own sRGB colours, if it has any.

    def __post_init__(self) -> None:
        coverage = np.require(self.coverage, np.float32, ["C", "W"])
        object.__setattr__(self, "coverage", coverage)
        if coverage.ndim != 2 or not coverage.size or min(self.width_mm, self.height_mm) <= 0:
            raise ValueError("A target needs a two-dimensional coverage and a size above 0.")
        if not 0 <= coverage.min() <= coverage.max() <= 1:
            raise ValueError("Coverage must lie between 0 and 1.")

    @property
    def area_mm2(self) -> float:
        return self.width_mm * self.height_mm

    @property
    def inked_mm2(self) -> float:
        """The area that asks for any ink."""
        return self.area_mm2 * int(np.count_nonzero(self.coverage)) / self.coverage.size

    def with_coverage(self, coverage: Floats32) -> "Target":
        return dataclasses.replace(self, coverage=coverage)

    def grid(self, cell_mm: float) -> Floats32:
        """Resample the coverage on square cells; cell (row, column) starts at (column, row) * cell.

        The last row and column may reach past the rectangle, and continue its edge there.
        """
        rows, columns = self.coverage.shape
        n_x = max(1, math.ceil(self.width_mm / cell_mm - 1e-6))
        n_y = max(1, math.ceil(self.height_mm / cell_mm - 1e-6))
        check_grid_size(n_x * n_y)
        right_px = min(n_x * cell_mm / self.width_mm, 2.0) * columns
        bottom_px = min(n_y * cell_mm / self.height_mm, 2.0) * rows
        below, beside = max(0, math.ceil(bottom_px) - rows), max(0, math.ceil(right_px) - columns)
        image = Image.fromarray(np.pad(self.coverage, ((0, below), (0, beside)), mode="edge"))
        # Bilinear keeps bare paper exactly bare, and never overshoots.
        cells = image.resize((n_x, n_y), Image.Resampling.BILINEAR, box=(0, 0, right_px, bottom_px))
        return np.clip(np.asarray(cells), 0, 1)

    def at(self, xy_mm: Floats) -> Floats32:
        """Return the coverage of the pixel under each of (n, 2) places."""
        rows, columns = self.coverage.shape
        column = np.clip(xy_mm[:, 0] * (columns / self.width_mm), 0, columns - 1).astype(np.intp)
        row = np.clip(xy_mm[:, 1] * (rows / self.height_mm), 0, rows - 1).astype(np.intp)
        return self.coverage[row, column]
