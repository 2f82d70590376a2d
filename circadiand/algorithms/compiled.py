"""The decorator that compiles, with numba, the loops that numpy cannot vectorise."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Compiles at the first call, and keeps the machine code on disk for the next start.

    numba compiles again only when the function's own file changes, so compiled functions that call each other must
    be in one file. Division by zero gives NaN or infinity, as in numpy.
    """
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # There is nowhere to write the cache, so every start compiles.
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))
