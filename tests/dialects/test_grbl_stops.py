"""Stopping GRBL without a feed hold, and what the host does when GRBL goes wrong by itself."""

import re

import numpy as np
import pytest

from plotstipple.api.plotting.plot import prepare_plot
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.model.program_options import ProgramOptions
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, dots, job_of, repeats_on, variant

RESET_LOWERS_PEN = variant("grbl-servo", lift={"up": 90, "down": 30})


def halt_after(bench, condition):
    """Halt once `condition` holds, and return a list that then gets the time."""
    asked_s = []
    bench.when(condition, lambda: (asked_s.append(bench.plotter.now_s), bench.plot.halt()))
    return asked_s


@pytest.mark.parametrize("firmware", ["grbl", "grblhal", "fluidnc"])
@pytest.mark.parametrize("device", ["grbl-servo", "grbl-z", "grbl-laser"])
def test_a_halt_sends_no_feed_hold_and_repeats_nothing(device, firmware):
    bench = Bench(device, firmware)
    bench.plotter.next_hold_runs_away = True
    asked_s = halt_after(bench, lambda: bench.n_landings >= 5)
    assert bench.run(job_of(device, 60)).phase == "stopped"
    assert bench.plotter.now_s - asked_s[0] < 1.8  # With raising the pen.
    assert bench.attend().phase == "finished"
    assert b"!" not in bench.written
    assert repeats_on(bench.plotter, dot_places(60)) == []


@pytest.mark.parametrize("device", ["grbl-servo", "grbl-laser"])
def test_a_move_of_many_seconds_is_broken_off_within_one_and_goes_on_from_there(device):
    line = Marks.from_lines([np.array([[5.0, 20.0], [395.0, 50.0]])], 0.5)
    job = prepare_plot(Drawing(Page(400, 100), [Layer(Pen(0.5), line)]), device)
    bench = Bench(device)
    halt_after(bench, lambda: bench.plotter.position_mm[0] > 100)
    assert bench.run(job).phase == "stopped"
    speed_mm_s = 100 if device == "grbl-laser" else 30
    assert 100 < bench.plotter.position_mm[0] < 100 + speed_mm_s
    assert bench.attend().phase == "finished"
    result = bench.plotter.result()
    assert result.drawn_mm == pytest.approx(np.hypot(390, 30), abs=0.2)
    x_mm, y_mm = result.drawing.layers[0].marks.xy_mm.T
    assert y_mm == pytest.approx(20 + (x_mm - 5) * 30 / 390, abs=0.02)


def test_ctrl_c_breaks_off_a_long_jog(plug, cli):
    bench = plug("grbl-servo")

    def interrupt():
        raise KeyboardInterrupt

    bench.when(lambda: bench.plotter.position_mm[0] > 50, interrupt)
    assert cli("jog", "--x", "400", "--device", "grbl-servo", "--port", "COM7").status != 0
    bench.plotter.finish()
    assert 50 < bench.plotter.position_mm[0] < 50 + 80
    assert b"!" not in bench.written


def test_a_second_halt_resets_at_once():
    bench = Bench("grbl-laser")
    job = prepare_plot(dots(6), "grbl-laser", ProgramOptions(laser_dot_ms=1000))
    seen = []
    bench.when(lambda: bench.plotter.beam_lit, lambda: (bench.plot.halt(), bench.plot.halt()))
    bench.when(lambda: True, lambda: seen.append(bench.plotter.beam_lit))
    assert bench.run(job).phase == "stopped"
    assert seen == [False]
    assert bench.attend().phase == "finished"
    assert bench.prompts[-1].kind == "park"


def test_a_laser_that_cannot_drain_soon_is_reset(tmp_path):
    (tmp_path / "arc.gcode").write_text("G0 X20 Y50\nM4 S300\nG2 X20 Y50 I10 J0 F60\nM5\n")
    bench = Bench("grbl-laser")
    asked_s = halt_after(bench, lambda: bench.plotter.beam_lit)
    assert bench.run(prepare_plot(tmp_path / "arc.gcode", "grbl-laser")).phase == "stopped"
    assert bench.plotter.result().drawn_mm < 4
    assert bench.plotter.now_s - asked_s[0] < 6


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
@pytest.mark.parametrize("device", ["grbl-z", "grbl-laser"])
def test_a_runaway_after_the_machines_own_hold_is_cut_short_and_not_believed(device, firmware):
    bench = Bench(device, firmware)
    bench.plotter.next_hold_runs_away = True
    bench.when(
        lambda: bench.n_landings >= 5 and bench.plotter.machine.is_moving, bench.plotter.press_hold
    )
    status = bench.run(job_of(device, 60))
    assert bench.plotter.n_runaways == 1
    assert "was reset" in status.error
    assert np.abs(bench.plotter.machine.position_mm - (25, 80, 0)).max() < 120  # Left alone, 819.
    bench.plot.start()
    assert bench.plot.wait().prompt.kind == "park"
    bench.plot.stop()
    bench.plot.wait()


def test_a_position_off_the_path_ends_the_plot():
    bench = Bench("grbl-z")

    def shift(replies):
        return re.sub(rb"MPos:\d+", b"MPos:300", replies)

    bench.at_mark(5, lambda: setattr(bench, "tamper", shift))
    assert "left the path" in bench.run(job_of("grbl-z", 60)).error
    assert bench.n_landings < 12


def test_a_machine_that_runs_on_the_spot_is_given_up():
    bench = Bench("grbl-z")

    def freeze():
        x_mm, y_mm, z_mm = bench.plotter.machine.position_mm - bench.plotter.machine.start_mm
        report = b"<Run|MPos:%.3f,%.3f,%.3f>\r\n" % (x_mm, y_mm, z_mm)
        bench.tamper = lambda _: report * (b"\x18" not in bench.written[n_before:])
        n_before = len(bench.written)

    bench.at_mark(5, freeze)
    assert "long after it should have ended" in bench.run(job_of("grbl-z", 60)).error
    assert bench.plotter.now_s < 120


@pytest.mark.parametrize("firmware", ["grbl", "grblhal", "grbl-0.9"])
@pytest.mark.parametrize("device", ["grbl-z", RESET_LOWERS_PEN])
def test_after_a_limit_alarm_the_reset_is_repeated_and_the_pen_comes_up(device, firmware):
    bench = Bench(device, firmware)
    bench.when(
        lambda: bench.n_landings > 3 and bench.plotter.pen_down,
        lambda: bench.plotter.inject("alarm"),
    )
    status = bench.run(prepare_plot(dots(20), device))
    assert "ALARM" in status.error
    assert not bench.plotter.pen_down
    assert not status.notes


@pytest.mark.parametrize("mask", [1, 2, 3, 13])
def test_grbl_0_9_plots_from_its_origin_whichever_position_it_reports(mask):
    bench = Bench("grbl-servo", "grbl-0.9", {10: mask})
    bench.plotter.write(b"G0 X30 Y10\nG92 X0 Y0\n")
    bench.plotter.finish()
    halt_after(bench, lambda: bench.n_landings >= 4)
    bench.run(job_of("grbl-servo", 12))
    assert bench.attend().phase == "finished"
    assert repeats_on(bench.plotter, np.add(dot_places(12), (30, -10))) == []


def test_grbl_0_9_that_reports_no_position_is_told_how_to():
    assert "$10=3" in Bench("grbl-servo", "grbl-0.9", {10: 0}).run(job_of("grbl-servo", 3)).error


@pytest.mark.parametrize(
    ("firmware", "settings", "sent"),
    [
        ("grbl", {1: 25}, None),
        ("grbl", {1: 255}, b"$SLP"),
        ("grblhal", {1: 25}, None),
        ("grblhal", {1: 255, 62: 1}, b"$SLP"),
        ("grbl-0.9", {1: 25}, None),
        ("fluidnc", {}, b"$MD"),
        ("grblhal", {1: 255}, "power off"),
        ("grbl-0.9", {1: 255}, "power off"),
    ],
)
def test_each_firmware_is_released_in_its_own_way(plug, cli, firmware, settings, sent):
    bench = plug("grbl-servo", firmware, settings)
    run = cli("release", "--device", "grbl-servo", "--port", "COM7")
    assert run.status == isinstance(sent, str)
    assert re.findall(rb"\$(?:SLP|MD|1=)", bench.written) == [sent] * isinstance(sent, bytes)
    assert not isinstance(sent, str) or sent in run.err
    assert cli("jog", "--x", "5", "--device", "grbl-servo", "--port", "COM7").status == 0
    assert bench.plotter.position_mm == pytest.approx((5, 0))


def test_a_grblhal_that_must_home_says_so_and_is_homed_without_a_device_file(plug, cli):
    bench = plug("grbl-servo", "grblhal", {22: 5})
    where = ("--device", "grbl-servo", "--port", "COM7")
    status = bench.run(job_of("grbl-servo", 3))
    assert "plotstipple home --device grbl-servo" in status.error
    assert not bench.prompts
    assert "plotstipple home" in cli("jog", "--x", "5", *where).err
    assert cli("home", *where).status == cli("origin", *where).status == 0
    assert bench.run(job_of("grbl-servo", 3)).phase == "finished"
    assert repeats_on(bench.plotter, dot_places(3)) == []


def test_a_servo_whose_two_heights_give_one_pulse_is_refused():
    bench = Bench(RESET_LOWERS_PEN, settings={30: 20})
    assert "the same pulse" in bench.run(prepare_plot(dots(3), RESET_LOWERS_PEN)).error


def test_a_laser_that_has_crashed_is_reset_then_restarted_and_asks_before_it_goes_on():
    bench, restarted_s = Bench("grbl-laser"), []

    def crash():
        restarted_s.append(bench.plotter.now_s)
        bench.written.clear()
        bench.tamper = lambda _: b""

    def restart():
        restarted_s.append(bench.plotter.now_s)
        assert b"\x18" in bench.written
        bench.tamper = lambda replies: replies
        bench.plotter.connect(reset=True)

    bench.pulse_dtr = restart
    bench.at_mark(5, crash)
    status = bench.run(job_of("grbl-laser", 60))
    assert restarted_s[1] - restarted_s[0] < 4.5
    assert "cut its power" in status.notes[0]
    assert [prompt.kind for prompt in bench.prompts] == ["start", "park"]
    repeats_on(bench.plotter, dot_places(60))


def test_a_lasers_link_that_stalls_for_seconds_loses_neither_a_dot_nor_the_position():
    bench = Bench("grbl-laser")
    bench.fail_at_mark(5, "stall", seconds=3.2)
    assert bench.run(job_of("grbl-laser", 60)).phase == "finished"
    assert [prompt.kind for prompt in bench.prompts] == ["start"]
    repeats_on(bench.plotter, dot_places(60))
