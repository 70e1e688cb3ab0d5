"""SVG from other programs gives the marks that a browser shows."""

import math
from pathlib import Path

import numpy as np
import pytest
import shapely
import svgelements

import plotstipple
from plotstipple.model.marks import Marks
from plotstipple.tone.edits.svg_outlines import read_outline
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from tests.formats.samples import Notices, dots_of, every_feature, one_layer, written

CASES = Path(__file__).with_name("cases")
LEFT, TOP, THREE = [(10, 10), (10, 30)], [(10, 10), (30, 10)], [(10, 10), (30, 10), (10, 30)]
FOUR_DOTS = "".join(f'<circle cx="{x}" cy="{y}" r=".25"/>' for x in (10, 30) for y in (10, 30))
PEN = 'fill="none" stroke="black" stroke-width=".2"'


def outlined_circles(most_mm):
    radii = enumerate(np.linspace(0.1, most_mm, 60))
    return "".join(f'<circle cx="{10 + n / 3}" cy="20" r="{r}" {PEN}/>' for n, r in radii)


def loaded(path, **choices):
    with progress.listening(notices := Notices()):
        return plotstipple.load(path, **choices), " ".join(notices)


@pytest.fixture
def svg(tmp_path):
    def write(body):
        root = 'xmlns="http://www.w3.org/2000/svg" width="40mm" height="40mm" viewBox="0 0 40 40"'
        (tmp_path / "a.svg").write_text(f"<svg {root}>{body}</svg>")
        return tmp_path / "a.svg"

    return write


def lines_of(drawing):
    marks = Marks.concatenate([layer.marks.take(layer.marks.is_line) for layer in drawing.layers])
    return np.split(marks.xy_mm, marks.starts[1:])[:-1]


@pytest.mark.parametrize(
    ("name", "side_mm", "places", "dot_mm", "notice"),
    [
        ("clip-path", 40, LEFT, 0.5, "hides, in whole or in part: 2"),
        ("mask", 40, TOP, 0.5, "hides, in whole or in part: 2"),
        ("css-descendant", 40, LEFT, 0.5, ""),
        ("illustrator-72dpi", 50.8, np.multiply(THREE, 1.27), 0.508, "72 units to the inch"),
        ("percent-size", 125, np.multiply(TOP, 3.125), 1.5626, "125 x 125 mm. --paper"),
        ("duplicates", 40, THREE, 0.5, "earlier mark, were left out: 3"),
        ("fill-and-stroke", 40, TOP, 0.5, "paper's colour: 2"),
        ("zero-radius", 40, THREE, 0.5, ""),
        ("percent-layer", 40, LEFT, 0.5, "starts with %: 1"),
        ("off-page", 40, THREE, 0.5, "off the page, in whole or in part: 1"),
        ("two-readings", 40, LEFT, 12, ""),
    ],
)
def test_the_dots_of_a_known_case(name, side_mm, places, dot_mm, notice):
    drawing, notices = loaded(CASES / f"{name}.svg")
    assert drawing.page.width_mm == pytest.approx(side_mm, abs=0.001)
    assert [pen.colour for pen in drawing.pens] == ["#000000"]
    np.testing.assert_allclose(dots_of(drawing), [(*xy, dot_mm) for xy in places], atol=0.001)
    assert notice in notices


def test_small_polygons_from_vpype_are_dots():
    places = dots_of(plotstipple.load(CASES / "vpype-dots.svg"))[:, :2]
    np.testing.assert_allclose(places, [(x, 20) for x in range(5, 55, 5)], atol=0.001)


def test_an_outline_is_what_export_reads():
    outline = read_outline(CASES / "two-readings.svg")
    area = shapely.transform(outline.area(), lambda xy: xy / outline.page * 40)
    discs = shapely.MultiPoint(LEFT).buffer(6, quad_segs=64)
    assert (area ^ discs).area < 0.001 * discs.area


@pytest.mark.parametrize(("name", "n_lines"), [("lines", 3), ("lines-and-letters", 8)])
def test_lines_lie_within_a_twentieth_of_a_millimetre(name, n_lines):
    drawing = plotstipple.load(CASES / f"{name}.svg")
    document = svgelements.SVG.parse(str(CASES / f"{name}.svg"))
    shapes = [svgelements.Path(e) for e in document.elements() if isinstance(e, svgelements.Shape)]
    subpaths = [subpath for shape in shapes for subpath in shape.as_subpaths()]
    assert (drawing.n_dots, len(subpaths)) == (0, n_lines)
    for line, subpath in zip(lines_of(drawing), subpaths, strict=True):
        true = np.vstack([part.npoint(np.linspace(0, 1, 99)) for part in list(subpath)[1:]])
        true = shapely.LineString(true * 60 / document.width)
        assert shapely.hausdorff_distance(shapely.LineString(line), true) < 0.05


def test_curves_stay_true_when_fitted_to_a_larger_page(svg):
    (ring,) = lines_of(plotstipple.load(svg(f'<circle cx="9" cy="9" r="3" {PEN}/>'), paper="a3"))
    middles = (ring[1:] + ring[:-1]) / 2 - (ring.min(axis=0) + ring.max(axis=0)) / 2
    assert np.ptp(ring[:, 0]) / 2 - np.hypot(*middles.T).min() < 0.05


@pytest.mark.parametrize(
    "body",
    [
        '<g style="clip-path:inset(0 50% 0 0)">{}</g>',
        '<g style="clip-path:circle(11px at 10px 50%) view-box">{}</g>',
        '<g style="clip-path:polygon(0 0, 50% 0, 50% 100%, 0 100%)">{}</g>',
        '<clipPath id="Aa"><use href="#r"/></clipPath><rect id="r" width="20" height="40" '
        "fill=\"none\"/><style>g{{clip-path:url('#Aa')}}</style><g>{}</g>",
        '<mask id="m" style="mask-type:alpha"><path d="M10 0V40" stroke="black" stroke-width="4"/>'
        '</mask><g mask="url(#m)">{}</g>',
        '<svg width="20">{}</svg>',
        '{}<rect x="20" y="5" width="15" height="30" fill="white"/>',
        "<style>circle:nth-of-type(n+3){{display:none}} :nth-child(n+){{fill:none}}</style>{}",
        "<style>[cx='30']{{opacity:0!important}} g circle{{opacity:1}}</style><g>{}</g>",
        "<style>:root{{--ink:none}} [cx='30']{{fill:var(--ink)}} @media print{{*{{fill:none}}}}"
        "</style>{}",
        '<switch><circle r="1" systemLanguage="xx"/><svg width="20">{}</svg><g/></switch>',
        '<g style="transform:translateX(-50%)"><g style="transform:rotate(.5turn);'
        'transform-box:fill-box;transform-origin:center"><g transform="matrix(1 0 0 -1 0 40)">{}'
        "</g></g></g>",
    ],
)
def test_the_right_hand_dots_are_hidden_in_other_ways(svg, body):
    found = dots_of(plotstipple.load(svg(body.format(FOUR_DOTS))))
    np.testing.assert_allclose(found[:, :2], LEFT, atol=1e-6)


@pytest.mark.parametrize(
    ("body", "n_dots", "n_lines"),
    [
        (f'<circle cx="9" cy="9" r="1" {PEN}/>', 0, 1),
        ('<circle cx="9" cy="9" r="2" fill="white" stroke="black" stroke-width=".3"/>', 0, 1),
        ('<path d="M8 9a1 1 0 102 0 1 1 0 10-2 0M8.5 9a.5.5 0 111 0 .5.5 0 11-1 0"/>', 0, 2),
        ('<path d="M8 9a1 1 0 102 0 1 1 0 10-2 0M18 9a1 1 0 112 0 1 1 0 11-2 0"/>', 2, 0),
        ('<rect x="9" y="9" width=".8" height=".8"/><polygon points="1,1 2,1 1.5,1.9"/>', 2, 0),
        ('<rect x="9" y="9" width="8" height="8"/><ellipse cx="20" cy="9" rx="9" ry="3"/>', 0, 2),
        (f'<circle r=".2" fill="red"/><circle r=".2" {PEN}/>', 1, 0),
        (f'<rect width="9" height="9" fill="red"/><rect width="9" height="9" {PEN}/>', 0, 1),
        (outlined_circles(1.2), 60, 0),
        (outlined_circles(5), 4, 56),
        (f'<path d="M9 9h1a.5.5 0 10-.2.4" {PEN}/>', 0, 1),
        (f'<path d="M5 5h9.5" stroke-dasharray="0 2" stroke-linecap="round" {PEN}/>', 5, 0),
        (f'<path d="M5 5h30" pathLength="6" stroke-dasharray="1" {PEN}/>', 0, 3),
        (f'<path d="M-5 5L30 30V5L5 30" {PEN}/>', 0, 1),
        (f'<rect width="40" height="40" {PEN}/>', 0, 1),
        (f'<path d="M5 5h9v9M14 14V5H5" {PEN}/><circle r=".5"/><circle r=".6"/>', 2, 1),
    ],
    ids=lambda value: str(value)[:30],
)
def test_dots_are_told_from_rings_and_lines(svg, body, n_dots, n_lines):
    drawing = plotstipple.load(svg(body))
    assert (drawing.n_dots, len(lines_of(drawing))) == (n_dots, n_lines)


def test_all_that_is_left_out_is_counted(svg):
    _, notices = loaded(
        svg(
            f'{FOUR_DOTS}<circle r="0"/><text>a</text><text>b</text><image href="a.png"/>'
            f'<path d="M1 1h9v9z" filter="url(#f)"/>'
            f'<path d="M1 20h9 x" style="marker:url(#m)" {PEN}/>'
        )
    )
    for words in ("texts: 2", "images: 1", "filters: 1", "markers of paths: 1", "of 0: 1"):
        assert words in notices
    assert "outlines are drawn): 1" in notices and "damaged paths: 1" in notices


def test_a_border_added_to_our_own_file_is_ordered_and_drawn_with_the_dots(tmp_path):
    border = '<rect x="1" y="1" width="48" height="48" style="fill:none"/></g></svg>'
    dots = one_layer(Marks.from_dots([(5, 5), (20, 9), (30, 30)], [0.5, 2, 0.5]))
    (tmp_path / "a.svg").write_text(written(dots, ".svg").decode().replace("</g></svg>", border))
    drawing = plotstipple.order(plotstipple.load(tmp_path / "a.svg"))
    (line,) = lines_of(drawing)
    assert (drawing.n_dots, len(drawing.pens)) == (3, 1)
    assert math.isclose(shapely.LineString(line).length, 4 * 48)


@pytest.mark.parametrize("suffix", [".svg", ".csv", ".tsp", ".stipple"])
def test_duplicates_are_dropped_from_every_format(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes(written(one_layer(Marks.from_dots([*THREE, *TOP, (10.1, 10)], 0.5)), suffix))
    drawing, notices = loaded(path)
    assert drawing.n_dots == 4 and "left out: 2." in notices
    path.write_bytes(written(every_feature(), suffix))
    assert "Duplicates" not in loaded(path)[1]


CLIPS = "".join(
    f'<clipPath id="c{n}" clip-path="url(#c{n + 1})"><circle r="9"/></clipPath>' for n in range(50)
)
PAST_A_LIMIT = {
    "dashes": f'<path d="M0 0h40" stroke-dasharray="1e-7" {PEN}/>',
    "points": '<path id="p" d="M0 0' + "a9e9 9e9 0 110 1" * 900 + '"/>' + '<use href="#p"/>' * 30,
    "nested more than 8": f'{CLIPS}<circle r="1" clip-path="url(#c0)"/>',
    "intricate": "<style>a g g g g g g g g{fill:red}</style>" + "<g>" * 90 + "</g>" * 90,
    "too long": f"<style>{'.a{fill:red}' * 30_000}</style>",
}


@pytest.mark.usefixtures("capped")
@pytest.mark.parametrize("cause", PAST_A_LIMIT)
def test_a_document_past_a_limit_is_refused(svg, cause):
    with pytest.raises(InputError, match=f"(?i){cause}"):
        plotstipple.load(svg(PAST_A_LIMIT[cause]))
