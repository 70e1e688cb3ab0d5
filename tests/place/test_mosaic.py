"""Tiles that follow the edges and never overlap."""

import re

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import spatial
from skimage import data

from plotstipple import InputError
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods.mosaic import MosaicSettings, place
from plotstipple.place.methods.mosaic.cutting import TileSites, cut_tiles
from plotstipple.place.methods.mosaic.datafield_layout import DataFieldLayout
from plotstipple.tone.target import Target
from tests.place.patterns import place_clipped
from tests.scoring import marks_tone, rendered

FACE_RGB = data.astronaut()[10:250, 105:345]
FACE = Target(1 - FACE_RGB.mean(axis=2) / 256, 60, 60, FACE_RGB)
IN_DISC = np.hypot(*np.mgrid[-29.9:30:0.2, -29.9:30:0.2]) < 18


def place_tiles(target, layer=0, n_dots=None, **values):
    return place(PlacementInput(target, 0.5, layer=layer, n_dots=n_dots), MosaicSettings(**values))


def hulls_of(marks):
    owners = np.arange(len(marks)).repeat(marks.n_points)
    return shapely.convex_hull(shapely.linestrings(marks.xy_mm, indices=owners))


def count_overlaps(tiles):
    one, other = shapely.STRtree(tiles).query(tiles, predicate="intersects")
    return (one != other).sum()


@pytest.mark.parametrize("layout", ["edges", "datafield"])
def test_written_tiles_fill_the_page_in_the_photos_colours_and_do_not_meet(cli, tmp_path, layout):
    Image.fromarray(FACE_RGB).save(tmp_path / "face.png")
    options = f"--method mosaic --set layout={layout} --paper 40x40mm --margin 0 --pen 0.1"
    assert (
        cli("make", "face.png", *options.split(), "--set", "tile_mm=2", "-o", "a.svg").status == 0
    )
    svg = (tmp_path / "a.svg").read_text()
    tiles = [
        shapely.Polygon(np.array(re.split("[ ,]", text), float).reshape(-1, 2))
        for text in re.findall(r' d="M([^"]*)"', svg)
    ]
    assert shapely.is_valid(tiles).all()
    assert count_overlaps(tiles) == 0
    assert shapely.area(tiles).sum() > 0.96 * 40**2
    seen, wanted = (
        np.asarray(picture.resize((10, 10), Image.Resampling.BOX), float)
        for picture in (rendered(svg, 400, 400), Image.fromarray(FACE_RGB))
    )
    assert abs(seen - 0.88 * wanted).mean() < 8  # The outlines take about an eighth.


def test_tiles_lie_along_an_edge_and_do_not_straddle_it():
    marks = place_tiles(Target(0.2 + 0.6 * IN_DISC, 60, 60), tiles="outlined", dark_size=1)
    tiles, disc = hulls_of(marks), shapely.Point(30, 30).buffer(18)
    inside = shapely.area(shapely.intersection(tiles, disc)) / shapely.area(tiles)
    assert np.minimum(inside, 1 - inside).max() < 0.1
    beside = marks.take(shapely.distance(tiles, disc.boundary) < 1)
    points = beside.xy_mm @ (1, 1j) - (30 + 30j)
    sides = np.diff(points) / (points[1:] + points[:-1])
    sides = np.delete(sides, beside.starts[1:-1] - 1)
    assert np.average(np.cos(4 * np.angle(sides)), weights=abs(sides)) > 0.85


def test_tiles_are_smaller_where_there_is_detail():
    half_busy = np.full((120, 120), 0.5)
    half_busy[:, 60:] = np.random.default_rng(0).random((20, 10)).repeat(6, 0).repeat(6, 1)
    x_mm = place_tiles(Target(half_busy, 60, 60)).first_xy_mm[:, 0]
    assert (x_mm > 35).sum() > 1.6 * (x_mm < 25).sum()


def test_bare_paper_gets_no_tiles():
    tiles = hulls_of(place_tiles(Target(0.8 * IN_DISC, 60, 60)))
    assert shapely.Point(30, 30).buffer(18.7).contains(shapely.union_all(tiles))


@pytest.mark.parametrize("tiles", ["filled", "outlined"])
def test_whole_tiles_reach_the_rim_of_a_clip(tiles):
    job = PlacementInput(Target(FACE.coverage, 40, 40, FACE_RGB), 0.3)
    marks = place_clipped(place, job, MosaicSettings(tiles=tiles), "circle")
    assert (marks.first_xy_mm == marks.last_xy_mm).all()
    assert count_overlaps(hulls_of(marks)) == 0
    rim = shapely.points(shapely.Point(20, 20).buffer(20, quad_segs=50).exterior.coords)
    assert np.quantile(shapely.distance(rim, shapely.union_all(hulls_of(marks))), 0.95) < 0.6


def test_a_small_budget_lightens_the_hatching_so_that_it_saves_time():
    grey = Target(np.full((4, 4), 0.7), 24, 24)
    assert marks_tone(place_tiles(grey, tiles="hatched", n_dots=8), grey, 0.5).bias < -0.15


def test_the_data_field_is_cut_from_its_highest_peak_down_in_squares():
    rows, columns = np.mgrid[0.25:40:0.5, 0.25:40:0.5]
    hill = Target(np.exp(-np.hypot(rows - 12, columns - 25) / 15), 40, 40)
    xy_mm = DataFieldLayout(hill, 3.5, seed=0).seeds(1)
    assert np.hypot(*(xy_mm[0] - (25, 12))) < 1
    assert np.corrcoef(hill.at(xy_mm), np.arange(len(xy_mm)))[0, 1] < -0.8
    assert spatial.distance.pdist(xy_mm, "chebyshev").min() == pytest.approx(3)


def test_hatching_gives_the_tone_with_one_lift_a_tile():
    marks = place_tiles(FACE, tiles="hatched", n_dots=300)
    tone = marks_tone(marks, FACE, 0.5)
    assert len(marks) == marks.is_line.sum() == 300
    assert count_overlaps(hulls_of(marks)) == 0
    assert tone.psnr_db > 16
    assert abs(tone.bias) < 0.03


def test_pens_share_their_tiles_and_cross_their_hatching():
    first, second = (
        place_tiles(FACE.with_coverage(np.full((240, 240), tone)), layer=layer, tiles="hatched")
        for layer, tone in enumerate((0.85, 0.9))
    )
    assert shapely.hausdorff_distance(hulls_of(first), hulls_of(second)).max() < 0.1
    last_runs = [
        (marks.last_xy_mm - marks.xy_mm[marks.starts[1:] - 2]) @ (1, 1j)
        for marks in (first, second)
    ]
    assert np.median(np.degrees(np.angle(last_runs[1] / last_runs[0])) % 180) == pytest.approx(30)


@given(st.integers(0, 999), st.floats(0, 1), st.booleans())
def test_tiles_are_cut_apart_however_they_are_seated(seed, squareness, close_gaps):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 7, 40)
    along = np.column_stack([np.cos(angles), np.sin(angles)])
    seats = TileSites(rng.uniform(0, 10, (40, 2)), along, rng.uniform(0.5, 3, 40))
    cut = cut_tiles(
        seats, (10, 10), oversize=2, squareness=squareness, joint_mm=0.1, close_gaps=close_gaps
    )
    tiles = shapely.polygons(cut.corners)
    assert count_overlaps(tiles) == 0
    assert shapely.contains_xy(tiles, seats.xy).all()
    np.testing.assert_allclose(cut.measure()[0], shapely.area(tiles))


@pytest.mark.parametrize(
    ("values", "mend"), [({"tile_mm": 0.5}, "finer pen"), ({"n_dots": 10**6}, "fewer --dots")]
)
def test_tiles_finer_than_the_pen_are_refused(values, mend):
    with pytest.raises(InputError, match=mend):
        place_tiles(FACE, **values)
