"""Input past a limit is refused before it is worked through."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import plotstipple
from plotstipple.api.drawing import make
from plotstipple.formats import stipple


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a." * 40 + "a = 1", "nested too deeply"),
        ("[" + '"a" . ' * 40 + "a]", "nested too deeply"),
        (f"pens = {['no such pen'] * 13}", "1 to 12 pens"),
    ],
)
def test_a_style(cli, photo, tmp_path, text, cause):
    (tmp_path / "style.toml").write_text(text)
    assert cause in cli("make", photo, "--style", "style.toml").err


@pytest.mark.parametrize(("name", "head"), [("a.csv", "x,y"), ("a.tsp", "NODE_COORD_SECTION")])
def test_an_endless_line(cli, tmp_path, name, head):
    (tmp_path / name).write_text(f"{head}\n" + "1 " * 800_000)
    assert "too long for a row" in cli("export", name).err


def test_a_far_dot_is_refused_at_its_row_and_a_paper_mends_it(cli, tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n50000,1\n1,20000\n?")
    assert "reach 50,000 mm" in cli("export", "a.csv").err
    (tmp_path / "a.csv").write_text("x,y\n50000,1\n1,20000")
    assert cli("export", "a.csv", "--paper", "a4", "--json").json["page_mm"] == [297, 210]


def test_a_stipple_file_of_too_many_marks_or_parts(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("x,y\n1,1\n2,2")
    (path,) = plotstipple.save(plotstipple.load(tmp_path / "a.csv"), tmp_path / "a.stipple")
    monkeypatch.setattr(stipple, "MAX_DOTS", 1)
    with pytest.raises(plotstipple.InputError, match="2 marks, and the limit is 1"):
        plotstipple.load(path)
    with zipfile.ZipFile(path, "a") as archive:
        for number in range(70):
            archive.writestr(f"{number:60000}", "")
    with pytest.raises(plotstipple.InputError, match="more parts"):
        plotstipple.load(path)


def test_too_many_dots_are_told_from_a_small_copy_of_the_picture(monkeypatch):
    wanted_ink, n_pixels = make.target_coverage, []

    def watched(*given, **named):
        targets = wanted_ink(*given, **named)
        n_pixels.append(targets[0].coverage.size)
        return targets

    monkeypatch.setattr(make, "target_coverage", watched)
    with pytest.raises(plotstipple.InputError, match="limit is 20,000,000"):
        plotstipple.make(np.full((1500, 1500), 128, np.uint8), paper="a0", pen=0.1)
    assert max(n_pixels) < 300_000


def test_a_style_with_too_many_edits_is_refused_before_any_is_read(cli, photo, monkeypatch):
    monkeypatch.delattr("plotstipple.model.edits.Edit.from_text")
    Path("long.toml").write_text("[tone]\nedits = [" + '"invert",' * 100_000 + "]\n")
    result = cli("make", photo, "--style", "long.toml", "-o", "a.svg")
    assert result.status == 2
    assert "long.toml: tone: edits: There are 100,000, and the limit is 10,000" in result.err
