"""Lines, polygons and symbols, relaxed by their own regions."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

import plotstipple
from plotstipple import InputError
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods.shapes import ShapesSettings, place
from plotstipple.place.methods.shapes.forms import _MAX_SYMBOL_PATHS, load_symbol, named_form
from plotstipple.place.methods.shapes.variants import as_xy
from plotstipple.tone.target import Target
from tests.scoring import marks_tone

GREY = Target(np.full((4, 4), 0.3), 30, 30)
RAMP = Target(np.tile(np.linspace(0.02, 0.9, 90), (40, 1)), 45, 20)
ARROW = '<path d="M0 5H10M7 2L10 5L7 8" fill="none" stroke="red"/>'


def place_shapes(target, layer=0, **values):
    return place(PlacementInput(target, 0.5, layer=layer), ShapesSettings(**values))


def lines_of(marks):
    return shapely.linestrings(marks.xy_mm, indices=np.arange(len(marks)).repeat(marks.n_points))


def runs_of(marks):
    return (marks.last_xy_mm - marks.first_xy_mm) @ (1, 1j)


@pytest.fixture
def svg(tmp_path):
    def write(body):
        path = tmp_path / "symbol.svg"
        path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 10 10">{body}</svg>')
        return path

    return write


def test_lines_give_a_photos_tone():
    photo = Target(1 - data.camera()[::2, ::2] / 255, 45, 45)
    tone = marks_tone(place_shapes(photo), photo, 0.5)
    assert tone.psnr_db > 23
    assert abs(tone.bias) < 0.03


def test_a_mix_has_each_shape_as_one_mark_and_keeps_the_tone():
    marks = place_shapes(RAMP, shapes="line,triangle,square", turn="moments", steps=6)
    kinds, counts = np.unique(marks.n_points, return_counts=True)
    assert kinds.tolist() == [2, 4, 5]
    assert np.ptp(counts) <= 1
    assert abs(marks_tone(marks, RAMP, 0.5).bias) < 0.03


def test_relaxing_by_their_own_regions_parts_lines_that_touched():
    def n_touching(steps):
        lines = lines_of(place_shapes(GREY, turn="moments", growth=0, steps=steps, fit_steps=0))
        return (shapely.distance(lines[:, None].copy(), lines) < 0.5).sum() - len(lines)

    assert n_touching(16) < n_touching(0) / 5


def test_moments_turn_lines_along_a_narrow_band():
    band = np.zeros((60, 60))
    band[:, 26:34] = 0.12
    runs = runs_of(place_shapes(Target(band, 4, 200), turn="moments", growth=0, size=5))
    assert np.median(abs(runs.real) / abs(runs)) < 0.25


def test_lines_follow_the_flow_and_grow_with_the_tone():
    offsets = np.add.outer(1j * np.arange(-59.5, 60), np.arange(-59.5, 60))
    marks = place_shapes(Target(np.clip(0.8 - abs(offsets) / 90, 0.05, 1), 40, 40))
    runs, spokes = runs_of(marks), (marks.first_xy_mm + marks.last_xy_mm - 40) @ (0.5, 0.5j)
    assert np.median(abs(np.cos(np.angle(runs / spokes)))) < 0.1
    assert abs(runs[abs(spokes) < 6]).mean() > 1.4 * abs(runs[abs(spokes) > 18]).mean()


def test_each_pen_turns_a_fixed_direction():
    runs = runs_of(place_shapes(GREY, layer=1, turn="fixed", angle_deg=10, steps=0, fit_steps=0))
    assert np.median(np.degrees(np.angle(runs))) == pytest.approx(-40)


@pytest.mark.parametrize("name", ["circle", "star"])
@pytest.mark.parametrize("size_dots", [2, 5.3, 14])
def test_a_filled_shape_is_one_stroke_whose_ink_is_solid(name, size_dots):
    form = named_form(name, filled=True)
    (stroke,) = form.strokes(size_dots)
    ink, solid = (
        shapely.LineString(as_xy(stroke)).buffer(0.5),
        shapely.Polygon(form.paths[0] * size_dots),
    )
    assert (solid - ink).area < 0.003 * solid.area
    assert solid.buffer(0.6).contains(ink)


def test_touching_parts_of_a_symbol_are_one_stroke_that_adds_no_ink(svg):
    form = load_symbol(svg(f'<rect width="10" height="10" fill="none"/>{ARROW}'), filled=None)
    (stroke,) = form.strokes(10)
    drawn = shapely.MultiLineString([10 * path for path in form.paths])
    assert len(form.paths) == 2
    assert shapely.hausdorff_distance(shapely.LineString(as_xy(stroke)), drawn, 0.1) < 1e-6


def test_a_symbol_keeps_its_hole_and_loses_its_backdrop(svg):
    ring = '<path fill-rule="evenodd" d="M1 1H9V9H1ZM3 3H7V7H3Z"/>'
    (stroke,) = load_symbol(
        svg(f'<rect width="10" height="10" fill="#ff0"/>{ring}'), filled=None
    ).strokes(20)
    ink = shapely.LineString(as_xy(stroke)).buffer(0.5)
    side = 20 / np.sqrt(2)
    assert ink.area == pytest.approx((side + 1) ** 2 - (side / 2 - 1) ** 2, rel=0.02)


def test_a_symbol_is_saved_with_the_drawing(svg, tmp_path):
    values = {"symbols": [svg(ARROW)], "steps": 1}
    drawing = plotstipple.make(
        data.camera()[::8, ::8], paper="40x40mm", method="shapes", settings=values, dots=30
    )
    plotstipple.save(drawing, tmp_path / "a.stipple")
    assert drawing.n_lifts == 30
    assert (tmp_path / "symbol.svg").read_bytes() in plotstipple.load(
        tmp_path / "a.stipple"
    ).attachments.values()


@pytest.mark.parametrize(
    ("body", "filled", "cause"),
    [
        ("", None, "empty"),
        ('<rect width="5" height="5" fill="none"/>', None, "empty"),
        ('<path d="M1 1L1 1" stroke="red"/>', None, "empty"),
        ('<image href="other.svg"/><use href="other.svg#a"/>', None, "empty|outside"),
        (ARROW, True, "open"),
        (ARROW * _MAX_SYMBOL_PATHS, None, "Simplify"),
        ("<g>" * 5000 + ARROW + "</g>" * 5000, None, "nest|deep"),
    ],
    ids=["nothing", "invisible", "point", "outside", "open", "many", "deep"],
)
def test_a_symbol_that_cannot_be_drawn_is_refused_with_the_cause(svg, body, filled, cause):
    with pytest.raises(InputError, match=cause):
        place_shapes(GREY, symbols=[svg(body)], filled=filled)


POLYLINES = st.lists(st.tuples(*[st.integers(0, 10)] * 2), min_size=1, max_size=7)


@settings(max_examples=30)
@given(st.lists(st.tuples(POLYLINES, st.sampled_from(["", "Z"])), min_size=1, max_size=3))
def test_any_path_gives_strokes_within_its_size_or_a_clear_error(svg, paths):
    text = "".join("M" + " ".join(f"{x},{y}" for x, y in points) + end for points, end in paths)
    try:
        form = load_symbol(svg(f'<path d="{text}"/>'), filled=None)
    except InputError:
        return
    for size_dots in (0.1, 8):
        assert abs(np.concatenate(form.strokes(size_dots))).max() <= size_dots / 2 + 0.1
