"""Which calls a server takes on, and which it ends because their callers keep it waiting."""

import logging
import math
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import grpc

from graphkin_engine.model.errors import Overloaded

T = TypeVar("T")

STALLED_SECONDS = 2  # of waiting for its caller, after which a call gives way if the server is full
_LATE_SECONDS = 10  # that a stream may go unread once its deadline has passed
_UNREAD_SECONDS = 600  # and before that

_log = logging.getLogger("graphkin")


class Call:
    __slots__ = ("context", "deadline", "is_sending", "waiting_since")

    def __init__(self, context: grpc.ServicerContext) -> None:
        self.context, self.is_sending = context, False
        self.deadline = self.waiting_since = math.inf

    def sending(self, responses: Iterable[T]) -> Iterator[T]:
        self.is_sending = True
        for response in responses:
            self.waiting_since = time.monotonic()
            yield response
            self.waiting_since = math.inf

    def receiving(self, requests: Iterable[T]) -> Iterator[T]:
        self.waiting_since = time.monotonic()
        for request in requests:
            self.waiting_since = math.inf
            yield request
            self.waiting_since = time.monotonic()
        self.waiting_since = math.inf

    def is_abandoned(self, now: float) -> bool:
        patience = _LATE_SECONDS if now > self.deadline else _UNREAD_SECONDS
        return self.is_sending and now - self.waiting_since > patience


current: ContextVar[Call] = ContextVar("call")  # a search sets its deadline here


class Room:
    """For a number of calls in progress. When it is full, those that wait for their callers may hold only half."""

    def __init__(self, size: int, kind: str) -> None:
        self._size, self.refusal = size, f"the server has {size} {kind} in progress: try again later"
        self._calls: set[Call] = set()
        self._lock = threading.Lock()
        self._was_full = False

    def __len__(self) -> int:
        return len(self._calls)

    def turns_away(self) -> bool:
        """Whether it is full, for a call that has just come."""
        self._was_full |= (is_full := len(self._calls) == self._size)
        return is_full

    @contextmanager
    def admitted(self, context: grpc.ServicerContext) -> Iterator[Call]:
        current.set(call := Call(context))
        with self._lock:
            if self.turns_away():
                raise Overloaded(self.refusal)
            self._calls.add(call)
        try:
            yield call
        finally:
            with self._lock:
                self._calls.remove(call)

    def end_stalled(self) -> None:
        now = time.monotonic()
        with self._lock:
            stalled = [call for call in self._calls if now - call.waiting_since > STALLED_SECONDS]
            is_full, self._was_full = self._was_full or len(self._calls) == self._size, False
        stalled.sort(key=lambda call: call.waiting_since)
        excess = len(stalled) - self._size // 2 if is_full else 0
        for at, call in enumerate(stalled):
            if (at < excess or call.is_abandoned(now)) and call.context.is_active():
                _log.warning("A call is ended, as its caller has kept it waiting for %.0f s", now - call.waiting_since)
                call.context.cancel()
