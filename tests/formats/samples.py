"""Drawings and short cuts that the tests of the formats share."""

import io
import re

import numpy as np
from hypothesis import strategies as st

from plotstipple.formats import registry
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame, Page
from plotstipple.model.pen import Pen
from plotstipple.util import progress

AWKWARD_NAME = '=é <g /> "{0}", (x)\\'
# Two inches: a whole number of pixels for every renderer.
SIDE_MM = 50.8
ODD_WORDS = [
    *b"0 -1 1e308 -1e308 1e-320 1e999 99999999999 nan inf 1,5 . - % , ; \" ' < > & # ( ) {".split(),
    *(b"", b"\n", b" ", b"\0", b"\xff", "٣".encode(), b"9" * 5000),
]


def written(drawing, suffix, **options):
    file = io.BytesIO()
    registry.write(drawing, file, suffix, FormatOptions(**options))
    return file.getvalue()


def read_bytes(folder, suffix, data, **choices):
    path = folder / f"drawing{suffix}"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return registry.read(path, **choices)


@st.composite
def words_changed(draw, data):
    """A file with up to three of its words, and most often its numbers, replaced."""
    words = re.findall(rb"[\d.]+|[a-zA-Z]+|.", data, re.DOTALL)
    numbers = [index for index, word in enumerate(words) if word[:1].isdigit()]
    places = st.sampled_from(numbers) | st.integers(0, len(words) - 1)
    new_words = st.sampled_from(ODD_WORDS) | st.binary(min_size=1, max_size=1)
    for place, word in draw(st.lists(st.tuples(places, new_words), min_size=1, max_size=3)):
        words[place] = word
    return b"".join(words)


class Notices(progress.Listener, list):
    def notice(self, message):
        self.append(message)


def one_layer(marks, pen_mm=0.5, side_mm=SIDE_MM):
    return Drawing(Page(side_mm, side_mm), [Layer(Pen(pen_mm), marks)])


def random_dots(n_dots, side_mm=SIDE_MM, diameter_mm=0.5):
    xy_mm = np.random.default_rng(1).uniform(1, side_mm - 1, (n_dots, 2))
    return one_layer(Marks.from_dots(xy_mm, diameter_mm), side_mm=side_mm)


def dots_of(drawing):
    """Return x, y and diameter of every dot."""
    dots = Marks.concatenate([layer.marks.dots() for layer in drawing.layers])
    return np.column_stack([dots.xy_mm, dots.diameter_mm])


def every_feature(white_opacity=1.0):
    """Tiles, dots of three sizes, a chain and a line, in dye and paint on tinted paper."""
    tiles = Marks.from_lines(
        [[(30, 5), (45, 5), (40, 20), (30, 5)], [(30, 5), (40, 20), (25, 20), (30, 5)]],
        0.4,
        np.array([[255, 0, 0], [0, 200, 90]]),
    )
    mixed = Marks.concatenate(
        [
            Marks.from_dots([(5, 5), (5.5, 5), (10, 30), (20, 40), (8, 44)], [1, 1, 9, 1.5, 0.6]),
            Marks([(15, 10), (15.75, 10), (16, 10.75)], [0, 3], [1], [False]),
            Marks.from_lines([[(3, 20), (20, 25), (30, 45)]], 1.0),
        ]
    )
    return Drawing(
        Page(SIDE_MM, SIDE_MM, 2, "#f5deb3"),
        [
            Layer(Pen(0.4, "tiles"), tiles),
            Layer(Pen(1, AWKWARD_NAME, "Wet", 0.8, "#00c0ff", 0, True, 0.02, 0.01), mixed),
            Layer(
                Pen(2, "red", colour="#ff4060", response=((0, 0), (0.5, 0.6), (1, 1))),
                Marks.from_dots([(13, 30), (14, 31)], 6),
            ),
            Layer(
                Pen(4, "white", colour="#ffffff", opacity=white_opacity),
                Marks.from_dots([(11, 27), (12, 27), (36, 10)], 4),
            ),
        ],
        Frame(2, 3, 46.8, 44.8),
        {"method": "inkfit", "seed": 7, "tone": {"gamma": 1.5, "crop": [0, 0.1], "mask": None}},
        {"source": b"\x89PNG not really", "../mask é": b""},
    )


def assert_same_marks(found, expected, *, atol):
    assert [layer.pen for layer in found.layers] == [layer.pen for layer in expected.layers]
    for ours, theirs in zip(found.layers, expected.layers, strict=True):
        for name in ("starts", "is_line", "fill_rgb"):
            np.testing.assert_array_equal(getattr(ours.marks, name), getattr(theirs.marks, name))
        np.testing.assert_allclose(ours.marks.xy_mm, theirs.marks.xy_mm, rtol=0, atol=atol)
        np.testing.assert_allclose(
            ours.marks.diameter_mm, theirs.marks.diameter_mm, rtol=0, atol=2 * atol
        )
