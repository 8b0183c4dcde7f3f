"""Lets one thread stop the call that another is making."""

from collections.abc import Callable
from contextvars import ContextVar


class Cancellation:
    def __init__(self) -> None:
        self._is_cancelled = False
        self._stop: Callable[[], object] = bool

    def is_cancelled(self) -> bool:
        return self._is_cancelled

    def stops(self, stop: Callable[[], object]) -> None:
        """Set what ends the present wait."""
        self._stop = stop
        if self._is_cancelled:
            stop()

    def cancel(self) -> None:
        self._is_cancelled = True
        self._stop()


current: ContextVar[Cancellation | None] = ContextVar("cancellation", default=None)
