"""Serving the studio on this computer's loopback address, and on no other."""

import contextlib
import dataclasses
import socket
import threading
from collections.abc import Iterator
from pathlib import Path

import uvicorn

from plotstipple.studio.access_control import AccessControl, AccessTokens
from plotstipple.studio.requests import Studio
from plotstipple.studio.routes import build_app
from plotstipple.util.console_close import interrupt_on_console_close
from plotstipple.util.errors import InputError

HOST = "127.0.0.1"
# A browser keeps a page's preferences by its port, so the same one is tried first each time.
USUAL_PORT = 8437

_SHUTDOWN_TIMEOUT_S = 2


@dataclasses.dataclass(frozen=True)
class RunningStudio:
    """A running studio. `once_url` leads to `url`, but only the first time."""

    url: str
    once_url: str
    studio: Studio


@contextlib.contextmanager
def serving(source: Path | None = None, port: int | None = None) -> Iterator[RunningStudio]:
    """Serve on a thread until the block ends. With no `source`, go on with the last document."""
    with interrupt_on_console_close(), _listener(port) as listener:
        # Or each small reply would wait 40 ms for an acknowledgement. Connections inherit it.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listener.getsockname()[1]
        tokens, studio = AccessTokens(), Studio.new()
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(studio.close)
            if source is None:
                studio.editor.recover()
            else:
                studio.editor.open(source)
            config = uvicorn.Config(
                AccessControl(build_app(studio, tokens.token), tokens, port),
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=_SHUTDOWN_TIMEOUT_S,
            )
            server = uvicorn.Server(config)
            thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
            thread.start()
            try:
                address = f"http://{HOST}:{port}/?token="
                yield RunningStudio(address + tokens.token, f"{address}{tokens.once}", studio)
            finally:
                server.should_exit = True
                cleanup.close()  # First, since it also wakes the long polls.
                thread.join(2 * _SHUTDOWN_TIMEOUT_S)


def _listener(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listener(0)
        reason = (error.strerror or str(error)).partition(" (")[0]
        raise InputError(
            f"Cannot listen on port {port}: {reason}. Choose another --port, or leave it out."
        ) from None
