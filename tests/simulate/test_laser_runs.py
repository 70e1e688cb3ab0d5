"""A short run of a laser's dots is a line, and a slow dot of the same length is not."""

import pytest

from plotstipple.model.device import load_device
from plotstipple.simulate.program import simulate_chunks


@pytest.mark.parametrize(
    ("length_mm", "feed", "is_line"), [(0.075, 3000, False), (0.125, 2500, True), (0.4, 24, False)]
)
def test_a_quick_stroke_longer_than_a_dots_is_a_line(length_mm, feed, is_line):
    gcode = f"M4 S0\nG0 X8\nG1 X10 F{feed}\nX{10 + length_mm} S1000\nX13 S0\nM5\n"
    result = simulate_chunks([gcode.encode()], load_device("grbl-laser"), marks=True)
    assert result.drawing.layers[0].marks.is_line.tolist() == [is_line]
