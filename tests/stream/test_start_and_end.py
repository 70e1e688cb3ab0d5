"""A device file's start and end commands, and where the pen is parked."""

import re

import numpy as np
import pytest

from plotstipple.api.plotting.plot import prepare_plot
from plotstipple.api.plotting.simulate import simulate_program
from plotstipple.dialects.registry import writer_for
from plotstipple.machines.parking import waiting_place_mm
from plotstipple.machines.program import Program
from plotstipple.model.program_options import ProgramOptions
from plotstipple.stream.commands import CommandKind
from plotstipple.stream.parser import initial_state
from plotstipple.util.errors import InputError
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, dots, repeats_on, variant

RELAY = {
    "start_commands": ("m42 p44 s255", "G4 P500", "G0 X5 Y5"),
    "end_commands": ("G0 X0 Y200", "M42 P44 S0", "M84"),
}
JIG = {"start_commands": ("G0 X50 Y20", "G92 X0 Y0")}
BREAKS = ProgramOptions(refresh_every=4)


def text_of(device, *options):
    return b"".join(Program(dots(12), device, writer_for, *options).chunks()).decode()


@pytest.mark.parametrize(
    ("name", "start", "end", "wanted"),
    [
        ("marlin", (), ("G0 X0 Y200", "M84 S0"), ["M84 S120", "G0 X0 Y200", "M84 S0"]),
        ("grbl-servo", (), ("M8",), ["G0 X0 Y0", "M8"]),
        ("grbl-z", ("M8",), ("G0 Y99",), ["M9", "G0 Y99"]),
        ("grbl-laser", ("M8",), ("G4 P9", "M9"), ["M5 S0", "G4 P9", "M9"]),
        ("axidraw-v3", (), ("SR,0",), ["SR,0"]),
        ("hp7550a", (), ("PG",), ["SP0;", "PG;"]),
    ],
)
def test_nothing_follows_the_end_commands(name, start, end, wanted):
    lines = text_of(variant(name, start_commands=start, end_commands=end)).splitlines()
    assert lines[-len(wanted) :] == wanted


def test_only_commands_that_work_accessories_are_sent_out_of_their_place():
    job = prepare_plot(dots(12), variant("marlin", **RELAY))
    again = job.rejoin_commands(job.checkpoint_before(5).state, (0, 0, 0))
    assert again[:2] == ["M42 P44 S255", "G4 P500"]
    assert "G0 X5 Y5" not in again
    assert job.rejoin_commands(initial_state(job.device), (0, 0, 0)) == []
    assert job.stop_commands() == ["M42 P44 S0"]
    assert job.notes == (
        "A resume does not repeat these start commands: G0 X5 Y5.",
        "A stop leaves out these end commands: G0 X0 Y200; M84.",
    )


@pytest.mark.parametrize(
    ("name", "changes", "wanted"),
    [
        ("grbl-laser", {}, []),
        ("grbl-laser", {"start_commands": ("M8",)}, ["M9"]),
        ("grbl-z", {"start_commands": ("M3 S900",)}, ["M5"]),
        ("grbl-servo", {"end_commands": ("G0 X9 M5 M9",)}, ["M9"]),
        ("marlin", {"end_commands": ("M106 S255", "M106 P1 S0", "M81")}, ["M106 P1 S0"]),
    ],
)
def test_a_stop_switches_off_what_the_end_would(name, changes, wanted):
    assert prepare_plot(dots(3), variant(name, **changes)).stop_commands() == wanted


def landings_mm(bench):
    points = bench.plotter.machine.points
    return points[points[:, 2] > 0, :2]


def unshifted_mm(name):
    bench = Bench(name)
    bench.run(prepare_plot(dots(12), name))
    return landings_mm(bench)


@pytest.mark.parametrize("name", ["grbl-servo", "marlin"])
def test_a_jig_holds_through_a_lost_link_a_second_plot_and_a_later_start(name):
    bench = Bench(device := variant(name, **JIG))
    job, wanted_mm = prepare_plot(dots(12), device), np.add(unshifted_mm(name), (50, 20))
    bench.fail_at_mark(3, "disconnect")
    assert bench.run_to_the_end(job) == []
    assert [prompt.kind for prompt in bench.prompts] == ["start"]
    for first_mark in (1, 5):
        bench.run(job, first_mark=first_mark)
    found_mm = landings_mm(bench)
    np.testing.assert_allclose(found_mm[-20:], [*wanted_mm, *wanted_mm[4:]], atol=0.02)
    assert len(np.unique(found_mm.round(1), axis=0)) == 12


def test_a_program_that_zeroes_first_starts_from_where_the_carriage_stands():
    bench = Bench(device := variant("grbl-servo", start_commands=("G92 X0 Y0",)))
    bench.plotter.advance(3)
    bench.plotter.write(b"G0 X50 Y20\n")
    bench.plotter.finish()
    bench.at_mark(3, lambda: bench.plot.stop())
    bench.run_to_the_end(prepare_plot(dots(12), device))
    wanted_mm = np.add(unshifted_mm("grbl-servo"), (50, 20))
    np.testing.assert_allclose(landings_mm(bench), wanted_mm, atol=0.02)


@pytest.mark.parametrize(
    ("ink_mm", "wanted"),
    [
        ((-50, -90, 80, 90), (-80, 0)),
        ((-290, -100, 290, 300), (0, -130)),
        ((-297, -410, 297, 420), (0, -420)),
        ((40, 40, 90, 90), (0, 0)),
    ],
)
def test_the_pen_waits_at_the_nearest_place_that_is_clear(ink_mm, wanted):
    device = variant("marlin", bed={"origin": "centre", "width_mm": 594, "height_mm": 841})
    assert waiting_place_mm(device, ink_mm) == wanted


def test_a_wall_plotter_waits_beside_the_drawing():
    job = prepare_plot(dots(12), "makelangelo", BREAKS)
    steps = list(job.commands(initial_state(job.device)))
    places = {
        step.after.at_mm for step in steps if step.kind is CommandKind.PAUSE or step is steps[-1]
    }
    assert places == {job.park_mm}
    big = prepare_plot(dots(4000), "makelangelo")
    x0, y0, x1, y1 = big.summary.box_mm
    x, y = map(float, re.findall(rb"G0 X(\S+) Y(\S+)", b"".join(big.program.blocks()))[-1])
    assert max(x0 - x, x - x1, y0 - y, y - y1) >= 30


@pytest.mark.parametrize("name", ["grbl-z", "grbl-laser", "marlin", "axidraw-v3", "hp7475a"])
def test_a_named_parking_place_is_used_timed_and_resumed_from(name):
    device = variant(name, bed={"park_mm": (150, 120)})
    job = prepare_plot(dots(12), device, BREAKS)
    steps = list(job.commands(initial_state(device)))
    waits_mm = [step.after.at_mm[:2] for step in steps if step.kind is CommandKind.PAUSE]
    np.testing.assert_allclose(waits_mm, [(150, 120)] * 2, atol=0.02)
    last_mm = (0, 0) if device.dialect == "ebb" else (150, 120)  # Its next program starts there.
    np.testing.assert_allclose(steps[-1].after.at_mm[:2], last_mm, atol=0.02)
    seconds = simulate_program(text_of(device, BREAKS).encode(), device).plot_seconds
    assert Program(dots(12), device, writer_for, BREAKS).seconds() == pytest.approx(
        seconds, rel=0.03
    )
    bench = Bench(device)
    bench.at_mark(4, lambda: bench.plot.stop())
    bench.run_to_the_end(job)
    assert repeats_on(bench.plotter, dot_places(12)) == []


def test_a_machine_that_cannot_home_ends_at_its_origin():
    text = text_of(variant("grbl-z", bed={"origin": "centre", "page_offset_mm": (25, 30)}), BREAKS)
    assert text.count("G0 X0 Y0") == 1
    assert text.endswith("G0 X0 Y0\nM2\n")


def test_a_parking_place_out_of_reach_is_refused():
    with pytest.raises(InputError, match="park_mm: It is beyond the reach"):
        variant("grbl-z", bed={"park_mm": (-1, 0)})


@pytest.mark.parametrize(
    ("name", "home", "setting"),
    [("grbl-servo", "$H", b"G10 L2 P1 X-400 Y-280\n"), ("marlin", "G28 X Y", b"M206 X-7 Y-9\n")],
)
def test_an_origin_at_the_switches_is_found_again_after_a_restart(name, home, setting):
    device = variant(name, home_command=home, home_first=True, start_commands=("G92 X0 Y0",))
    bench = Bench(device)
    bench.plotter.advance(3)
    bench.plotter.write(b"$X\n" * (name != "marlin") + setting + b"M500\n" * (name == "marlin"))
    bench.plotter.finish()
    bench.fail_at_mark(5, "reset")
    bench.run_to_the_end(prepare_plot(dots(12), device))
    repeats_on(bench.plotter, dot_places(12))
