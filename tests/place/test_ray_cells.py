import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.spatial import KDTree

from plotstipple.place.common.ray_cells import relax_dots
from plotstipple.place.common.voronoi_cells import WeightField
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods import inkfit
from plotstipple.tone.target import Target
from tests.scoring import evenness


def test_rays_even_out_points_as_well_as_exact_cells_do():
    xy = np.random.default_rng(1).random((900, 2)) * 119
    density = np.full((120, 120), 900 / 120**2, np.float32)
    exact, field = xy, WeightField(density)
    for _ in range(8):
        exact = field.lloyd_step(exact, np.full(900, 4, np.float32), 1.7)
    by_rays = evenness(relax_dots(xy, density, n_steps=8), 120**2)
    assert by_rays == pytest.approx(evenness(exact, 120**2), abs=0.03)


def test_a_free_point_settles_between_fixed_ones():
    xy = np.array([(6, 10), (14, 10), (10, 6), (10, 14), (11, 9)], float)
    free = relax_dots(xy, np.full((20, 20), 1 / 16, np.float32), n_steps=20, n_fixed=4)
    np.testing.assert_allclose(free, [(10, 10)], atol=0.1)


@pytest.mark.parametrize("width_px", [1, 2])
def test_dots_on_a_hairline_do_not_pair_up(width_px):
    picture = Image.new("F", (400, 400))
    for turn in range(10):
        ImageDraw.Draw(picture).line((9, 9 + 25 * turn, 390, 20 + 38 * turn), 1, width_px)
    job = PlacementInput(Target(np.asarray(picture), 58, 58), 0.5)
    xy_mm = inkfit.place(job, inkfit.InkfitSettings()).xy_mm
    assert (KDTree(xy_mm).query(xy_mm, 2)[0][:, 1] < 0.5).mean() < 0.03
