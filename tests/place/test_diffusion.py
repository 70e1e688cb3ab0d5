import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from plotstipple.place.common.error_diffusion import diffuse_error, weight_table
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods import diffusion
from plotstipple.tone.target import Target
from tests.place.patterns import (
    below_slant_mm,
    flat,
    place_marks,
    target_from_function,
    worst_wedge_bias,
)

KERNELS = ["ostromoukhov", "floyd-steinberg", "one-dimensional"]
PAPERS_FORM = {"packing": 1, "jitter": 0, "edges": "none", "allow_overlap": False}


def test_a4_with_the_papers_dot_has_the_papers_grid():
    job = PlacementInput(Target(np.ones((1, 1)), 297, 210), dot_mm=25.4 * 16 / 1200)
    marks = diffusion.place(job, diffusion.DiffusionSettings(**PAPERS_FORM))
    n_columns, n_rows = (len(np.unique(axis)) for axis in marks.xy_mm.T)
    assert (n_columns, n_rows) == pytest.approx((875, 625), rel=0.01)
    assert marks.n_dots == pytest.approx(n_columns * n_rows, rel=0.005)


@pytest.mark.parametrize(
    ("level", "published"),
    [(0, (13, 0, 5)), (5, (47, 3, 28)), (21, (471, 304, 161)), (73, (172, 181, 37))],
)
def test_weights_are_ostromoukhovs(level, published):
    table = weight_table("ostromoukhov")
    shares = np.append(published, 0) / sum(published)
    np.testing.assert_allclose(table[[level, 255 - level]], [shares, shares], atol=1e-12)


@pytest.mark.parametrize("detector", ["sobel", "dog"])
def test_edges_stay_crisp_under_jitter(detector):
    target = target_from_function(lambda x, y: np.where(below_slant_mm(x, y) > 0, 0.9, 0.002))

    def raggedness_mm(edges):
        x, y = place_marks("diffusion", target, edges=edges, jitter=0.5).xy_mm.T
        depth_mm = below_slant_mm(x, y)
        return np.std([depth_mm[(x // 1 == at) & (depth_mm > -0.5)].min() for at in range(1, 39)])

    assert raggedness_mm(detector) < 0.6 * raggedness_mm("none")


def test_slanted_lines_have_no_stair_steps():
    target = target_from_function(lambda x, y: np.abs(below_slant_mm(x, y)) < 0.2)
    slid, on_grid = (
        below_slant_mm(*place_marks("diffusion", target, slide=slide).xy_mm.T)
        for slide in (True, False)
    )
    assert len(slid) > 60
    assert slid.std() < 0.02 < 0.07 < on_grid.std()


@pytest.mark.parametrize(
    "settings",
    [{}, {"kernel": "floyd-steinberg"}, {"packing": 3, "jitter": 0.6}, {"largest": 1.6}],
    ids=str,
)
def test_tone_holds_whatever_the_settings(settings):
    assert worst_wedge_bias("diffusion", **settings) < 0.03


def test_one_dimensional_diffusion_makes_the_chapters_vertical_pattern():
    x_mm = place_marks("diffusion", flat(0.25), kernel="one-dimensional", **PAPERS_FORM).xy_mm[:, 0]
    assert np.unique(x_mm, return_counts=True)[1].tolist() == [40] * 10


def test_a_highlight_starts_at_once_below_bare_paper():
    target = target_from_function(lambda x, y: np.where(y > 10, 0.02, 0.0))
    y_mm = place_marks("diffusion", target).xy_mm[:, 1]
    assert np.sum(y_mm < 15) == pytest.approx(len(y_mm) / 6, rel=0.3)


def test_normal_sizes_keep_closer_to_the_mean_than_uniform_ones():
    uniform, normal = (
        place_marks("diffusion", flat(0.5), largest=2, sizes=sizes).diameter_mm
        for sizes in ("uniform", "normal")
    )
    for sizes_mm in (uniform, normal):
        assert 0.5 <= sizes_mm.min() < sizes_mm.max() <= 1
        assert sizes_mm.mean() == pytest.approx(0.75, abs=0.03)
    assert normal.std() < 0.8 * uniform.std()


@given(
    arrays(
        np.float32,
        array_shapes(min_dims=2, max_dims=2, max_side=12),
        elements=st.sampled_from([0, 0.125, 0.5, 1]),
    ),
    st.sampled_from(KERNELS),
)
def test_no_error_puts_a_dot_in_a_bare_cell(wanted, kernel):
    assert not diffuse_error(wanted, kernel, np.random.default_rng(0))[wanted == 0].any()
