"""The host's idea of where a G-code program stands, against the simulator's."""

import itertools
import random

import numpy as np
import pytest

from plotstipple.api.plotting.simulate import simulate_program
from plotstipple.dialects.registry import find_dialect, writer_for
from plotstipple.model.device import load_device
from plotstipple.stream.commands import CommandKind
from plotstipple.stream.parser import initial_state
from plotstipple.util.errors import InputError
from tests.dialects.random_gcode import random_lines, simulator_for
from tests.stream.sheets import read_job, variant

DEVICES = {
    "grbl-servo": load_device("grbl-servo"),
    "grbl-z": load_device("grbl-z"),
    "grbl-laser": load_device("grbl-laser"),
    "marlin": load_device("marlin"),
    "marlin-z": variant("marlin", lift={"kind": "z", "up": 2, "down": 0}),
}
CLOSE_MM = 0.02
N_SEEDS = 12


def job_of(device, *lines):
    return read_job([f"{line}\n".encode() for line in lines], load_device(device), "a")


def steps_of(job):
    return list(job.commands(initial_state(job.device)))


def run(simulator, *lines):
    machine, reader = simulator
    for line in lines:
        assert not reader.read_command(f"{line}\n".encode()), line
        machine.run(0)
        machine.let_pen_arrive()
    return machine


def check_every_line(device, lines):
    as_written, as_sent = simulator_for(device), simulator_for(device)
    n_axes, n_known = 3 if device.lift.kind == "z" else 2, 0
    was_ever_lost = False
    for line, step in zip(lines, steps_of(job_of(device, *lines)), strict=True):
        machine, place = run(as_written, line), step.after
        true_mm, at_mm = machine.position_mm[:n_axes], np.array(place.at_mm[:n_axes])
        sent_mm = run(as_sent, step.text).position_mm[:n_axes]
        np.testing.assert_allclose(sent_mm, true_mm, atol=CLOSE_MM, err_msg=f"{line}: {step.text}")
        assert not (abs(at_mm - true_mm) > CLOSE_MM).any(), line
        n_known += place.is_known
        was_ever_lost |= np.isnan(place.at_mm[2])
        if not (device.is_laser or np.isnan(place.at_mm[2])):
            assert place.down == machine.is_sent_down, line
            assert was_ever_lost or place.n_begun == machine.result().lifts, line
    return n_known


@pytest.mark.parametrize("name", DEVICES)
def test_the_parser_agrees_with_the_simulator_after_every_line(name):
    programs = (random_lines(DEVICES[name], seed, 40) for seed in range(N_SEEDS))
    assert sum(check_every_line(DEVICES[name], lines) for lines in programs) > N_SEEDS * 20


def test_a_lasers_marks_are_counted_as_the_simulator_counts_them():
    words = ["G0 X# M3", "G0 X# M4", "M5 X#", "M8", "M9", "G0 X#", "G1 X# S0", "G92 Y#"]
    words += ["G1 X# S500", "G1 X# S900", "G1 X#"] * 2
    for seed in range(2 * N_SEEDS):
        chosen = random.Random(seed).choices(words, k=20)
        lines = ["F600", *(w.replace("#", str(n + 1)) for n, w in enumerate(chosen)), "M5"]
        simulated = simulate_program("\n".join(lines).encode() + b"\n", "grbl-laser", marks=False)
        assert job_of("grbl-laser", *lines).n_marks == simulated.lifts, lines


def check_from_every_place(device, lines):
    """A fresh machine that rejoins must stand and draw as the unbroken one, line for line."""
    job, unbroken = job_of(device, *lines), simulator_for(device)
    steps, n_axes = steps_of(job), 3 if device.lift.kind == "z" else 2
    truth = [(run(unbroken, line).position_mm, unbroken[0].is_sent_down) for line in lines]
    for index, step in list(enumerate(steps))[::5]:
        if step.after.is_known:
            resumed, parked_mm = simulator_for(device), initial_state(device).at_mm
            run(resumed, *writer_for(device).setup(), *job.rejoin_commands(step.after, parked_mm))
            rest = job.commands(step.after)
            for later, (true_mm, is_down) in zip(rest, truth[index + 1 :], strict=True):
                machine, why = run(resumed, later.text), f"{later.text} after {step.text}"
                assert abs(machine.position_mm - true_mm)[:n_axes].max() < CLOSE_MM, why
                assert machine.is_sent_down == is_down, why


@pytest.mark.parametrize("name", DEVICES)
def test_going_on_from_anywhere_does_what_an_unbroken_plot_does(name):
    for seed in range(N_SEEDS // 2):
        check_from_every_place(
            DEVICES[name], random_lines(DEVICES[name], seed, 30, can_get_lost=False)
        )


@pytest.mark.parametrize(
    ("device", "lines", "unknown"),
    [
        ("grbl-z", ["G53 G0 Z-1"], "Z"),
        ("grbl-z", ["G91 G28 Z0"], "Z"),
        ("grbl-z", ["G30"], "XYZ"),
        ("grbl-z", ["G38.2 Z-5 F50"], "Z"),
        ("grbl-z", ["G55", "G0 X5"], "YZ"),
        ("grbl-z", ["G55", "G0 X5 Y5 Z2", "M2"], "XYZ"),
        ("grbl-servo", ["$H", "G91 G0 X5 Y5"], "XY"),
        ("grbl-servo", ["$H", "G91 G0 X5 Y5", "G92 X0 Y0"], ""),
        ("marlin", ["G28 X", "G91", "G0 X5"], "X"),
        ("marlin", ["G28", "G92 X0 Y0", "G28 X", "G0 X5 Y5"], "X"),
        ("marlin", ["G27"], "XY"),
    ],
)
def test_a_place_that_only_the_machine_knows_is_unknown(device, lines, unknown):
    at_mm = steps_of(job_of(device, *lines))[-1].after.at_mm
    assert "".join(itertools.compress("XYZ", np.isnan(at_mm))) == unknown


@pytest.mark.parametrize(
    ("device", "lines"),
    [
        ("grbl-servo", ["G0 X1", "G28", "G92 X0"]),
        ("grbl-z", ["G10 L20 P2 X0 Y0", "G55", "G0 X1"]),
        ("grbl-laser", ["G92 Z0", "G92.1", "G0 Z5"]),
        ("marlin", ["G0 X1", "G0 X2", "M206 X5"]),
    ],
)
def test_an_origin_that_cannot_be_followed_is_refused(device, lines):
    with pytest.raises(InputError, match="Line 3"):
        job_of(device, *lines)


def test_an_origin_at_the_switches_reaches_the_machine():
    job = job_of("grbl-servo", "$H", "G10 L20 P1 X5 Y0", "G0 X15 Y10", "M3 S90")
    assert [step.text for step in steps_of(job)][1:3] == ["G92 X0 Y0", "G0 X10 Y10"]
    assert job.commands_after_homing() == ["G21", "G92 X0 Y0"]
    assert not job.starts_in_place


def test_axes_beside_g49_are_not_sent_since_firmwares_differ_on_them():
    assert steps_of(job_of("grbl-servo", "G49 X5"))[0].text == "G49"


def test_a_place_from_an_older_journal_keeps_its_shift():
    device = load_device("grbl-servo")
    modes = {"shift": "-50.0 -50.0 0.0", "reframed": "", "astray": "", "system": "G54"}
    place = initial_state(device)._replace(at_mm=(60.0, 60.0, 0.0), modes=modes)
    parser = find_dialect(device.dialect).make_parser(device, place)
    assert parser.rejoin((0, 0, 0)) == ["G0 X60 Y60", "G0"]
    assert parser.parse("G0 X20 Y10", 1).text == "G0 X70 Y60"


@pytest.mark.parametrize(
    ("device", "line", "wanted"),
    [
        ("grbl-servo", "M0 G0 X20 Y10", ["G0 X20 Y10", "<The program pauses here>"]),
        ("grbl-servo", "G0 X20 M01 Y10 (Red)", ["G0 X20 Y10", "<Red>"]),
        ("grbl-servo", "m0x5", ["X5", "<The program pauses here>"]),
        ("grbl-servo", "M0 Pen 2 now", ["<Pen 2 now>"]),
        ("grbl-servo", "G0 X5 T2 M6 (red)", ["<Put in pen 2 red>", "G0 X5"]),
        ("grbl-servo", "M06 T3 G0 X5", ["<Put in pen 3>", "G0 X5"]),
        ("marlin", "M0 G0 X20", ["<G-0 X20>"]),
        ("marlin", "M1 Put in Red", ["<Put in Red>"]),
        ("marlin", "M0 S5 Drying", ["G4 S5"]),
        ("marlin", "M6 T1", ["<Put in pen 1>"]),
    ],
)
def test_words_beside_a_pause_run_when_the_firmware_would_run_them(device, line, wanted):
    job = job_of(device, line, "G0 X1")
    steps = steps_of(job)
    assert [f"<{s.text}>" if s.kind is CommandKind.PAUSE else s.text for s in steps] == [
        *wanted,
        "G0 X1",
    ]
    assert list(job.commands(steps[0].after)) == steps[1:]
    assert next(job.program.blocks()).count(b"\n") == 2  # Faults still name the user's own line.
