"""Rows burnt in flight: read from the G-code, simulated, and streamed through breaks."""

import dataclasses
import io

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from plotstipple import estimate_seconds
from plotstipple.api.plotting.plot import prepare_plot
from plotstipple.dialects.registry import writer_for
from plotstipple.machines.program import write_program
from plotstipple.model.program_options import ProgramOptions
from plotstipple.model.rows import is_in_rows
from plotstipple.simulate.program import simulate_chunks
from plotstipple.util import progress
from tests.dialects.rows import mixed_rows, read_burns, read_moves, row_drawing
from tests.dialects.test_laser_dose import LASER, laser
from tests.stream.bench import Bench


def written(drawing, device=LASER, **options):
    """Return the G-code, and each dot's place in steps."""
    file = io.BytesIO()
    placement = write_program(drawing, device, writer_for, file, ProgramOptions(**options))
    machine_mm = placement.to_machine(drawing.layers[0].marks.xy_mm)
    return file.getvalue().decode(), np.rint(machine_mm * device.motion.steps_per_mm)


def speeds_mm_s(gcode):
    return {round(burn.speed_mm_s, 1) for burn in read_burns(gcode)}


@settings(max_examples=20, phases=[Phase.generate])
@given(
    seed=st.integers(0, 99),
    steps_per_mm=st.sampled_from([20, 40, 80, 250]),
    acceleration=st.sampled_from([200, 1000, 5000]),
    burn=st.sampled_from([(0.3, 5), (0.3, 2), (1, 3), (0.5, 40)]),
    turn=st.sampled_from(["never", "always"]),
    left_mm=st.sampled_from([0, 5]),
    refresh_every=st.sampled_from([0, 77]),
)
def test_every_dot_gets_its_energy_on_the_bed_and_the_estimate_is_true(
    seed, steps_per_mm, acceleration, burn, turn, left_mm, refresh_every
):
    device, drawing = laser(steps_per_mm, acceleration), mixed_rows(seed, left_mm=left_mm)
    options = {"laser_power": burn[0], "laser_dot_ms": burn[1], "turn": turn}
    gcode, dots = written(drawing, device, refresh_every=refresh_every, **options)
    burns = read_burns(gcode, steps_per_mm)
    n_dots = np.array([each.dose_ms for each in burns]) / (burn[0] * burn[1])
    assert n_dots == pytest.approx(np.rint(n_dots), rel=0.06)
    assert np.rint(n_dots).sum() == len(dots)
    # The dots come in order, so each burn must lie on the next of them.
    groups = np.split(dots, np.cumsum(np.rint(n_dots).astype(int))[:-1])
    for each, group in zip(burns, groups, strict=True):
        off_steps = np.abs(each.start + each.end - group[0] - group[-1]).max() / 2
        assert off_steps <= 1 or group.min() < 0.3 * steps_per_mm
    assert min(move.end.min() for move in read_moves(gcode, steps_per_mm)) >= 0

    result = simulate_chunks([gcode.encode()], device, marks=True)
    assert result.faults == []
    assert result.burn_ms == pytest.approx([each.dose_ms for each in burns], rel=0.06)
    seconds = estimate_seconds(drawing, device, refresh_every=refresh_every, **options)
    assert seconds == pytest.approx(result.plot_seconds, rel=0.02)


@pytest.mark.parametrize(("gap", "speed_mm_s"), [(2, 41.7), (1.4, 33.3), (1.05, 25)])
def test_a_row_goes_as_fast_as_an_arduino_can_plan_its_dots(gap, speed_mm_s):
    """Real GRBL 1.1h kept up with 190 dots a second at 41.7 mm/s, and with 205 at 33.3 mm/s."""
    gcode, _ = written(row_drawing(lambda _: [gap] * 150))
    assert speeds_mm_s(gcode) == {speed_mm_s}
    assert speed_mm_s / (gap * 0.15) < 180


def test_a_few_close_dots_do_not_slow_a_row():
    gcode, _ = written(row_drawing(lambda _: [3] * 20 + [1.05] * 3 + [3] * 20))
    assert speeds_mm_s(gcode) == {41.7}


def test_rows_go_both_ways_and_a_bare_stretch_is_a_rapid():
    gcode, _ = written(row_drawing(lambda _: [2] * 9 + [400] + [2] * 9))
    assert [burn.sign for burn in read_burns(gcode)] == ([1] * 20 + [-1] * 20) * 8
    lengths = [abs(m.end - m.start).max() / 80 for m in read_moves(gcode) if m.speed_mm_s < np.inf]
    assert max(lengths) < 1.4


def test_a_long_run_is_one_burn_that_ends_at_full_power():
    """After part power, an Arduino's PWM pin can stay low for a period of the next dot."""
    burns = read_burns(written(row_drawing(lambda _: [0.8] * 49))[0])
    assert [burn.dose_ms for burn in burns] == pytest.approx([50 * 1.5] * 16, rel=0.01)
    assert {burn.last_power for burn in burns} == {1}


def test_runs_that_are_too_few_for_rows_still_get_the_energy_of_their_dots():
    burns = read_burns(written(row_drawing(lambda _: [0.8, 3] * 4, n_rows=3))[0])
    assert [burn.dose_ms for burn in burns] == pytest.approx([1.5] * 27, rel=0.01)


def test_a_lag_makes_each_row_fire_early():
    drawing = row_drawing(lambda _: [3] * 5)
    plain, early = (read_burns(written(drawing, laser_lag_ms=ms)[0]) for ms in (0, 1.2))
    assert {(a.start - b.start)[0] * a.sign for a, b in zip(plain, early, strict=True)} == {4}


def test_a_lag_without_rows_is_noted(monkeypatch):
    notices = []
    monkeypatch.setattr(progress, "notice", notices.append)
    written(row_drawing(lambda _: [3] * 5), laser_lag_ms=1)
    assert notices == []
    written(row_drawing(lambda _: [3] * 5, n_rows=3), laser_lag_ms=1)
    assert "--laser-lag-ms" in notices[0]


def test_only_a_serpentine_of_equal_dots_is_in_rows():
    marks = row_drawing(lambda _: [3] * 5).layers[0].marks
    assert is_in_rows(marks)
    assert is_in_rows(marks.take(np.arange(len(marks))[::-1]))
    assert not is_in_rows(marks.take(np.lexsort(marks.xy_mm.T)))
    assert not is_in_rows(marks.take(np.roll(np.arange(len(marks)), 12)))
    assert not is_in_rows(dataclasses.replace(marks, diameter_mm=np.linspace(1, 2, len(marks))))


@pytest.mark.parametrize("firmware", ["grbl", "grblhal", "fluidnc"])
def test_a_streamed_row_never_waits_for_the_host(firmware):
    job = prepare_plot(mixed_rows(1, n_gaps=60), LASER)
    bench = Bench(LASER, firmware)
    assert bench.run(job).phase == "finished"
    assert bench.written.count(b"G1\n") == 0  # It ends a run-up in a row.
    assert bench.plotter.result().faults == []


def test_after_a_stall_of_the_host_a_row_starts_with_a_run_up():
    bench = Bench(LASER)
    bench.at_mark(40, lambda: bench.plotter.advance(1))
    assert bench.run(prepare_plot(row_drawing(lambda _: [2] * 60), LASER)).phase == "finished"
    assert bench.written.count(b"G1\n") == 1
    assert bench.plotter.result().burn_ms == pytest.approx(1.5, rel=0.1)


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
def test_breaks_in_mid_row_lose_no_dot_and_change_no_dose(firmware):
    drawing = mixed_rows(2, n_gaps=50)
    job = prepare_plot(drawing, LASER)
    whole = simulate_chunks([written(drawing)[0].encode()], LASER, marks=True)
    bench = Bench(LASER, firmware)
    for n_marks in range(5, 365, 45):
        bench.at_mark(n_marks, lambda: bench.plot.halt())
    status = bench.run(job)
    while status.phase == "stopped":
        status = bench.attend()
    result = bench.plotter.result()
    assert bench.written.count(b"G1\n") >= 4
    assert (status.phase, result.faults, result.lifts) == ("finished", [], whole.lifts)
    assert result.burn_ms == pytest.approx(whole.burn_ms, rel=0.02)
    assert KDTree(result.landings_mm).query(whole.landings_mm)[0].max() < 0.01
