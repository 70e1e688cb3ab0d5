"""Doses in full-power milliseconds, as GRBL 1.1h and grblHAL gave them when run with no board."""

import numpy as np
import pytest

from plotstipple.api.plotting.simulate import simulate_program
from tests.simulate.rig import ask, device, kinds, landings, paths, plotter, run

X_MM = (9, 9.5, 10, 9.6, 9.6, 9, 9.1, 12, 12.2, 12)
Y_MM = (9, 9, 9.2, 9.5, 10, 10, 10.3, 10.3, 10.3, 11)
BARE_STROKES = "M4 S0\n{}M5\n".format(
    "".join(
        f"G0 X{x} Y{y} S0\nG1 X{x + 0.05:.2f} S1000 F2000\n"
        for x, y in zip(X_MM, Y_MM, strict=True)
    )
)
BARE_DOSES_MS = {
    "grbl": [1.714, 1.431, 0.541, 1.429, 0.206, 2.158, 1.951, 1.423, 0.867, 0.327],
    "grblhal": [1.71, 1.425, 0.504, 1.403, 0.163, 2.105, 1.941, 1.419, 0.821, 0.271],
}
FIRMWARES = list(BARE_DOSES_MS)


def burn(program, firmware="grbl", steps_per_mm=80):
    motion = {"steps_per_mm": steps_per_mm, "planner_moves": 15 if firmware == "grbl" else 100}
    laser = {"stroke_mm": max(0.05, 1 / steps_per_mm)}
    return simulate_program(program.encode(), device("grbl-laser", motion=motion, laser=laser))


def dot(stroke_mm, feed, power, lead_mm):
    return (
        f"M4 S0\nG0 X{30 - lead_mm:.4f} Y30\nG1 X30 S0 F{feed}\nG1 X{30 + stroke_mm:.4f} S{power}\n"
        f"G1 X{30 + stroke_mm + lead_mm:.4f} S0\nM5\n"
    )


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_a_bare_strokes_dose_depends_on_the_corners_around_it(firmware):
    result, measured_ms = burn(BARE_STROKES, firmware), np.array(BARE_DOSES_MS[firmware])
    assert result.burn_ms == pytest.approx(measured_ms, rel=0.015)
    uneven = np.flatnonzero(abs(measured_ms / 1.5 - 1) > 0.05)
    assert kinds(result) == [("uneven-burn", 3 + 2 * index) for index in uneven]
    assert "X9 Y9 gets 114% of the energy" in result.faults[0].message


@pytest.mark.parametrize(
    ("steps_per_mm", "stroke", "doses_ms", "n_faults"),
    [
        (250, (0.016, 960, 1000, 0.2), (1, 1), (0, 0)),
        (80, (0.05, 600, 300, 0.1), (1.524, 1.5), (0, 0)),
        (80, (0.05, 600, 20, 0.1), (0.137, 0.1), (0, 0)),  # Eight bits are coarse.
        (5, (0.2, 1200, 1000, 0.4), (10, 10), (0, 0)),
        (80, (0.4, 24, 1000, 0.05), (1000.01, 999.994), (0, 0)),
        (5, (0.2, 120, 1000, 0.2), (32.767, 100), (1, 0)),  # Slower than the step timer goes.
        (80, (0.05, 3, 1000, 0.025), (131.071, 524.286), (1, 1)),
        (80, (0.05, 2000, 1000, 0.1), (1.354, 1.348), (1, 1)),  # The leads are too short.
    ],
)
def test_a_stroke_between_dark_leads_is_one_dot_at_its_middle(
    steps_per_mm, stroke, doses_ms, n_faults
):
    for firmware, dose_ms, count in zip(FIRMWARES, doses_ms, n_faults, strict=True):
        result = burn(dot(*stroke), firmware, steps_per_mm)
        assert result.burn_ms == pytest.approx([dose_ms], rel=0.005)
        assert kinds(result) == [("uneven-burn", 4)] * count
        assert landings(result, "grbl-laser") == [[pytest.approx(30 + stroke[0] / 2), 30]]
        assert not result.drawing.layers[0].marks.is_line.any()


@pytest.mark.parametrize(
    ("run_up_mm", "doses_ms"), [(0.05, (3.783, 3.748)), (0.3, (5.345, 3.748)), (1, (5.002, 5))]
)
def test_the_first_moves_after_a_drain_are_planned_to_end_at_rest(run_up_mm, doses_ms):
    program = f"M4 S0\nG1 X{run_up_mm} F600\nG1 X{run_up_mm + 0.05} S1000\nG1 X3 S0\nM5\n"
    found_ms = [burn(program, firmware).burn_ms[0] for firmware in FIRMWARES]
    assert found_ms == pytest.approx(doses_ms, rel=0.005)


def test_a_move_of_no_step_does_not_slow_the_stroke_after_it():
    result = burn("M4 S0\nG0 X20 Y20\nG1 X20 F3000\nG1 X20.3 S600\nG1 X29 S0\nM5\n")
    assert result.burn_ms == pytest.approx([4.459], rel=0.005)


def test_a_stroke_of_one_segment_that_ends_at_rest_never_fires():
    result = burn("M4 S0\nG0 X10\nG1 X10.025 S1000 F600\nM5\n")
    assert (result.lifts, len(result.burn_ms), kinds(result)) == (0, 0, [("no-mark", 3)])


def test_the_last_mark_is_judged_without_an_m5():
    assert kinds(burn(BARE_STROKES.removesuffix("M5\n"))) == kinds(burn(BARE_STROKES))


def test_the_least_power_shifts_the_scale():
    result = burn("$31=100\n" + dot(0.05, 600, 300, 0.1))
    assert (result.burn_ms, result.faults) == (pytest.approx([1.133], rel=0.002), [])


@pytest.mark.parametrize(("mode", "doses_ms"), [("M4", (191.6, 302.1)), ("M3", (313.5, 332.7))])
def test_outlines_are_lines_and_no_fault(mode, doses_ms):
    square, circle = "G1 X8 S800 F3000\nY8\nX5\nY5\n", "G2 X40 Y5 I3 S800\n"
    result = burn(f"{mode} S0\nG0 X5 Y5\n{square}G0 X40 Y5\n{circle}G0 X0\nM5\n")
    assert (result.burn_ms, result.faults) == (pytest.approx(doses_ms, rel=0.005), [])
    first, second = paths(result, "grbl-laser")
    assert first.round(6).tolist() == [[5, 5], [8, 5], [8, 8], [5, 8], [5, 5]]
    assert second[0] == pytest.approx([40, 5])
    assert second[1] == pytest.approx([40, 5.22], abs=0.02)


def test_a_line_with_corners_is_a_fault_only_if_it_is_far_off():
    tile = "M4 S0\nG0 X20 Y20\nG1 X30 F{}\nG1 X32 S290\nY18\nX30\nY20\nG0 X50 Y9\nM5\n"
    result = burn(tile.format(6000))
    assert result.faults == []
    assert result.burn_ms[0] > 1.03 * 0.29 * 80
    assert kinds(burn(tile.format(6))) == [("uneven-burn", 4)]


def test_a_dwell_under_m3_burns_for_its_time_and_a_pen_not_at_all():
    assert burn("G1 F600\nM3 S1000\nG4 P0.1\nM5\n").burn_ms == pytest.approx([100])
    assert run("M3 S90\nG4 P0.2\nM5\n").burn_ms.tolist() == [0]


@pytest.mark.parametrize("firmware", FIRMWARES)
@pytest.mark.parametrize("tick_s", [0.0007, 0.013, 10])
def test_a_virtual_laser_burns_the_same_however_time_is_cut(firmware, tick_s):
    board = plotter("grbl-laser", firmware, {"buffer": 1024})
    ask(board, BARE_STROKES)
    while not board.is_idle:
        board.advance(tick_s)
    result, whole = board.result(), burn(BARE_STROKES, firmware)
    assert result.burn_ms == pytest.approx(whole.burn_ms, rel=1e-4)
    assert kinds(result) == kinds(whole)
    middles_mm = np.column_stack([np.add(X_MM, 0.025), Y_MM])
    assert board.machine.points[:, :2] == pytest.approx(middles_mm)
