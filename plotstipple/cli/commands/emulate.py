import contextlib
import math
import re
import signal
from pathlib import Path
from typing import Annotated

import typer

from plotstipple.cli import console, flags
from plotstipple.cli.flags import text_flag
from plotstipple.cli.signals import handle_signals
from plotstipple.model.profiles import prefix_errors
from plotstipple.util.errors import InputError, quote
from plotstipple.util.units import parse_count, parse_number

PANEL = "Plot"

_DEFAULT_FAULT_S = 5.0


def command(
    device: Annotated[str, text_flag("The machine: see 'list devices'.", "NAME")],
    firmware: Annotated[
        str | None,
        text_flag(
            "grbl, grblhal, fluidnc or grbl-0.9; ebb2, ebb2.4 to ebb2.7, ebb3 or ebb3-future.",
            "NAME",
        ),
    ] = None,
    speed: Annotated[str, text_flag("Run X times faster than life; max never waits.", "X")] = "1",
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Keep a row for each landing of the pen."),
    ] = None,
    socket: Annotated[
        bool, typer.Option("--socket", help="Listen on a loopback socket, not a pseudo-terminal.")
    ] = False,
    settings: Annotated[
        list[str] | None,
        text_flag("A setting of the board, such as 32=0 or buffer=60.", "KEY=VALUE", "--set"),
    ] = None,
    faults: Annotated[
        list[str] | None,
        text_flag(
            "Once so many bytes have come: drop, garble, error, alarm, reset, stall, "
            "disconnect or button. Repeat for more.",
            "KIND@BYTES[:SECONDS]",
            "--fault",
        ),
    ] = None,
    auto_park: Annotated[
        bool, typer.Option("--auto-park", help="Push the carriage to the origin after each reset.")
    ] = False,
    reset_on_open: Annotated[
        bool,
        typer.Option(
            "--reset-on-open", help="Restart each time the port is opened, as an Arduino."
        ),
    ] = False,
) -> None:
    """Serve a virtual plotter until Ctrl-C. The first line printed is its port."""
    from plotstipple.api.plotting.emulate import emulate

    planned = [_read_fault(text) for text in faults or ()]
    with prefix_errors("--speed"):
        factor = math.inf if speed.lower() in ("max", "inf") else parse_number(speed)
    with emulate(
        device,
        firmware=firmware,
        settings=flags.parse_key_values(settings),
        speed=factor,
        socket=socket,
        record=record,
        through_link=any(kind == "disconnect" for kind, _, _ in planned),
        reset_on_open=reset_on_open,
    ) as served:
        with served.locked() as plotter:
            plotter.parks_after_reset = auto_park
            for fault in planned:
                plotter.inject(*fault)
        # Set anew, since a shell starts a background job with SIGINT ignored.
        with (
            handle_signals(("SIGINT", "SIGTERM"), signal.default_int_handler),
            contextlib.suppress(KeyboardInterrupt),
        ):
            print(served.port, flush=True)
            console.say(f"A virtual {plotter.device.name} ({plotter.firmware}). Ctrl-C stops it.")
            served.wait()
    result = plotter.result()
    console.print_summary(
        [
            ("Lifts", f"{result.lifts:,}"),
            ("Overflow", f"{plotter.n_overflowed_bytes:,} bytes"),
            ("Faults", f"{result.n_faults:,}" if result.n_faults else "none"),
        ]
    )
    for found in result.faults:
        console.say(f"  {found}")


def _read_fault(text: str) -> tuple[str, int, float]:
    match = re.fullmatch(r"(\w+)@([^:]+)(?::(.+?)s?)?", text.strip().lower())
    if not match:
        raise InputError(f"--fault takes KIND@BYTES, such as reset@20000, not {quote(text)}.")
    with prefix_errors("--fault"):
        return match[1], parse_count(match[2]), parse_number(match[3] or _DEFAULT_FAULT_S)
