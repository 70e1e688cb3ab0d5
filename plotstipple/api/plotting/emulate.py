"""Serving a virtual plotter on a port."""

import contextlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from plotstipple.formats.registry import CSV, find_format
from plotstipple.model.device import Device, load_device
from plotstipple.simulate.firmware.board import INJECTED_FAULTS, VirtualPlotter
from plotstipple.simulate.firmware.registry import virtual_plotter
from plotstipple.simulate.machine import Machine
from plotstipple.simulate.result import DEFAULT_PEN
from plotstipple.simulate.server import Server
from plotstipple.simulate.server_ports import open_port
from plotstipple.util.errors import InputError, PlotstippleError
from plotstipple.util.files import PathLike, atomic_write

__all__ = ["INJECTED_FAULTS", "Server", "VirtualPlotter", "emulate"]

_MIN_SPEED, _MAX_CLOCKED_SPEED = 0.001, 1e6
_HEADER = b"x_mm,y_mm,diameter_mm,pen\n"


class _LandingLog:
    """A CSV file that gets a row for each landing, before the host hears that it happened."""

    def __init__(self, path: Path, machine: Machine) -> None:
        if find_format(path.suffix) is not CSV:
            raise InputError(f"The record is a table: end the name {path} in .csv.")
        self._path, self._machine = path, machine
        self._rewrite()

    def _rewrite(self) -> None:
        self._placement, self._n_points = self._machine.placement, 0
        with atomic_write(self._path) as file:
            file.write(_HEADER + self._new_rows())

    def _new_rows(self) -> bytes:
        points = self._machine.points[self._n_points :]
        self._n_points += len(points)
        if not len(points):
            return b""
        landings = points[points[:, 2] > 0]
        places_mm = self._placement.to_page(landings[:, :2]).round(4) + 0.0
        return b"".join(
            b"%.10g,%.10g,%g,pen %d\n" % (x_mm, y_mm, DEFAULT_PEN.dot_mm, pen)
            for (x_mm, y_mm), pen in zip(places_mm.tolist(), landings[:, 2].tolist(), strict=True)
        )

    def update(self) -> None:
        if self._machine.placement != self._placement:
            self._rewrite()
        elif rows := self._new_rows():
            try:
                with self._path.open("ab") as file:
                    file.write(rows)
            except OSError as error:
                raise PlotstippleError(f"Could not write {self._path}: {error.strerror}.") from None


@contextlib.contextmanager
def emulate(
    device: Device | PathLike,
    *,
    firmware: str | None = None,
    settings: Mapping[Any, Any] | None = None,
    speed: float = 1.0,
    socket: bool = False,
    record: PathLike | None = None,
    through_link: bool = True,
    reset_on_open: bool = False,
) -> Iterator[Server]:
    """Serve a virtual plotter while the `with` block lasts.

        with emulate("grbl-servo", speed=100) as served:
            send_my_job(served.port)
            with served.locked() as plotter:
                assert plotter.result().faults == []

    Args:
        firmware: grbl, grblhal, fluidnc or grbl-0.9; ebb2, ebb3 or ebb3-future.
        settings: Where the board differs from the device file: GRBL's `$` numbers, or `buffer`.
        speed: How many times faster than life its clock runs. With `math.inf`, it never waits.
        socket: Listen on a loopback socket, as it does anyway on Windows.
        record: A CSV file to keep up to date with each landing of the pen.
        through_link: Name the pseudo-terminal by a link, which outlasts a `disconnect`.
        reset_on_open: Restart the board each time that a host opens the port, as DTR does.
    """
    if not speed >= _MIN_SPEED:
        raise InputError(f"The speed must be {_MIN_SPEED} or more, where 1 is the real machine's.")
    plotter = virtual_plotter(load_device(device), firmware, settings, reset_on_open=reset_on_open)
    on_change = _LandingLog(Path(record), plotter.machine).update if record else lambda: None
    try:
        port = open_port(
            use_socket=socket, through_link=through_link, counts_openings=reset_on_open
        )
    except OSError as error:
        mend = "" if socket or sys.platform == "win32" else " Try --socket."
        raise PlotstippleError(f"Could not open a port: {error.strerror}.{mend}") from None
    with contextlib.closing(port):
        # Beyond this, the clock would soon be too large to add a millisecond to.
        clock_speed = speed if speed <= _MAX_CLOCKED_SPEED else float("inf")
        server = Server(plotter, port, clock_speed, on_change)
        server.start()
        try:
            yield server
        finally:
            server.stop()
