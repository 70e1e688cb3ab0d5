"""The disk cache of compiled kernels: never stale, and quick to load.

numba watches only a kernel's own file, though it compiles in the functions and constants of
others. So each cached kernel carries a fingerprint of all that its code reaches, and is compiled
again when that differs.
"""

import contextlib
import enum
import functools
import hashlib
import pickle
import sys
import types
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

# Known by their names and versions, where our own code is read.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}


def enable_cache(dispatcher: Any) -> None:
    """Keep a jitted function's machine code beside its source, or in the user's cache folder."""
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # Neither can be written.
        return
    try:
        _replace_storage(dispatcher)
    except (ImportError, AttributeError):
        # This numba has other private names. It names its files after the function, so a name
        # that follows the whole package is safe too, though every edit then recompiles.
        package = sys.modules[dispatcher.py_func.__module__.partition(".")[0]]
        dispatcher.py_func.__qualname__ += f"_{_hash_sources(Path(str(package.__file__)).parent)}"
        dispatcher.enable_caching()


def fingerprint(*values: object) -> str:
    """Hash values, and for a function its code and every global that it reaches."""
    return _hash("\n".join(_describe(values, (), {})).encode())


def _replace_storage(dispatcher: Any) -> None:
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps

    cache, start_allocator = dispatcher._cache, rtsys.initialize
    load, guard = cache._load_overload, cache._guard_against_spurious_io_errors
    stem = Path(cache.cache_path, cache._impl.filename_base)
    cache._cache_file = _Storage(dispatcher, stem, cache._cache_file._source_stamp, dumps)

    def load_overload(signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler, a large part of a short run.
        start_allocator(context)
        with guard():
            return load(signature, context)

    cache.load_overload = load_overload


class _Storage:
    """One file for each signature and processor: the fingerprint, then the machine code.

    numba's index and data are two files, which an interrupted run can leave at odds.
    """

    def __init__(self, dispatcher: Any, stem: Path, source_stamp: object, dumps: Any) -> None:
        self._sources = dispatcher, source_stamp, numba.__version__, np.__version__
        self._stem, self._dumps = stem, dumps

    def load(self, key: Any) -> Any:
        path, header = self._locate(key)
        with (
            contextlib.suppress(OSError, EOFError, pickle.UnpicklingError),
            path.open("rb") as file,
        ):
            if file.read(len(header)) == header:
                return pickle.load(file)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        path, header = self._locate(key)
        scratch = path.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            scratch.write_bytes(header + self._dumps(compiled))
            scratch.replace(path)
        except OSError:  # A full disk costs only the next run's time.
            pass
        finally:
            scratch.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _locate(self, key: Any) -> tuple[Path, bytes]:
        signature, processor = key[:2]
        name = _hash(f"{signature} {processor}".encode())
        return Path(f"{self._stem}.{name}.nbc"), fingerprint(self._sources, signature).encode()


def _describe(value: Any, names: tuple[str, ...], seen: dict[object, int]) -> Iterator[str]:
    """Yield text that differs if `value` would compile differently.

    `names` are those in the code that uses the value, and so all that it can take from a module.
    """
    parts: Any = ()
    if numba.extending.is_jitted(value):
        parts = value.py_func, value.targetoptions, value.locals
    elif isinstance(value, types.ModuleType):
        yield value.__name__
        if not _is_library(value.__name__) and (value, names) not in seen:
            seen[value, names] = len(seen)
            parts = [(name, vars(value)[name]) for name in names if name in vars(value)]
    elif isinstance(value, types.FunctionType | type) and _is_library(value.__module__):
        yield f"{value.__module__}.{value.__qualname__}"
    elif isinstance(value, types.FunctionType):
        is_new = value not in seen
        yield f"function {seen.setdefault(value, len(seen))} {value.__module__}"
        if is_new:
            names, scope = _names_in(value.__code__), value.__globals__
            parts = [value.__code__, value.__defaults__, value.__kwdefaults__]
            parts += [cell.cell_contents for cell in value.__closure__ or ()]
            parts += [(name, scope[name]) for name in names if name in scope]
    elif isinstance(value, types.CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {value.co_argcount}"
        parts = value.co_consts
    elif isinstance(value, type):
        yield f"{value!r} {getattr(value, '_fields', '')}"
        parts = [getattr(value, "_field_defaults", None), getattr(value, "__members__", None)]
    elif isinstance(value, enum.Enum):
        parts = value.name, value.value
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype!r} {value.shape} {value.strides} {_hash(value.tobytes())}"
    elif isinstance(value, numba.types.Type):
        yield str(value)  # That of a named tuple leaves out the fields' names.
        parts = getattr(value, "instance_class", None), getattr(value, "types", None)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        parts = value
    elif isinstance(value, dict | types.MappingProxyType):
        parts = value.items()
    elif isinstance(value, set | frozenset):
        parts = sorted(value, key=repr)
    else:
        yield repr(value)
    for part in parts:
        yield from _describe(part, names, seen)


def _names_in(code: types.CodeType) -> tuple[str, ...]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return sum(map(_names_in, inner), code.co_names)


def _is_library(module_name: str) -> bool:
    return module_name.partition(".")[0] in _LIBRARIES


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


@functools.cache
def _hash_sources(folder: Path) -> str:
    return _hash(b"\0".join(path.read_bytes() for path in sorted(folder.rglob("*.py"))))
