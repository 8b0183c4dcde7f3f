"""The time that this process spends compiling, or loading compiled code. No deadline counts it."""

import gc
import time
from collections.abc import Callable
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

_spent: tuple[float, float | None] = (
    0.0,
    None,
)  # the seconds of the pauses that have ended, and when the present began


def compiling_seconds() -> float:
    ended, since = _spent
    return ended if since is None else ended + time.monotonic() - since


def as_a_pause(compile: Callable[[Any], Any], signature: Any) -> Any:
    """The garbage collector rests meanwhile, as it would walk the compiler's many objects again and again."""
    global _spent
    with global_compiler_lock:
        if _spent[1] is not None:
            return compile(signature)
        _spent, collects = (_spent[0], time.monotonic()), gc.isenabled()
        gc.disable()
        try:
            return compile(signature)
        finally:
            _spent = compiling_seconds(), None
            if collects:
                gc.enable()
