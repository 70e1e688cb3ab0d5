"""Keeps the first compile short, although a parser is made of many small functions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# numba compiles a function anew for each constant that it is passed, but not for these.
any_int = cast(Callable[[int], int], np.int64)
any_bool = cast(Callable[[bool], bool], np.bool_)


def _supported_options(**options: bool) -> dict[str, bool]:
    """Keep the options that this numba has. They are not public, and only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def subkernel(function: _Function) -> _Function:
    """Compile a part of a kernel, which allocates nothing and which Python cannot call.

    It is cached with the kernel that calls it.
    """
    savings = _supported_options(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
    compile_part = numba.njit(error_model="numpy", **savings)
    return cast(_Function, compile_part(function))
