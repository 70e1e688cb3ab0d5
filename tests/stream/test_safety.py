"""Nothing moves before the checks, and every way out leaves the pen up and the beam off."""

import re

import numpy as np
import pytest
from scipy.spatial import KDTree
from shapely import LineString, MultiLineString

from plotstipple.api.plotting.plot import Plot, prepare_plot
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, dots, job_of, one_line, repeats_on, spiral, variant

RESET_LOWERS_PEN = variant("grbl-servo", lift={"up": 90, "down": 30})
PLOTTERS = [
    ("grbl-servo", "grbl"),
    ("grbl-servo", "grbl-0.9"),
    ("grbl-z", "grblhal"),
    ("grbl-laser", "fluidnc"),
    ("marlin", None),
    ("axidraw-v3", "ebb2"),
    ("nextdraw-8511", "ebb3-future"),
    ("hp7475a", None),
]


def is_in_a_dot(bench):
    """A beam is lit for too short a time to be caught at it."""
    return bench.n_landings > 3 and (bench.plotter.pen_down or bench.plotter.device.is_laser)


def assert_untouched(bench):
    result = bench.plotter.result()
    assert (result.lifts, result.travel_mm) == (0, 0)


@pytest.mark.parametrize(
    ("device", "firmware", "settings", "message"),
    [
        ("grbl-laser", "grbl", {32: 0}, r"not in laser mode \(\$32=0\).*Send it \$32=1"),
        ("grbl-laser", "grblhal", {32: 0}, "not in laser mode"),
        ("grbl-laser", "grblhal", {32: 2}, "not in laser mode"),  # A lathe.
        ("grbl-laser", "fluidnc", {32: 0}, "not in laser mode"),
        ("grbl-laser", "grbl-0.9", None, r"it has no \$32"),
        ("grbl-laser", "grbl", {30: 255}, "burn too hard"),
        ("grbl-servo", "grbl", {32: 1}, "is in laser mode.*grbl-laser"),
        ("grbl-z", "grbl", {20: 1, 22: 1, 131: 50}, r"along Y, but \$131=50"),
    ],
)
def test_a_board_whose_settings_are_unsafe_is_refused(device, firmware, settings, message):
    bench = Bench(device, firmware, settings)
    status = bench.run(job_of(device, 10))
    assert re.search(message, status.error)
    assert not bench.prompts
    assert not re.search(rb"M[34]|G[01] ", bench.written)
    assert_untouched(bench)


def test_laser_mode_is_checked_again_after_a_replug():
    bench = Bench("grbl-laser")

    def swap_mode():
        bench.plotter.disconnect()
        bench.plotter.finish()
        bench.plotter.connect()
        bench.plotter.write(b"\x18$32=0\n")
        bench.plotter.disconnect()
        bench.written.clear()

    bench.at_mark(5, swap_mode)
    assert "not in laser mode" in bench.run(job_of("grbl-laser", 60)).error
    greeting_on = bench.written[bench.written.index(b"$G") :]  # What came before met a dead link.
    assert b"S1000" not in greeting_on
    assert not bench.plotter.beam_lit


@pytest.mark.parametrize(
    ("device", "settings", "note"),
    [
        ("grbl-laser", {30: 2000}, "more weakly"),
        ("grbl-z", {131: 50}, "check the real reach"),
        ("grbl-z", {110: 500}, "rough guess"),
    ],
)
def test_lesser_differences_are_told_before_the_question(device, settings, note):
    bench = Bench(device, settings=settings)
    plot = Plot(job_of(device, 10), bench)
    plot.start()
    status = plot.wait()
    plot.stop()
    assert status.prompt.kind == "start"
    assert note in " ".join(status.notes)
    assert plot.wait().phase == "stopped"
    assert_untouched(bench)


def test_an_ebb_without_motor_power_is_refused():
    bench = Bench("axidraw-v3")
    bench.plotter.inject("alarm", seconds=1000)
    assert "motors have no power" in bench.run(job_of("axidraw-v3", 10)).error
    assert_untouched(bench)


def test_an_hp_plotter_set_to_smaller_paper_is_refused():
    bench = Bench(variant("hp7475a", bed={"width_mm": 200, "height_mm": 60}))
    assert "reaches 200 x 60 mm" in bench.run(job_of("hp7475a", 10)).error
    assert_untouched(bench)


@pytest.mark.parametrize(
    ("device", "found", "message"),
    [
        ("grbl-servo", "marlin", "answers like Marlin"),
        ("grbl-servo", "axidraw-v3", "answers like an EiBotBoard"),
        ("marlin", "grbl-laser", "answers like GRBL"),
        ("marlin", "axidraw-v3", "answers like an EiBotBoard"),
        ("axidraw-v3", "grbl-laser", "answers like GRBL"),
        ("axidraw-v3", "marlin", "answers like Marlin"),
        ("hp7475a", "grbl-laser", "answers like GRBL"),
        ("grbl-laser", "hp7475a", "Nothing answers"),
    ],
)
def test_the_wrong_firmware_is_named(device, found, message):
    bench = Bench(found)
    assert message in bench.run(job_of(device, 10)).error
    assert_untouched(bench)


class CutBench(Bench):
    """Its link is cut once, right after these bytes, whatever status queries come between them."""

    last_bytes = b""

    def write(self, data):
        for byte in data:
            super().write(bytes([byte]))
            if self.last_bytes and self.written.replace(b"?", b"").endswith(self.last_bytes):
                self.last_bytes = b""
                self.plotter.disconnect()


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
def test_the_beam_goes_dark_if_the_link_is_cut_after_any_byte_of_a_dot(firmware):
    job = job_of("grbl-laser", 4)
    first, second, *_ = re.findall(rb"G0 X.*\nG1 .*\nG1 .*\nG1 .*\n", next(job.program.blocks()))
    for n_bytes in range(len(second) + 1):
        bench = CutBench("grbl-laser", firmware)
        bench.last_bytes = first + second[:n_bytes]
        assert bench.run(job, reconnect_s=0).phase == "failed"
        assert not bench.plotter.beam_lit, n_bytes
        assert bench.n_landings >= 1 + (n_bytes == len(second))
        assert bench.attend().phase == "finished"  # With part of a line still in the board.
        assert sum(repeats_on(bench.plotter, dot_places(4))) <= 1


@pytest.mark.parametrize(("device", "firmware"), PLOTTERS)
def test_a_pause_raises_the_pen_and_repeats_nothing(device, firmware):
    bench, seen = Bench(device, firmware), []

    def look_and_go_on():
        seen.append((bench.plotter.pen_down, bench.n_landings - bench.plot.status().n_finished))
        bench.plot.proceed()

    for n_marks in (3, 45):
        bench.at_mark(n_marks, lambda: bench.plot.pause())
        bench.when(lambda: bench.plot.status().phase == "paused", look_and_go_on)
    assert bench.run(job_of(device, 90)).phase == "finished"
    assert seen == [(False, 0)] * 2
    assert repeats_on(bench.plotter, dot_places(90)) == []


@pytest.mark.parametrize("way", ["stop", "halt"])
@pytest.mark.parametrize(("device", "firmware"), [*PLOTTERS, (RESET_LOWERS_PEN, "grbl")])
def test_a_stop_or_a_halt_ends_with_the_pen_up(device, firmware, way):
    bench = Bench(device, firmware)
    bench.when(lambda: is_in_a_dot(bench), lambda: getattr(bench.plot, way)())
    stopped = bench.run(prepare_plot(dots(50), device))
    assert (stopped.phase, bench.plotter.pen_down) == ("stopped", False)
    if bench.plotter.device.dialect != "hpgl":
        assert bench.n_landings - stopped.n_finished in (0, 1)
    is_parked = bench.plotter.position_mm == pytest.approx((0, 0), abs=1e-6)
    assert is_parked == (way == "stop" and device != "hp7475a")  # That one knows its place anyway.
    status = bench.attend()
    assert status.phase == "finished"
    assert sum(repeats_on(bench.plotter, dot_places(50))) <= status.n_repeated * (way == "halt")


@pytest.mark.parametrize("after_bytes", [0, 21])
@pytest.mark.parametrize(("device", "firmware"), PLOTTERS)
def test_a_refused_command_ends_with_the_pen_up_and_loses_no_dot(device, firmware, after_bytes):
    bench = Bench(device, firmware)
    bench.fail_at_mark(4, "error", after_bytes)
    status = bench.run(job_of(device, 30))
    assert re.search("refused|could not read|lost commands", status.error)
    assert not bench.plotter.pen_down
    assert bench.attend().phase == "finished"
    landings_mm = bench.plotter.result().landings_mm
    assert KDTree(landings_mm).query(dot_places(30))[0].max() < 0.07
    if device != "hp7475a":  # It runs on past an error, and a lost PU joins two dots.
        repeats_on(bench.plotter, dot_places(30))


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("grbl-servo", r"ALARM:1 \(a limit switch was hit\)"),
        ("grbl-z", "ALARM:1"),
        ("grbl-laser", "ALARM:1"),
        ("axidraw-v3", "motors lost their power"),
    ],
)
def test_an_alarm_ends_with_the_pen_up_and_the_position_is_not_trusted(device, message):
    bench = Bench(device)
    bench.when(lambda: is_in_a_dot(bench), lambda: bench.plotter.inject("alarm"))
    assert re.search(message, bench.run(job_of(device, 40)).error)
    assert not bench.plotter.pen_down
    bench.plotter.advance(10)
    assert bench.attend().phase == "finished"
    assert [prompt.kind for prompt in bench.prompts] == ["start", "park"]
    assert max(repeats_on(bench.plotter, dot_places(40)), default=0) <= 32


@pytest.mark.parametrize(("device", "message"), [("marlin", "halted"), ("hp7475a", "lever is up")])
def test_a_machine_that_no_longer_obeys_is_said_to_have_its_pen_down(device, message):
    bench = Bench(device)
    bench.fail_at_mark(4, "alarm")
    status = bench.run(job_of(device, 30))
    assert message in status.error
    assert "The pen could not be raised" in status.notes[-1]


@pytest.mark.parametrize("way", ["pause", "stop", "halt"])
@pytest.mark.parametrize("device", ["grbl-servo", "grbl-z", "grbl-laser", "axidraw-v3", "hp7475a"])
def test_a_long_line_is_broken_off_and_rejoined_without_a_gap(device, way):
    bench, job = Bench(device), prepare_plot(one_line(), device)
    bench.when(lambda: bench.plotter.now_s > job.seconds / 3, lambda: getattr(bench.plot, way)())
    bench.when(lambda: bench.plot.status().phase == "paused", lambda: bench.plot.proceed())
    if bench.run(job).phase == "stopped":
        assert not bench.plotter.pen_down
        assert bench.attend().phase == "finished"
    [layer] = bench.plotter.result().drawing.layers

    assert len(layer.marks) == 2
    cut = np.argmax(np.hypot(*(layer.marks.xy_mm - layer.marks.last_xy_mm[0]).T) == 0) + 1
    drawn = MultiLineString(np.split(layer.marks.xy_mm, [cut]))
    assert drawn.hausdorff_distance(LineString(spiral())) < 0.1
