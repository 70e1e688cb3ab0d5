import math

import numpy as np
import pytest
import svgelements
from hypothesis import assume, given
from hypothesis import strategies as st

from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.svgparse.path_data import flatten
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from tests.formats import samples
from tests.formats.samples import dots_of, every_feature, read_bytes, written

PAGE = 'width="100mm" height="50mm" viewBox="0 0 100 50"'
SPIRAL = " ".join(
    f"{20 + radius * math.cos(step * math.pi / 8)},{10 + radius * math.sin(step * math.pi / 8)}"
    for step, radius in enumerate([0.8] * 17 + list(np.linspace(0.8, 0, 24)))
)


def document(body, root=PAGE):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f"<svg {spaces} {root}>{body}</svg>"


@pytest.mark.parametrize("style", ["taps", "circles"])
def test_our_own_svg_comes_back_whole(tmp_path, style):
    drawing = every_feature()
    found = read_bytes(tmp_path, ".svg", written(drawing, ".svg", svg_dots=style))
    assert found.page == drawing.page
    samples.assert_same_marks(found, drawing, atol=0.0006)


def test_a_large_svg_read_and_written_again_is_the_same(tmp_path):
    svg = written(samples.random_dots(51_000), ".svg")
    assert written(read_bytes(tmp_path, ".svg", svg), ".svg") == svg


@pytest.mark.parametrize(
    "body",
    [
        '<circle cx="20" cy="10" r="1"/>',
        '<circle cx="20%" cy="20%" r="0.75pt"/>',
        '<circle cx="20" cy="10" r=".75" style="fill:none; stroke:black; stroke-width:.5"/>',
        '<ellipse cx="20" cy="10" rx="2" ry=".5"/>',
        '<g transform="translate(10) scale(2)"><circle cx="5" cy="5" r=".5"/></g>',
        '<circle cx="10" cy="20" r="1" transform="rotate(-90 15,15),matrix(-1 0 0 1 30 0)"/>',
        '<circle cx="10" cy="10" r="1" transform="skewX(45)"/>',
        '<defs><circle id="a" cx="1" r="1"/></defs><use xlink:href="#a" x="19" y="10"/>',
        '<symbol id="a" viewBox="-1 -1 2 2"><circle r=".5"/></symbol>'
        '<use href="#a" x="18" y="8" width="4" height="4"/>',
        '<svg x="10" width="20" height="20" viewBox="0 0 2 2"><circle cx="1" cy="1" r=".1"/></svg>',
        '<path d="M19,10a1,1 0 1,0 2,0a1,1 0 1,0-2,0z"/>',
        '<path d="M20 10m-1 0a1 1 0 102 0 1 1 0 10-2 0"/>',
        '<path d="M21 10A1 1 0 1 1 21 9.9999Z"/>',
        '<path d="M21 10c0 .552-.448 1-1 1s-1-.448-1-1 .448-1 1-1 1 .448 1 1z"/>',
        '<path d="M 20 10 L 20 10" stroke="black" stroke-width="2"/>',
        '<path d="M2e1 1E+1z" stroke="black" stroke-width="2"/>',
        '<line x1="20" y1="10" x2="20.01" y2="10" stroke="black" stroke-width="2"/>',
        f'<polyline points="{SPIRAL}" fill="none" stroke="black" stroke-width=".4"/>',
        "<style>/* c */ .a, .b {fill:none; stroke:#000} circle.b{stroke-width:1.5} #c{display:none}"
        '</style><circle class="b" cx="20" cy="10" r=".25"/><circle id="c" r="3"/>',
        '<g display="none"><circle r="1"/></g><circle r="1" visibility="hidden"/>'
        '<clipPath><circle r="1"/></clipPath><circle r="1" fill="none"/>'
        '<circle r="1" opacity="0"/><circle cx="20" cy="10" r="1"/>',
    ],
)
def test_a_dot_is_found_however_it_is_written(tmp_path, body):
    with progress.listening(notices := samples.Notices()):
        found = read_bytes(tmp_path, ".svg", document(body))
    np.testing.assert_allclose(dots_of(found), [[20, 10, 2]], atol=0.005)
    assert not [notice for notice in notices if "left out" in notice]


@pytest.mark.parametrize(
    ("root", "page_mm", "dot"),
    [
        ('width="2in" height="72pt"', (50.8, 25.4), (25.4, 12.7, 2.54)),
        ('viewBox="0 0 192 96" width="100%"', (50.8, 25.4), (25.4, 12.7, 2.54)),
        ('viewBox="-4 -2 200 100" width="10cm"', (100, 50), (50, 25, 4.8)),
        ('viewBox="0 0 100 100" width="200mm" height="100mm"', (200, 100), (146, 48, 9.6)),
        (
            'viewBox="0 0 100 100" width="200mm" height="100mm" preserveAspectRatio="xMinYMin"',
            (200, 100),
            (96, 48, 9.6),
        ),
        ("", (51, 26), (25.4, 12.7, 2.54)),
    ],
)
def test_units_and_the_view_box_give_the_true_size(tmp_path, root, page_mm, dot):
    found = read_bytes(tmp_path, ".svg", document('<circle cx="96" cy="48" r="4.8"/>', root))
    assert (found.page.width_mm, found.page.height_mm) == page_mm
    np.testing.assert_allclose(dots_of(found), [dot])


def test_a_background_is_the_paper_colours_are_pens_and_the_rest_is_reported(tmp_path):
    body = (
        '<rect width="100" height="50" fill="#111"/><circle cx="9" cy="9" r="1" fill="white"/>'
        '<g color="red" fill="currentColor"><circle cx="5" cy="5" r="1"/></g>'
        '<path d="M71 1h9v9h-9z" fill="#111"/><use href="other.svg#a"/><circle cx="NaN" r="1"/>'
        '<circle cx="50" cy="25" r="24" fill="none" stroke="red"/><text>Title</text>'
        '<path d="M19 9a1 1 0 102 0 1 1 0 10-2 0" fill="#FFF"/>'
        '<circle cx="3" cy="9" r="1" fill="#fff"/>'
    )
    with progress.listening(notices := samples.Notices()):
        found = read_bytes(tmp_path, ".svg", document(body))
    assert found.page.colour == "#111111"
    inks = [(layer.pen.colour, layer.pen.opacity) for layer in found.layers]
    assert inks == [("#ffffff", 1), ("#ff0000", 0)]
    assert dots_of(found)[:, 0] == pytest.approx([9, 20, 3, 5])
    assert found.layers[1].marks.is_line.tolist() == [False, True]
    assert notices[-1].count(": 1") == 4
    assert all(kind in notices[-1] for kind in ("links", "texts", "broken", "paper's colour"))


def test_a_pen_sets_the_size_and_a_page_fits_the_dots(tmp_path):
    svg = document('<circle cx="10" cy="10" r="1"/><circle cx="30" cy="20" r="2"/>')
    fitted = read_bytes(tmp_path, ".svg", svg, page=Page(60, 60, 10))
    np.testing.assert_allclose(dots_of(fitted), [[10, 20, 4], [50, 40, 8]])
    kept = read_bytes(tmp_path, ".svg", svg, pen=Pen(0.3), page=Page(100, 50, 5))
    np.testing.assert_allclose(dots_of(kept), [[10, 10, 0.3], [30, 20, 0.3]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document('<path d="M0 0L50 20"/>'), "no dots"),
        ("<html/>", "not SVG"),
        (document('<circle r="1" transform="scale(1 2 3)"/>'), "transform"),
        (document("", 'data-plotstipple="2"'), "version 2"),
    ],
)
def test_an_svg_that_cannot_be_used_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_bytes(tmp_path, ".svg", text)


@st.composite
def path_commands(draw):
    letter = draw(st.sampled_from("LlHhVvCcSsQqTtAa"))
    count = {"l": 2, "h": 1, "v": 1, "c": 6, "s": 4, "q": 4, "t": 2, "a": 7}[letter.lower()]
    numbers = [draw(st.integers(1, 200)) / 8 for _ in range(count)]
    if count == 7:
        numbers[3:5] = draw(st.integers(0, 1)), draw(st.integers(0, 1))
    return letter + " ".join(map(str, numbers))


@given(st.lists(path_commands(), min_size=1, max_size=2))
def test_paths_are_traced_as_svgelements_traces_them(commands):
    text = "m-1-2" + "".join(commands)
    # svgelements mirrors a control point between kinds of curve, which SVG does not.
    assume("".join(command[0] for command in commands).lower() not in ("qs", "ts", "ct", "st"))
    ours = flatten([text], max_points=1000)[0].xy @ [1, 1j]
    segments = list(svgelements.Path(text))[1:]
    theirs = np.concatenate([part.npoint(np.linspace(0, 1, 801)) for part in segments]) @ [1, 1j]
    assert ours[-1] == pytest.approx(theirs[-1])
    slack = np.abs(np.diff(theirs)).max()
    assert np.abs(ours[:, None] - theirs).min(axis=1).max() <= slack + 1e-9
