from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.util.bulk_text import escape_template, format_rows
from plotstipple.util.errors import InputError


@given(st.lists(st.integers(-(10**14), 10**14) | st.integers(-2000, 2000)), st.integers(0, 9))
def test_numbers_are_written_as_the_decimal_module_writes_them(counts, decimals):
    numbers = np.reshape(counts, (-1, 1)) / 10**decimals
    expected = [f"{Decimal(count).scaleb(-decimals).normalize():f}" for count in counts]
    assert format_rows("{0} ", numbers, decimals=decimals).decode().split() == expected


def test_each_row_takes_its_template_and_each_column_its_decimals():
    templates = ["X{0} Y{1}\n", escape_template("é{0}") + "{1}{1}"]
    text = format_rows(templates, [[-0.0004, 2.26], [0, 7]], decimals=[3, 1], which=[0, 1])
    assert text.decode() == "X0 Y2.3\né{0}77"


def test_no_row_is_lost_between_blocks():
    rows = np.arange(140_000)[:, None]
    assert list(map(int, format_rows("{0} ", rows).split())) == list(range(140_000))


@pytest.mark.parametrize("number", [np.nan, np.inf, 1e13])
def test_a_number_that_cannot_be_written_is_refused(number):
    with pytest.raises(InputError, match="too large"):
        format_rows("{0}", [[number]])
