import numpy as np
import pytest
from scipy import ndimage

from plotstipple.place.common.field import Field
from plotstipple.tone.target import Target
from plotstipple.util.errors import InputError
from tests.place.patterns import place_marks

GRID_METHODS = ["diffusion", "poisson", "structure", "graph", "dither", "screen"]


def test_reading_agrees_with_scipy_inside_and_out():
    rng = np.random.default_rng(0)
    field, xy_mm = Field(rng.random((7, 11)), 0.3), rng.uniform(-1, 4, (500, 2))
    rowcol = xy_mm.T[::-1] / 0.3 - 0.5
    expected = ndimage.map_coordinates(field.values, rowcol, order=1, mode="nearest")
    np.testing.assert_allclose(field.at(xy_mm), expected, atol=1e-6)


@pytest.mark.parametrize("name", GRID_METHODS)
def test_no_dot_lands_between_specks_of_ink(name):
    target = Target(0.7 * (np.random.default_rng(0).random((50, 50)) > 0.5), 15, 15)
    darkness = target.at(place_marks(name, target).xy_mm)
    assert len(darkness) > 30
    assert darkness.all()


@pytest.mark.parametrize("name", GRID_METHODS)
def test_a_budget_that_a_speck_cannot_hold_is_refused(name):
    with pytest.raises(InputError, match="fewer --dots"):
        place_marks(name, Target(np.pad([[1.0]], 20), 10, 10), n_dots=100_000)
