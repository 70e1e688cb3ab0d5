import re

import pytest

from plotstipple.simulate.firmware.registry import virtual_plotter
from plotstipple.util.errors import InputError
from tests.simulate.rig import DOWN, TAP, ask, built_in, device, landings, plotter, run

OK = "ok\r\n"
BANNER = "\r\nGrbl 1.1h ['$' for help]\r\n"
LOCKED = "[MSG:'$H'|'$X' to unlock]\r\n"


def status(board):
    state, x = re.match(r"<([\w:]+)[|,]MPos:([-\d.]+)", ask(board, "?")).groups()
    return state, float(x)


@pytest.mark.parametrize(
    ("firmware", "banner", "cr_lf", "refusal"),
    [
        ("grbl", "Grbl 1.1h", OK * 2, "error:20"),
        ("grblhal", "GrblHAL 1.1f", OK, "error:20"),
        ("fluidnc", "[FluidNC", OK, "error:20"),
        ("grbl-0.9", "Grbl 0.9i", OK * 2, "error: Unsupported command"),
    ],
)
def test_each_firmware_has_its_own_words(firmware, banner, cr_lf, refusal):
    board = virtual_plotter(built_in("grbl-servo"), firmware)
    assert banner in board.read().decode()
    assert ask(board, "G21\r\n") == cr_lf
    assert ask(board, "M6\n") == f"{refusal}\r\n"
    assert status(board) == ("Idle", 0)


def test_an_error_sticks_on_grblhal_until_a_blank_line():
    assert ask(plotter("grbl-servo", "grblhal"), "M6\nG21\n\nG21\n") == "error:20\r\n" * 2 + OK * 2


def test_settings_are_reported_and_obeyed():
    board = plotter("grbl-laser", settings={32: 0})
    assert {"$32=0", "$110=6000.000", "$1=25"} < set(ask(board, "$$\n").split())
    assert "[OPT:V,15,128]" in ask(board, "$I\n")
    assert ask(board, "M3 S500\n") == OK
    assert board.beam_lit
    assert ask(board, "$32=1\nS400\n$999=1\n") == OK * 2 + "error:3\r\n"
    assert not board.beam_lit
    assert ask(plotter("grbl-laser", "fluidnc"), "$32=0\n").startswith("error")


def test_an_unknown_firmware_or_setting_is_refused():
    with pytest.raises(InputError, match="grblhal"):
        plotter("grbl-servo", "ebb2")
    with pytest.raises(InputError, match="setting"):
        plotter("grbl-servo", settings={"bufer": 60})


def test_ok_comes_late_behind_a_full_planner_or_a_dwell():
    board = plotter("grbl-servo")
    assert ask(board, "G91 G1 F600\n" + "X10\n" * 16) == OK * 16
    assert (board.wait(60), board.now_s) == (OK.encode(), pytest.approx(1.01))
    assert ask(board, "G4 P0.5\n", 15.5) == ""
    assert status(board) == ("Idle", 160)
    assert board.wait(60) == OK.encode()


def test_bytes_beyond_the_buffer_vanish_and_are_counted():
    board = plotter("grbl-servo", settings={10: 3})
    ask(board, "G4 P1\n" + "G21\n" * 31)
    assert "Bf:15,4" in ask(board, "?")
    assert ask(board, "G21\n" * 3, 2) == OK * 33
    assert board.n_overflowed_bytes == 8


def test_a_hold_brakes_and_a_reset_then_keeps_the_position():
    board = plotter("grbl-servo")
    ask(board, "G92 X-5\nG0 X100\n", 0.5)
    assert status(board) == ("Run", pytest.approx(33.6))
    ask(board, "!", 0.01)
    assert status(board)[0] == "Hold:1"
    assert ask(board, "G0 X0\n", 5) == ""
    assert status(board) == ("Hold:0", 44)  # 50 ms of committed steps, then 6.4 mm of braking.
    assert ask(board, "\x18", 5) == BANNER
    assert ask(board, "?") == "<Idle|MPos:44.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>\r\n"
    assert board.position_mm == pytest.approx((44, 0))


def test_a_held_job_goes_on_without_a_trace():
    board = plotter("grbl-servo")
    ask(board, f"{DOWN}G1 X50 F600\nM5\nG4 P0.2\n", 1)
    ask(board, "(hello!)", 10)
    assert board.pen_down
    ask(board, "~", 10)
    result = board.result()
    assert (result.lifts, result.drawn_mm, result.faults) == (1, pytest.approx(50), [])


def test_a_reset_in_motion_raises_an_alarm_and_loses_steps():
    board = plotter("grbl-servo")
    ask(board, "G0 X100\nG0 X", 0.5)
    assert ask(board, "\x18", 0.49) == "ALARM:3\r\n"
    assert ask(board, "?$X\n", 0.02) == BANNER + LOCKED
    assert ask(board, "G0 X1\n\n") == "error:9\r\n" + OK
    assert status(board)[1] != pytest.approx(board.position_mm[0])
    assert ask(board, "$X\nG21\n") == "[MSG:Caution: Unlocked]\r\n" + OK * 2


def test_a_loss_of_power_zeroes_the_counters_but_not_the_carriage():
    board = plotter("grbl-servo")
    ask(board, f"G0 X30\n{DOWN}", 5)
    board.inject("reset")
    assert ask(board, "G0 X9\n", 2) == BANNER
    assert (status(board), board.position_mm, board.pen_down) == (("Idle", 0), (30, 0), False)
    ask(board, f"G0 X5\n{TAP}G0 X0\n", 5)
    board.park()
    ask(board, f"G0 X5\n{TAP}", 5)
    assert landings(board.result()) == [[30, 0], [35, 0], [5, 0]]


def test_homing_unlocks_and_finds_the_origin_again():
    board = plotter(device("grbl-z", home_command="$H"), settings={20: 1})
    assert ask(board, "G0 X1\n") == "error:9\r\n"
    assert ask(board, "$H\n?", 0.5) == ""
    assert ask(board, "G0 X30 Z0\n", 5) == OK * 2
    board.connect(reset=True)
    assert "to unlock" in ask(board, "", 2)
    assert ask(board, "$H\nG0 X7\nZ0\n", 5) == OK * 3
    assert (status(board), board.position_mm, board.pen_down) == (("Idle", -414), (7, 0), True)
    assert ask(board, "G0 X500\n").startswith("ALARM:2")
    assert ask(plotter("grbl-z"), "$H\n") == "error:5\r\n"


def test_m0_waits_for_the_button_and_m2_says_so():
    board = plotter("grbl-servo")
    assert ask(board, "M0\nM2\n", 100) == ""
    board.press_button()
    assert ask(board, "") == f"{OK}[MSG:Pgm End]\r\n{OK}"


def test_a_jog_can_be_cancelled():
    board = plotter("grbl-servo")
    assert ask(board, "$J=G91 X100 F600\nG21\n", 1) == OK + "error:9\r\n"
    ask(board, "\x85", 1)
    assert status(board) == ("Idle", 10.5)


def test_check_mode_moves_nothing():
    board = plotter("grbl-servo")
    assert ask(board, f"$C\nG0 X5\n{TAP}M6\n$C\n", 5).endswith(BANNER)
    assert (status(board), board.result().lifts) == (("Idle", 0), 0)


@pytest.mark.parametrize(("mode", "stays_lit"), [("M3", True), ("M4", False)])
def test_only_an_m3_beam_outlasts_a_cut_link(mode, stays_lit):
    board = plotter("grbl-laser")
    ask(board, f"{mode} S500\nG1 X10 F600\n", 0.5)
    board.disconnect()
    assert board.beam_lit
    with pytest.raises(ConnectionError):
        board.write(b"M5\n")
    board.finish()
    assert (board.beam_lit, board.position_mm) == (stays_lit, (10, 0))
    board.connect()
    ask(board, "!")
    assert not board.beam_lit


@pytest.mark.parametrize(
    ("kind", "answer", "x_mm"),
    [
        ("drop", OK * 2, 2),
        ("garble", "error:2\r\n" + OK, 0),
        ("error", "error:20\r\n" + OK, 0),
        ("alarm", "ALARM:1\r\n[MSG:Reset to continue]\r\n", 0),
        ("reset", BANNER, 0),
        ("disconnect", "", 0),
    ],
)
def test_an_injected_fault_strikes_at_its_byte(kind, answer, x_mm):
    board = plotter("grbl-servo")
    board.inject(kind, after_bytes=4)
    assert (ask(board, "G0 X12\nG21\n", 5), board.position_mm[0]) == (answer, x_mm)


def test_a_stall_delays_everything_and_loses_nothing():
    board = plotter("grbl-servo")
    board.inject("stall", seconds=3)
    assert ask(board, "G21\n", 2.9) == ""
    assert (board.wait(60), board.now_s) == (OK.encode(), pytest.approx(3))


def test_streaming_leaves_the_marks_and_takes_the_time_of_the_file():
    dots = "".join(f"G0 X{x} Y{x % 7} S0\nG1 X{x}.05 S500\n" for x in range(1, 200))
    program = f"; page from 0 50 to 210 0\nM4 F1200\n{dots}M5\n"
    board = plotter("grbl-laser")
    for line in program.encode().splitlines(keepends=True):
        board.write(line)
        assert board.wait(60) == OK.encode()
    streamed, simulated = board.result(), run(program, "grbl-laser")
    assert streamed.landings_mm.tolist() == simulated.landings_mm.tolist()
    assert streamed.plot_seconds == pytest.approx(simulated.plot_seconds)
