"""Reading users' files in any common encoding, and writing files atomically."""

import codecs
import contextlib
import io
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TextIO

from plotstipple.util import input_guard, progress
from plotstipple.util.errors import InputError, PlotstippleError, quote

PathLike = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# On Windows these are no files, whatever their suffix.
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_BLOCK_BYTES = 1 << 18
_ACCESS_LIST = "system.posix_acl_access"


def user_folder() -> Path:
    """Return the folder of the user's profiles and journals."""
    if home := os.environ.get("PLOTSTIPPLE_HOME"):
        return Path(home).expanduser()
    import platformdirs

    return platformdirs.user_data_path("plotstipple", appauthor=False)


def slugify(name: str) -> str:
    """Spell a name in lower case, with hyphens for all but letters, digits and dots."""
    return re.sub(r"[^\w.]+", "-", name.lower()).strip("-.")


def user_file(folder: PathLike, name: str, suffix: str, *, kind: str) -> Path:
    """Return the path, in a folder of the user's, for a name that they chose. Checks the name."""

    def is_allowed(stem: str) -> bool:
        is_plain = re.fullmatch(r"\w[\w .()+&'-]{0,63}", stem) is not None
        return is_plain and not stem.endswith(suffix) and not _WINDOWS_DEVICE.match(stem)

    if not is_allowed(stem := name.strip().lower()):
        slug = slugify(stem.removesuffix(suffix))[:64]
        raise InputError(
            f"{quote(name)} cannot name a {kind}. Choose another name, of letters, digits, "
            f"spaces, dots and hyphens{f', such as {slug}' if is_allowed(slug) else ''}."
        )
    return user_folder() / folder / f"{stem}{suffix}"


def shell_quote(name: str) -> str:
    """Quote a name with spaces or brackets, for a command that the user may copy to any shell."""
    return name if re.fullmatch(r"[\w.+/:-]+", name) else f'"{name}"'


def create_user_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create {folder}: {error.strerror}. Set PLOTSTIPPLE_HOME to another place."
        ) from None


def open_input(path: PathLike, *, max_bytes: int) -> BinaryIO:
    """Open a user's file, or say why not: missing, a folder, empty or too large.

    Every input is opened here, which is what keeps the command's outputs off it.
    """
    path = input_guard.note_input(Path(path))
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
        size = path.stat().st_size
        if size == 0:
            raise InputError(f"{path} is empty. Save or copy it again.")
        if size > max_bytes:
            raise InputError(
                f"{path} has {size:,} bytes, and the limit for its kind is {max_bytes:,}."
            )
        return path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_bytes(path: PathLike, *, max_bytes: int) -> bytes:
    with open_input(path, max_bytes=max_bytes) as file:
        return file.read()


def detect_encoding(head: bytes) -> str:
    """Name the Unicode encoding that a file's first bytes show."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[:4].count(0) == 2:
        if head[1] == head[3] == 0:
            return "utf-16-le"
        if head[0] == head[2] == 0:
            return "utf-16-be"
    return "utf-8"


def decode_text(data: bytes, *, name: object) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or, with a notice, Windows-1252. Lines end in LF."""
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise _encoding_error(name, encoding) from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            progress.notice(f"{name} is not UTF-8, so it was read as Windows-1252.")
    if "\0" in text:
        raise InputError(f"{name} is not a text file.")
    # DOS programs end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_text(path: PathLike, *, max_bytes: int) -> str:
    """Read a user's text file, whatever its encoding and line ends."""
    return decode_text(read_bytes(path, max_bytes=max_bytes), name=path)


@contextlib.contextmanager
def open_text(path: PathLike, *, max_bytes: int) -> Iterator[TextIO]:
    """Like `read_text`, but for a file that is too large to hold whole. Ctrl-Z is left in it."""
    with open_input(path, max_bytes=max_bytes) as file:
        encoding = detect_encoding(file.read(4))
        try:
            _check_text(file, encoding, path)
        except UnicodeDecodeError:
            if encoding != "utf-8":
                raise _encoding_error(path, encoding) from None
            _check_text(file, "latin-1", path)
            encoding = "cp1252"
            progress.notice(f"{path} is not UTF-8, so it was read as Windows-1252.")
        file.seek(0)
        with io.TextIOWrapper(file, encoding, errors="replace") as text:
            yield text


def _check_text(file: BinaryIO, encoding: str, name: object) -> None:
    file.seek(0)
    blocks = iter(lambda: file.read(_BLOCK_BYTES), b"")
    if any("\0" in text for text in codecs.iterdecode(blocks, encoding)):
        raise InputError(f"{name} is not a text file.")


def _encoding_error(name: object, encoding: str) -> InputError:
    return InputError(f"{name} is damaged or cut off: it is not valid {encoding}.")


def _create_temporary(path: Path) -> tuple[Path, BinaryIO]:
    temporary = path.with_name(f".plotstipple-{secrets.token_hex(6)}.part")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it.")
        return temporary, temporary.open("xb")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _copy_permissions(path: Path, descriptor: int) -> None:
    """Give a new file the owner, mode and access list of the one that it replaces, if we may."""
    if sys.platform == "win32" or not path.exists():
        return
    old = path.stat()
    for user, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with contextlib.suppress(OSError):
            os.fchown(descriptor, user, group)
    with contextlib.suppress(OSError):  # A memory card has no modes.
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode) & 0o777)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(path, _ACCESS_LIST))


def check_writable(path: PathLike) -> None:
    """Refuse now an output that could not be written later, or that is also an input."""
    input_guard.note_output(Path(path))
    temporary, file = _create_temporary(Path(path))
    file.close()
    temporary.unlink()


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a temporary file that replaces `path` only once it is complete and synced."""
    # Our own state is read and then updated, and lies in the user's folder.
    if user_folder() not in Path(path).parents:
        input_guard.note_output(Path(path))
    path = Path(os.path.realpath(path)) if os.path.islink(path) else Path(path)  # noqa: PTH114
    temporary, file = _create_temporary(path)
    try:
        with file:
            _copy_permissions(path, file.fileno())
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise PlotstippleError(f"Could not write {path}: {error.strerror or error}.") from error
    finally:
        temporary.unlink(missing_ok=True)
