"""Compiles the loops that numpy cannot vectorise."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """The cache notices changes to the function's own file only, so those that call each other share one.

    Division by zero gives NaN or infinity, as in numpy.
    """
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # nowhere to write the cache: compile at each start
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))
