"""Python's garbage collector, in the processes that are ours alone."""

import atexit
import gc

_YOUNG_OBJECTS = 10_000


def collect_seldom() -> None:
    """numba makes many objects that last. Walking them, as it loads and at exit, is a quarter of a short command."""
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)
