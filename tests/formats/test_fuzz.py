"""Damaged files give a drawing or our own error: never a traceback, a warning or a hang."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.formats import registry
from plotstipple.model.edits import Region
from plotstipple.model.page import Page
from plotstipple.svgparse.path_data import flatten
from plotstipple.tone.edits.clip import clip_area
from plotstipple.util.errors import InputError
from tests.formats.samples import every_feature, read_bytes, words_changed, written

pytestmark = [
    pytest.mark.usefixtures("capped"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

FOREIGN_SVG = b"""<svg width="90mm" height="50%" viewBox="0 0 90 50" style="background:#123">
<style>.a{fill:rgb(1,2,3);stroke:red;stroke-width:2}</style><rect width="90" height="50"/>
<symbol id="s" viewBox="0 0 2 2"><ellipse class="a" rx="1" ry="2"/></symbol>
<g transform="rotate(9 1 1) skewX(5) scale(2)"><use href="#s" x="9" y="9" width="2" height="2"/>
<path d="M9 9a1 1 0 1 0 2 0a1 1 0 1 0-2 0zm3 3c1 1 2 2 3 0s1 1 2 2q1 1 2 2t3 3"/>
<line x1="1" y1="1" x2="1" y2="1" stroke="blue"/><circle cx="5" cy="5" r="1"/></g></svg>"""
FOREIGN = {
    ".svg": FOREIGN_SVG,
    ".csv": b"Dots\r\nX (cm);Y (cm);r;Color\r\n1,5;2;0,2;red\r\n;;;\r\n-3;4 mm;0,4;#00f\r\n",
    ".tsp": b"DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 3.5 -2\n2 1e2 7\nEOF",
}


@functools.cache
def sample(suffix, is_foreign):
    return FOREIGN[suffix] if is_foreign else written(every_feature(), suffix)


def check_reading(folder, suffix, data, page):
    try:
        found = read_bytes(folder, suffix, data, page=page)
    except InputError as error:
        assert f"drawing{suffix}" in str(error)
        return
    if suffix != ".stipple":
        size_mm = np.array([found.page.width_mm, found.page.height_mm])
        for layer in found.layers:
            assert (np.abs(layer.marks.xy_mm - size_mm / 2) <= size_mm / 2 + 0.011).all()


@pytest.mark.parametrize(
    ("suffix", "is_foreign"),
    [
        *((suffix, False) for suffix in registry.READ_SUFFIXES),
        *((suffix, True) for suffix in FOREIGN),
    ],
)
@given(data=st.data(), page=st.sampled_from([None, Page(40, 30, 2)]))
def test_a_file_with_words_changed(tmp_path, suffix, is_foreign, data, page):
    check_reading(tmp_path, suffix, data.draw(words_changed(sample(suffix, is_foreign))), page)


@given(words_changed(FOREIGN_SVG))
def test_an_outline_with_words_changed(tmp_path, data):
    (tmp_path / "outline.svg").write_bytes(data)
    try:
        area = clip_area(Region(file=tmp_path / "outline.svg"), (30, 20))
    except InputError as error:
        assert "outline.svg" in str(error) or "clip" in str(error)
    else:
        assert area.is_valid


@pytest.mark.parametrize("suffix", registry.READ_SUFFIXES)
def test_a_file_cut_off_anywhere(tmp_path, suffix):
    data = written(every_feature(), suffix)
    for length in np.linspace(0, len(data), 40, dtype=int):
        check_reading(tmp_path, suffix, data[:length], None)


@given(st.lists(st.text("MmZzLlHVCcSQTAa 0011.,-+eé", max_size=40), max_size=3))
def test_any_path_data_gives_whole_polylines(paths):
    lines, _ = flatten(paths, max_points=10_000)
    assert (np.diff(lines.starts) >= 2).all()
    assert set(lines.owner) <= set(range(len(paths)))
