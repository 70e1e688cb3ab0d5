import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.place.common.lattice import bayer_thresholds, lattice_bands
from plotstipple.tone.target import Target
from tests.place.patterns import flat, photo, place_marks, target_from_function, worst_wedge_bias

PATTERNS = ["ordered", "random", "threshold"]


def test_matrix_is_bayers():
    row, column = np.mgrid[:4, :4]
    published = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]
    assert (bayer_thresholds(column, row, 4) * 16 - 0.5).tolist() == published


def test_half_grey_is_a_checkerboard():
    marks = place_marks("dither", flat(0.5, 20.2), packing=1, allow_overlap=False)
    cells = np.rint((marks.xy_mm - 10.1) / 0.5)
    assert len(cells) == (41 * 41 + 1) // 2
    assert not (cells.sum(axis=1) % 2).any()


def test_plain_threshold_splits_a_ramp_into_paper_and_solid_ink():
    x_mm = place_marks(
        "dither", target_from_function(lambda x, y: x / 40), pattern="threshold", threshold=0.3
    ).xy_mm[:, 0]
    assert x_mm.min() == pytest.approx(12, abs=0.36)
    assert len(x_mm) == pytest.approx(28 * 40 * (1.42 / 0.5) ** 2, rel=0.03)


@pytest.mark.parametrize("settings", [{}, {"pattern": "random"}, {"packing": 2, "angle_deg": 20}])
def test_tone_holds_across_a_wedge(settings):
    assert worst_wedge_bias("dither", **settings) < 0.03


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("n_dots", [1, 700, 9000])
def test_a_budget_is_met_exactly(pattern, n_dots):
    marks = place_marks("dither", photo(), pattern=pattern, n_dots=n_dots)
    assert len(np.unique(marks.xy_mm, axis=0)) == marks.n_dots == n_dots


@given(st.floats(-360, 360), st.floats(0.1, 20), st.floats(0.1, 20))
def test_a_turned_lattice_has_every_point_of_the_rectangle(angle_deg, width_mm, height_mm):
    target = Target(np.ones((1, 1)), width_mm, height_mm)
    (points,) = lattice_bands(target, angle_deg, column_mm=0.7, row_mm=1.1)
    row, column = np.mgrid[-25:26, -25:26]
    turned = (0.7 * column + 1.1j * row) * np.exp(-1j * np.radians(angle_deg))
    outside_mm = np.maximum(np.abs(turned.real) - width_mm / 2, np.abs(turned.imag) - height_mm / 2)
    assert np.sum(outside_mm < -1e-6) <= len(points.row) <= np.sum(outside_mm < 1e-6)
    from_centre = (points.xy_mm - (width_mm / 2, height_mm / 2)) @ (1, 1j)
    np.testing.assert_allclose(from_centre, turned[points.row + 25, points.column + 25], atol=1e-6)
