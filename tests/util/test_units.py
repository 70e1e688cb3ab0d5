import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.util import units
from plotstipple.util.errors import InputError


@pytest.mark.parametrize(
    ("text", "mm"),
    [
        ("12", 12),
        ("0,5", 0.5),
        (" 1.5 CM ", 15),
        ("2in", 50.8),
        ('.5"', 12.7),
        ("1m", 1000),
        (3, 3),
    ],
)
def test_lengths_are_read_as_people_type_them(text, mm):
    assert units.parse_length_mm(text) == pytest.approx(mm)


@pytest.mark.parametrize(
    ("text", "size_mm"),
    [
        ("100x150mm", (100, 150)),
        ("8 X 10 in", (203.2, 254)),
        ("10,5cm×20cm", (105, 200)),
        ("100x150", (100, 150)),
    ],
)
def test_a_size_may_give_its_unit_once(text, size_mm):
    assert units.match_size_mm(text) == pytest.approx(size_mm)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("2h", 7200),
        ("1h30m", 5400),
        ("1h30", 5400),
        ("1:30", 5400),
        ("1,5 h", 5400),
        ("45 MIN", 2700),
    ],
)
def test_times_are_read_as_people_type_them(text, seconds):
    assert units.parse_duration_s(text) == seconds


@pytest.mark.parametrize("text", ["20000", "20,000", "20 000", "20_000", "20k", 20000.0])
def test_counts_may_have_separators(text):
    assert units.parse_count(text) == 20_000


@pytest.mark.parametrize(
    ("parse", "value"),
    [
        (units.parse_number, "nan"),
        (units.parse_number, math.inf),
        (units.parse_number, True),
        (units.parse_count, "20.000"),
        (units.parse_count, 2.5),
        (units.parse_length_mm, "12 feet"),
        (units.parse_duration_s, "90"),
    ],
)
def test_what_is_unclear_is_refused(parse, value):
    with pytest.raises(InputError):
        parse(value)


@pytest.mark.usefixtures("capped")
@given(st.text("0123456789.,:-+e hmsinckx_\n", max_size=12) | st.text(max_size=30))
def test_any_text_gives_a_finite_number_or_our_error(text):
    for parse in (
        units.parse_number,
        units.parse_count,
        units.parse_length_mm,
        units.parse_duration_s,
    ):
        try:
            assert math.isfinite(parse(text))
        except InputError as error:
            assert "is not a" in str(error)
    assert all(map(math.isfinite, units.match_size_mm(text) or ()))


def test_times_are_written_in_two_units():
    written = [units.format_duration(seconds) for seconds in (4.4, 59.7, 125, 3599.8, 7500)]
    assert written == ["4 s", "1 min 00 s", "2 min 05 s", "1 h 00 min", "2 h 05 min"]
