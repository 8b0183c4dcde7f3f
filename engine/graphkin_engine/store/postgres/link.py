"""One connection to PostgreSQL, whose waits can be ended."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psycopg

from graphkin_engine.model.system.forking import in_each_child
from graphkin_engine.store.turns import TICK_SECONDS


class Link(psycopg.Connection[Any]):
    on_silence: Callable[[int], object] = bool  # called at each tick with the number of silent ones before; may raise
    pid = 0  # of its backend; behind a pooler libpq does not know that
    server: tuple[tuple[str, str], ...] = ()  # the settings that lead to this very server
    generation = 0
    expires = math.inf
    was_read_only = False

    def __init__(self, *given: Any, **named: Any) -> None:
        self._process = os.getpid()
        super().__init__(*given, **named)
        in_each_child(self, Link._disown)

    @property
    def is_inherited(self) -> bool:
        return self._process != os.getpid()

    @property
    def is_read_only(self) -> bool:
        """As of its last statement. Servers before version 14 do not tell."""
        return self.pgconn.parameter_status(b"default_transaction_read_only") == b"on"

    def wait(self, gen: Any, interval: float | None = None, *more: Any, **named: Any) -> Any:
        """psycopg waits nowhere else, once it is connected."""
        return super().wait(self._watched(gen), TICK_SECONDS, *more, **named)

    def _watched(self, steps: Any) -> Any:
        ticks = 0
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    ticks = 0
                else:
                    self.on_silence(ticks)
                    ticks += 1
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value

    def _disown(self) -> None:
        """In a forked child. Its copy of the socket would keep the session alive, and a goodbye on it would end it."""
        with suppress(psycopg.Error, OSError), open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), self.fileno(), inheritable=False)

    def __del__(self, *_: Any) -> None:
        with suppress(AttributeError, TypeError):  # the interpreter may have cleared the modules
            if self.is_inherited:  # a child drops the frames of other threads before any hook runs
                self._disown()
            else:
                self.close()
