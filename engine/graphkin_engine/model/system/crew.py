"""Threads that share a list of tasks, and stop together at an error or at Ctrl-C."""

import ctypes
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import NamedTuple

Task = Callable[[], int]  # returns how much of the total it has done
_REPORT_SECONDS = 0.1


class Crew(NamedTuple):
    threads: int
    progress: Callable[[str, int], AbstractContextManager[Callable[..., object]]]  # gives what takes `completed`

    def run(self, what: str, total: int, tasks: Iterable[Task]) -> None:
        """The calling thread only waits, so it hears Ctrl-C at once."""
        shift = _Shift(iter(tasks))
        workers = [threading.Thread(target=shift.work, daemon=True) for _ in range(min(self.threads, total))]
        with self.progress(what, total) as update:
            try:
                for worker in workers:
                    worker.start()
                for worker in workers:
                    while worker.is_alive() and shift.error is None:
                        worker.join(_REPORT_SECONDS)
                        update(completed=shift.done)
            finally:
                shift.stop()
        if shift.error is not None:
            raise shift.error


class _Shift:
    def __init__(self, tasks: Iterator[Task]) -> None:
        self._tasks, self._lock, self._working = tasks, threading.Lock(), set[int]()
        self.done = 0
        self.error: Exception | None = None

    def work(self) -> None:
        done = 0
        try:
            while True:
                with self._lock:
                    self.done += done
                    self._working.add(threading.get_ident())
                    task = next(self._tasks, None)
                if task is None:
                    return
                done = task()
        except Exception as error:
            self.error = self.error or error
        finally:
            with self._lock:
                self._working.discard(threading.get_ident())

    def stop(self) -> None:
        """A task may have no deadline. But its kernels return to Python within a time slice, and there the thread meets
        a SystemExit, just as the main thread would meet a KeyboardInterrupt."""
        with self._lock:
            self._tasks = iter(())
            for thread in self._working:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(SystemExit))
