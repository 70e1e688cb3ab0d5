"""The commands for work at the machine."""

import numpy as np
import pytest

from plotstipple.api.drawing.save import save
from tests.stream.sheets import dot_places, dots, job_of

PENS = ["grbl-servo", "grbl-z", "marlin", "axidraw-v3", "hp7475a"]


def near(x_mm, y_mm):
    return pytest.approx((x_mm, y_mm), abs=0.03)


@pytest.mark.parametrize("device", PENS)
def test_the_pen_goes_down_and_stays_until_it_is_raised(at_machine, device):
    bench, run = at_machine(device)
    for way in ("down", "up", "down", "down", "UP"):
        run("pen", way)
        assert bench.plotter.pen_down == (way == "down")
    assert bench.plotter.position_mm == near(0, 0)


def test_a_laser_cannot_be_lit_by_hand_but_is_put_out(at_machine):
    bench, run = at_machine("grbl-laser")
    run("pen", "down", status=2)
    assert not bench.written
    bench.plotter.write(b"M3\nG1 F100 S500\n")
    bench.plotter.finish()
    assert bench.plotter.beam_lit
    run("pen", "up")
    assert not bench.plotter.beam_lit


@pytest.mark.parametrize("device", PENS)
def test_jogs_add_up_with_the_pen_raised_and_home_undoes_them(at_machine, device):
    bench, run = at_machine(device)
    run("pen", "down")
    run("jog", "--x", "2cm", "--y", "7,5")
    assert "X15 Y7.5" in run("jog", "--x", "-5")
    assert bench.plotter.position_mm == near(15, 7.5)
    run("home")
    assert bench.plotter.position_mm == near(0, 0)
    assert bench.plotter.result().drawn_mm == 0


@pytest.mark.parametrize("words", [["jog"], ["jog", "--x", "9000"], ["pen", "sideways"]])
def test_a_mistake_is_refused_before_connecting(at_machine, words):
    bench, run = at_machine("grbl-servo")
    run(*words, status=2)
    assert not bench.written


@pytest.mark.parametrize("homes", [False, True])
@pytest.mark.parametrize("device", ["grbl-servo", "grbl-z", "grbl-laser", "axidraw-v3"])
def test_a_plot_starts_from_the_origin_that_was_set(at_machine, tmp_path, device, homes):
    homes = homes and device != "axidraw-v3"
    path = tmp_path / "mine.toml"
    path.write_text(f'extends = "{device}"\n' + 'home_command = "$H"\n' * homes)
    bench, run = at_machine(path)
    if homes:
        assert "plotstipple home" in run("jog", "--x", "1", status=1)
        run("home")
    run("jog", "--x", "30", "--y", "10")
    run("origin")
    save(dots(3), "a.stipple")
    run("plot", "a.stipple", "--yes")
    wanted_mm = np.add(dot_places(3), (30, 10 if device == "axidraw-v3" else -10))
    assert bench.plotter.result().landings_mm == pytest.approx(wanted_mm, abs=0.03)


def test_touching_sets_the_height_of_a_pen_on_z(at_machine):
    bench, run = at_machine("grbl-z")
    bench.plotter.write(b"G91 G1 Z-2 F500\n")
    bench.plotter.finish()
    assert bench.plotter.pen_down
    run("origin", "--touching")
    assert bench.plotter.machine.position_mm[2] == pytest.approx(bench.plotter.machine.start_mm[2])


@pytest.mark.parametrize("device", [*PENS, "grbl-laser", "makelangelo"])
def test_the_frame_is_traced_without_a_mark(at_machine, device):
    bench, run = at_machine(device)
    save(dots(200), "a.stipple")
    run("frame", "a.stipple")
    x0, y0, x1, y1 = job_of(device, 200).summary.box_mm
    way_mm = 2 * (x1 - x0 + y1 - y0) + 2 * (x0**2 + y0**2) ** 0.5
    if device == "makelangelo":  # It comes from its switches, below the bed's edge.
        way_mm += np.hypot(x0, y0 + 841 / 2) - np.hypot(x0, y0)
    result = bench.plotter.result()
    assert (result.lifts, result.travel_mm) == (0, pytest.approx(way_mm, abs=0.2))
    assert bench.plotter.position_mm == near(0, 0)


@pytest.mark.parametrize(("device", "command"), [("marlin", b"M84"), ("axidraw-v3", b"EM,0,0")])
def test_the_motors_are_released_with_the_pen_up_and_wake_again(at_machine, device, command):
    bench, run = at_machine(device)
    run("pen", "down")
    bench.written.clear()
    run("release")
    assert command in bench.written
    assert not bench.plotter.pen_down
    run("jog", "--x", "5")
    assert bench.plotter.position_mm == near(5, 0)
