"""Whatever the bytes, and wherever they are cut, there is a result or our own error."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.api.plotting.simulate import simulate_program
from plotstipple.simulate.program import simulate_chunks
from plotstipple.util.errors import InputError
from tests.simulate.rig import built_in, plotter

pytestmark = pytest.mark.usefixtures("capped")

NUMBERS = [*"0 1 2 3 90 -5 40.5 . - 30000".split(), "9" * 30, f".{1:041}"]  # noqa: SIM905
GCODE = (
    "G0 G1 G2 G3 G4 G10 G18 G20 G28 G53 G91 G92 G93 G43.1 M0 M2 M3 M4 M5 M110 M112 M113 M204 M220 "
    "M280 M400 M410 X Y Z I J K R F S P L T N * ( ) ; $ $H $X $C $J= $32= $20= $110= "
    "! ~ ? \x18 \x85"
)
WORDS = {
    "grbl": GCODE,
    "marlin": GCODE,
    "ebb": "\rSM, \rXM, \rLM, \rLT, \rT3, \rTD, \rHM, \rSP, \rSC, \rS2, \rTP, \rEM, \rCU, \rSN, "
    "\rSL, \rQU, \rQL, \rES \rQS \rQG \rRB , , , ,1, ,2, ;",
    "hpgl": "PU PD PA PR IN SP VS IP SC IW RO CI AA AR EA ER EW LB DT SM PE OA OW OS ; ; , , , "
    "\x1b \x1b. \x1b.I \x1b.N;19: \x1b.K : \x03",
}
MACHINES = ["grbl-servo", "grbl-laser", "marlin", "axidraw-v3", "nextdraw-8511", "hp7475a"]


def babble(machine, rng, n_words):
    dialect = built_in(machine).dialect
    gaps = ["\n", "\r\n", " "] * (1 if dialect == "ebb" else 6)
    words = [*WORDS[dialect].split(" "), *NUMBERS * 3, *gaps]
    return "".join(words[index] for index in rng.integers(len(words), size=n_words)).encode()


def figures(result):
    return result.lifts, result.faults, result.landings_mm.tolist(), result.plot_seconds


@pytest.mark.parametrize("machine", MACHINES)
def test_babble_gives_the_same_finite_result_wherever_it_is_cut(machine):
    rng = np.random.default_rng(5)
    program = b"\n" * 4096 + babble(machine, rng, 3000)
    whole = simulate_program(program, built_in(machine))
    assert math.isfinite(whole.plot_seconds + whole.travel_mm + whole.drawn_mm)
    pieces = (program[start : start + 3] for start in range(0, len(program), 3))
    assert figures(simulate_chunks(pieces, built_in(machine), marks=True)) == figures(whole)


# Whole commands, each # a number: these get past the parsers, where babble seldom does.
GCODE_FORMS = (
    "G0 X# Y#|G1 X# Y# Z# F#|G2 X# Y# I# J# F#|G3 X# R# F#|G2 X0 Y0 I# F#|G0 X0 Y0|G4 P#|G4 S#|"
    "G18|G17|G20|G91|G93|G28 X#|G92 X# Y#|G10 L20 P1 X#|M3 S#|M4 S#|M5|M0 S#|M2|M280 P0 S# T#|"
    "M204 S#|M220 S#|$1=#|$30=#|$31=#|$100=#|"
    "G1 X# S#|$11=#|$32=#|$110=#|$121=#|$J=X# F#|$H|; page from # # to # #"
)
FORMS = {
    "grbl": GCODE_FORMS,
    "marlin": GCODE_FORMS,
    "ebb": "SM,#,#,#|XM,#,#,#|LM,#,#,#,#,#,#|LT,#,#,#,#,#|T3,#,#,#,#,#,#,#|TD,#,#,#,#,#,#,#,#,#|"
    "HM,#|HM,#,#,#|SP,#,#|SP,0,200|SC,5,#|S2,#,#,#,#|TP,#|EM,#,#|CS|SN,#",
    "hpgl": "PU#,#;|PD#,#,#,#;|PR;|PA;|IN;|SP#;|VS#;|IP#,#;|IP#,#,#,#;IP;|IP#,#,#,#;|SC#,#,#,#;|"
    "IW#,#,#,#;|RO90;|CI#,#;|AA#,#,#,#;|AR#,#,#;|EA#,#;|ER#,#;|EW#,#,#;",
}
EXTREMES = st.sampled_from(
    [0, 1, 2, -1, 90, 400, 0.001, 25_000, -32_768, 2**31 - 1, 1 - 2**32, 10**12, "9" * 40]
)


@st.composite
def programs(draw):
    machine = draw(st.sampled_from([*MACHINES, "grbl-z", "makelangelo"]))
    forms = st.sampled_from(FORMS[built_in(machine).dialect].split("|"))
    text = "\n".join(draw(st.lists(forms, min_size=3, max_size=12)))
    return machine, re.sub("#", lambda _: str(draw(EXTREMES)), text).encode()


@given(programs())
def test_commands_with_extreme_numbers_give_a_finite_result(case):
    machine, program = case
    result = simulate_program(program, built_in(machine))
    for figure in (result.plot_seconds, result.travel_mm, result.drawn_mm):
        assert 0 <= figure < math.inf
    assert len(result.landings_mm) == len(result.burn_ms) == result.lifts
    assert np.isfinite(result.burn_ms).all()


def test_arcs_that_would_fill_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr("plotstipple.simulate.program.MAX_POINTS", 10_000)
    circles = b"CI900,0;" * 50
    with pytest.raises(InputError, match="more than 10,000 points"):
        simulate_program(circles, built_in("hp7475a"))
    assert simulate_program(circles, built_in("hp7475a"), marks=False).lifts == 50


@given(st.sampled_from(MACHINES), st.binary(max_size=300))
def test_random_bytes_give_a_result_or_our_own_error(machine, data):
    try:
        assert simulate_program(data, built_in(machine)).n_faults >= 0
    except InputError as error:
        assert "not a program" in str(error) or "damaged" in str(error)


@pytest.mark.parametrize("machine", MACHINES)
def test_a_virtual_plotter_survives_babble_and_every_injected_fault(machine):
    rng = np.random.default_rng(6)
    board = plotter(machine)
    for kind in ["drop", "garble", "error", "alarm", "reset", "stall", "button", "reset"] * 4:
        board.inject(kind, after_bytes=int(rng.integers(100)), seconds=0.1)
        for _ in range(12):
            board.write(babble(machine, rng, 10))
            board.wait(rng.choice([0, 0.01, 3]))
    board.inject("reset")
    board.finish()
    board.read()
    dialect = built_in(machine).dialect
    board.write({"grbl": b"?", "marlin": b"M115\n", "ebb": b"V\r", "hpgl": b"OI;"}[dialect])
    assert board.wait(1)[:4] in (b"<Idl", b"FIRM", b"EBBv", b"7475")
