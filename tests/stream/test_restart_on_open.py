"""Boards that restart whenever their port is opened, and positions that are not to be believed."""

import json
import math
import random
import time

import numpy as np
import pytest

from plotstipple.api.drawing.save import save
from plotstipple.api.plotting import manual_control
from plotstipple.api.plotting.emulate import emulate
from plotstipple.api.plotting.plot import Plot
from plotstipple.api.plotting.ports import virtual_port
from plotstipple.model.device import load_device
from plotstipple.stream import last_position, position
from plotstipple.util.files import user_folder
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, dots, job_of, repeats_on, variant

HOMES = 'home_command = "$H"\n'
BY_HAND = 'home_command = ""\nhome_first = false\n'
ON_Z = '[lift]\nkind = "z"\nup = 2\ndown = 0\n'
MACHINES = [
    ("grbl-servo", ""),
    ("grbl-z", ""),
    ("grbl-laser", ""),
    ("grbl-servo", HOMES),
    ("grbl-z", HOMES),
    ("marlin", BY_HAND),
    ("marlin", BY_HAND + ON_Z),
]


@pytest.fixture
def restarting(at_machine, tmp_path):
    def switch_on(name, changes="", **board):
        path = tmp_path / "mine.toml"
        path.write_text(f'extends = "{name}"\n{changes}')
        return at_machine(path, reset_on_open=True, **board)

    return switch_on


def near(*mm):
    return pytest.approx(mm, abs=0.03)


@pytest.mark.parametrize(("name", "changes"), MACHINES)
def test_set_up_commands_build_on_one_another(restarting, name, changes):
    bench, run = restarting(name, changes)
    is_on_z = bench.plotter.device.lift.kind == "z"
    run("home")
    run("jog", "--x", "20", "--y", "10")
    said = run("jog", "--x", "10")
    assert "restart" in said
    assert "X30 Y10" in said
    if is_on_z:
        bench.plotter.machine.push_now((30, 10, 2))
        run("pen", "down")
    run("origin", *["--touching"] * is_on_z)
    run("jog", "--y", "5")
    save(dots(3), "a.stipple")
    run("frame", "a.stipple")
    run("jog", "--x", "7")
    run("plot", "a.stipple", "--yes")
    result = bench.plotter.result()
    assert result.landings_mm[-3:] == pytest.approx(np.add(dot_places(3), (30, -10)), abs=0.05)
    assert result.drawn_mm < 0.5
    assert not bench.plotter.pen_down


@pytest.mark.parametrize(("name", "changes"), [("grbl-servo", HOMES), ("marlin", "")])
def test_a_homed_machine_returns_to_a_place_outside_the_bed(restarting, name, changes):
    bench, run = restarting(name, changes, settings={"x_min": -10} if name == "marlin" else {})
    run("home")
    run("jog", "--x", "-3" if changes else "7")
    assert "X-2 Y0" in run("jog", "--x", "1")
    assert bench.plotter.position_mm == near(-2, 0)


def test_a_marlin_that_homes_keeps_the_height_of_its_pen(restarting):
    bench, run = restarting("marlin", ON_Z)
    save(dots(3), "a.stipple")
    assert "does not know the pen's height" in run("plot", "a.stipple", "--yes", status=1)
    assert bench.plotter.result().travel_mm == 0
    run("plot", "a.stipple", "--yes", "--parked")
    run("home")
    run("jog", "--x", "20")
    run("pen", "down")
    assert "paper's height" in run("origin", "--touching")
    run("frame", "a.stipple")
    run("plot", "a.stipple", "--yes")
    result = bench.plotter.result()
    assert result.landings_mm[[0, 1, 2, 4, 5, 6]] == pytest.approx(
        np.tile(dot_places(3), (2, 1)), abs=0.03
    )
    assert result.drawn_mm == 0


@pytest.mark.parametrize("name", ["grbl-servo", "grbl-z", "grbl-laser"])
def test_any_commands_end_where_they_would_without_restarts(name):
    chance, device = random.Random(name), load_device(name)
    ports = [virtual_port(device, math.inf, reset_on_open=resets) for resets in (False, True)]
    for _ in range(12):
        way_mm = (chance.uniform(0, 9), chance.uniform(0, 9))
        act = chance.choice(
            [
                lambda port, way_mm=way_mm: manual_control.jog(device, port, *way_mm),
                lambda port: manual_control.home(device, port),
                lambda port: manual_control.set_origin(device, port),
                lambda port: manual_control.move_pen(device, port, down=name == "grbl-z"),
            ]
        )
        for port in ports:
            act(port)
            port.plotter.finish()
        steady, restarted = (port.plotter.machine.position_mm for port in ports)
        assert restarted == pytest.approx(steady, abs=0.03)


@pytest.mark.parametrize(
    "device", ["grbl-servo", "grbl-z", variant("marlin", lift={"kind": "z", "up": 2, "down": 0})]
)
def test_a_halted_plot_resumes_with_no_parking(device):
    bench = Bench(device)
    bench.plotter.resets_on_open = True
    bench.at_mark(25, lambda: bench.plot.halt())
    assert bench.run(job_of(device, 40), parked=True).phase == "stopped"
    assert bench.attend().phase == "finished"
    assert [prompt.kind for prompt in bench.prompts] == ["start", "start"]
    assert position.RESTORED in bench.prompts[1].text
    assert sum(repeats_on(bench.plotter, dot_places(40))) <= 2


def test_a_plot_that_was_left_parked_and_then_jogged_asks_to_be_parked(restarting, cli):
    bench, _ = restarting("grbl-servo")
    bench.plot = plot = Plot(job_of("grbl-servo", 40), "COM7")
    bench.at_mark(2, plot.stop)
    assert bench.attend().phase == "stopped"
    manual_control.jog("grbl-servo", "COM7", 9, 0)
    assert "Park the carriage" in cli("resume", "--yes", "--port", "COM7").err


def _edit_stored(**changes):
    (path,) = (user_folder() / "positions").iterdir()
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"saved_s": time.time() - last_position.MAX_AGE_S - 1},
        {"saved_s": math.inf},
        {"version": 2},
        {"identity": "another board"},
        {"device": "another machine"},
        {"at_mm": [math.nan, 0, 0]},
        {"at_mm": "here"},
    ],
)
def test_a_stored_position_that_is_in_doubt_is_not_used(restarting, changes):
    _, run = restarting("grbl-servo")
    run("jog", "--x", "20")
    _edit_stored(**changes)
    assert "X1 Y0" in run("jog", "--x", "1")


def test_no_position_outlives_a_release_a_lost_link_or_a_loss_of_power(restarting):
    bench, run = restarting("grbl-servo")
    run("jog", "--x", "20")
    run("release")
    assert "X1 Y0" in run("jog", "--x", "1")
    bench.when(lambda: bench.plotter.position_mm[0] > 25, bench.plotter.disconnect)
    run("jog", "--x", "50", status=1)
    assert "X2 Y0" in run("jog", "--x", "2")
    bench.plotter.resets_on_open = False
    bench.plotter.inject("reset")
    bench.plotter.finish()
    bench.plotter.read()
    assert "X3 Y0" in run("jog", "--x", "3")


def test_two_machines_of_one_kind_keep_their_own_positions(plug):
    for name in ("COM3", "COM4"):
        plug("grbl-servo", name=name, reset_on_open=True)
    manual_control.jog("grbl-servo", "COM3", 20, 0)
    assert manual_control.jog("grbl-servo", "COM4", 0, 5) == near(0, 5)
    assert manual_control.jog("grbl-servo", "COM3", 1, 0) == near(21, 0)


def test_the_emulator_restarts_for_each_host():
    with emulate("grbl-servo", speed=math.inf, socket=True, reset_on_open=True) as served:
        manual_control.jog("grbl-servo", served.port, 20, 0)
        _edit_stored(at_mm=[50, 0, 0])
        assert manual_control.jog("grbl-servo", served.port, 1, 0) == near(51, 0)


@pytest.mark.parametrize("device", ["grbl-servo", "grbl-z"])
def test_an_offset_that_outlives_a_loss_of_power_does_not_shift_a_plot(at_machine, device):
    bench, run = at_machine(device, firmware="grblhal")
    run("jog", "--x", "30", "--y", "10")
    run("origin")
    bench.plotter.inject("reset")
    bench.plotter.finish()
    bench.plotter.read()
    save(dots(3), "a.stipple")
    run("frame", "a.stipple")
    run("plot", "a.stipple", "--yes")
    wanted_mm = np.add(dot_places(3), (30, -10))
    assert bench.plotter.result().landings_mm == pytest.approx(wanted_mm, abs=0.03)


@pytest.mark.parametrize(
    ("name", "changes", "lie"),
    [
        ("grbl-servo", "", b"G0 X1\nG92 X819\n"),
        ("grbl-z", "", b"G0 X1\nG92 Z-819\n"),
        ("marlin", BY_HAND, b"M110 N9\nG92 Y-819\n"),
    ],
)
def test_a_position_off_the_bed_is_never_travelled_from(restarting, name, changes, lie):
    bench, run = restarting(name, changes)
    bench.plotter.resets_on_open = False
    bench.plotter.write(lie)
    bench.plotter.finish()
    bench.plotter.read()
    before_mm = bench.plotter.machine.position_mm.tolist()
    save(dots(3), "a.stipple")
    for words in (["home"], ["frame", "a.stipple"], ["plot", "a.stipple", "--yes"]):
        assert "off the bed" in run(*words, status=1)
    assert bench.plotter.machine.position_mm.tolist() == before_mm
    run("plot", "a.stipple", "--yes", "--parked")
    assert bench.plotter.result().lifts == 3


@pytest.mark.parametrize("at_mm", [(math.nan, 0, 0), (0, math.inf, 0), (0, 0, math.nan)])
def test_a_position_that_is_not_finite_is_impossible(at_mm):
    assert not position.is_possible(load_device("grbl-z"), at_mm)
