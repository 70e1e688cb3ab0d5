import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.model.marks import Marks
from plotstipple.model.tone_settings import ToneSettings
from plotstipple.tone.edits.clip import clip_area, clip_marks
from plotstipple.util.errors import InputError
from tests.tone.helpers import encode, ink, radii, svg

SIZE_MM = (40.0, 40.0)
CIRCLE = ToneSettings(clip="circle")
NOTCHED = ToneSettings(clip="polygon 0.1,0.1 0.5,0.6 0.9,0.1 0.9,0.9 0.1,0.9")


def paths_of(marks):
    pieces = np.split(marks.xy_mm, marks.starts[1:-1]) if len(marks) else []
    return [
        shapely.LineString([points[0], *points]) if len(points) > 1 else shapely.Point(points[0])
        for points in pieces
    ]


def assert_ink_inside(marks, settings):
    area = clip_area(settings.clip, SIZE_MM)
    paths = paths_of(marks)
    assert shapely.contains(area, paths).all()
    assert (shapely.distance(area.boundary, paths) >= marks.diameter_mm / 2).all()


def test_no_ink_is_wanted_outside_the_clip():
    coverage = ink(np.zeros((20, 20)), width_mm=40, clip="circle")
    distance = radii(len(coverage))
    assert (coverage[distance < 0.49].min(), coverage[distance > 0.51].max()) == (1, 0)


@given(seed=st.integers(0, 99), settings=st.sampled_from([CIRCLE, NOTCHED]), is_line=st.booleans())
def test_no_ink_crosses_the_outline(seed, settings, is_line):
    rng = np.random.default_rng(seed)
    starts = np.cumsum([0, *rng.integers(1, 4, 40)])
    xy_mm = rng.uniform(0, 40, (40, 2)).repeat(np.diff(starts), 0) + rng.normal(
        0, 2, (starts[-1], 2)
    )
    marks = Marks(xy_mm, starts, rng.choice([0.3, 0.31, 2.0], 40), np.full(40, is_line))
    clipped = clip_marks(marks, settings, SIZE_MM)
    assert len(clipped) > 5
    assert_ink_inside(clipped, settings)


def test_dots_at_the_rim_are_kept_and_the_rest_stay_put():
    xy_mm = np.random.default_rng(0).uniform(0, 40, (9000, 2))
    xy_mm = xy_mm[np.hypot(*(xy_mm - 20).T) < 20]
    clipped = clip_marks(Marks.from_dots(xy_mm, 0.5), CIRCLE, SIZE_MM)
    assert_ink_inside(clipped, CIRCLE)
    moved_mm = np.hypot(*(clipped.xy_mm - xy_mm).T)
    assert moved_mm.max() < 0.5
    assert moved_mm[np.hypot(*(xy_mm - 20).T) < 19.4].max() == 0


def test_a_closed_line_along_the_rim_stays_one_simple_line():
    turn = np.linspace(0, 2 * np.pi, 201)
    radius_mm = 19.5 + 0.5 * (-1) ** np.arange(201)
    ring = np.round(20 + radius_mm[:, None] * np.column_stack([np.cos(turn), np.sin(turn)]), 9)
    (line,) = paths_of(clip_marks(Marks.from_lines([ring], 0.5), CIRCLE, SIZE_MM))
    assert line.is_ring


def test_tiles_are_cut_around_holes_and_keep_their_colours(tmp_path):
    ring = '<path fill-rule="evenodd" d="M5 5H95V95H5ZM20 20H30V30H20Z"/>'
    settings = ToneSettings(clip=svg(tmp_path, ring))
    tiles = [shapely.box(x, 0, x + 20, 40).exterior.coords for x in (0, 20)]
    fills = np.array([[255, 0, 0], [0, 0, 255]], np.uint8)
    clipped = clip_marks(Marks.from_lines(tiles, 0.2, fills), settings, SIZE_MM)
    assert_ink_inside(clipped, settings)
    areas = np.array([shapely.Polygon(path).area for path in paths_of(clipped)])
    assert areas @ clipped.fill_rgb / 255 == pytest.approx(
        [17.9 * 35.8 - 4.2**2, 0, 17.9 * 35.8], rel=0.001
    )


def test_an_svg_of_another_shape_is_centred_and_fitted(tmp_path):
    path = svg(tmp_path, '<rect x="3" y="3" width="20" height="10"/>', 'viewBox="0 0 210 297"')
    assert clip_area(ToneSettings(clip=path).clip, SIZE_MM).bounds == pytest.approx((0, 10, 40, 30))


def test_a_clip_that_cannot_serve_is_refused(tmp_path):
    (tmp_path / "mask.png").write_bytes(encode(np.zeros((4, 4), np.uint8), "PNG"))
    causes = {"subject": "--mask", tmp_path / "mask.png": "--mask", "circle 2,2": "leaves nothing"}
    for clip, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            ink(np.zeros((4, 4)), clip=clip)


def test_a_coaster_has_its_exact_dots_and_all_inside_the_rim(cli, tmp_path):
    (tmp_path / "dark.png").write_bytes(encode(np.full((9, 9), 60, np.uint8), "PNG"))
    options = ["--paper", "30x30mm", "--margin", 2, "--clip", "circle", "--dots", 2000]
    assert cli("make", "dark.png", *options, "-o", "a.csv", "--json").json["dots"] == 2000
    xy_mm = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    assert 12.9 < np.hypot(*(xy_mm - 15).T).max() + 0.25 <= 13
