"""The messages for a picture that cannot be read, and the limit on its size."""

import contextlib
import threading
import warnings
from collections.abc import Iterator

from PIL import Image

from plotstipple.util.errors import InputError, PlotstippleError
from plotstipple.util.limits import MAX_PIXELS

_pillow_lock = threading.RLock()


class UndecodableImage(Image.Image):
    """A picture whose size is known, but whose decoder is not installed.

    It fails only when its pixels are asked for, so that a drawing which holds it still opens.
    """

    def __init__(self, size_px: tuple[int, int], error: InputError) -> None:
        super().__init__()
        self._mode, self._size, self._error = "RGB", size_px, error

    def load(self) -> None:
        raise self._error


def check_size(size_px: tuple[int, int], name: str) -> None:
    """Refuse a picture with no pixels, or with more than the limit."""
    width, height = size_px
    if width * height == 0:
        raise InputError(f"{name} has no pixels.")
    if width * height > MAX_PIXELS:
        raise _too_large_error(name, f"{width:,} x {height:,} pixels")


def damaged_error(name: str) -> InputError:
    return InputError(f"{name} is damaged or cut off. Save or copy it again.")


@contextlib.contextmanager
def translate_errors(name: str) -> Iterator[None]:
    """Put our limit in the place of Pillow's lower one, and our errors in the place of its own."""
    with _pillow_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, MAX_PIXELS
        try:
            yield
        except PlotstippleError:
            raise
        except Image.DecompressionBombError:
            raise _too_large_error(name, "too many pixels") from None
        except MemoryError:
            raise InputError(f"{name} does not fit in memory. Save a smaller copy.") from None
        except Exception as error:  # Decoders raise errors of every kind.
            raise damaged_error(name) from error
        finally:
            Image.MAX_IMAGE_PIXELS = pillow_limit


def _too_large_error(name: str, size: str) -> InputError:
    return InputError(
        f"{name} has {size}, and the limit is {MAX_PIXELS // 10**6} megapixels. "
        "Save a smaller copy."
    )
