"""CSV and TSPLIB."""

import csv
import io

import numpy as np
import pytest

from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from tests.formats import samples
from tests.formats.samples import dots_of, every_feature, random_dots, read_bytes, written

NODES = "NAME: f\nDIMENSION : 3\nNODE_COORD_SECTION\n1 0 0\n2 0 2.0e+03\n3 1000 2000\nEOF\n"


def test_csv_lists_the_dots_in_order_and_no_name_is_a_formula():
    with progress.listening(notices := samples.Notices()):
        text = written(every_feature(), ".csv").decode()
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["x_mm", "y_mm", "diameter_mm", "pen", "colour"]
    np.testing.assert_allclose(np.array(rows)[:, :3].astype(float), dots_of(every_feature()))
    assert rows[0][3:] == [f"'{samples.AWKWARD_NAME}", "#00c0ff"]
    assert "lines were left out" in notices[-1]


def test_csv_comes_back_with_its_places_sizes_and_pens(tmp_path):
    found = read_bytes(tmp_path, ".csv", written(every_feature(), ".csv"))
    np.testing.assert_allclose(dots_of(found), dots_of(every_feature()))
    assert [(layer.pen.name, layer.pen.colour) for layer in found.layers] == [
        (layer.pen.name, layer.pen.colour) for layer in every_feature().layers[1:]
    ]


def test_a_drawing_of_lines_alone_lists_their_points():
    drawing = samples.one_layer(Marks.from_lines([[(1, 2), (3, 4.5)]], 0.5))
    assert written(drawing, ".csv") == b"x_mm,y_mm,diameter_mm,pen\n1,2,0.5,pen\n3,4.5,0.5,pen\n"


@pytest.mark.parametrize(
    "data",
    [
        "x_mm,y_mm\n12.7,25.4\n2.54,5.08",
        "x_mm,y_mm\r\n12.7,25.4\r\n2.54,5.08\r\n".encode("utf-8-sig"),
        "x_mm\ty_mm\n12.7\t25.4\n2.54\t5.08".encode("utf-16"),
        "sep=;\nX (mm);Y (mm);Größe\n12,7;25,4;a\n;;\n2,54;5,08\n".encode("cp1252"),
        'My dots, final\n\n"Y [in]", "X [in]",\n1, "0,5",\n\n# a note\n.2, .1,\n',
        "id,x_cm,y_cm,radius_mm\r1,1.27,2.54,.25\r2,2.54 mm,.508,.25",
        "x,y,r,g,b\n12.7,25.4,255,0,0\n2.54,5.08,0,0,0",
        "colour,pen,y,x\n#000000,a b,25.4,12.7\n# a note, too\n#000000,a\xa0b,5.08,2.54",
        "12.7,25.4\n2.54,5.08",
        "Dots\n12,7;25,4\n2,54;5,08",
        "# x y\n  12.7   25.4\n2.54e0 5.08 \n",
        "12,7 25,4\n2,54 5,08",
    ],
)
def test_csv_is_read_as_people_save_it(tmp_path, data):
    found = read_bytes(tmp_path, ".csv", data)
    np.testing.assert_allclose(dots_of(found), [[12.7, 25.4, 0.5], [2.54, 5.08, 0.5]])
    assert (found.page.width_mm, found.page.height_mm) == (16, 31)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1,2\n3,oops", "Line 3: 'oops'"),
        ("x,y\n1,2\n3", "Line 3: ''"),
        ("x,y\n#N/A,#N/A", "Line 2: '#N/A'"),
        ("x,y\n1,nan", "Line 2: 'nan'"),
        ("x,y\n1,5,2,5", "Line 2 .*semicolons"),
        ("x,y,d\n1,2,0", "Line 2: .*size"),
        ('x,y\n1,"2', "quotes"),
        ("x,y,X\n1,2,3", "twice"),
        ("1,2,3\n4,5,6", "header"),
        ("y_nm,x_nm\n1,2", "header"),
        ("x,y\n1,2\n50000,3", "--paper"),
        ("x,y\n1,1e300", "units"),
    ],
)
def test_a_csv_that_could_be_misread_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_bytes(tmp_path, ".csv", text)


@pytest.mark.parametrize("suffix", [".tsv", ".TXT"])
def test_a_spreadsheets_unicode_text_is_a_table_too(tmp_path, suffix):
    found = read_bytes(tmp_path, suffix, "x\ty\r\n1,5\t2\r\n".encode("utf-16"))
    assert dots_of(found).tolist() == [[1.5, 2, 0.5]]


def test_csv_places_stay_unless_they_are_off_the_page(tmp_path):
    text = "x,y\n20,20\n60,40"
    kept = read_bytes(tmp_path, ".csv", text, page=Page(100, 100, 10), pen=Pen(0.3))
    np.testing.assert_allclose(dots_of(kept), [[20, 20, 0.3], [60, 40, 0.3]])
    fitted = read_bytes(tmp_path, ".csv", text, page=Page(30, 30, 5))
    np.testing.assert_allclose(dots_of(fitted), [[5, 10, 0.5], [25, 20, 0.5]])
    moved = read_bytes(tmp_path, ".csv", "x,y\n-5,1\n5,2")
    np.testing.assert_allclose(dots_of(moved), [[0.25, 1, 0.5], [10.25, 2, 0.5]])


def test_our_tsplib_comes_back_at_true_size(tmp_path):
    drawing = random_dots(200)
    found = read_bytes(tmp_path, ".tsp", written(drawing, ".tsp"))
    assert found.page == drawing.page
    np.testing.assert_allclose(dots_of(found), dots_of(drawing), atol=0.0005)


def test_a_version_1_tsplib_file_stays_readable(tmp_path):
    comment = "COMMENT : plotstipple 1; micrometres, y up; page 5 x 4 mm; dot 0.3 mm\n"
    found = read_bytes(tmp_path, ".tsp", comment + NODES)
    np.testing.assert_allclose(dots_of(found), [[0, 4, 0.3], [0, 2, 0.3], [1, 2, 0.3]])


@pytest.mark.parametrize(
    "data",
    [
        NODES,
        NODES.lower().replace("\n", "\r\n\r\n").encode("utf-16"),
        NODES.replace(" ", "\t").replace(".", ",").removesuffix("\nEOF\n"),
        NODES.replace("NODE_COORD", "DISPLAY_DATA").replace("EOF", "TOUR_SECTION\n1 2 3 -1"),
    ],
)
def test_other_tsplib_files_are_fitted_upright_to_a4(tmp_path, data):
    found = read_bytes(tmp_path, ".tsp", data)
    assert found.page == Page(210, 297, 10)
    np.testing.assert_allclose(dots_of(found)[:, :2], [[35.75, 287], [35.75, 10], [174.25, 10]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NODES.replace("3 1000 2000\n", ""), "DIMENSION is 3, but it lists 2"),
        (NODES.replace("2 0 2.0e+03", "2 0"), "Line 5: '2 0'"),
        (NODES.replace("1000", "inf"), "Line 6"),
        (NODES.replace(": 3", ": 99999999999"), "limit"),
        ("DIMENSION: 2\nEDGE_WEIGHT_SECTION\n0 1\n1 0", "no NODE_COORD_SECTION"),
        ("COMMENT : plotstipple 2; new\n" + NODES, "version 2"),
    ],
)
def test_a_broken_tsplib_file_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_bytes(tmp_path, ".tsp", text)
