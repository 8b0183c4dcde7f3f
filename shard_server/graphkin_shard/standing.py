"""What a search for the nearest few tells the coordinator of its best graphs, and hears of those of all shards."""

import math
import threading
import time
from collections.abc import Sequence

from graphkin_engine.running.run import Run
from graphkin_protos.results import CEILING_SECONDS


class Standing:
    def __init__(self) -> None:
        self._ceiling, self._lock = math.inf, threading.Lock()
        self._reach: Sequence[float] = ()
        self._told: Sequence[float] = ()
        self._due = time.monotonic() + CEILING_SECONDS

    def lower_ceiling(self, ceiling: float) -> None:
        """Messages may overtake each other."""
        with self._lock:
            self._ceiling = min(self._ceiling, ceiling)

    def steer(self, run: Run) -> None:
        """Between two parts, so that no step of the search sees its ceiling change."""
        self._reach, run.ceiling = run.reach, None if self._ceiling == math.inf else self._ceiling

    def has_news(self) -> bool:
        return time.monotonic() >= self._due and self._reach != self._told

    def news(self) -> Sequence[float]:
        if not self.has_news():
            return ()
        self._told, self._due = self._reach, time.monotonic() + CEILING_SECONDS
        return self._told
