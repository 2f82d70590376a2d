"""File permissions bind nobody who is root, as the tests may be."""

import os
from contextlib import contextmanager

_NOBODY = 65534


@contextmanager
def unprivileged():
    """Not for `tmp_path`, whose parents are closed to other users."""
    if os.getuid() != 0:
        yield
        return
    os.setresuid(_NOBODY, _NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)
