"""No command writes over a file that it reads, and none makes the user wait to hear so."""

import os
import shutil
from pathlib import Path

import pytest

from plotstipple.api.drawing.make import Layout

FILES = {
    "clip.svg": '<svg xmlns="http://www.w3.org/2000/svg"><circle cx="5" cy="5" r="4"/></svg>',
    "pen.toml": "extends = 'base.toml'",
    "base.toml": "dot_mm = 2",
    "paper.toml": "width_mm = 40\nheight_mm = 40",
    "device.toml": "extends = 'grbl-servo'",
    "style.toml": "pens = 'pen.toml'\n[tone]\nmask = 'mask.png'",
    "dots.csv": "x,y\n1,1",
    "dot.gcode": "G0 X1 Y1\n",
}


@pytest.fixture
def refuse(cli, photo, tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    for name in ("a.png", "mask.png", "b-2-1-mm.png"):
        shutil.copy(photo, name)
    shutil.copy(Path(__file__).parents[1] / "render" / "version-1.png", "library.png")
    monkeypatch.setattr(Layout, "draw", lambda _: pytest.fail("The user was kept waiting."))

    def contents():
        return {path: path.read_bytes() for path in tmp_path.iterdir()}

    def run(line):
        before = contents()
        result = cli(*(word.replace("~", " ") for word in line.split()))
        assert (result.status, contents() == before) == (2, True)
        assert "is also being read" in result.err

    return run


@pytest.mark.parametrize(
    "line",
    [
        "make a.png --clip clip.svg -o clip.svg",
        "make a.png --mask mask.png -o new.svg -o ./mask.png",
        "make a.png --edit darker~in~mask.png -o mask.png",
        "make a.png --style style.toml -o mask.png",
        "make a.png --method shapes --set symbols=clip.svg -o clip.svg",
        "make a.png --method example --set sample=mask.png -o mask.png",
        "make a.png --dot-library library.png -o library.png",
        "make a.png --pen 1 --pen 1:red --per-pen --mask b-2-1-mm.png -o b.png",
        "make a.png mask.png -o {name}.png",
        "export dots.csv --dot-library library.png -o library.png",
        "compare a.png --mask mask.png -o mask.png",
        "measure dots.csv --picture a.png --mask mask.png -o mask.png",
        "dots a.png --name a.png",
    ],
)
def test_an_input_is_refused_as_an_output(refuse, line):
    refuse(line)


@pytest.mark.parametrize(
    ("line", "linked"),
    [
        ("make a.png -o out.png", "a.png"),
        ("make a.png --style style.toml -o out.svg", "base.toml"),
        ("make a.png --paper paper.toml -o out.svg", "paper.toml"),
        ("export dots.csv --device device.toml -o out.gcode", "device.toml"),
        ("simulate dot.gcode --device grbl-servo -o out.csv", "dot.gcode"),
        ("emulate --device device.toml --record out.csv", "device.toml"),
        ("calibrate sheet --pen pen.toml -o out.svg", "pen.toml"),
        ("calibrate read a.png --pen pen.toml -o out.png", "base.toml"),
    ],
)
def test_so_is_a_hard_link_to_one(refuse, line, linked):
    os.link(linked, line.split()[-1])
    refuse(line)
