"""Programs from other software, and dry runs."""

import numpy as np
import pytest
import serial

from plotstipple.api.drawing.save import save
from plotstipple.api.plotting.plot import prepare_plot
from plotstipple.stream.journal import store
from plotstipple.util.errors import InputError
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, dots, repeats_on

ROW_MM = [(25.4 + 2.54 * index, 25.4) for index in range(24)]

IN_INCHES = "%\nN10 G20 G90 (set-up! Größe?)\nN20 g00 z0.08\nG0 X0.9 Y1\nG91\n{}M30\n%\n".format(
    "G00 X0.1\ng01z-0.08f20 ; down\nG0 Z.08\n" * len(ROW_MM)
)
SHIFTED = "G21\nG90\nG0 Z2\nG0 X25.4 Y25.4\nG92 X0 Y0\n" + "".join(
    f"G0 X{x_mm - 25.4:.2f} Y0\nG1 Z0 F900\nG0 Z2\n" for x_mm, _ in ROW_MM
)
IN_ONE_LINE = "\x1b.(;\x1b.I81;;17:IN;SP1;OI;PA;PU914,1016;PR;{}SP0;".format(
    "".join(f"pu{round(101.6 * (n + 1)) - round(101.6 * n)} 0pd;pu;" for n in range(len(ROW_MM)))
)


def landings_on_the_bed(bench):
    points = bench.plotter.machine.points
    return points[points[:, 2] > 0, :2]


@pytest.mark.parametrize(
    ("device", "name"),
    [("grbl-servo", "a.gcode"), ("marlin", "a.NC"), ("axidraw-v3", "a.ebb"), ("hp7475a", "a.plt")],
)
def test_an_exported_program_is_plotted_as_the_drawing_would_be(plug, cli, device, name):
    save(dots(12), name, device=device)
    bench = plug(device)
    assert cli("plot", name, "--device", device, "--port", "COM7", "-y", "--json").json["finished"]
    assert repeats_on(bench.plotter, dot_places(12)) == []


@pytest.mark.parametrize("way", ["pause", "stop", "halt", "disconnect", "reset"])
@pytest.mark.parametrize(
    ("device", "name", "text"),
    [("grbl-z", "a.nc", IN_INCHES), ("grbl-z", "a.nc", SHIFTED), ("hp7550a", "a.plt", IN_ONE_LINE)],
    ids=["inches", "shifted", "hpgl"],
)
def test_another_programs_modes_are_restored_after_a_break(tmp_path, device, name, text, way):
    (tmp_path / name).write_text(text, encoding="utf-8")
    bench = Bench(device)
    if way in ("disconnect", "reset"):
        bench.fail_at_mark(3, way)
    else:
        bench.at_mark(3, lambda: getattr(bench.plot, way)())
        bench.when(lambda: bench.plot.status().phase == "paused", lambda: bench.plot.proceed())
    bench.run_to_the_end(prepare_plot(tmp_path / name, device))
    found = np.unique((landings_on_the_bed(bench) / 2.54).round(1), axis=0)
    np.testing.assert_allclose(found, np.divide(ROW_MM, 2.54))


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_another_way_is_the_same_job(tmp_path, encoding, line_end):
    (tmp_path / "a.nc").write_bytes(IN_INCHES.encode())
    (tmp_path / "b.nc").write_bytes(IN_INCHES.replace("\n", line_end).encode(encoding))
    clean, other = (prepare_plot(tmp_path / name, "grbl-z") for name in ("a.nc", "b.nc"))
    assert list(other.program.blocks()) == list(clean.program.blocks())
    assert not set(b"!?(") & set(next(other.program.blocks()))  # GRBL obeys those in comments.


def test_a_programs_own_stop_becomes_a_prompt(tmp_path):
    dot = "G0 X{} Y5\nG1 Z0 F900\nG0 Z2\n"
    (tmp_path / "a.nc").write_text(f"G0 Z2\n{dot.format(5)}M0 (Red pen)\n{dot.format(9)}")
    bench = Bench("grbl-z")
    assert bench.run(prepare_plot(tmp_path / "a.nc", "grbl-z")).n_finished == 2
    assert bench.prompts[1].text == "Red pen."
    assert b"M0" not in bench.written


@pytest.mark.parametrize(
    ("device", "name", "text", "message"),
    [
        ("grbl-z", "a.nc", "G0 Z2\nG0 X900\nG1 Z0 F100\nG0 Z2\n", "Line 2"),
        ("grbl-z", "a.nc", "G0 Z2\nG0 X1e-05\n", "Line 2"),
        ("grbl-z", "a.nc", "G0 X5\n", "would draw nothing"),
        ("grbl-z", "a.nc", "", "a.nc"),
        ("grbl-z", "a.plt", "IN;", "cannot run a .plt file"),
        ("grbl-z", "a.nc", "\x89PNG\r\n\x1a\n\0\0", "not a program"),
        ("grbl-laser", "a.nc", "$32=0\nM4 S500\nG1 X5 F100\nM5\n", "would change the machine"),
        ("grbl-laser", "a.nc", "M3 S500\nG1 X5 F100\n", "would go wrong"),
        ("hp7475a", "a.plt", "IN;SP1;LBHello\x03", "lettering"),
        ("axidraw-v3", "a.ebb", "SM,100,80,80\nEM,1,1\n", "clears the board's position"),
    ],
)
def test_a_faulty_program_is_refused_before_the_port_is_touched(
    plug, cli, tmp_path, device, name, text, message
):
    (tmp_path / name).write_bytes(text.encode("latin-1"))
    bench = plug(device)
    refused = cli("plot", name, "--device", device, "--port", "COM7", "--yes")
    assert (refused.status, bench.written) == (2, b"")
    assert message in refused.err


def test_without_a_yes_it_shows_size_and_time_and_nothing_moves(plug, cli):
    save(dots(12), "a.stipple")
    bench = plug("axidraw-v3")
    unasked = cli("plot", "a.stipple", "--device", "axidraw-v3", "--port", "COM7")
    assert (unasked.status, bench.plotter.result().travel_mm) == (1, 0)
    width_mm, height_mm = np.ptp(dot_places(12), axis=0)
    assert f"{width_mm:.1f} x {height_mm:.1f} mm\nTime" in unasked.err
    assert "give --yes" in unasked.err
    assert not store.journal_folders()


@pytest.mark.parametrize("device", ["grbl-laser", "marlin", "axidraw-v3", "hp7470a"])
def test_a_dry_run_opens_no_port_asks_nothing_and_keeps_no_journal(cli, monkeypatch, device):
    monkeypatch.delattr(serial, "serial_for_url")
    save(dots(12, ("black", "red", "blue")), "a.stipple")
    figures = cli(
        "plot",
        "a.stipple",
        "--device",
        device,
        "--port",
        "COM7",
        "--dry-run",
        "--from",
        3,
        "--json",
    ).json
    assert (figures["finished_marks"], figures["port"]) == (12, "a virtual plotter")
    assert not store.journal_folders()


DOT = "M3 S90\nG4 P0.15\nM3 S0\nG4 P0.15\n"


@pytest.mark.parametrize(
    "moves",
    [
        ("G0 X50 Y50", "G40 G92 X0 Y0\nG0 X10 Y10", "G0 X20 Y10", "G0 X30 Y10"),
        ("G0 X50 Y50", "G92 X0 Y0\nG0 X10 Y10", "G92.1\nG0 X70 Y60", "G0 X80 Y60"),
        ("G0 X50 Y50", "G10 L20 P2 X0 Y0\nG55 X10 Y10", "M0 G0 X20", "G54 X80 M1"),
    ],
)
@pytest.mark.parametrize("first_mark", [1, 3])
def test_offsets_hold_from_any_mark(tmp_path, moves, first_mark):
    (tmp_path / "a.nc").write_text("".join(f"{move}\n{DOT}" for move in moves))
    bench = Bench("grbl-servo")
    bench.run(prepare_plot(tmp_path / "a.nc", "grbl-servo"), first_mark=first_mark)
    wanted_mm = [(50, 50), (60, 60), (70, 60), (80, 60)]
    np.testing.assert_allclose(landings_on_the_bed(bench), wanted_mm[first_mark - 1 :])


def test_outputs_that_were_on_are_on_again_before_a_later_start(tmp_path):
    dot = "G0 X{} F900\nM400\nM280 P0 S30\nM280 P0 S90\n"
    outputs = "M42 P4 S1\nM42 P5 S1\nM106 S9\nM106 P1 S7\nM107\nM42 P5 S0\n"
    (tmp_path / "a.nc").write_text(outputs + dot.format(5) + dot.format(9))
    job = prepare_plot(tmp_path / "a.nc", "marlin")
    again = job.rejoin_commands(job.checkpoint_before(2).state, (0, 0, 0))
    assert again[:4] == ["M42 P4 S1", "M106 P1 S7", "M107", "M42 P5 S0"]


@pytest.mark.parametrize("suffix", [".hp", ".HP2"])
def test_other_names_for_hpgl_are_known(tmp_path, suffix):
    (path := tmp_path / f"a{suffix}").write_text("IN;SP1;PU400,400;PD800,400;PU;SP0;")
    assert prepare_plot(path, "hp7475a").n_marks == 1


def test_force_leaves_out_every_refused_line_and_shows_each_kind(plug, cli, tmp_path):
    progress = "".join(f"M73 P{n}\n" for n in range(30))
    (tmp_path / "a.nc").write_text(f"G0 X10 Y10 M0\n{DOT}{progress}G0 X0 Y0\nM18\n")
    words = ("plot", "a.nc", "--device", "grbl-servo", "--dry-run")
    assert "--force plots it all the same" in cli(*words).err
    forced = cli(*words, "--force")
    assert forced.status == 0
    assert "31 lines are left out" in forced.err
    assert "Line 6: M73 P0, and 29 more like it\nLine 37: M18" in forced.err


def test_force_passes_a_spoilt_picture_with_a_note(tmp_path):
    (tmp_path / "a.nc").write_text(f"M3 S90\nG4 P0.2\nG0 X10 Y10\n{DOT}")
    assert "dragged" in prepare_plot(tmp_path / "a.nc", "grbl-servo", force=True).notes[0]


@pytest.mark.parametrize(
    ("device", "text", "fault"),
    [
        ("grbl-servo", f"M18\nM18\nM18\nG0 X900\n{DOT}", "beyond the reach"),
        ("grbl-laser", "M3 S500\nG1 X5 F100\nM5 M18\n", "still lit"),
        ("grbl-servo", f"G0 X5 !\n{DOT}", "holds the machine"),
        ("grbl-servo", "G0 X5\nM300 S30\n", ""),
    ],
)
@pytest.mark.parametrize("force", [False, True])
def test_force_is_neither_offered_nor_obeyed_where_it_cannot_help(
    tmp_path, device, text, fault, force
):
    (tmp_path / "a.nc").write_text(text)
    with pytest.raises(InputError, match=fault or "would") as refusal:
        prepare_plot(tmp_path / "a.nc", device, force=force)
    assert "--force" not in str(refusal.value)
