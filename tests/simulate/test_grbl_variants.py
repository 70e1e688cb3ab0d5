"""Where GRBL's kin differ. Replies are those of 1.1h, grbl-servo and grblHAL, run with no board.

FluidNC's are read from its source.
"""

import pytest

from plotstipple.simulate.firmware.registry import virtual_plotter
from tests.simulate.rig import DOWN, ask, built_in, device, plotter

OK = "ok\r\n"
RESET = "\x18"


def homing_hal(mask):
    board = virtual_plotter(device("grbl-servo", home_command="$H"), "grblhal", {22: mask})
    board.advance(1)
    return board


@pytest.mark.parametrize(
    ("firmware", "sleep_s", "answers"),
    [("grbl", 0.5, False), ("grbl-0.9", 0.5, False), ("grblhal", 0.1, True)],
)
def test_a_reset_just_after_a_limit_alarm_is_discarded(firmware, sleep_s, answers):
    board = plotter("grbl-servo", firmware)
    ask(board, f"{DOWN}G1 X100 F600\n", 1)
    board.inject("alarm")
    assert ask(board, RESET, sleep_s - 0.01).count("\n") == 1
    assert not board.machine.is_sent_down
    assert ask(board, "", 5).endswith("Reset to continue]\r\n")
    assert ask(board, "?").startswith("<Alarm") == answers
    assert ask(board, "G0\n$X\n", 1) == "error:9\r\nerror:79\r\n" * answers
    assert ask(board, RESET).endswith("to unlock]\r\n")


def test_fluidnc_obeys_that_reset_late():
    board = plotter("grbl-servo", "fluidnc")
    board.inject("alarm")
    assert "FluidNC" not in ask(board, RESET, 0.4)
    assert "FluidNC" in ask(board, "", 0.2)


@pytest.mark.parametrize(
    ("firmware", "settings", "command", "reply"),
    [
        ("grbl", {}, "$SLP", "ok\r\n[MSG:Sleeping]"),
        ("grbl", {}, "$MD", "error:2"),
        ("grbl-0.9", {}, "$SLP", "error: Bad number format"),
        ("grblhal", {}, "$SLP\nG21", "error:3\r\nerror:3"),
        ("grblhal", {62: 1}, "$SLP", "ok\r\n[MSG:Sleeping]"),
        ("fluidnc", {}, "$MD", "[MSG:INFO: Disabling all motors]\r\nok"),
    ],
)
def test_each_releases_its_motors_in_its_own_way(firmware, settings, command, reply):
    assert ask(plotter("grbl-servo", firmware, settings), f"{command}\n") == f"{reply}\r\n"


@pytest.mark.parametrize(
    ("mask", "report"),
    [
        (0, "<Idle>"),
        (1, "<Idle,MPos:0.000,0.000,0.000>"),
        (30, "<Idle,WPos:-5.000,0.000,0.000,Buf:0,RX:0,Lim:000>"),
    ],
)
def test_the_status_mask_of_0_9_is_a_sum(mask, report):
    board = plotter("grbl-servo", "grbl-0.9", {10: mask})
    assert ask(board, "G92 X-5\n?") == f"{OK}{report}\r\n"


def test_grblhal_can_insist_on_homing():
    assert ask(homing_hal(1), "G0 X1\n").endswith("help]\r\nok\r\n")
    board = homing_hal(5)
    assert board.read().endswith(b"ALARM:11\r\n[MSG:Homing cycle required]\r\n")
    assert ask(board, "G0 X1\n$X\n") == "error:9\r\nerror:46\r\n"
    assert ask(board, RESET, 1).endswith("help]\r\n[MSG:Homing cycle required]\r\n")
    assert ask(board, "$X\n$H\nG0 X300\n", 2) == "error:46\r\n" + OK * 2
    assert "ALARM:11" in ask(board, RESET, 1)
    assert ask(board, "$X\n") == "error:46\r\n"


def test_a_reset_can_lift_the_need_to_home():
    board = homing_hal(69)
    assert ask(board, "$X\n").endswith("error:46\r\n")
    assert ask(board, f"{RESET}$X\n").endswith("Unlocked]\r\nok\r\n")


def test_grblhal_stays_locked_on_a_limit_switch():
    board = plotter("grbl-servo", "grblhal", {21: 3})
    board.limit_pressed = True
    assert ask(board, RESET, 1).endswith("ALARM:12\r\n[MSG:Check Limits]\r\n")
    assert ask(board, "$X\n").endswith("error:45\r\n")
    board.limit_pressed = False
    assert ask(board, "$X\n").endswith(OK)


@pytest.mark.parametrize(
    ("firmware", "settings", "kept"),
    [("grbl", {}, [0, 0]), ("grblhal", {}, [1, 1]), ("grblhal", {384: 1}, [1, 0])],
)
def test_g92_outlives_a_reset_on_grblhal(firmware, settings, kept):
    board = plotter("grbl-servo", firmware, settings)
    after_reset = ask(board, f"G92 X5\n{RESET}$#\n")
    board.connect(reset=True)
    board.advance(2)
    assert [text.count("G92:-5.000") for text in (after_reset, ask(board, "$#\n"))] == kept


def test_grblhal_leaves_the_offset_out_of_its_first_report():
    board = plotter("grbl-servo", "grblhal")
    assert ["WCO" in ask(board, "?") for _ in range(3)] == [False, True, False]


def test_fluidnc_tells_neither_sizes_nor_its_idle_delay():
    told = ask(plotter("grbl-laser", "fluidnc"), "$I\n$$\n").split()
    assert {"[OPT:PHS]", "$32=1", "$100=80.000"} < set(told)
    assert not [line for line in told if line.startswith(("$1=", "$11=", "$31="))]


def test_the_servo_fork_turns_no_further_than_s90():
    board = virtual_plotter(device("grbl-servo", lift={"down": 255}), "grbl-0.9")
    ask(board, "M3 S255\nG4 P1\nM5\nG4 P1\nG0 X5\n", 5)
    assert (board.result().lifts, board.result().faults[0].kind) == (0, "no-mark")


def test_the_boards_own_steps_decide_what_is_a_move():
    board = plotter("grbl-laser", settings={100: 5})
    ask(board, "M4\nG0 X1 Y1.05\nG1 X1.05 S500 F600\nG0 X3.09 S0\n", 5)
    assert board.position_mm == (3, 1.05)
    assert (board.result().lifts, board.result().faults[0].kind) == (0, "no-mark")


def test_travel_is_lit_when_the_least_power_is_the_most():
    board = plotter("grbl-laser", settings={31: 1000})
    ask(board, "M4 S0\n")
    assert board.beam_lit
    ask(board, "G0 X20 S0\nM5\n", 5)
    assert (board.beam_lit, board.result().drawn_mm) == (False, 20)


def hold_into_a_turn(firmware, back_mm, after_s):
    """Hold while the carriage already brakes for a reversal."""
    board = plotter("grbl-servo", firmware)
    ask(board, f"G0 X100 Y20\nG0 X{100 - back_mm} Y{20 - back_mm / 5}\n", after_s)
    ask(board, "!", 1)
    return board


def test_a_hold_that_ends_with_a_move_runs_away_if_the_next_one_rounds_up():
    assert ask(hold_into_a_turn("grbl", 5, 1.26), "?").startswith("<Hold:0|MPos:100.000")
    assert ask(hold_into_a_turn("grblhal", 15, 1.26), "?").startswith("<Hold:0|MPos:100.000")
    board = hold_into_a_turn("grblhal", 5, 1.26)
    board.advance(60)
    assert ask(board, "~?").startswith("<Hold:1")
    assert board.position_mm[0] < -5000
    assert ask(board, RESET, 1).startswith("ALARM:3")


def test_grbl_runs_65535_steps_and_counts_them():
    board = plotter("grbl-servo")
    board.next_hold_runs_away = True
    ask(board, "G0 X100\n", 0.5)
    board.press_hold()
    board.advance(1)
    assert ask(board, "?~").startswith("<Hold:1")
    board.finish()
    assert ask(board, "?").startswith("<Hold:0|MPos:863.188")
    assert [fault.kind for fault in board.result().faults] == ["out-of-reach"]
    ask(board, "~", 5)
    assert board.position_mm[0] == pytest.approx(100 + 65_535 / 80)


def test_a_reset_cuts_a_forced_runaway_short():
    board = virtual_plotter(built_in("grbl-laser"))
    board.next_hold_runs_away = True
    ask(board, "M4\nG1 X50 F600 S500\n", 1)
    ask(board, "!", 0.3)
    assert not board.beam_lit
    assert ask(board, RESET, 5).startswith("ALARM:3")
    assert 50 < board.position_mm[0] < 150
    assert (board.n_runaways, board.next_hold_runs_away) == (1, False)
