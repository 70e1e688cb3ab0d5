import functools
import operator

import pytest

from tests.simulate.rig import EBB_SET_UP, EBB_TAP, ask, landings, plotter


def framed(number, command):
    line = f"N{number} {command}"
    return f"{line}*{functools.reduce(operator.xor, line.encode())}\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (framed(3, "G0 X9"), "Line Number is not Last Line Number+1"),
        (framed(2, "G0 X9").replace("X9", "X8"), "checksum mismatch"),
        ("N2 G0 X9\n", "No Checksum with line number"),
    ],
)
def test_marlin_asks_again_for_a_spoilt_line(line, cause):
    board = plotter("marlin")
    assert ask(board, "N0 M110 N0*125\nN1 G0 X10*81\n") == "ok\nok\n"
    assert ask(board, line, 5) == f"Error:{cause}, Last Line: 1\nResend: 2\nok\n"
    assert board.position_mm == (10, 0)
    assert ask(board, framed(2, "M114")).startswith("X:10.00 Y:0.00")


def test_marlin_ignores_blank_lines_and_acknowledges_unknown_ones():
    assert ask(plotter("marlin"), "\n; remark\nM9999\n") == 'echo:Unknown command: "M9999"\nok\n'


def test_marlin_says_that_it_is_busy_and_waits_for_its_knob():
    board = plotter("marlin")
    assert ask(board, "G4 S5\n", 6) == "echo:busy: processing\n" * 2 + "ok\n"
    assert ask(board, "M0 Next pen\nM108\n", 3) == "echo:busy: paused for user\n"
    board.press_button()
    assert ask(board, "") == "ok\nok\n"
    assert ask(plotter("marlin", settings={"emergency_parser": 1}), "M0\nM108\n") == "ok\nok\n"


def test_marlin_holds_four_commands_and_a_buffer():
    board = plotter("marlin")
    ask(board, "G4 S1\n" + "G21\n" * (3 + 32 + 1))
    assert board.n_overflowed_bytes == 4


def test_marlins_servo_does_not_wait_for_the_carriage():
    board = plotter("marlin")
    ask(board, "G0 X100 F600\n", 1)
    ask(board, "M280 P0 S30\n", 1)
    assert board.pen_down
    assert [fault.kind for fault in board.result().faults] == ["dragged"]


def test_a_halted_marlin_needs_a_reset_and_some_builds_then_need_homing():
    board = plotter("marlin", settings={"must_home": 1})
    ask(board, "G28 X Y\nG0 X20\n", 5)
    board.inject("alarm")
    assert ask(board, "M115\n", 5) == "Error:Printer halted. kill() called!\n"
    board.connect(reset=True)
    assert ask(board, "", 2).startswith("start\n")
    assert ask(board, "G0 X5\n", 5) == "echo:Home XY First\nok\n"
    assert board.position_mm == (20, 0)
    ask(board, "G28 X Y\nG0 X5\n", 5)
    assert board.position_mm == (5, 0)


@pytest.mark.parametrize(
    ("command", "legacy", "future"),
    [
        ("V", "EBBv13_and_above EB Firmware Version 3.0.2\r\n", None),
        ("em,1,1", "OK\r\n", "EM\n"),
        ("QG", "10\r\n", "QG,10\n"),
        ("QM", "QM,0,0,0,0\n\r", "QM,0,0,0,0\n"),
        ("QS", "0,0\n\rOK\r\n", "QS,0,0\n"),
        ("QC", "394,300\r\nOK\r\n", "QC,394,300\n"),
        ("QE", "0,0\n\rOK\r\n", "QE,0,0\n"),
        ("PI,A,6", "PI,1\r\n", "PI,1\n"),
        ("ES", "0\n\rOK\r\n", "ES,0\n"),
        ("CU,10,0", "OK\r\n", "CUOK\r\n"),
        ("CU,10,1", "\n", "CU\n"),
        ("SM,10,5~", "!5 Err: Need comma next\r\n", "!5 Err: Need comma next\n"),
    ],
)
def test_an_ebb_answers_in_both_syntaxes(command, legacy, future):
    assert ask(plotter("axidraw-v3", "ebb3"), f"{command}\r") == legacy
    future = future or f"V,{legacy.rstrip()}\n"
    assert ask(plotter("axidraw-v3", "ebb3-future"), f"{command}\r") == future


@pytest.mark.parametrize(("firmware", "n_at_once"), [("ebb2", 2), ("ebb3", 9)])
def test_a_full_ebb_queue_blocks_even_queries(firmware, n_at_once):
    board = plotter("axidraw-v3", firmware)
    ask(board, "CU,4,8\r")
    assert ask(board, "SM,100,80,80\r" * (n_at_once + 1) + "QG\r", 0.09) == "OK\r\n" * n_at_once
    assert (board.wait(1), board.n_overflowed_bytes) == (b"OK\r\n1F\r\n", 0)


def test_an_ebb_counts_steps_in_mid_move_and_stops_dead():
    board = plotter("axidraw-v3")
    ask(board, "SM,1000,1200,400\r", 0.25)
    assert ask(board, "QS\rES\r", 1) == "300,100\n\rOK\r\n1,0,0,900,300\n\rOK\r\n"
    board.park()
    assert (ask(board, "QS\r"), board.position_mm) == ("300,100\n\rOK\r\n", (0, 0))


def test_an_ebbs_button_is_reported_once():
    board = plotter("axidraw-v3")
    board.press_button()
    assert ask(board, "QG\rQG\r") == "30\r\n10\r\n"


@pytest.mark.parametrize(
    ("firmware", "unknown", "counts"),
    [
        ("ebb2.4", ["SR", "QG", "HM", "QE"], "80,40"),
        ("ebb2.6", ["QG", "HM", "QE"], "80,40"),
        ("ebb2.7", ["QE"], "0,0"),
        ("ebb2", [], "0,0"),
    ],
)
def test_older_ebbs_lack_commands_and_keep_their_counters(firmware, unknown, counts):
    board = plotter("axidraw-v3", firmware)
    commands = ["SR,0", "QG", "HM,1000", "QE"]
    assert [text[:2] for text in commands if "!8" in ask(board, f"{text}\r", 1)] == unknown
    ask(board, "SM,100,80,40\r", 1)
    assert ask(board, "EM,2,2\rQS\rPI,A,6\r") == f"OK\r\n{counts}\n\rOK\r\nPI,0\r\n"


def test_a_servos_timer_starts_only_with_a_pen_command():
    board = plotter("axidraw-v3")
    ask(board, "SR,0\rSP,1,0,1\rSR,60000\r", 70)
    assert board.is_servo_powered
    ask(board, "SP,1,0,1\r", 70)
    assert not board.is_servo_powered


@pytest.mark.parametrize(("threshold", "status"), [(0, "10"), (135, "50")])
def test_an_ebb_without_motor_power_counts_steps_that_do_not_happen(threshold, status):
    board = plotter("axidraw-v3", "ebb3")
    ask(board, f"CU,60,{threshold}\r")
    board.inject("alarm")
    ask(board, "SM,100,80,80\r", 1)
    assert ask(board, "QG\rQS\r") == f"{status}\r\n80,80\n\rOK\r\n"
    assert board.position_mm == (0, 0)


def test_an_ebb_reset_raises_the_pen_and_forgets_the_place():
    board = plotter("axidraw-v3")
    ask(board, f"{EBB_SET_UP}XM,100,800,0\rSP,0,200\r", 1)
    board.inject("reset")
    board.finish()
    assert (ask(board, "QS\r"), board.pen_down) == ("0,0\n\rOK\r\n", False)
    ask(board, f"{EBB_SET_UP}XM,100,80,0\r{EBB_TAP}", 1)
    assert landings(board.result(), "axidraw-v3") == [[10, 0], [11, 0]]


DOTS = "".join(f"PU{x},400;PD{x + 1},400;" for x in range(400, 4400, 40)) + "PU;"


def test_hpgl_escapes_are_answered_at_once_and_instructions_in_turn():
    board = plotter("hp7475a")
    assert ask(board, "OS;OS;OI;OH;\x1b.L") == "24\r16\r7475A\r0,0,11040,7721\r1024\r"
    assert ask(board, "PU4000,400;OA;\x1b.B\x1b.O") == "1020\r0\r"
    assert board.wait(9) == b"4000,400,0\r"
    assert ask(board, "ZZ;OS;OE;OE;\x1b.O\x1b.q\x1b.E") == "48\r1\r0\r8\r11\r"


def test_a_60_byte_buffer_overflows_unless_it_is_polled():
    careless = plotter("hp7475a", settings={"buffer": 60})
    assert ask(careless, f"{DOTS}\x1b.E") == "16\r"
    assert careless.n_overflowed_bytes > 1000
    board, left = plotter("hp7475a", settings={"buffer": 60}), DOTS
    while left:
        n_free = int(ask(board, "\x1b.B"))
        ask(board, left[:n_free], 0.1)
        left = left[n_free:]
    board.finish()
    assert (board.result().lifts, board.n_overflowed_bytes) == (100, 0)


@pytest.mark.parametrize("obeys", [True, False])
def test_xoff_saves_the_buffer_only_if_the_host_obeys(obeys):
    board = plotter("hp7470a")
    board.host_obeys_xoff = obeys
    assert ask(board, f"\x1b.I80;0;17:\x1b.N;19:{DOTS}") == "\x13"
    assert board.wait(9).startswith(b"\x11")
    board.finish()
    assert (board.result().lifts == 100, board.n_overflowed_bytes == 0) == (obeys, obeys)


def test_an_hpgl_plotter_pauses_and_aborts():
    board = plotter("hp7475a")
    board.press_button()
    assert ask(board, f"{DOTS[:500]}\x1b.O", 9) == "16\r"
    ask(board, "\x1b.K")
    board.press_button()
    board.finish()
    assert (board.is_idle, board.result().lifts) == (True, 0)


def test_an_hpgl_plotter_holds_no_pen_after_a_reset():
    board = plotter("hp7475a")
    board.inject("reset")
    board.finish()
    ask(board, "PU40,40;PD;PU201,201;SP1;PD;PU;", 9)
    assert landings(board.result(), "hp7475a") == [[5, 5]]


@pytest.mark.parametrize(
    ("machine", "program"),
    [
        ("marlin", "; page from 0 50 to 80 0\nG0 X10 Y30\nM400\nM280 P0 S30\n"),
        ("hp7550a", "IP0,2000,3200,0;IP;PU400,1200;PD;"),
        (
            "axidraw-v3",
            "SN,1000005000\rSN,1000000000\rQG\rSN,1000085000\rSN,1000050000\r"
            f"{EBB_SET_UP}XM,500,1200,1600\r{EBB_TAP}",
        ),
    ],
)
def test_the_page_is_learnt_from_the_wire(machine, program):
    board = plotter(machine)
    ask(board, program, 9)
    assert board.result().landings_mm.tolist() == [[10, 20]]
