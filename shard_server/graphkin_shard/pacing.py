"""Keeps slow searches from starving quick ones."""

import threading
import time
from collections.abc import Iterator

from graphkin_engine.model.errors import Overloaded
from graphkin_engine.model.result import Part
from graphkin_protos.serving.admission import STALLED_SECONDS
from graphkin_shard import metrics

_QUICK_SECONDS = 0.1  # of a search's own work
_PATIENT_SECONDS = 1.0  # of waiting, as for an index
_LONGEST_REST_SECONDS = 0.25


class Pacer:
    """Slow searches may hold half of the server's calls, and together they work no more than `lanes` of them.

    With those that wait for an index they may hold three quarters. One that waits for its reader does not count.
    """

    def __init__(self, max_calls: int, lanes: int) -> None:
        self._most_slow, self._most_held, self._lanes = max_calls // 2, max_calls * 3 // 4, lanes
        self._slow: dict[object, float] = {}  # with the time of each one's last step
        self._held: dict[object, float] = {}
        self._lock = threading.Lock()
        metrics.SLOW.set_function(lambda: len(self._slow))

    def paced(self, parts: Iterator[Part], ended: threading.Event) -> Iterator[Part]:
        worked = waited = 0.0
        try:
            while True:
                started, since = time.thread_time(), time.monotonic()
                part = next(parts)
                worked += (took := time.thread_time() - started)
                waited += time.monotonic() - since - took
                yield part
                if part.last:
                    return
                if worked > _QUICK_SECONDS:
                    slow = self._enter(parts, self._slow, self._most_slow, "slow searches are running")
                    ended.wait(min(took * max(slow / self._lanes - 1, 0), _LONGEST_REST_SECONDS))
                if worked > _QUICK_SECONDS or waited > _PATIENT_SECONDS:
                    self._enter(parts, self._held, self._most_held, "searches are slow or wait for an index")
        finally:
            with self._lock:
                self._slow.pop(parts, None)
                self._held.pop(parts, None)

    def _enter(self, search: object, group: dict[object, float], most: int, what: str) -> int:
        """Returns the number in the group."""
        now = time.monotonic()
        with self._lock:
            others = sum(now - seen < STALLED_SECONDS for each, seen in group.items() if each is not search)
            if search not in group and others >= most:
                raise Overloaded(f"{most} {what}, and this is another: try again later")
            group[search] = now
        return others + 1
