"""Seeded G-code in all the styles that other programs write."""

import contextlib
import math
import random

from plotstipple.dialects.registry import find_dialect
from plotstipple.simulate.firmware.registry import create_reader
from plotstipple.stream.parser import initial_state
from plotstipple.util.errors import InputError

_GRBL_MODES = [
    "G20",
    "G21",
    "G21",
    "G90",
    "G90",
    "G91",
    "G17",
    "G40",
    "G49",
    "G54",
    "G54",
    "G55",
    "G59",
    "G94",
    "G61",
    "G91.1",
    "M8",
    "M9",
    "F900",
]
_MARLIN_OTHERS = (
    *("G20", "G21", "G21 G91", "G90", "G90 G0 X7", "G91", "G92", "G92 E0", "G4 P1", "M400", "G17"),
    *("M106 S9", "M107", "M42 P4 S1", "M117 G0 X9", "G1 F900", "M280 P0", "G0 X", "G0 X1 0 G91"),
)


def simulator_for(device):
    reader = create_reader(device)
    return reader.machine, reader


def random_lines(device, seed, n_lines, *, can_get_lost=True):
    """Tidy lines that both the simulated firmware and the host accept."""
    chance, (machine, reader) = random.Random(seed), simulator_for(device)
    place, lines = initial_state(device), []
    write = _marlin_line if device.dialect == "marlin" else _grbl_line
    while len(lines) < n_lines:
        for line in _pen_lines(chance, device) or [write(chance, device, place, can_get_lost)]:
            with contextlib.suppress(InputError):
                after = find_dialect(device.dialect).make_parser(device, place).parse(line, 0).after
                if not reader.read_command(f"{line}\n".encode()):
                    place = after
                    lines.append(line)
                machine.run(0)
    return lines


def _pen_lines(chance, device):
    if chance.random() > 0.3:
        return []
    if device.lift.kind == "z":
        return ["G90", "G21", f"G1 Z{chance.choice([0, 2])} F900"]
    if device.lift.kind == "servo":
        return ["M400", f"M280 P0 S{chance.choice([30, 90])}", "G4 P200"]
    words = ["M3 S90", "M3 S90", "M3 S0", "M5", "S90", "S0", "M3", "M4 S90"]
    return [chance.choice(words), "G4 P0.2"]


def _axes(chance, device, place, names=None):
    inches = place.modes.get("units") == "G20"
    has_z = device.lift.kind == "z"
    names = names or chance.choice(["XY", "XY", "XY", "X", "Y", *["Z", "XYZ"] * has_z])
    sizes = {"X": 9, "Y": 9, "Z": 2}
    values = (
        chance.uniform(-sizes[name] / 2, sizes[name]) / (25.4 if inches else 1) for name in names
    )
    return " ".join(f"{name}{value:.3f}" for name, value in zip(names, values, strict=True))


def _arc(chance, device, place):
    radius = 2 if place.modes.get("units") == "G20" else 50
    return f"G{chance.choice('23')} {_axes(chance, device, place, 'XY')} R{radius} F{40 * radius}"


def _grbl_line(chance, device, place, can_get_lost):
    axes = _axes(chance, device, place)
    every_axis = _axes(chance, device, place, "XYZ" if device.lift.kind == "z" else "XY")
    commands = [
        *(f"G0 {axes}", f"G00 {axes}", f"G1 {axes} F600", axes, axes, f"G4 P0.01 {axes}"),
        *(_arc(chance, device, place), f"G92 {axes}", "G92.1", f"G92.1 {axes}", "", "M2"),
        *(f"M30 {axes}", f"G10 L20 P{chance.choice('01')} {axes}", f"G10 L2 P1 {axes}"),
        *(f"G10 L{chance.choice(['2', '20'])} P2 {every_axis}", "G43.1 Z0.01"),
    ]
    if can_get_lost:
        commands += [f"G53 G0 {axes}", chance.choice(["G28", f"G30 {axes}", "G28.1", "$H"])]
    command = chance.choice(commands)
    if command == "$H":
        return command
    words = [*command.split(), *chance.sample(_GRBL_MODES, chance.choice([0, 0, 1, 2]))]
    chance.shuffle(words)
    return chance.choice([" ", ""]).join(words) or "G0"


def _marlin_line(chance, device, place, can_get_lost):
    axes = _axes(chance, device, place)
    commands = [f"G0 {axes}", f"G1 {axes} F600", f"G1{axes} E1", f"G92 {axes}"]
    commands += [_arc(chance, device, place), *chance.sample(_MARLIN_OTHERS, 3)]
    if can_get_lost and not math.isnan(place.at_mm[0]):
        commands.append(chance.choice(["G28", "G28 X", "G28 X0 Y0"]))
    return chance.choice(commands)
