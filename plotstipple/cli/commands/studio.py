import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from plotstipple.cli import console
from plotstipple.cli.signals import STOP_SIGNALS, handle_signals

PANEL = "Draw"


def command(
    source: Annotated[
        Path | None,
        typer.Argument(
            metavar="[IMAGE | FILE]", help="A picture or a drawing. By default, your last work."
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The port to serve the page on."),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """See, brush and plot a drawing in your browser."""
    import webbrowser

    from plotstipple.studio.server import serving

    stops: list[int] = []  # Signals are only noted, so that a plot can lift its pen first.
    with (
        handle_signals(STOP_SIGNALS, lambda n, _: stops.append(n), unless_ignored=STOP_SIGNALS[1:]),
        serving(source, port) as served,
    ):
        print(served.url, flush=True)
        console.say("The studio is at that address, for this computer only. Ctrl-C stops it.")
        if browser:  # Some browsers keep their caller waiting until they are closed.
            threading.Thread(target=webbrowser.open, args=(served.once_url,), daemon=True).start()
        while not stops:
            time.sleep(0.1)
    console.say("The studio has stopped. 'plotstipple studio' goes on where you left off.")
