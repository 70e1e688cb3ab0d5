import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, spatial
from skimage import data, measure

from plotstipple.place.common import lanes
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods.hedcut import HedcutSettings, place
from plotstipple.tone.flow import edge_tangent_flow, line_drawing
from plotstipple.tone.target import Target
from plotstipple.util.errors import InputError
from tests.scoring import marks_tone

Y_MM, X_MM = np.mgrid[-29.9:30:0.2, -29.9:30:0.2]
RADIUS_MM = np.hypot(X_MM, Y_MM)
DISC = Target(np.where(RADIUS_MM < 12, 0.7, 0.25), 60, 60)
FACE = Target(1 - data.astronaut()[20:200, 145:305].mean(axis=2) / 255, 80, 90)


def hedcut(target, n_dots=None, **values):
    return place(PlacementInput(target, 0.5, n_dots=n_dots), HedcutSettings(**values))


def lines_of(marks):
    lines = marks.take(marks.is_line)
    return np.split(lines.xy_mm, lines.starts[1:-1])


def share_along(xy, normal):
    """The share of dots whose nearest neighbour lies within 20 degrees of square to `normal`."""
    step = xy[spatial.KDTree(xy).query(xy, k=2)[1][:, 1]] - xy
    cosine = np.sum(step * normal, axis=1) / np.hypot(*step.T) / np.hypot(*normal.T)
    return np.abs(cosine) < np.sin(np.radians(20))  # By chance, 22 % do.


def test_rows_follow_the_features_of_a_face():
    marks = hedcut(FACE)
    xy = marks.dots().xy_mm
    long_lines = shapely.MultiLineString([line for line in lines_of(marks) if len(line) > 50])
    ends = shapely.get_coordinates(shapely.shortest_line(shapely.points(xy), long_lines))
    assert share_along(xy, xy - ends[1::2]).mean() > 0.7


def test_rows_circle_a_disc_at_the_set_spacing():
    xy = hedcut(DISC, spacing=3).dots().xy_mm - 30
    radius_mm = np.hypot(*xy.T)
    assert share_along(xy, xy).mean() > 0.95
    phase = np.exp(2j * np.pi * radius_mm[radius_mm > 16] / 1.5)
    assert abs(phase.mean()) > 0.85


def test_the_constraint_draws_an_even_start_into_lanes():
    def order(**values):
        xy = hedcut(DISC, start="even", spacing=3, step=1, free_steps=3, **values).dots().xy_mm
        radius_mm = np.hypot(*(xy - 30).T)
        return abs(np.exp(2j * np.pi * radius_mm[radius_mm > 16] / 1.5).mean())

    assert order(steps=0) < 0.3
    assert order(steps=10) > 0.8
    assert order(steps=10, loose_at=1) < 0.4


def test_rows_follow_isophotes_where_there_is_no_edge():
    hill = Target(0.25 + 0.5 * np.exp(-((RADIUS_MM / 22) ** 2)), 60, 60)
    plain, shaded = hedcut(hill), hedcut(hill, isophotes=6)
    assert not shaded.is_line.any()
    assert share_along(plain.xy_mm, plain.xy_mm - 30).mean() < 0.4
    assert share_along(shaded.xy_mm, shaded.xy_mm - 30).mean() > 0.8


def test_an_edge_is_drawn_as_a_stroke_that_dots_keep_off():
    marks = hedcut(DISC, line_width=1)
    (line,) = lines_of(marks)
    assert shapely.LineString(line).length == pytest.approx(2 * np.pi * 11.6, rel=0.03)
    assert np.abs(np.hypot(*(line - 30).T) - 11.6).max() < 0.25
    assert np.abs(np.hypot(*(marks.dots().xy_mm - 30).T) - 11.6).min() > 0.5
    assert not hedcut(DISC, lines=False).is_line.any()


def test_a_swollen_line_leaves_no_gap_between_its_passes():
    (line,) = lines_of(hedcut(DISC, line_width=2))
    gap_mm = np.hypot(*(line - line[::-1]).T)
    assert 0.35 < gap_mm.max() < 0.501


def test_size_gives_the_tone_and_the_number_of_dots_does_not():
    light, dark = (hedcut(Target(np.full((4, 4), tone), 30, 30)) for tone in (0.25, 0.5))
    assert len(light) == len(dark)
    ratio = np.median(dark.diameter_mm) / np.median(light.diameter_mm)
    assert ratio == pytest.approx(2**0.5, rel=0.03)


def test_gamma_is_the_power_of_the_size():
    grey = Target(np.full((4, 4), 0.55), 30, 30)
    ratio = np.median(hedcut(grey, gamma=1.2).diameter_mm) / np.median(hedcut(grey).diameter_mm)
    assert ratio == pytest.approx(0.55**0.7, rel=0.04)


@pytest.mark.parametrize("n_dots", [None, 2500])
def test_a_face_keeps_its_tone_with_fewer_dots_too(n_dots):
    assert abs(marks_tone(hedcut(FACE, n_dots), FACE, 1.5).bias) < 0.02


def test_a_second_pens_rows_fall_between_the_firsts():
    grey = Target(np.full((4, 4), 0.3), 20, 20)
    first, second = (
        place(PlacementInput(grey, 0.5, layer=n), HedcutSettings()).xy_mm for n in (0, 1)
    )
    assert np.median(spatial.KDTree(first[:, 1:]).query(second[:, 1:])[0]) > 0.3


def test_a_budget_that_has_no_room_is_refused():
    with pytest.raises(InputError, match="no room"):
        hedcut(Target(np.ones((2, 2)), 2, 2), 50_000)


def test_the_flow_finds_an_edges_direction_through_noise():
    noise = np.random.default_rng(1).normal(0, 0.25, RADIUS_MM.shape)
    tangent = edge_tangent_flow(np.float32(DISC.coverage + noise)).tangent
    outward = (tangent[..., 0] * X_MM + tangent[..., 1] * Y_MM) / RADIUS_MM
    assert np.abs(outward[abs(RADIUS_MM - 12) < 0.2]).mean() < 0.12
    np.testing.assert_allclose(np.linalg.norm(tangent, axis=2), 1, atol=1e-4)


def test_faint_noise_gets_no_lines():
    grain = Target(np.random.default_rng(1).normal(0.5, 0.03, (100, 100)), 30, 30)
    assert line_drawing(grain, pixel_mm=0.3, min_contrast=0.1, min_length_mm=3) == []


def test_the_distance_field_agrees_with_shapely():
    line = np.array([[10.3, 12.0], [40.0, 30.7], [22.0, 51.0]])
    lanes_per_cell = np.full((60, 70), 0.2, np.float32)
    known = lanes.distance_near(lanes.Curves.of([line]), (60, 70)) * lanes_per_cell
    row, column = np.mgrid[0.5:60, 0.5:70]
    exact = shapely.distance(shapely.points(column, row), shapely.LineString(line))
    assert np.abs(lanes.distance_field(known, lanes_per_cell) / 0.2 - exact).max() < 0.8


@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(2, 40), st.integers(2, 40))
def test_centre_lines_agree_with_scikit_image(seed, rows, columns):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(rows, columns)), 3)
    field = np.float32(field * 0.3 / max(np.abs(part).max() for part in np.gradient(field)))
    ours = lanes.centre_lines(field).split()
    levels = np.arange(np.floor(field.min()), field.max()) + 0.5
    theirs = [line for level in levels for line in measure.find_contours(field, level)]
    assert sum(shapely.LineString(line).length for line in ours) == pytest.approx(
        sum(shapely.LineString(line).length for line in theirs), rel=0.02
    )
