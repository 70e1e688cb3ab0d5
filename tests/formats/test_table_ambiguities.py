"""Tables that could be misread: rows of units, thousands, no rows and too many."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.formats import text_tables
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from tests.formats.samples import Notices, dots_of, read_bytes


@pytest.mark.parametrize(
    ("text", "dot"),
    [
        ("x,y,diameter\nmm,mm,mm\n10,20,0.5", (10, 20, 0.5)),
        ("x,y,diameter\nin,in,in\n1,3,0.02", (25.4, 76.2, 0.508)),
        ("X;Y;R;pen\r\n\r\n[cm];(Inches);µm;-\r\n1,5;1;200;a", (15, 25.4, 0.4)),
        ("# x y\n# cm cm\n1 2", (10, 20, 0.5)),
        ("x,y\n# in, so to say\n1,2", (1, 2, 0.5)),
        ("x,y,d_mm\ncm,cm,\n1,2,0.3", (10, 20, 0.3)),
        ("x in cm,y (inch),xm\n1,2,3", (10, 50.8, 0.5)),
        ("x,y,radius\n1,2,0.2 mm", (1, 2, 0.4)),
        ("x;y;d\n1,200;3,400;0,5", (1.2, 3.4, 0.5)),
        ("x;y\n1,200;34,567", (1.2, 34.567, 0.5)),
        ("x\ty\n1,200\t34,567", (1.2, 34.567, 0.5)),
        ('x,y\n"1,200","2,400.5"', (1200, 2400.5, 0.5)),
        ("x;y\n1.200;2.400,5", (1200, 2400.5, 0.5)),
        ("x;y\n1 200,5;1'300", (1200.5, 1300, 0.5)),
        ("x;y\n1.200;2.400", (1.2, 2.4, 0.5)),
        ("x,y\n1,2\n\x1a", (1, 2, 0.5)),
    ],
)
def test_units_and_number_marks_are_obeyed(tmp_path, text, dot):
    np.testing.assert_allclose(dots_of(read_bytes(tmp_path, ".csv", text)), [dot])


@pytest.mark.parametrize(
    ("suffix", "text", "question"),
    [
        (".csv", 'x,y\n5,6\n"1,200",800', "Line 3: Is '1,200' 1200 or 1.2"),
        (".csv", 'x,y\n"1,200",800.5', "1200 or 1.2"),
        (".csv", "x\ty\n12,500\t800", "12500 or 12.5"),
        (".csv", "1,200;800", "1200 or 1.2"),
        (".csv", "x;y\n1,200 mm;800", "1200 or 1.2"),
        (".csv", "x;y\n1.200;800,5", "'1.200' 1200 or 1.2"),
        (".csv", "x_mm,y_mm\nin,in\n1,2", "Line 2 and the header"),
        (".csv", "x,y\nin,ft\n1,2", "'ft' is none for y"),
        (".csv", "x,y\nin,\n1,2", "none for y"),
        (".tsp", "NODE_COORD_SECTION\n1 900 5\n2 1,200 800", "Line 3: Is '1,200' 1200 or 1.2"),
    ],
)
def test_what_could_mean_two_things_gets_a_question(tmp_path, suffix, text, question):
    with pytest.raises(InputError, match=question):
        read_bytes(tmp_path, suffix, text)


@given(
    st.lists(st.tuples(st.integers(0, 3_000_000), st.integers(0, 3000)), min_size=1, max_size=4),
    st.sampled_from([",.", ".,", " ,"]),
)
def test_a_spreadsheets_numbers_are_read_rightly_or_asked_about(tmp_path, rows, marks):
    places = [(um / 1000, mm) for um, mm in rows]
    lines = [f"{x:,.3f};{y:,}".translate(str.maketrans(",.", marks)) for x, y in places]
    try:
        found = read_bytes(tmp_path, ".csv", "\n".join(["x;y", *lines]))
    except InputError as error:
        assert "Write the one that you mean" in str(error)
    else:
        np.testing.assert_allclose(dots_of(found)[:, :2], places)


def test_a_table_with_no_rows_opens_and_says_so(tmp_path):
    with progress.listening(notices := Notices()):
        assert read_bytes(tmp_path, ".csv", "x_mm,y_mm,diameter_mm,pen\n").n_dots == 0
    assert "has no rows" in notices[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("suffix", "start", "row", "end"),
    [
        (".csv", "Dots\n\nx,y\nmm,mm\n", "1,1\n", "\n"),
        (".tsp", "COMMENT: o\nNODE_COORD_SECTION\n", "1 1 1\n", "DEMAND_SECTION\n1 0\nEOF"),
    ],
)
def test_rows_are_counted_before_they_are_read(
    tmp_path, monkeypatch, encoding, line_end, suffix, start, row, end
):
    def read(text):
        return read_bytes(tmp_path, suffix, text.replace("\n", line_end).encode(encoding))

    monkeypatch.setattr(text_tables, "MAX_DOTS", 20)
    monkeypatch.setattr(text_tables, "_BLOCK_BYTES", 12)
    assert read(start + row * 20 + end).n_dots == 20
    with pytest.raises(InputError, match="has 21 rows, and the limit is 20"):
        read(start + "?\n" + row * 20 + end)


def test_our_tsplib_keeps_its_size_when_an_editor_changes_its_spaces(tmp_path):
    comment = "COMMENT : plotstipple 1; micrometres, y up; page 5 x 4 mm; dot 0.3 mm"
    text = f"{comment}\nNODE_COORD_SECTION\n1 1000 1000".replace(" ", "\xa0")
    np.testing.assert_allclose(dots_of(read_bytes(tmp_path, ".tsp", text)), [(1, 3, 0.3)])
