"""Keeps slow searches from starving quick ones."""

import threading
import time
from collections.abc import Iterator

from graphkin_engine.model.errors import Overloaded
from graphkin_engine.model.result import Part
from graphkin_shard import metrics

_QUICK_SECONDS = 0.1  # of a search's own work
_LONGEST_REST_SECONDS = 0.25


class Pacer:
    """Slow searches may hold only some of the server's calls, and together they work no more than `lanes` of them."""

    def __init__(self, most_slow: int, lanes: int) -> None:
        self._most_slow, self._lanes = most_slow, lanes
        self._slow: set[object] = set()
        self._lock = threading.Lock()
        metrics.SLOW.set_function(lambda: len(self._slow))

    def paced(self, parts: Iterator[Part], ended: threading.Event) -> Iterator[Part]:
        """The time before the first part may have gone into catching up with the store, and does not count."""
        yield (part := next(parts))
        worked = 0.0
        try:
            while not part.last:
                started = time.thread_time()
                part = next(parts)
                worked += (took := time.thread_time() - started)
                yield part
                if worked > _QUICK_SECONDS and not part.last:
                    self._count_as_slow(parts)
                    ended.wait(min(took * max(len(self._slow) / self._lanes - 1, 0), _LONGEST_REST_SECONDS))
        finally:
            self._slow.discard(parts)

    def _count_as_slow(self, search: object) -> None:
        with self._lock:
            if search not in self._slow and len(self._slow) >= self._most_slow:
                raise Overloaded(f"{self._most_slow} slow searches are running, and this is another: try again later")
            self._slow.add(search)
