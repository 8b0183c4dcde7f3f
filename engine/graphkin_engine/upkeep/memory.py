"""Gives back to the system what building an index has freed."""

import ctypes
from contextlib import suppress


def release_free_memory() -> None:
    """glibc keeps freed blocks that lie between live ones, which after a large build is about as much as the index."""
    with suppress(AttributeError, OSError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)
