"""Holds the searches that have left their groups, until their own calls come for them."""

import secrets
import threading
import time

from graphkin_engine.groups import Begun

_KEPT_SECONDS = 2.0
_MOST = 128


class Parking:
    def __init__(self) -> None:
        self._parked: dict[int, tuple[float, Begun]] = {}  # by ticket, the oldest first
        self._lock = threading.Lock()

    def park(self, begun: Begun) -> int:
        """Returns its ticket, or 0 if it might as well start anew."""
        if not begun.parts or begun.error is not None or len(self._parked) >= _MOST:
            return 0
        with self._lock:
            self._parked[ticket := secrets.randbits(64) | 1] = time.monotonic() + _KEPT_SECONDS, begun
        return ticket

    def take(self, ticket: int) -> Begun | None:
        with self._lock:
            return self._parked.pop(ticket, (0, None))[1]

    def drop_expired(self) -> None:
        """Their callers have gone."""
        now = time.monotonic()
        with self._lock:
            expired = [self._parked.pop(ticket) for ticket, (end, _) in list(self._parked.items()) if end < now]
        for _, begun in expired:
            if begun.rest is not None:
                begun.rest.close()
