"""An EBB's pen heights and waits, by the figures of the maker's software."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotstipple import simulate_program
from plotstipple.model.device import Device
from plotstipple.util.errors import InputError
from tests.machines.samples import dots, drawing_of, program_bytes
from tests.simulate.rig import device

THREE_DOTS = drawing_of(dots([[10, 10], [30, 10], [10, 30]]))


@pytest.mark.parametrize(
    ("name", "lift", "commands"),
    [
        ("axidraw-v3", {}, ["SP,1,130,1", "SP,0,146,1"]),
        ("nextdraw-8511", {}, ["SP,1,59,2", "SP,0,61,2"]),
        ("axidraw-v3", {"lower_rate": 216}, ["SP,1,130,1", "SP,0,600,1"]),
        ("axidraw-v3", {"lower_rate": 216, "lower_ms": 200}, ["SP,0,600,1"]),
        ("axidraw-v3", {"lower_rate": 216, "lower_delay_ms": 150}, ["SP,0,600,1"]),
        ("axidraw-v3", {"lower_rate": 216, "lower_ms": 700}, ["SP,0,700,1"]),
        ("axidraw-v3", {"raise_ms": 100, "lower_ms": 125}, ["SP,1,100,1", "SP,0,125,1"]),
        ("axidraw-v3", {"up": 60, "down": 30}, ["SC,4,20641", "SC,5,15248"]),
        ("axidraw-v3", {"up": 90}, ["SC,4,26033", "SP,1,222,1", "SP,0,267,1"]),
        ("nextdraw-8511", {"up": 60, "down": 0}, ["SC,4,9720", "SC,5,5400"]),
    ],
)
def test_heights_and_waits(name, lift, commands):
    machine = device(name, lift=lift)
    assert set(commands) <= set(program_bytes(THREE_DOTS, machine).decode().split())


def test_a_pulse_in_microseconds_is_refused():
    with pytest.raises(InputError, match=r"up: 1500 .* 9855 to 27831"):
        device("axidraw-v3", lift={"up": 1500})


@pytest.mark.parametrize("lift", [{}, {"lower_rate": 216}])
def test_a_slow_pen_with_the_usual_wait_is_a_fault(lift):
    program = program_bytes(THREE_DOTS, "axidraw-v3").replace(b"SC,12,1079", b"SC,12,216")
    result = simulate_program(program, device("axidraw-v3", lift=lift))
    assert (result.lifts, {fault.kind for fault in result.faults}) == (0, {"no-mark"})


def test_a_slow_rise_with_the_usual_wait_is_a_fault():
    program = program_bytes(THREE_DOTS, "axidraw-v3").replace(b"SC,11,1618", b"SC,11,216")
    assert "unsettled" in {fault.kind for fault in simulate_program(program, "axidraw-v3").faults}


@given(st.integers(40, 100), st.integers(40, 3000), st.integers(40, 3000), st.sampled_from([0, 99]))
def test_any_height_and_rates_plot_cleanly_and_can_be_stored(up, raise_rate, lower_rate, hop_mm):
    lift = {"up": up, "raise_rate": raise_rate, "lower_rate": lower_rate, "low_lift_hop_mm": hop_mm}
    machine = device("axidraw-v3", lift=lift)
    result = simulate_program(program_bytes(THREE_DOTS, machine), machine)
    assert (result.lifts, result.faults) == (3, [])
    assert Device.from_values(machine.to_values()) == machine
