"""Work in the background that many callers may ask for at once."""

import math
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future

from graphkin_engine.model.system.forking import in_each_child

_THREAD = "graphkin-task"


def is_in_task() -> bool:
    return threading.current_thread().name == _THREAD


class Tasks:
    """Tasks with the same key run one after the other, and at most `lanes` run in all.

    A thread lives only while there is work, and never keeps the process from ending.
    """

    def __init__(self, lanes: float = math.inf) -> None:
        self._lanes = lanes
        self._forget()
        in_each_child(self, Tasks._forget)

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._waiting: dict[Hashable, tuple[Callable[[], object], Future[None]]] = {}
        self._running: set[Hashable] = set()

    def start(self, key: Hashable, work: Callable[[], object]) -> Future[None]:
        """A task that has not begun yet. If one with this key is waiting, it stands for `work` too."""
        with self._lock:
            _, outcome = self._waiting.setdefault(key, (work, Future()))
            if key in self._running or len(self._running) >= self._lanes:
                return outcome
            self._running.add(key)
        try:
            threading.Thread(target=self._work, args=(key,), name=_THREAD, daemon=True).start()
        except RuntimeError:  # the interpreter is ending, or the system has no more threads
            self._work(key)
        return outcome

    def _work(self, key: Hashable | None) -> None:
        while key is not None:
            with self._lock:
                work, outcome = self._waiting.pop(key)
            try:
                work()
                outcome.set_result(None)
            except BaseException as error:
                outcome.set_exception(error)
            with self._lock:
                self._running.remove(key)
                if (key := next((each for each in self._waiting if each not in self._running), None)) is not None:
                    self._running.add(key)
