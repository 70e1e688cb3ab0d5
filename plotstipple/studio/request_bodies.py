"""Reading request bodies, within size limits."""

import json
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from starlette.requests import Request

from plotstipple.util.errors import InputError, PlotstippleError

MAX_UPLOAD_BYTES = 512 << 20
MAX_JSON_BYTES = 1 << 20


class TooLargeError(InputError):
    """A request is past its limit."""


async def read_json(request: Request) -> dict[str, Any]:
    """Return the request's one JSON object."""
    chunks = [chunk async for chunk in _chunks(request, MAX_JSON_BYTES, "This request")]
    try:
        values = json.loads(b"".join(chunks))
        json.dumps(values, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise InputError("The request is not a JSON object. Reload the page.")
    return values


async def save_upload(request: Request, path: Path, name: str) -> None:
    """Write the request's body to a new file."""
    try:
        with path.open("xb") as file:
            async for chunk in _chunks(request, MAX_UPLOAD_BYTES, name):
                file.write(chunk)
    except OSError as error:
        raise PlotstippleError(f"Could not take in {name}: {error.strerror}.") from None


async def _chunks(request: Request, max_bytes: int, name: str) -> AsyncIterator[bytes]:
    refusal = TooLargeError(
        f"{name} is larger than the {max_bytes >> 20} MB that the studio takes from a page. "
        "Use a smaller file, or name it after 'plotstipple studio'."
    )
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise refusal
    n_bytes = 0
    async for chunk in request.stream():
        n_bytes += len(chunk)
        if n_bytes > max_bytes:  # A body sent in chunks declares no length.
            raise refusal
        yield chunk
