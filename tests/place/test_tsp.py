"""One closed line that never meets itself, and whose ink is the tone."""

import re

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from skimage import data

from plotstipple import InputError
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods.tsp import TspSettings, place
from plotstipple.place.methods.tsp.self_avoidance import CLEARANCE_MM, make_simple
from plotstipple.tone.target import Target
from tests.place.patterns import place_clipped
from tests.scoring import marks_tone, svg_tone

CAT = np.asarray(Image.fromarray(data.chelsea()[:, 75:375]).convert("L"))


def written_lines(path):
    paths = re.findall(r' d="M([^"]*)"', path.read_text())
    return [
        shapely.LineString(np.array(re.split("[ ,]", text), float).reshape(-1, 2))
        for text in "M".join(paths).split("M")
    ]


@pytest.fixture
def cat(tmp_path):
    Image.fromarray(CAT).save(tmp_path / "cat.png")
    return "make", "cat.png", "--method", "tsp", "--paper", "40x40mm", "--margin", 0, "-o", "a.svg"


def test_the_file_holds_one_simple_closed_line_with_the_photos_tone(cli, cat, tmp_path):
    assert cli(*cat, "--json").json["lifts"] == 1
    (line,) = written_lines(tmp_path / "a.svg")
    assert line.is_ring
    tone = svg_tone((tmp_path / "a.svg").read_text(), 1 - CAT / 255, (40, 40), 0.5)
    assert tone.psnr_db > 27
    assert abs(tone.bias) < 0.01


@pytest.mark.parametrize(
    ("options", "n_points"),
    [(("--dots", 500), 501), (("--dots", 500, "--set", "rounding=2"), 2001)],
)
def test_dots_count_the_corners(cli, cat, tmp_path, options, n_points):
    assert cli(*cat, *options).status == 0
    (line,) = written_lines(tmp_path / "a.svg")
    assert line.is_ring
    assert len(line.coords) == n_points


def test_the_command_tells_the_line_of_its_clip(cli, cat, tmp_path):
    notched = "polygon 0,0 0.48,0 0.48,0.7 0.52,0.7 0.52,0 1,0 1,1 0,1"
    assert cli(*cat, "--clip", notched, "--dots", 100).status == 0
    (line,) = written_lines(tmp_path / "a.svg")
    assert line.is_ring


@pytest.mark.parametrize("n_dots", [None, 60])
def test_a_clip_with_a_notch_and_a_hole_leaves_the_line_whole(tmp_path, n_dots):
    outline = "M0 0H19V15H21V0H40V40H0ZM8 25H32V27H8Z"
    (tmp_path / "clip.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg"><path fill-rule="evenodd" d="{outline}"/></svg>'
    )
    job = PlacementInput(Target(np.full((200, 200), 0.3), 40, 40), 0.5, n_dots=n_dots)
    marks = place_clipped(place, job, TspSettings(steps=4), tmp_path / "clip.svg")
    line = shapely.LineString(marks.xy_mm)
    assert len(marks) == 1
    assert line.is_ring
    assert line.distance(shapely.box(19, 0, 21, 15) | shapely.box(8, 25, 32, 27)) >= 0.25


@pytest.mark.parametrize("tone", [0.3, 0.8, 1.0])
def test_the_lines_ink_is_the_tone(tone):
    target = Target(np.full((4, 4), tone), 9 / tone, 9 / tone)
    assert (
        abs(marks_tone(place(PlacementInput(target, 0.5), TspSettings()), target, 0.5).bias) < 0.03
    )


def test_the_line_goes_round_by_the_ink_and_not_across_a_gap():
    horseshoe = np.full((80, 80), 0.7)
    horseshoe[8:, 8:72] = 0
    horseshoe[72:, :30] = horseshoe[72:, 50:] = 0.7
    marks = place(PlacementInput(Target(horseshoe, 20, 20), 0.5), TspSettings())
    assert not shapely.LineString(marks.xy_mm).intersects(shapely.box(9, 4, 11, 20))


@settings(max_examples=25)
@given(st.lists(st.tuples(*[st.integers(0, 5)] * 2), min_size=3, max_size=25))
def test_a_loop_ends_up_clear_of_itself_even_from_twins_and_points_in_line(points):
    xy_mm = make_simple(np.array(points, float), (5, 5))
    ring = shapely.LinearRing(xy_mm)
    assert len(xy_mm) == len(points)
    assert ring.is_simple
    assert shapely.minimum_clearance(ring) >= CLEARANCE_MM


def test_more_points_than_have_room_are_refused():
    with pytest.raises(InputError, match="fewer --dots"):
        place(PlacementInput(Target(np.ones((2, 2)), 2, 2), 0.5, n_dots=100_000), TspSettings())
