"""Short ways to make devices and to talk to virtual plotters."""

import functools

import numpy as np

from plotstipple.api.plotting.simulate import simulate_program
from plotstipple.model.device import Device, load_device
from plotstipple.model.profiles import overlay
from plotstipple.simulate.firmware.registry import virtual_plotter
from plotstipple.simulate.geometry import bed_frame

DOWN, UP = "M3 S90\nG4 P0.15\n", "M3 S0\nG4 P0.15\n"
TAP = DOWN + UP
EBB_SET_UP = "SC,4,20641\rSC,5,15248\rEM,1,1\r"
EBB_TAP = "SP,0,146,1\rSP,1,130,1\r"

built_in = functools.cache(load_device)


def device(name, **changes):
    return Device.from_values(overlay(built_in(name).to_values(), changes))


def run(program, machine="grbl-servo"):
    return simulate_program(program.encode(), built_in(machine))


def kinds(result):
    return [(fault.kind, fault.line) for fault in result.faults]


def paths(result, machine="grbl-servo"):
    """The marks of a program with no page, in the machine's own coordinates."""
    bed = bed_frame(built_in(machine).bed)
    return [
        path
        for layer in result.drawing.layers
        for path in np.split(bed.to_machine(layer.marks.xy_mm), layer.marks.starts[1:-1])
    ]


def landings(result, machine="grbl-servo"):
    return bed_frame(built_in(machine).bed).to_machine(result.landings_mm).round(4).tolist()


def plotter(machine, firmware=None, settings=None):
    """A virtual plotter whose greeting has been read."""
    board = virtual_plotter(built_in(machine), firmware, settings)
    board.read()
    return board


def ask(board, text, seconds=0.0):
    """Send text, let time pass, and return all that comes back."""
    board.write(text.encode("latin-1"))
    board.advance(seconds)
    return board.read().decode("latin-1")
