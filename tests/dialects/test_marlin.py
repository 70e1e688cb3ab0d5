"""Marlin's position, limits and timing. Expected values were measured on Marlin 2.1.2.1."""

import json

import pytest

from plotstipple.api.plotting.plot import Plot, prepare_plot
from plotstipple.dialects.marlin.protocol import frame_line
from plotstipple.dialects.marlin.writer import time_m280_ms
from plotstipple.dialects.registry import protocol_for
from plotstipple.model.device import load_device
from plotstipple.simulate.firmware.registry import virtual_plotter
from plotstipple.stream.commands import CommandKind
from plotstipple.stream.journal import store
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, job_of, repeats_on, variant

ON_Z = {"kind": "z", "up": 2, "down": 0}
NEGATIVE = {"x_min": -10, "y_min": -4, "x_max": 200, "y_max": 200}
OFFSET = NEGATIVE | {"x_home_offset": 5, "y_home_offset": -7}


def ask(plotter, *lines):
    """Return the answer to the last line."""
    for line in lines:
        plotter.read()
        plotter.write(f"{line}\n".encode())
        plotter.finish()
    return plotter.read().decode()


def test_the_virtual_board_homes_and_clamps_as_the_firmware_does():
    plotter = virtual_plotter(load_device("marlin"), settings=OFFSET)
    assert ask(plotter, "M114").startswith("X:-5.00 Y:-11.00 ")
    assert ask(plotter, "G0 X-15", "M114").startswith("X:-15.00 ")
    assert "X:-5.00 Y:-11.00 Z:0.00 E:0.00 Count X:-800 Y:-320" in ask(plotter, "G28 X Y")
    assert "Min:  X-5.00 Y-11.00 Z0.00   Max:  X205.00 Y193.00" in ask(plotter, "M211")
    assert ask(plotter, "G0 X300").endswith("ok\n")
    assert ask(plotter, "M114").startswith("X:205.00 Y:-11.00 ")
    assert "Min:  X-210.00 Y-11.00" in ask(plotter, "G92 X0", "M211")
    assert "Min:  X-5.00 Y-11.00" in ask(plotter, "G28 X Y", "M211")
    assert "Y:-482.65" in ask(virtual_plotter(load_device("makelangelo")), "G28 X Y")


def test_a_move_under_six_steps_is_dropped_and_made_up():
    plotter = virtual_plotter(load_device("marlin"))
    assert ask(plotter, "G0 X10 Y10", "G0 X10.0625", "M114").startswith("X:10.06 ")
    assert plotter.position_mm == (10, 10)
    ask(plotter, "G0 X10.075")
    assert plotter.position_mm == (10.075, 10)


def test_dropped_moves_do_not_prove_earlier_ones_finished():
    job = job_of(variant("marlin", lift=ON_Z), 1)
    protocol, place = protocol_for(job.device), job.checkpoint_before(1).state
    start = place
    for index in range(80):
        place = place._replace(offset=index + 1, at_mm=(50 + index * 0.05, 0, 2))
        protocol.send(
            next(job.commands(start))._replace(text="G1", kind=CommandKind.LINE, after=place)
        )
        protocol._is_synchronised = True
        protocol.receive(b"ok\n", 0)
    assert protocol.backlog.finished.offset == 0


def test_a_repeated_line_gets_no_answer():
    plotter = virtual_plotter(load_device("marlin"))
    answers = [ask(plotter, "M110 N5", frame_line(n, "M400").decode()) for n in (5, 4, 3)]
    assert answers[:2] == ["", ""]
    assert "Resend: 6" in answers[2]


@pytest.mark.parametrize("homes", [True, False])
@pytest.mark.parametrize("was_spoken_to", [True, False])
def test_a_nib_on_the_paper_at_the_origin_is_not_taken_to_be_up(homes, was_spoken_to):
    device = variant("marlin", lift=ON_Z, home_command="G28 X Y" * homes, home_first=homes)
    bench = Bench(device)
    ask(bench.plotter, f"M110 N{int(was_spoken_to)}", "G0 Z0")
    assert bench.run(job_of(device, 5)).phase == "finished"
    assert "nib to be on the paper" in bench.prompts[0].text
    assert b"G92" not in bench.written
    result = bench.plotter.result()
    assert result.drawn_mm == 0
    assert result.landings_mm[1:] == pytest.approx(dot_places(5), abs=0.02)


@pytest.mark.parametrize("lift", [{}, ON_Z])
@pytest.mark.parametrize("settings", [NEGATIVE, OFFSET, {"x_home_offset": 9}])
def test_switches_away_from_the_origin_shift_no_dot_through_a_restart(settings, lift):
    device = variant("marlin", lift=lift)
    bench = Bench(device, settings=settings)
    bench.fail_at_mark(10, "reset")
    assert len(bench.run_to_the_end(job_of(device, 30))) == 1
    assert sum(repeats_on(bench.plotter, dot_places(30))) <= 32
    assert b"G92 X" not in bench.written


def test_a_pen_on_z_keeps_its_height_through_a_halt_just_after_homing():
    device = variant("marlin", lift=ON_Z)
    bench = Bench(device)
    bench.at_mark(1, lambda: bench.plot.halt())
    assert bench.run(job_of(device, 30)).phase == "stopped"
    assert bench.attend().phase == "finished"
    assert [prompt.kind for prompt in bench.prompts] == ["start", "start"]
    assert b"G92" not in bench.written
    assert sum(repeats_on(bench.plotter, dot_places(30))) <= 32


@pytest.mark.parametrize("before", ["M400", "G92 X150 Y150"])
@pytest.mark.parametrize("settings", [{"x_max": 21}, {"y_home_offset": 90}])
def test_a_job_beyond_the_soft_limits_is_refused_before_any_move(settings, before):
    bench = Bench("marlin", settings=settings)
    ask(bench.plotter, before)
    assert "(M211)" in bench.run(job_of("marlin", 5)).error
    assert b" G" not in bench.written


def test_limits_that_show_only_after_homing_are_refused_before_any_mark():
    bench = Bench("marlin", settings={"x_max": 21})
    bench.tamper = lambda replies: replies.replace(b"Count X:", b"Count A:")  # As on a CoreXY.
    assert "(M211)" in bench.run(job_of("marlin", 5)).error
    assert bench.n_landings == 0


def test_limits_that_are_switched_off_refuse_nothing():
    bench = Bench("marlin", settings={"x_max": 21})
    ask(bench.plotter, "M211 S0")
    assert bench.run(job_of("marlin", 5)).phase == "finished"
    assert repeats_on(bench.plotter, dot_places(5)) == []


@pytest.mark.parametrize(
    ("word", "seconds"),
    [
        ("", 0.3),
        ("T0", 0.3),
        ("T50", 0.65),
        ("T51", 1),
        ("T400", 1),
        ("T401", 1.35),
        ("T1000", 1.7),
    ],
)
def test_each_step_of_a_sweep_waits_for_the_servo(word, seconds):
    device = variant("makelangelo", lift={"firmware_delay_ms": 0})
    plotter, command = virtual_plotter(device), f"M280 P0 S90 {word}"
    before_s = plotter.now_s
    ask(plotter, command)
    assert plotter.now_s - before_s == pytest.approx(seconds)
    assert time_m280_ms(device.lift, command) == pytest.approx(seconds * 1000)


def test_a_makelangelo_is_sent_no_sweep():
    program = b"".join(job_of("makelangelo", 5).program.blocks())
    assert b"M280 P0 S25\n" in program
    assert b" T" not in program


def test_a_journal_that_timed_its_sweeps_by_t_is_timed_anew(tmp_path):
    path = tmp_path / "old.gcode"
    dot = "G0 X{} Y0 F3000\nM280 P0 S25 T150\nM280 P0 S90 T250\n"
    path.write_text("G21\nG90\n" + "".join(map(dot.format, range(10))))
    job = prepare_plot(path, variant("makelangelo", lift={"firmware_delay_ms": 0}))
    journal = store.DiskJournal(None, job.checkpoint_before(1), job)
    journal.begin("COM7")
    journal.release()
    assert Plot.resumed().job.seconds == job.seconds
    manifest = json.loads((journal.folder / "job.json").read_text())
    del manifest["crc32"], manifest["times_sweeps"]
    manifest["seconds"] -= 10 * (2 - 0.4)
    manifest["crc32"] = store._manifest_checksum(manifest)
    (journal.folder / "job.json").write_text(json.dumps(manifest))
    assert Plot.resumed().job.seconds == pytest.approx(job.seconds)
