import io
import math
import shutil
import subprocess

import numpy as np
import pytest

from plotstipple.util import progress
from tests.simulate.rig import kinds, paths, run

FOREIGN = (
    "IN;SP1;PU400,400;PD800,400,800,900;PU;PR200,-100;PD100,0,0,100,-100,0;PU;PA;"
    "pu2000,2000;pd2400,2100;PU;IP1000,1000,5000,3000;SC0,100,0,100;PU10,10;PD90,50;PU;SC;"
)


def units(program):
    result = run(program, "hp7475a")
    assert result.faults == []
    return [(path * 40.2).round(3).tolist() for path in paths(result, "hp7475a")]


@pytest.mark.parametrize(
    ("program", "marks"),
    [
        ("PU40,80;PD;PU;", [[[40, 80]]]),
        ("PU40,80;PD41,80;PU", [[[40, 80]]]),
        ("pu 40 80pd80,80\r\npu", [[[40, 80], [80, 80]]]),
        ("PA40,40;PD;PR40-0+0+40;PU;", [[[40, 40], [80, 40], [80, 80]]]),
        ("PR;PU40,40;PU40,40;DF;PD40,40;PU;", [[[80, 80], [40, 40]]]),
        ("SC0,100,0,100;PU0,0;PD100,100;PU;", [[[603, 521], [10603, 7721]]]),
        ("IP0,0,400,400;SC0,1,0,2;PU.5,1.;PD;PU;", [[[200, 200]]]),
        ("IW100,100,200,200;PU0,150;PD300,150;PU;", [[[100, 150], [200, 150]]]),
        ("IW100,100,200,200;PU0,0;PD;PD50,0;PU;", []),
        ("RO90;PU100,200;PD;PU;", [[[10840, 100]]]),
        ("PU40,40;ER40,80;", [[[40, 40], [80, 40], [80, 120], [40, 120], [40, 40]]]),
        ("PU100,100;CI40,90;", [[[140, 100], [100, 140], [60, 100], [100, 60], [140, 100]]]),
        ("PU140,100;PD;AR-40,0,-180,90;PU;", [[[140, 100], [100, 60], [60, 100]]]),
        ("\x1b.(\x1b.I81;;17:\x1b.N;19:\x1b%0BPU40,\x1b.B80;PD;PU;", [[[40, 80]]]),
        ("DT$;LBPD9,9;$PU40,80;PD;PU;", [[[40, 80]]]),
    ],
)
def test_the_pen_goes_where_the_instructions_say(program, marks):
    assert units(f"IN;SP1;{program}") == marks


@pytest.mark.parametrize(
    ("instruction", "error"),
    [("ZZ1;", 1), ("P1;", 1), ("PE<=yG;", 1), ("PU40;", 2), ("SP7;", 3), ("PU40000,0;", 6)],
)
def test_an_instruction_that_the_plotter_refuses_is_named(instruction, error):
    result = run(f"IN;\r\nSP1;\r\n{instruction}\r\nPD;PU;", "hp7475a")
    assert (kinds(result), result.lifts) == ([("refused", 3)], 1)
    assert f"(error {error})" in result.faults[0].message


def test_each_vector_runs_from_rest_to_rest_and_the_pen_is_waited_for():
    def vector_s(mm, speed):
        return mm / speed + speed / 19600

    result = run("VS10;PU4000,0;PD6000,0,8000,0;PU;", "hp7475a")
    assert result.plot_seconds == pytest.approx(
        vector_s(4000 / 40.2, 381) + 2 * vector_s(2000 / 40.2, 100) + 0.08
    )


def test_each_pen_is_a_layer():
    result = run("SP1;PD;PU;SP3;PU40,0;PD;PU80,0;PD;SP0;", "hp7475a")
    layers = [(layer.pen.name, len(layer.marks)) for layer in result.drawing.layers]
    assert (layers, result.faults) == ([("pen 1", 1), ("pen 3", 2)], [])


def test_the_user_hears_of_text_that_is_left_out():
    heard = []
    listener = progress.Listener()
    listener.notice = heard.append
    with progress.listening(listener):
        run("LBone\x03LBtwo\x03", "hp7475a")
    assert [notice for notice in heard if "LB" in notice] == [
        "The simulator leaves out the text of LB."
    ]


def test_ezdxf_reads_the_same_lines():
    from ezdxf.addons.hpgl2 import api

    player = api.record_plotter_output(b"\x1b%1B" + FOREIGN.upper().encode(), api.MergeControl.NONE)
    theirs = [[list(point) for point in data.vertices()] for _, _, data in player.recordings()]
    assert units(FOREIGN) == theirs


@pytest.mark.skipif(not shutil.which("hp2xx"), reason="hp2xx is not installed")
def test_hp2xx_draws_the_same_length_and_extent():
    program = FOREIGN + "PU4000,400;PD;AA4000,900,135;PU;PU5000,500;EA5600,900;"
    command = ["hp2xx", "-q", "-t", "-m", "gpt", "-f", "-"]
    output = subprocess.run(command, input=program, capture_output=True, text=True).stdout
    blocks = [
        [[float(word) for word in row.split()] for row in block.splitlines() if row[:1] not in "#"]
        for block in output.split("\n\n")
    ]
    theirs = [np.array(block) for block in blocks if len(block) > 1]
    result = run(program, "hp7550a")
    length_mm = sum(np.hypot(*np.diff(block, axis=0).T).sum() for block in theirs)
    assert result.drawn_mm == pytest.approx(length_mm, rel=0.001)
    ours_mm = np.ptp(np.concatenate(paths(result, "hp7550a")), axis=0)
    assert ours_mm == pytest.approx(np.ptp(np.concatenate(theirs), axis=0), abs=0.03)


@pytest.mark.parametrize("absolute", [False, True])
def test_vpypes_hpgl_draws_what_vpype_was_given(absolute):
    vpype = pytest.importorskip("vpype")
    px = 96 / 25.4
    ring = vpype.circle(100 * px, 80 * px, 30 * px, quantization=px)
    document = vpype.Document(vpype.LineCollection([ring, np.array([50 + 50j, 150 + 50j]) * px]))
    text = io.StringIO()
    vpype.write_hpgl(text, document, "a4", True, False, "hp7475a", None, absolute, quiet=True)
    result = run(text.getvalue(), "hp7475a")
    assert (result.lifts, result.faults) == (2, [])
    assert result.drawn_mm == pytest.approx(60 * math.pi + 100, rel=0.001)
