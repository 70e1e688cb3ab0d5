"""Each dot's dose, read from the G-code by the rule that real GRBL and grblHAL bore out.

On both, a lit move gave S / $30 * length / F within 2.3 % if the head crossed it at constant
speed, in whole steps, and no slower than a step in 32.8 ms.
"""

import dataclasses
import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from plotstipple import Drawing, InputError, Layer, Marks, Page, Pen, simulate_program
from plotstipple.api.analysis.calibrate import laser_sheet
from plotstipple.dialects.registry import writer_for
from plotstipple.machines.program import Program
from plotstipple.model.device import load_device
from plotstipple.model.program_options import LaserSteps, ProgramOptions
from tests.dialects.rows import read_burns

LASER = load_device("grbl-laser")
DOT = re.compile(r"G0 X(\S+) Y\S+ S0\nG1 X(\S+) F(\S+)\nG1 X(\S+) S(\S+)\nG1 X(\S+) S0\n")
PLACES_MM = [[20, 20], [20.3, 20.1], [19.8, 20.4], [30, 30]]


def laser(steps_per_mm=80, acceleration_mm_s2=1000, **table):
    motion = {"steps_per_mm": steps_per_mm, "acceleration_mm_s2": acceleration_mm_s2}
    return dataclasses.replace(
        LASER,
        motion=dataclasses.replace(LASER.motion, **motion),
        laser=dataclasses.replace(LASER.laser, **table),
    )


def program(device=LASER, xy_mm=PLACES_MM, diameter_mm=0.2, page_mm=(40, 40), **options):
    drawing = Drawing(Page(*page_mm), [Layer(Pen(0.2), Marks.from_dots(xy_mm, diameter_mm))])
    return b"".join(
        Program(drawing, device, writer_for, ProgramOptions(**options)).chunks()
    ).decode()


def doses_ms(text, device):
    """Also demands all that the rule needs."""
    start, lit_from, feed, lit_to, power, end = np.array(DOT.findall(text), float).T
    steps_per_mm, speed_mm_s = device.motion.steps_per_mm, feed / 60
    lead_in, lit, lead_out = np.diff(
        np.rint(np.array([start, lit_from, lit_to, end]) * steps_per_mm), axis=0
    )
    assert (np.sign(lead_in) == np.sign(lit)).all()
    assert (np.sign(lead_out) == np.sign(lit)).all()
    needed_mm = speed_mm_s**2 / (2 * device.motion.acceleration_mm_s2)
    assert (np.minimum(abs(lead_in), abs(lead_out)) / steps_per_mm >= needed_mm).all()
    assert (speed_mm_s * steps_per_mm > 30.6).all()
    assert (speed_mm_s <= device.motion.travel_speed_mm_s * 1.001).all()
    share = (power - device.laser.min_power) / (device.laser.full_power - device.laser.min_power)
    assert (share <= 1).all()
    return share * abs(lit) / steps_per_mm / speed_mm_s * 1000


@given(
    st.floats(5, 250), st.sampled_from([10, 200, 1000, 5000]), st.floats(1, 1000), st.floats(0.1, 1)
)
def test_every_dot_gets_its_dose_or_is_refused_by_name(steps_per_mm, acceleration, dot_ms, power):
    device = laser(steps_per_mm, acceleration)
    if dot_ms > 32 * int(steps_per_mm / 2 + 1e-6) + 0.01:
        with pytest.raises(InputError, match=r"\$100.*--laser-dot-ms"):
            program(device, laser_power=power, laser_dot_ms=dot_ms)
        return
    assume(dot_ms < 32 * int(steps_per_mm / 2))
    notes = writer_for(device, ProgramOptions(laser_power=power, laser_dot_ms=dot_ms)).notes()
    assume("approximate" not in " ".join(notes))
    far_mm = np.add(PLACES_MM, (150, 0))
    text = program(device, far_mm, page_mm=(400, 40), laser_power=power, laser_dot_ms=dot_ms)
    np.testing.assert_allclose(doses_ms(text, device), [power * dot_ms] * 4, rtol=0.05)
    result = simulate_program(text, device)
    assert result.faults == []
    np.testing.assert_allclose(result.burn_ms, [power * dot_ms] * 4, rtol=0.05)


def test_half_a_second_takes_sixteen_steps_at_the_power_asked():
    (_, lit_from, feed, lit_to, power, _), *_ = DOT.findall(program(laser_dot_ms=500))
    assert (float(lit_to) - float(lit_from), feed, power) == (pytest.approx(0.2), "24", "300")


def test_a_dot_of_few_pwm_periods_burns_at_full_power_and_says_so():
    assert DOT.search(program())[5] == "1000"
    assert "100 % for 1.5 ms" in writer_for(LASER).notes()[0]
    assert DOT.search(program(laser(pwm_hz=0)))[5] == "300"
    assert writer_for(laser(pwm_hz=0)).notes() == []


def test_the_least_power_is_allowed_for():
    assert DOT.search(program(laser(min_power=400), laser_dot_ms=50))[5] == "580"
    with pytest.raises(InputError, match="even on travel"):
        laser(min_power=1000)


@pytest.mark.parametrize(
    ("large_dots", "shares"), [("same", [1, 1, 1, 1]), ("energy", [1, 4, 0.25, 9])]
)
def test_a_large_dot_gets_energy_by_its_area(large_dots, shares):
    text = program(diameter_mm=[0.2, 0.4, 0.1, 0.6], laser_large_dots=large_dots)
    np.testing.assert_allclose(doses_ms(text, LASER), np.multiply(shares, 1.5), rtol=0.03)


def test_a_dot_at_the_edge_of_the_bed_keeps_its_dose_and_its_leads_stay_on_it():
    xy_mm = [[0, 40], [0.02, 39], [0.05, 38], [0.1, 0]]
    text = program(xy_mm=xy_mm)
    np.testing.assert_allclose(doses_ms(text, LASER), 1.5, rtol=0.05)
    result = simulate_program(text, LASER)
    assert result.faults == []
    np.testing.assert_allclose(result.landings_mm, xy_mm, atol=0.03)


def test_a_line_gets_the_energy_of_a_row_of_dots():
    zigzag = np.column_stack([10 + 0.5 * np.arange(21), 10 + 0.3 * (np.arange(21) % 2)])
    drawing = Drawing(Page(40, 40), [Layer(Pen(0.2), Marks.from_lines([zigzag], 0.2))])
    result = simulate_program(b"".join(Program(drawing, LASER, writer_for).chunks()), LASER)
    assert result.faults == []
    assert result.burn_ms == pytest.approx([20 * np.hypot(0.5, 0.3) / 0.2 * 1.5], rel=0.05)


def test_a_line_slower_than_grbl_can_step_is_refused():
    with pytest.raises(InputError, match=r"goes no slower than 0\.55 mm/s"):
        program(diameter_mm=0.6, laser_dot_ms=1000)


def test_the_calibration_sheet_burns_as_drawings_do():
    drawing, options = laser_sheet("laser-diode", LASER, LaserSteps(), ProgramOptions())
    text = b"".join(Program(drawing, LASER, writer_for, options).chunks()).decode()
    counts = [len(layer.marks) for layer in drawing.layers]
    wanted_ms = np.repeat(np.prod(options.laser_layers, axis=1), counts)
    np.testing.assert_allclose([burn.dose_ms for burn in read_burns(text)], wanted_ms, rtol=0.05)
    assert len(doses_ms(text, LASER)) == sum(counts) - counts[2]  # The bars are burnt in rows.
