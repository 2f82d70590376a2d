"""Returns freed memory to the operating system, so that the daemon's size stays flat over months.

By default glibc's allocator has a heap for each thread, and keeps the memory that a large download once needed. This
module uses its documented calls mallopt(3) and malloc_trim(3), and skips them with any other C library.
"""

import ctypes
import gc

_M_ARENA_MAX = -8  # from glibc's malloc.h
_LIBC = ctypes.CDLL(None)


def use_one_heap() -> None:
    """Call before any thread starts."""
    if hasattr(_LIBC, "gnu_get_libc_version"):
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    gc.collect()  # which also empties the free lists that pin Python's own arenas
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
