"""EiBotBoards of every age, in the states in which other software leaves them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plotink import ebb_calc

from plotstipple.api.plotting import manual_control
from plotstipple.api.plotting.plot import prepare_plot
from plotstipple.dialects.ebb import legacy_moves
from plotstipple.util.errors import MachineError
from tests.simulate.rig import ask
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, job_of, repeats_on, variant

AXIDRAW, NEXTDRAW = "axidraw-v3", "nextdraw-8511"
FIRMWARES = ["ebb2.4", "ebb2.5", "ebb2.6", "ebb2.7", "ebb2", "ebb3", "ebb3-future"]


def assert_drawn_once(bench, n_dots):
    assert repeats_on(bench.plotter, dot_places(n_dots)) == []


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_a_plot_is_true_to_size_and_resumes_after_software_that_left_eighth_steps(firmware):
    bench = Bench(AXIDRAW, firmware, {"microsteps": 8})
    bench.at_mark(3, lambda: bench.plot.stop())
    assert bench.run(job_of(AXIDRAW, 8)).phase == "stopped"
    ask(bench.plotter, "EM,2,2\r", 1)
    assert bench.attend().phase == "finished"
    assert_drawn_once(bench, 8)


def test_old_firmware_that_keeps_its_counters_resumes_where_it_stands():
    bench = Bench(AXIDRAW, "ebb2.5")
    bench.at_mark(3, lambda: bench.plot.halt())
    bench.run(job_of(AXIDRAW, 8))
    ask(bench.plotter, "EM,2,2\r", 1)
    status = bench.attend()
    assert status.phase == "finished"
    assert any("larger steps" in note for note in status.notes)
    assert "park" not in [prompt.kind for prompt in bench.prompts]
    assert sum(repeats_on(bench.plotter, dot_places(8))) <= 1


@pytest.mark.parametrize("firmware", ["ebb2.7", "ebb2", "ebb3-future"])
@pytest.mark.parametrize("microsteps", [8, 2])
def test_a_jog_keeps_the_origin_of_a_board_that_was_moved_in_larger_steps(firmware, microsteps):
    bench = Bench(AXIDRAW, firmware, {"microsteps": microsteps})
    ask(bench.plotter, f"XM,100,{25 * microsteps},0\r", 1)
    assert manual_control.jog(AXIDRAW, bench, 10, 5) == pytest.approx((15, 5))
    assert bench.plotter.position_mm == pytest.approx((15, 5))
    assert bench.run(job_of(AXIDRAW, 8)).phase == "finished"
    assert_drawn_once(bench, 8)


@pytest.mark.parametrize("firmware", FIRMWARES[:5])
def test_a_ready_file_may_use_commands_that_the_firmware_lacks(tmp_path, firmware):
    path = tmp_path / "ramp.ebb"
    ramp = "LM,85899350,1600,20000,42949675,800,10000"
    path.write_text(f"SR,0\nEM,1,1\n{ramp}\nSP,0,200\nSP,1,200\nHM,4000\nEM,0,0\n")
    bench = Bench(AXIDRAW, firmware)
    assert bench.run(prepare_plot(path, AXIDRAW)).phase == "finished"
    assert bench.plotter.result().landings_mm.tolist() == [[15, 5]]
    assert bench.plotter.position_mm == (0, 0)


@given(st.integers(-3000, 3000).filter(bool), st.integers(10**7, 10**9), st.integers(0, 10**5))
def test_a_rewritten_ramp_has_the_steps_and_the_time_that_plotink_gives(steps, rate, change):
    moves = legacy_moves.rewrite_accelerated([rate, steps, change, 0, 0, 0])
    ms, first, second = np.sum([list(map(int, move.split(",")[1:])) for move in moves], axis=0)
    assert (first, second) == (steps, 0)
    assert ms == pytest.approx(ebb_calc.calculate_lm(abs(steps), rate, change)[0] / 25, abs=1.1)


def test_the_button_of_old_firmware_pauses():
    bench = Bench(AXIDRAW, "ebb2.4")
    bench.at_mark(2, bench.plotter.press_button)
    bench.when(lambda: bench.plot.status().phase == "paused", lambda: bench.plot.stop())
    assert bench.run(job_of(AXIDRAW, 8)).phase == "stopped"


def test_releasing_the_motors_of_old_firmware_forgets_the_place():
    bench = Bench(AXIDRAW, "ebb2.5")
    manual_control.jog(AXIDRAW, bench, 10, 5)
    manual_control.release_motors(AXIDRAW, bench)
    bench.plotter.park()
    assert manual_control.jog(AXIDRAW, bench, 1, 2) == pytest.approx((1, 2))


@pytest.mark.parametrize("way", ["end", "stop", "halt", "error", "jog", "pen down"])
def test_the_servo_powers_down_after_every_way_out(way):
    bench = Bench(AXIDRAW)
    if way == "jog":
        manual_control.jog(AXIDRAW, bench, 1, 1)
    elif way == "pen down":
        manual_control.move_pen(AXIDRAW, bench, down=True)
    else:
        if way == "error":
            bench.fail_at_mark(3, way)
        elif way != "end":
            bench.at_mark(3, lambda: getattr(bench.plot, way)())
        bench.run(job_of(AXIDRAW, 8))
    assert ask(bench.plotter, "QR\r", 61).split() == ["1", "OK"]
    assert ask(bench.plotter, "QR\r").split() == ["0", "OK"]
    assert bench.plotter.pen_down == (way == "pen down")


def test_a_servo_timeout_in_the_end_commands_stands():
    device = variant(AXIDRAW, end_commands=("SR,0",))
    bench = Bench(device)
    assert bench.run(job_of(device, 2)).phase == "finished"
    bench.plotter.advance(3600)
    assert bench.plotter.is_servo_powered


@pytest.mark.parametrize(("device", "least"), [(AXIDRAW, 250), (NEXTDRAW, 200)])
def test_each_machine_wants_the_supply_that_its_maker_wants(device, least):
    assert manual_control.jog(device, Bench(device, settings={"supply": least}), 1, 0) == (1, 0)
    with pytest.raises(MachineError, match=r"get [57]\.\d V"):
        manual_control.jog(device, Bench(device, settings={"supply": least - 5}), 1, 0)


def test_a_drop_in_power_between_two_polls_is_noticed_and_passed_on():
    bench = Bench(NEXTDRAW)
    bench.at_mark(2, lambda: bench.plotter._variables.update({12: 1}))
    bench.fail_at_mark(3, "alarm", seconds=0)
    assert "lost their power" in bench.run(job_of(NEXTDRAW, 8)).error
    assert ask(bench.plotter, "QL,12\r") == "0\r\nOK\r\n"


def test_a_nextdraw_is_told_that_it_is_not_homed_once_its_counters_are_cleared():
    bench = Bench(NEXTDRAW, settings={"auto_enable": 0})
    ask(bench.plotter, "EM,1,1\rXM,100,80,0\rEM,0,0\rXM,100,80,0\rSL,1,12\r", 1)
    before_mm = bench.plotter.position_mm
    manual_control.jog(NEXTDRAW, bench, 10, 0)
    assert bench.plotter.position_mm == pytest.approx(np.add(before_mm, (10, 0)))
    assert ask(bench.plotter, "QL,12\r") == "1\r\nOK\r\n"
    manual_control.set_origin(NEXTDRAW, bench)
    assert ask(bench.plotter, "QL,12\r") == "0\r\nOK\r\n"
