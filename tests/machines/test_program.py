import io
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from plotstipple.dialects.ebb import writer
from plotstipple.dialects.registry import writer_for
from plotstipple.machines.program import Program, estimate_seconds, write_program
from plotstipple.model.device import load_device
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.util.errors import InputError
from tests.machines.samples import (
    KINDS,
    PAGE,
    PEN,
    curl,
    dots,
    drawing_of,
    every_kind,
    program_bytes,
    tiles,
    wander,
    with_lift,
)


def in_pens(*names):
    layers = [Layer(Pen(0.5, name=name), dots([[20 + n, 20]])) for n, name in enumerate(names)]
    return Drawing(PAGE, tuple(layers))


def test_the_pen_is_up_before_the_first_move_at_each_pause_and_at_the_end():
    text = program_bytes(in_pens("black", "black", "red"), "grbl-servo").decode()
    parked = "M3 S0\nG4 P0.15\nG0 X0 Y0\n"
    assert text.partition("G0")[0].endswith("M3 S0\nG4 P0.15\n")
    assert text.count("M0") == text.count(f"{parked}; pause: Put in the pen red\nM0\n") == 1
    assert text.endswith(f"{parked}M2\n")


def test_a_break_comes_every_so_many_dots_and_also_within_a_long_line():
    drawing = drawing_of(dots(wander(np.random.default_rng(0), 25, 1)))
    parts = program_bytes(drawing, "grbl-servo", refresh_every=10).split(b"M0\n")
    assert [part.count(b"M3 S90") for part in parts] == [10, 10, 5]
    parts = program_bytes(drawing_of(curl(250)), "grbl-servo", refresh_every=100).split(b"M0\n")
    assert [part.count(b"G1") for part in parts] == [99, 100, 50]


def test_a_laser_takes_its_breaks_with_the_beam_off():
    drawing = drawing_of(dots(wander(np.random.default_rng(0), 25, 1)))
    text = program_bytes(drawing, "grbl-laser", refresh_every=10)
    assert (
        text.count(b"M0") == text.count(b"M5 S0\n; pause: Take a break. The beam is off\nM0\n") == 2
    )


def test_a_carousel_fetches_its_pens_and_a_file_that_must_pause_is_refused():
    drawing, file = in_pens("a", "b", "c"), io.BytesIO()
    assert re.findall(rb"SP([1-9])", program_bytes(drawing, "hp7475a")) == [b"1", b"2", b"3"]
    with pytest.raises(InputError, match="file per pen"):
        write_program(drawing, load_device("hp7470a"), writer_for, file)
    assert file.getvalue() == b""
    streamed = b"".join(Program(drawing, load_device("hp7470a"), writer_for).chunks())
    assert b"SP0;\n; pause: From stall 1 on, load c\nSP1;" in streamed


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        ("--device hp7470a --pen 1:red --pen 1:blue --pen 1:black -o a.hpgl", "--per-pen"),
        ("--refresh-every 500 -o a.plt", "Leave --refresh-every out"),
        ("--laser-power 0.5 -o a.gcode", "--device grbl-laser"),
    ],
)
def test_a_file_that_cannot_be_right_is_refused_before_a_dot_is_placed(
    cli, monkeypatch, words, mend
):
    monkeypatch.delattr("plotstipple.api.drawing.make.Layout.draw")
    Image.new("L", (8, 8), 100).save("grey.png")
    run = cli("make", "grey.png", "--paper", "a6", *words.split())
    assert run.status == 2
    assert mend in run.err


def test_files_per_pen_are_in_register():
    """Alone, the second layer would not slide to come within reach."""
    layers = (Layer(PEN, dots([[5, 100]])), Layer(Pen(0.5), dots([[100, 100]])))
    drawing, device, file = Drawing(Page(297, 210), layers), load_device("hp7475a"), io.BytesIO()
    write_program(drawing, device, writer_for, file, layer=1)
    (dot,) = re.findall(rb"PD\d+,\d+;", file.getvalue())
    assert dot == re.findall(rb"PD\d+,\d+;", program_bytes(drawing, device))[1] == b"PD3820,4261;"


@given(st.text() | st.sampled_from(["M112", "m 112", "a\nG0 X9", "×!?~", "(x)*7", "é" * 300]))
def test_a_pens_name_is_harmless_in_a_program(name):
    plain = program_bytes(in_pens("first", "plain"), "marlin").splitlines()
    lines = program_bytes(in_pens("first", f" {name}"), "marlin").splitlines()
    for line, plain_line in zip(lines, plain, strict=True):
        if line != plain_line:
            text = re.fullmatch(rb"(?:; pause:|M0) (Put in the pen[\w .,-]{0,50})", line)[1]
            assert not re.search(rb"[GM]\d", text.upper())


def test_a_laser_program_never_lights_a_beam_that_stands_or_travels():
    lines = program_bytes(every_kind(np.random.default_rng(0)), "grbl-laser").decode().splitlines()
    assert [line for line in lines if line[0] == "M"] == ["M5 S0", "M4 S0", "M5 S0", "M2"]
    assert all(line.endswith(" S0") for line in lines if line.startswith("G0"))
    assert all(line.startswith("G1 X") for line in lines if re.search("S[1-9]", line))


@pytest.mark.parametrize("name", KINDS)
def test_an_empty_drawing_gives_a_program_that_does_not_move(name):
    drawing = Drawing(PAGE, (Layer(PEN, dots([])),))
    assert not re.search(rb"G[01] X|PD|SM", program_bytes(drawing, name))
    assert estimate_seconds(drawing, load_device(name), writer_for) < 1


def test_filled_tiles_come_with_a_notice(monkeypatch):
    notices = []
    monkeypatch.setattr("plotstipple.util.progress.notice", notices.append)
    program_bytes(drawing_of(tiles(np.random.default_rng(0), 2)), "grbl-z")
    assert any("only the outlines" in text for text in notices)


def test_a_dot_too_large_to_fill_is_refused():
    with pytest.raises(InputError, match="wider --pen"):
        program_bytes(drawing_of(dots([[50, 50]], 40), pen=Pen(0.01)), "grbl-z")


def test_memory_does_not_grow_with_the_drawing():
    def peak_bytes(n_dots):
        drawing = drawing_of(dots(wander(np.random.default_rng(0), n_dots, 0.5)))
        tracemalloc.start()
        for _ in Program(drawing, load_device("grbl-servo"), writer_for).chunks():
            pass
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    program_bytes(drawing_of(dots([[20, 20]])), "grbl-servo")  # Compiles.
    assert peak_bytes(90_000) < 1.2 * peak_bytes(30_000)


def test_slow_ebb_moves_come_in_small_parts_that_add_up_to_the_same_program(monkeypatch):
    drawing = every_kind(np.random.default_rng(0))
    device = with_lift("axidraw-v3", low_lift_hop_mm=2)
    whole = list(Program(drawing, device, writer_for).chunks())
    monkeypatch.setattr(writer, "_SLICES_AT_ONCE", 50)
    parts = list(Program(drawing, device, writer_for).chunks())
    assert b"".join(parts) == b"".join(whole)
    assert max(map(len, parts)) < max(map(len, whole)) / 4
