"""What the page can ask of a machine: setting up, plotting, and calibrating a pen."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from plotstipple.api.analysis.calibrate import read_calibration
from plotstipple.api.plotting import manual_control
from plotstipple.api.plotting.plot import discard_plot, unfinished_plots
from plotstipple.api.plotting.ports import PortLike, list_ports
from plotstipple.model.device import Device
from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.options import check_is_name, sheet_work
from plotstipple.studio.editor.plot_controller import Outlet, device_of, job_of
from plotstipple.studio.requests import Studio, Values, chosen, given, optional
from plotstipple.util.errors import InputError
from plotstipple.util.units import is_length, parse_count, parse_length_mm


def subject(studio: Studio, values: Values) -> Document:
    """The finished work or, if the values name a `sheet_for` pen, its calibration sheet."""
    if (pen := optional(values, "sheet_for", str)) is None:
        return studio.bench.finished()
    step = studio.bench.history.current
    return sheet_work(pen, step.work if step else None)


def _outlet(values: Values) -> Outlet:
    return Outlet.from_values(given(values, "outlet", dict))


def _plot(studio: Studio, values: Values) -> None:
    first_mark = parse_count(values.get("first_mark") or 1)
    studio.desk.start(subject(studio, values), _outlet(values), first_mark)


def _take_up(studio: Studio, values: Values) -> None:
    step = studio.bench.history.current
    studio.desk.take_up(given(values, "name", str), _outlet(values), step.work if step else None)


def _trace_frame(studio: Studio, values: Values) -> None:
    with studio.desk.using_machine("Tracing the frame"):
        job = job_of(studio.bench.finished())
        manual_control.trace_frame(job, studio.desk.port_for(job.device, _outlet(values)))


def _set_up(studio: Studio, values: Values) -> None:
    label, move = chosen(values, "move", _MOVES)
    device = device_of(studio.bench.work)
    with studio.desk.using_machine(label):
        move(device, studio.desk.port_for(device, _outlet(values)), values)


def _jog(device: Device, port: PortLike, values: Values) -> None:
    manual_control.jog(
        device, port, *(parse_length_mm(values.get(key, 0)) for key in ("x_mm", "y_mm"))
    )


_MOVES: dict[str, tuple[str, Callable[[Device, PortLike, Values], object]]] = {
    "pen-up": (
        "Raising the pen",
        lambda device, port, _: manual_control.move_pen(device, port, down=False),
    ),
    "pen-down": (
        "Lowering the pen",
        lambda device, port, _: manual_control.move_pen(device, port, down=True),
    ),
    "jog": ("Moving", _jog),
    "home": ("Homing", lambda device, port, _: manual_control.home(device, port)),
    "origin": (
        "Setting the origin",
        lambda device, port, _: manual_control.set_origin(device, port),
    ),
    "release": (
        "Releasing the motors",
        lambda device, port, _: manual_control.release_motors(device, port),
    ),
}


def read_scan(studio: Studio, values: Values, path: Path) -> Values:
    """A named pen hands on its nib and its opacity. A size is left for the sheet to tell."""
    check_is_name(pen := values.get("pen", ""))
    named = pen if pen and not is_length(pen) else None
    studio.calibration = read_calibration(path.read_bytes(), named, name=values["name"])
    return {"rows": studio.calibration.rows}


def _keep_pen(studio: Studio, values: Values) -> str:
    if studio.calibration is None:
        raise InputError("Drop in a scan first.")
    return studio.calibration.save(given(values, "name", str)).stem


ACTIONS: dict[str, Callable[[Studio, Values], Any]] = {
    "ports": lambda *_: {"ports": list_ports(), "unfinished": unfinished_plots()},
    "set-up": _set_up,
    "trace-frame": _trace_frame,
    "plot": _plot,
    "answer": lambda studio, values: studio.desk.answer(given(values, "prompt", str)),
    "steer": lambda studio, values: studio.desk.steer(given(values, "order", str)),
    "resume": lambda studio, _: studio.desk.resume(),
    "put-away": lambda studio, _: studio.desk.put_away(),
    "take-up": _take_up,
    "discard": lambda _, values: discard_plot(given(values, "name", str)),
    "keep-pen": _keep_pen,
}
