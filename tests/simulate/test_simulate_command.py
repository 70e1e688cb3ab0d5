import codecs
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from plotstipple.api.plotting.simulate import simulate_program
from plotstipple.util.errors import InputError
from tests.simulate.rig import DOWN, TAP, UP, built_in, run

PROGRAM = f"; page from 0 50 to 80 0\nG0 X10 Y40\n{TAP}G0 X70\n{DOWN}G1 Y10 F600\n{UP}G0 X0 Y0\n"


@pytest.fixture
def command(cli):
    Path("job.gcode").write_text(PROGRAM)
    return lambda *words: cli("simulate", "job.gcode", "--device", "grbl-servo", *words)


def test_marks_come_back_in_page_coordinates():
    result = run(PROGRAM)
    (layer,) = result.drawing.layers
    assert (result.drawing.page.width_mm, result.drawing.page.height_mm) == (80, 50)
    assert layer.marks.xy_mm.tolist() == [[10, 10], [70, 10], [70, 40]]
    assert layer.marks.is_line.tolist() == [False, True]


def test_json_has_the_figures(command):
    figures = command("--json").json
    assert (figures["lifts"], figures["faults"], figures["drawn_mm"]) == (2, [], 30)
    assert figures["travel_mm"] == pytest.approx(np.hypot(10, 40) + 60 + np.hypot(70, 10), abs=1e-3)
    assert figures["plot_seconds"] == pytest.approx(run(PROGRAM).plot_seconds, abs=1e-3)


def test_csv_has_a_row_for_each_landing(command):
    assert command("-o", "marks.csv").status == 0
    header, *rows = Path("marks.csv").read_text().splitlines()
    assert header == "x_mm,y_mm,diameter_mm,pen"
    assert [[float(cell) for cell in row.split(",")[:2]] for row in rows] == [[10, 10], [70, 10]]


@pytest.mark.parametrize("travel", [False, True])
def test_the_picture_has_the_marks_and_on_request_the_travel(command, travel):
    assert command("-o", "marks.png", "--ppi", 254, *["--travel"] * travel).status == 0
    pixels = np.asarray(Image.open("marks.png").convert("RGB"))
    assert pixels[250, 700].max() < 50
    assert (pixels[98:102, 400, 1].min() < 230) == travel


def test_faults_change_the_status_only_when_strict(command):
    assert command("--strict").status == 0
    Path("job.gcode").write_text("G21\nG1 X5\n")
    (fault,) = command("--json").json["faults"]
    assert (fault["kind"], fault["line"]) == ("refused", 2)
    strict = command("--strict")
    assert strict.status == 1
    assert "Line 2: The firmware refuses 'G1X5': no feed rate is set" in strict.err


@pytest.mark.parametrize(
    ("name", "content", "words", "cause"),
    [
        ("a.hpgl", b"IN;", [], "grbl-servo cannot run a .hpgl file"),
        ("a.HGL", b"IN;", [], "such as hp7475a"),
        ("a.svg", b"<svg/>", [], "plotstipple export"),
        ("a.gcode", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", [], "not a program"),
        ("a.gcode", b"", [], "empty"),
        ("a.gcode", codecs.BOM_UTF16_LE + b"G\x000", [], "cut off"),
        ("a.gcode", b"G0", ["-o", "a.bmp"], "Unknown file type"),
        ("a.gcode", b"G0", ["-o", "nowhere/a.csv"], "no folder"),
    ],
)
def test_a_mistake_gets_one_message(cli, name, content, words, cause):
    Path(name).write_bytes(content)
    result = cli("simulate", name, "--device", "grbl-servo", *words)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_a_program_may_be_text_but_one_line_is_a_files_name():
    assert simulate_program(PROGRAM, "grbl-servo").lifts == 2
    with pytest.raises(InputError, match="end it with a line break"):
        simulate_program("IN;SP1;" + "PU0,0;" * 900, "hp7475a")


def test_places_on_the_page_map_back_to_the_programs_own_numbers():
    result = run(f"G0 X10 Y20.1\n{TAP}")
    assert result.to_machine_mm(result.landings_mm).tolist() == [[10, 20.1]]


def test_a_program_for_another_machine_gets_advice(command):
    Path("job.gcode").write_text("%\nG0 X5 Y5\nG1 Z-1 F100\n")
    advice = " ".join(command().err.split())
    assert "unless your sender drops it" in advice
    assert "no mark: grbl-servo lowers its pen with 'M3 S90'" in advice
    (fault,) = run("G0 X10\nM280 P0 S30\nM400\nM280 P0 S90\n", "marlin").faults
    assert "send M400 before it" in fault.message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_an_editor_saves_it_gives_the_same_result(encoding, line_end):
    saved = f"{PROGRAM}M6".replace("\n", line_end).encode(encoding)
    result, clean = simulate_program(saved, built_in("grbl-servo")), run(f"{PROGRAM}M6")
    assert result.landings_mm.tolist() == clean.landings_mm.tolist()
    assert result.faults == clean.faults


def test_spaces_that_an_editor_changed_do_not_move_the_page_or_are_named():
    assert run(PROGRAM.replace(" ", "\xa0")).landings_mm.tolist() == [[10, 10], [70, 10]]
    (fault,) = run("EM,1,1 \r", "axidraw-v3").faults
    assert "no spaces" in fault.message


def test_memory_does_not_grow_with_the_program(monkeypatch):
    monkeypatch.setattr("plotstipple.api.plotting.simulate._CHUNK_BYTES", 1 << 16)

    def peak_bytes(n_pairs):
        program = f"G0 X1\n{TAP}G0 X2\n{TAP}".encode() * n_pairs
        tracemalloc.start()
        assert simulate_program(program, built_in("grbl-servo"), marks=False).lifts == 2 * n_pairs
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    run(TAP)
    assert peak_bytes(30_000) < 1.05 * peak_bytes(10_000)


def test_travel_alone_is_said_to_make_no_mark_and_is_no_fault(command):
    Path("job.gcode").write_text("G21 G90\nG0 X10 Y10\nG0 X20 Y10\nG0 X0 Y0\n")
    assert "The program makes no mark" in command("--strict").err
