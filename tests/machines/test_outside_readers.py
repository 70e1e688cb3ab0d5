"""Programs as read by code that is not ours."""

import shutil
import subprocess

import numpy as np
import pytest
from gcodeparser import parse_gcode_lines
from plotink import ebb_calc, ebb_motion, ebb_serial

from plotstipple.model.device import load_device
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from tests.machines.samples import (
    LETTER_F_MM,
    PAGE,
    curl,
    dots,
    drawing_of,
    program_bytes,
    wander,
)

SOME_DOTS_MM = np.concatenate([LETTER_F_MM, wander(np.random.default_rng(1), 60, 4)])
SOME_DOTS = drawing_of(dots(SOME_DOTS_MM))
Y_UP_MM = SOME_DOTS_MM * (1, -1) + (0, PAGE.height_mm)


def test_ezdxf_finds_every_dot_and_line_the_right_way_round():
    from ezdxf.addons.hpgl2 import api

    drawing = drawing_of(dots(SOME_DOTS_MM), Marks.from_lines([[[20, 20], [30, 25]]], 0.5))
    player = api.record_plotter_output(
        b"\x1b%1B" + program_bytes(drawing, "hp7475a"), api.MergeControl.NONE
    )
    *strokes, line = [np.array(data.vertices()) / 40.2 for _, _, data in player.recordings()]
    sheet_corner_mm = (10, 4)
    landings_mm = np.array([stroke[0] for stroke in strokes]) + sheet_corner_mm
    np.testing.assert_allclose(landings_mm, Y_UP_MM, atol=0.025, rtol=0)
    np.testing.assert_allclose(line + sheet_corner_mm, [[20, 75], [30, 70]], atol=0.025)


@pytest.mark.skipif(not shutil.which("hp2xx"), reason="hp2xx is not installed")
def test_hp2xx_finds_every_dot_the_right_way_round(tmp_path):
    path = tmp_path / "dots.hpgl"
    path.write_bytes(program_bytes(SOME_DOTS, "hp7550a"))
    command = ["hp2xx", "-q", "-t", "-m", "gpt", "-f", "-", path]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    text = "\n".join(line for line in text.splitlines() if not line.startswith("#"))
    strokes = [part.split() for part in text.split("\n\n") if len(part.split()) > 2]
    found_mm = np.array([stroke[:2] for stroke in strokes], dtype=float)
    np.testing.assert_allclose(found_mm - found_mm[0], Y_UP_MM - Y_UP_MM[0], atol=0.026, rtol=0)


@pytest.mark.parametrize(
    ("name", "command", "word", "value", "origin_mm"),
    [
        ("grbl-servo", "M3", "S", 90, (0, 0)),
        ("grbl-z", "G1", "Z", 0, (0, 0)),
        ("grbl-laser", "G1", "S", 1000, (0, 0)),
        ("marlin", "M280", "S", 30, (0, 0)),
        ("makelangelo", "M280", "S", 25, (65, 47.5)),
    ],
)
def test_a_gcode_parser_finds_every_dot_the_right_way_round(name, command, word, value, origin_mm):
    text = program_bytes(SOME_DOTS, name).decode()
    position, landings = None, []
    for line in parse_gcode_lines(text):
        if line.command_str == "G0" and "X" in line.params:
            position = (line.params["X"], line.params["Y"])
        elif line.command_str == command and line.params.get(word) == value:
            landings.append((line.params.get("X", position[0]), position[1]))
    atol_mm = 0.007 + 0.0125 * (name == "grbl-laser")  # Its stroke ends a step further.
    np.testing.assert_allclose(np.add(landings, origin_mm), Y_UP_MM, atol=atol_mm, rtol=0)


def test_plotink_spells_and_steps_ebb_commands_as_we_do(monkeypatch):
    sent = []
    monkeypatch.setattr(ebb_serial, "command", lambda port, text, *_, **__: sent.append(text))
    ours = program_bytes(drawing_of(dots(SOME_DOTS_MM), curl(200)), "axidraw-v3").decode()
    motors, landings = np.zeros(2, int), []
    for line in ours.splitlines(keepends=True):
        name, *numbers = line.split(",")
        if name == "SM":
            milliseconds, *steps = map(int, numbers)
            ebb_motion.doXYMove("port", steps[1], steps[0], milliseconds)
            assert sent[-1] == line
            ticks = 25 * milliseconds
            for motor, n_steps in enumerate(steps):
                rate = -(-abs(n_steps) * 2**31 // ticks)
                assert rate < 2**31
                motors[motor] += np.sign(n_steps) * ebb_calc.move_dist_lt(rate, 0, ticks)[0]
        elif line.startswith("SP,0"):
            ebb_motion.sendPenDown("port", 146, 1)
            assert sent[-1] == line
            landings.append([motors[0] + motors[1], motors[0] - motors[1]])
    np.testing.assert_allclose(np.array(landings[:-1]) / 160, SOME_DOTS_MM, atol=0.0063, rtol=0)
    assert motors.tolist() == [0, 0]


def test_an_ebb_hop_follows_the_ramp_that_plotink_computes():
    drawing = drawing_of(dots([[16, 0]]), page=Page(50, 50))
    lines = program_bytes(drawing, "axidraw-v3").decode().partition("SP,0")[0].split()
    slices = np.array([line.split(",")[1:3] for line in lines if line[:2] == "SM"], dtype=int)
    ends_ms, ends_steps = np.cumsum(slices, axis=0).T
    steps_s2 = load_device("axidraw-v3").motion.acceleration_mm_s2 * 80
    accel = round(steps_s2 * 2**31 / 25_000**2)
    halfway_ticks = ebb_calc.calculate_lm(8 * 80, 0, accel)[0]
    assert ends_ms[-1] == pytest.approx(2 * halfway_ticks / 25, abs=1.1)
    rising = ends_ms < halfway_ticks / 25
    expected = [ebb_calc.move_dist_lt(0, accel, 25 * int(ms))[0] for ms in ends_ms[rising]]
    np.testing.assert_allclose(ends_steps[rising], expected, atol=1.5, rtol=0.01)
