"""Compiles the loops that numpy cannot vectorise."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])
_CHECKED_RELEASES = {(0, 68)}  # of numba, for `_load_leanly`, which rests on its internals


def compiled(function: _Function) -> _Function:
    """The cache notices changes to the function's own file only, so those that call each other share one.

    Division by zero gives NaN or infinity, as in numpy.
    """
    try:
        kernel: Any = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # nowhere to write the cache: compile at each start
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))
    if numba.version_info.short in _CHECKED_RELEASES:
        kernel._cache.load_overload = partial(_load_leanly, kernel._cache)
    return cast(_Function, kernel)


def _load_leanly(cache: Any, signature: Any, context: Any) -> Any:
    """Cached machine code needs only numba's runtime. numba would import its whole compiler, for 0.15 s and 5 MB."""
    import_module("numba.core.runtime").rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)
