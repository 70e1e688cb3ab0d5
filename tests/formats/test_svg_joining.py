"""Plotter software joins paths whose ends are close: AxiDraw's within 0.152 mm, saxi 0.5 mm."""

import numpy as np
import pytest

from plotstipple.api.drawing.load import load
from plotstipple.api.drawing.report import build_report
from plotstipple.api.drawing.save import save
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.model.program_options import ProgramOptions


def with_gap(gap_mm, span_mm=50):
    """The two close dots do not follow each other."""
    marks = Marks.from_dots([[10, 10], [10, 10 + span_mm], [10, 10 + gap_mm]], 0.1)
    return Drawing(Page(500, 500), [Layer(Pen(0.1, name="fine"), marks)])


def warned_of(drawing, files):
    rows = build_report(drawing, files, None, ProgramOptions()).rows
    return [text.split()[0] for label, text in rows if label == "SVG"]


@pytest.mark.parametrize(
    ("gap_mm", "span_mm", "programs"),
    [
        (0.15, 50, ["saxi", "AxiDraw's"]),
        (0.16, 50, ["saxi"]),
        (0.51, 50, []),
        (0.9, 400, ["saxi"]),  # It shrinks the drawing first.
    ],
)
def test_the_summary_names_the_programs_that_would_join_dots(tmp_path, gap_mm, span_mm, programs):
    drawing = with_gap(gap_mm, span_mm)
    assert warned_of(drawing, save(drawing, tmp_path / "a.svg")) == programs


@pytest.mark.parametrize(("name", "dots"), [("a.csv", "taps"), ("a.svg", "merged")])
def test_files_that_are_not_for_those_programs_get_no_such_line(tmp_path, name, dots):
    assert warned_of(with_gap(0.1), save(with_gap(0.1), tmp_path / name, svg_dots=dots)) == []


@pytest.mark.parametrize(("gap_mm", "label"), [(0.15, "1+g4 fine"), (0.16, "1 fine")])
def test_a_layer_with_close_dots_tells_nextdraw_not_to_join_them(tmp_path, gap_mm, label):
    drawing = with_gap(gap_mm)
    (path,) = save(drawing, tmp_path / "a.svg")
    assert f'inkscape:label="{label}"' in path.read_text()
    (layer,) = load(path).layers
    assert layer.pen.name == "fine"
    np.testing.assert_allclose(layer.marks.xy_mm, drawing.layers[0].marks.xy_mm, atol=0.001)
    vpype = pytest.importorskip("vpype")
    layers = vpype.read_multilayer_svg(str(path), 0.1).layers
    assert {number: len(lines) for number, lines in layers.items()} == {1: 3}
