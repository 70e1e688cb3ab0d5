"""Checking a program without a machine."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from plotstipple.api.drawing.file_types import is_dot_list
from plotstipple.dialects.registry import check_can_run, writer_for
from plotstipple.formats import registry
from plotstipple.model.device import Device, load_device
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.marks import Marks
from plotstipple.model.pen import Pen, load_pen
from plotstipple.model.profiles import prefix_errors
from plotstipple.simulate.faults import Fault
from plotstipple.simulate.program import simulate_chunks
from plotstipple.simulate.result import DEFAULT_PEN, Simulation
from plotstipple.util import progress
from plotstipple.util.errors import InputError, quote, unknown_choice
from plotstipple.util.files import PathLike, atomic_write, check_writable, open_input

__all__ = [
    "Fault",
    "Simulation",
    "check_outputs",
    "describe_pen_down",
    "save_marks",
    "simulate_program",
]

MAX_PROGRAM_BYTES = 16 << 30

_CHUNK_BYTES = 1 << 20
_OUTPUT_SUFFIXES = [
    s for each in registry.FORMATS if each.content != "project" for s in each.suffixes
]
_ONE_LINE_PROGRAM = re.compile(r"[GM]\d+ |[A-Z]{2}[\d ]*[,;]")
# A picture is painted on a finer grid for a thinner pen: 0.1 mm takes several times as long.
_TRAVEL_PEN = Pen(0.22, name="travel", colour="#ff5a5a", opacity=1.0)


def simulate_program(
    program: PathLike | bytes,
    device: Device | PathLike,
    *,
    pen: Pen | float | PathLike = DEFAULT_PEN,
    marks: bool = True,
) -> Simulation:
    """Run a G-code, HP-GL or EBB program as the device's firmware would.

    A program with faults is no error: they are in the result.

        result = simulate_program("portrait.gcode", "grbl-servo")
        assert result.faults == []

    Args:
        program: A file, or the program itself: as bytes, or as text with a line break in it.
        device: A device's name, a TOML file or a `Device`.
        pen: Gives the marks their width and colour, which a program does not record.
        marks: If false, the result has no marks or landings, and memory does not grow with the
            program.

    Raises:
        InputError: The file cannot be read, is not a program, is in another language, or draws
            too many points to keep.
    """
    device, pen = load_device(device), load_pen(pen)
    if isinstance(program, str) and _is_program_text(program):
        program = program.encode(errors="replace")
    if isinstance(program, bytes | bytearray | memoryview):
        starts = range(0, len(program), _CHUNK_BYTES)
        chunks = (bytes(program[start : start + _CHUNK_BYTES]) for start in starts)
        return simulate_chunks(chunks, device, marks=marks, pen=pen)
    path = Path(program)
    with open_input(path, max_bytes=MAX_PROGRAM_BYTES) as file, prefix_errors(path):
        if path.suffix.lower() in registry.READ_SUFFIXES:
            raise InputError("This is a drawing. Make a program of it with 'plotstipple export'.")
        check_can_run(path.suffix, device)
        with contextlib.closing(_chunks_of(file, path.stat().st_size)) as chunks:
            return simulate_chunks(chunks, device, marks=marks, pen=pen)


def _is_program_text(text: str) -> bool:
    if "\n" in text or "\r" in text:
        return True
    if not os.path.exists(text) and _ONE_LINE_PROGRAM.match(text):  # noqa: PTH110
        raise InputError(
            f"There is no file {quote(text)}. If that is the program itself, end it with a "
            "line break or give it as bytes."
        )
    return False


def _chunks_of(file: BinaryIO, n_bytes: int) -> Generator[bytes, None, None]:
    with progress.task("Simulating", n_bytes) as advance:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
            advance(len(chunk))


def describe_pen_down(device: Device | PathLike) -> str:
    """Say what a program must send to make a mark on a device."""
    device = load_device(device)
    if device.is_laser:
        return f"{device.name} burns in a G1 move under M3 or M4, with S above 0."
    commands = " then ".join(map(repr, writer_for(device).pen_down()))
    return f"{device.name} lowers its pen with {commands}."


def check_outputs(paths: Sequence[Path]) -> None:
    """Refuse now the files that `save_marks` could not write."""
    for path in paths:
        if path.suffix.lower() not in _OUTPUT_SUFFIXES:
            raise unknown_choice("file type", path.suffix or path.name, _OUTPUT_SUFFIXES)
        check_writable(path)


def save_marks(
    simulation: Simulation, path: PathLike, *, travel: bool = False, ppi: float = FormatOptions.ppi
) -> None:
    """Write a CSV file with a row for each landing, or a picture of the marks.

    With `travel`, the picture also has a red line from each mark to the next.
    """
    path = Path(path)
    check_outputs([path])
    drawing = simulation.drawing
    if is_dot_list(path.suffix):
        drawing = _landings(drawing)
    elif travel:
        drawing = _with_travel(drawing)
    with atomic_write(path) as file:
        registry.write(drawing, file, path.suffix, FormatOptions(ppi=ppi))


def _landings(drawing: Drawing) -> Drawing:
    layers = (
        Layer(layer.pen, Marks.from_dots(layer.marks.first_xy_mm, layer.marks.diameter_mm))
        for layer in drawing.layers
    )
    return dataclasses.replace(drawing, layers=tuple(layers))


def _with_travel(drawing: Drawing) -> Drawing:
    marks = Marks.concatenate([layer.marks for layer in drawing.layers])
    n_hops = len(marks) - 1
    if n_hops < 1:
        return drawing
    hops = Marks(
        np.stack([marks.last_xy_mm[:-1], marks.first_xy_mm[1:]], axis=1).reshape(-1, 2),
        np.arange(0, 2 * n_hops + 1, 2),
        np.full(n_hops, _TRAVEL_PEN.dot_mm),
        np.ones(n_hops, dtype=bool),
    )
    return dataclasses.replace(drawing, layers=(Layer(_TRAVEL_PEN, hops), *drawing.layers))
