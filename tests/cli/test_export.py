from pathlib import Path

import numpy as np
import pytest

import plotstipple
from plotstipple.formats import registry


@pytest.fixture
def shuffled(tmp_path):
    xy_mm = np.random.default_rng(1).uniform(5, 60, (400, 2)).round(2)
    np.savetxt(tmp_path / "dots.csv", xy_mm, "%g", ",", header="x_mm,y_mm", comments="")
    return xy_mm


def test_a_saved_drawing_exports_to_the_same_bytes(cli, photo):
    cli("make", photo, "--paper", "40x30", "-o", "a.stipple", "-o", "a.svg", "-o", "a.gcode")
    assert cli("export", "a.stipple", "-o", "b.svg", "-o", "b.gcode").status == 0
    for suffix in (".svg", ".gcode"):
        assert Path("a" + suffix).read_bytes() == Path("b" + suffix).read_bytes()


def test_other_dots_are_ordered_unless_told_otherwise(cli, shuffled):
    kept = cli("export", "dots.csv", "-o", "kept.csv", "--keep-order", "--json").json
    ordered = cli("export", "dots.csv", "-o", "ordered.csv", "--json").json
    assert ordered["travel_mm"] < kept["travel_mm"] / 10
    np.testing.assert_allclose(plotstipple.load("kept.csv").layers[0].marks.xy_mm, shuffled)
    xy_mm = plotstipple.load("ordered.csv").layers[0].marks.xy_mm
    assert sorted(xy_mm.tolist()) == sorted(shuffled.tolist())


def test_a_laser_gets_filled_shapes_without_asking(cli, shuffled):
    cli("export", "dots.csv", "-o", "laser.svg", "--device", "grbl-laser")
    cli("export", "dots.csv", "-o", "merged.svg", "--device", "grbl-z", "--svg-dots", "merged")
    assert "linecap" not in Path("laser.svg").read_text()
    assert Path("laser.svg").read_bytes() == Path("merged.svg").read_bytes()


def test_the_file_being_read_is_never_overwritten(cli, shuffled):
    before = Path("dots.csv").read_bytes()
    assert cli("export", "dots.csv", "-o", "./dots.csv").status == 2
    assert Path("dots.csv").read_bytes() == before


WIDE_SVG = '<svg viewBox="0 0 200 100"><circle cx="120" cy="70" r="2"/></svg>'


@pytest.mark.parametrize(
    ("name", "text", "paper", "page_mm"),
    [
        ("a.svg", WIDE_SVG, "a4", [297, 210]),
        ("a.svg", WIDE_SVG, "100x150mm", [100, 150]),
        ("a.csv", "x,y\n5,5\n9,90\n", "a4", [210, 297]),
        ("a.csv", "x,y\n5,5\n90,9\n", "a4", [297, 210]),
        ("a.csv", "x,y\n5,5\n90000,900\n", "a4", [297, 210]),
        ("a.tsp", "NODE_COORD_SECTION\n1 0 0\n2 90 9\n", "a4", [297, 210]),
    ],
)
def test_one_reading_fits_a_file_to_the_paper(cli, monkeypatch, name, text, paper, page_mm):
    readings, read = [], registry.read
    monkeypatch.setattr(registry, "read", lambda *a, **k: readings.append(a) or read(*a, **k))
    Path(name).write_text(text)
    result = cli("export", name, "--paper", paper, "--keep-order", "-o", "b.csv", "--json")
    assert (result.json["page_mm"], len(readings)) == (page_mm, 1)
    assert "does not state its size" not in result.err
