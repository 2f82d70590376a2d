"""Left alone, glibc keeps the peak of a back-fill for good, in a heap for each thread. Elsewhere these do nothing."""

import ctypes
import gc

_M_ARENA_MAX = -8
_LIBC = ctypes.CDLL(None)


def use_one_heap() -> None:
    """Call before any thread starts."""
    if hasattr(_LIBC, "gnu_get_libc_version"):
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    gc.collect()  # which also empties the free lists that pin Python's own arenas
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
