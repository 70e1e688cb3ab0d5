import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.tone.edits.areas import rasterise
from plotstipple.tone.edits.svg_outlines import read_outline
from plotstipple.util.errors import InputError
from tests.scoring import rendered
from tests.tone.helpers import svg

STAR = "M50 5L76 90L5 36H95L24 90Z"
SQUARES = "M10 10H90V90H10ZM30 30H70V70H30Z"


@pytest.mark.parametrize(
    "body",
    [
        '<circle cx="50" cy="40" r="30"/>',
        '<g transform="rotate(30 50 50) skewX(20)"><ellipse cx="35" cy="50" rx="30" ry="12"/></g>',
        '<rect x="10" y="20" width="60" height="50" rx="15" transform="scale(1.2 .7)"/>',
        '<path d="M50 96C10 66 0 46 0 28C0 0 40-8 50 16s50-16 50 12q0 38-50 68"/>',
        '<path d="M10 50a40 20 30 1 0 80 0z"/>',
        f'<path d="{STAR}"/>',
        f'<path d="{STAR}" fill-rule="evenodd"/>',
        f'<path d="{SQUARES}"/>',
        f'<style>.a{{fill-rule:evenodd}}</style><path class="a" d="{SQUARES}"/>',
        '<path d="M10 10H90V90H10ZM30 30V70H70V30Z"/><circle cx="50" cy="50" r="9"/>',
        '<rect width="100" height="100" fill="white"/><polygon points="5,5 90,20 40,95"/>',
        '<circle cx="50" cy="50" r="40"/><circle cx="50" cy="50" r="20" fill="#fff"/>',
        '<defs><circle id="a" r="9"/></defs><use xlink:href="#a" x="30" y="70"/>',
        '<symbol id="a"><rect width="20" height="30"/></symbol><use href="#a" x="50" y="50"/>',
        '<rect width="50" height="50"/><g style="display:none"><circle r="90"/></g>',
        '<rect width="50" height="50"/><mask id="m"><circle r="90"/></mask><use href="b.svg#m"/>',
    ],
)
def test_an_outline_encloses_what_a_renderer_fills(tmp_path, body):
    path = svg(tmp_path, body, 'width="4cm" height="4cm" viewBox="0 0 100 100"')
    outline = read_outline(path)
    expected = 1 - np.asarray(rendered(path.read_text(), 200, 200).convert("L")) / 255
    assert np.abs(rasterise(outline.area(), outline.page, (200, 200)) - expected).mean() < 0.004


def test_a_stroked_or_white_shape_counts_by_its_inside(tmp_path):
    for body in (
        '<rect width="40" height="50" fill="none" stroke="red"/>',
        '<rect width="40" height="50" fill="white"/>',
        '<rect width="100" height="100"/><rect width="40" height="50" fill="white"/>',
    ):
        assert read_outline(svg(tmp_path, body)).area().area == pytest.approx(2000)


def _use_bomb(attribute):
    uses = "".join(
        f'<g id="n{level + 1}">' + f'<use {attribute}="#n{level}"/>' * 9 + "</g>"
        for level in range(9)
    )
    return f'<circle id="n0" r="1"/>{uses}'


def _scribble():
    points = np.random.default_rng(0).uniform(0, 100, (100, 2)).round(2)
    return f'<polygon points="{" ".join(map(str, points.ravel()))}"/>'


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "empty"),
        ("<text>Hi</text>", "text to paths"),
        ('<image href="photo.png" width="9" height="9"/>', "empty"),
        ('<path d="M0 0L50 0L50 50"/>', "open"),
        ('<line x2="50" y2="50" stroke="red"/>', "open"),
        ('<path d="M0 0L1e300 0L5 5Z"/>', "cannot be read"),
        ("<circle", "damaged"),
        ("<g>" * 200 + "</g>" * 200, "nested"),
        ('<g id="a"><use href="#a"/></g>', "includes itself"),
        (_use_bomb("href"), "elements"),
        (_scribble(), "crosses itself"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_outline_gets_its_cause(tmp_path, monkeypatch, body, cause):
    monkeypatch.setattr("plotstipple.svgparse.fills._MAX_CROSSINGS", 500)
    with pytest.raises(InputError, match=cause):
        read_outline(svg(tmp_path, body)).area()


_PATH_WORDS = st.sampled_from([*"MLCQAZzhvst01.,x", "-7", "50", "99", "1e9", "1e-9"])


@pytest.mark.usefixtures("capped")
@given(st.lists(_PATH_WORDS, max_size=20), st.sampled_from(["", "scale(0)", "rotate(", "skewX(9)"]))
def test_any_path_gives_an_area_or_our_own_error(tmp_path, words, transform):
    body = f'<path transform="{transform}" d="M0 0 9 40 {" ".join(words)}"/>'
    try:
        assert read_outline(svg(tmp_path, body)).area().is_valid
    except InputError as error:
        assert "shape.svg" in str(error)
