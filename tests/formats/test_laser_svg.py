import re
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame, Page
from plotstipple.model.pen import Pen
from plotstipple.render.discs import coverage
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from tests.formats.samples import (
    Notices,
    every_feature,
    one_layer,
    random_dots,
    read_bytes,
    written,
)
from tests.scoring import rendered


def shapes_of(svg):
    """Read each element as a polygon with holes."""
    for element in ElementTree.fromstring(svg).iter():
        if element.tag.endswith("circle"):
            x, y, radius = (float(element.get(name)) for name in ("cx", "cy", "r"))
            yield shapely.Point(x, y).buffer(radius)
        elif element.tag.endswith("path"):
            assert element.get("d").endswith("z")
            rings = [
                np.array(re.split("[l ,]", ring), float).reshape(-1, 2).cumsum(axis=0)
                for ring in element.get("d")[1:-1].split("zM")
            ]
            yield shapely.make_valid(shapely.Polygon(rings[0], rings[1:]), method="structure")


def assert_burns_the_ink_once(drawing):
    svg = written(drawing, ".svg", svg_dots="merged")
    assert {element.get("stroke") for element in ElementTree.fromstring(svg).iter()} == {
        None,
        "none",
    }
    shapes = np.array(list(shapes_of(svg)))
    first, second = shapely.STRtree(shapes).query(shapes, "intersects")
    twice = shapely.intersection(shapes[first[first < second]], shapes[second[first < second]])
    assert (shapely.area(twice) <= 0.001 * shapely.length(twice) + 1e-9).all()

    strokes = [
        shapely.LineString([*points, points[-1]]).buffer(width / 2)
        for marks in (layer.marks for layer in drawing.layers)
        for points, width in zip(
            np.split(marks.xy_mm, marks.starts[1:-1]), marks.diameter_mm, strict=True
        )
    ]
    ink = shapely.union_all(strokes)
    wrong = shapely.symmetric_difference(shapely.union_all(shapes), ink)
    assert wrong.buffer(-0.01).is_empty
    assert shapely.area(shapes).sum() == pytest.approx(ink.area, rel=0.01)


def test_every_kind_of_mark_and_every_layer_burns_once():
    assert_burns_the_ink_once(every_feature())


def test_fine_curves_and_closed_lines_of_any_size_burn_once():
    turns = np.linspace(0, 2 * np.pi, 300)
    ring = np.c_[np.cos(turns), np.sin(turns)].round(9)
    lines = [10 + 3 * ring, 10 + 0.001 * ring, [(2, 2)] * 3, [(1, 10), (19, 10), (1, 10)]]
    assert_burns_the_ink_once(one_layer(Marks.from_lines(lines, 1.0)))


def test_islands_in_holes_in_islands_keep_their_places():
    turns = np.exp(2j * np.pi * np.arange(60) / 60)
    places = np.concatenate([5 * turns, 3 * turns, 1.2 * turns[::3], [0]]) + (10 + 10j)
    assert_burns_the_ink_once(one_layer(Marks.from_dots(np.c_[places.real, places.imag], 0.7)))


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 24), st.integers(0, 6), st.sampled_from([0.5, 1, 2]), st.booleans()
        ),
        min_size=2,
        max_size=80,
    )
)
def test_dots_that_coincide_touch_or_hold_one_another_burn_once(dots):
    table = np.array(dots, float)
    marks = Marks.from_dots(5 + table[:, :2] / 2, table[:, 2])
    parts = marks.take(table[:, 3] == 0), marks.take(table[:, 3] == 1)
    layers = [Layer(Pen(0.5), part) for part in parts if len(part)]
    assert_burns_the_ink_once(Drawing(Page(30, 30), layers))


def test_a_dense_drawing_looks_the_same_when_merged():
    drawing = random_dots(3000, side_mm=25.4)
    svg = written(drawing, ".svg", svg_dots="merged").decode()
    ink = 1 - np.asarray(rendered(svg, 1200, 1200).reduce(6))[..., 0] / 255
    error = ink - coverage(drawing.layers[0].marks, frame=Frame(0, 0, 25.4, 25.4), shape=(200, 200))
    assert np.abs(error).max() < 0.12
    assert abs(error.mean()) < 0.003


def test_merged_shapes_are_not_misread_as_fewer_dots(tmp_path):
    with pytest.raises(InputError, match="merged"):
        read_bytes(tmp_path, ".svg", written(random_dots(300), ".svg", svg_dots="merged"))


def test_solid_ink_keeps_its_holes_but_not_its_pinholes():
    def n_rings(pitch_mm):
        dots = Marks.from_dots(5 + pitch_mm * np.argwhere(np.ones((5, 5))), 1.0)
        return written(one_layer(dots), ".svg", svg_dots="merged").count(b"z")

    assert (n_rings(0.73), n_rings(0.9)) == (1, 17)


def test_taps_for_a_lasers_spot_get_advice():
    drawing = Drawing(Page(9, 9), [Layer(Pen(0.2, laser=True), Marks.from_dots([(4, 4)], 0.2))])
    for svg_dots, n_notices in (("taps", 1), ("merged", 0)):
        with progress.listening(notices := Notices()):
            written(drawing, ".svg", svg_dots=svg_dots)
        assert sum("--svg-dots merged" in notice for notice in notices) == n_notices
