"""Any profile, edit or region gives a result or our own error."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.util.errors import InputError
from tests.formats.samples import words_changed
from tests.model.test_version_1 import LOADERS, SAMPLES
from tests.tone.helpers import BLACK, WHITE, targets

pytestmark = [
    pytest.mark.usefixtures("capped"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

ODD_VALUES = [
    *("0", "-1", "1e308", "1e-320", "nan", "inf", "9" * 400, "true", "2024-01-02", "07:30:00"),
    *('""', '" "', '"none"', '"1,5"', '"1e99"', '"\\u0000"', '"\\u0000.toml"', '"."', '"a:b"'),
    *(f'"{"a" * 300}.toml"', '"style.toml"', "[]", "[[]]", "[1, 2]", '["a"]', "[{}]", "{}"),
    *("{ a = 1 }", "{ a = 1, A = 2 }", "[[0, 0], [0, 0]]", "[true]", "[[1]]"),
]


def check_profile(folder, kind, data):
    if not (folder / "pen.toml").exists():
        for sample in SAMPLES.glob("*.toml"):
            (folder / sample.name).write_bytes(sample.read_bytes())
    (folder / "changed.toml").write_bytes(data)
    try:
        found = LOADERS[kind](folder / "changed.toml")
    except InputError as error:
        assert ".toml" in str(error)
    else:
        assert type(found).from_values(found.to_values()) == found


@pytest.mark.parametrize("kind", LOADERS)
@given(data=st.data())
def test_a_profile_with_a_value_or_words_changed(tmp_path, kind, data):
    text = (SAMPLES / f"{kind}.toml").read_text(encoding="utf-8")
    values = [match.span(1) for match in re.finditer(r"= (\[\n[^$]*?\n\]|.*)", text)]
    start, stop = data.draw(st.sampled_from(values))
    changed = text[:start] + data.draw(st.sampled_from(ODD_VALUES)) + text[stop:]
    check_profile(
        tmp_path, kind, data.draw(st.just(changed.encode()) | words_changed(text.encode()))
    )


NUMBERS = st.sampled_from(["0", "1", "0.5", "0.3", "0.9", "4", "-4", "0.0001", "1e-99", "0.999"])
PLACES = st.lists(st.tuples(NUMBERS, NUMBERS).map(",".join), max_size=4).map(" ".join)
SHAPES = st.sampled_from(["circle", "ellipse", "rectangle", "polygon", "brush", "subject"])
REGIONS = st.tuples(
    st.sampled_from(["", "outside"]), SHAPES, PLACES, st.just("") | NUMBERS.map("radius {}".format)
).map(" ".join)
PROCESSES = ["abstract", "contrast", "outline", "simplify", "detail", "invert", "lighter", "mask"]
EDITS = st.tuples(
    st.sampled_from(PROCESSES),
    st.sampled_from(["", "0", "1e-99", "0.01", "1"]),
    st.just("") | REGIONS.map("in {}".format),
    st.sampled_from(["", "feather 0", "feather 0.5"]),
).map(" ".join)
JUMBLES = st.lists(
    st.sampled_from([*PROCESSES, "in", "outside", "feather", "radius", "brush", "a.svg", "/"])
    | NUMBERS
    | st.text(max_size=3),
    max_size=6,
).map(" ".join)


@given(
    tone=st.one_of(
        st.fixed_dictionaries({"edits": EDITS | JUMBLES}),
        st.fixed_dictionaries({"mask": REGIONS | JUMBLES}),
        st.fixed_dictionaries({"clip": REGIONS | st.just("circle"), "logo": st.booleans()}),
    ),
    view=st.sampled_from([{}, {"rotate": 33}, {"crop": "0.4,0,0.41,1"}]),
    shape=st.sampled_from([(12, 16), (1, 1), (1, 40)]),
    pens=st.sampled_from([[BLACK], [WHITE], [WHITE, BLACK]]),
)
def test_any_edit_or_region_on_any_picture(tone, view, shape, pens):
    picture = np.full((*shape, 3), 240, np.uint8)
    picture[shape[0] // 3 : shape[0] // 2 + 1, 4:9] = (200, 30, 0)
    with contextlib.suppress(InputError):
        found = targets(picture, pens=pens, paper="#808080", width_mm=8, **tone, **view)
        assert all(0 <= target.coverage.mean() <= 1 for target in found)
