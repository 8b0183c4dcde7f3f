"""Runs the reading, drawing and writing of graphs in helper processes.

RDKit holds the interpreter's lock, cannot be stopped and can crash. Apart, it holds up no search and no other page.
"""

import asyncio
import logging
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, LifoQueue
from typing import Any, TypeVar

from graphkin_engine.model.errors import Error, LimitExceeded, Unavailable
from graphkin_engine.model.system.helper import Helper

T = TypeVar("T")

_HELPERS = 4
_USUAL_SECONDS = 30
_GRACE_SECONDS = 3  # for work that nobody waits for, since most ends sooner than a new process starts
_PATIENCE_SECONDS = 0.3  # with a busy helper, for the same reason
_MOST_NOTICES = 20


class Workers:
    def __init__(self) -> None:
        self._turns = ThreadPoolExecutor(_HELPERS, "graphkin-ui")
        self._idle = LifoQueue[Helper]()
        self._has_started = False

    async def run(self, what: str, work: Callable[[], T], seconds: float = _USUAL_SECONDS) -> tuple[T, list[str]]:
        """The value of `work`, which must pickle, and the notices that it logged. `what` names it in an error."""
        abandoned = threading.Event()
        try:
            return await asyncio.wrap_future(self._turns.submit(self._turn, what, work, seconds, abandoned))
        finally:
            abandoned.set()

    def _turn(
        self, what: str, work: Callable[[], T], seconds: float, abandoned: threading.Event
    ) -> tuple[T, list[str]]:
        helper, started = self._take(), time.monotonic()
        try:
            helper.ask(work)
            while not helper.has_answered(0.1):
                if time.monotonic() - started > (_GRACE_SECONDS if abandoned.is_set() else seconds):
                    helper.close()
                    raise LimitExceeded(f"{what} takes more than the limit of {seconds:g} s")
            outcome, notices = helper.answer()
        except (OSError, EOFError):
            helper.close()
            raise Unavailable(f"the process for {what} died") from None
        self._idle.put(helper)
        if isinstance(outcome, Error):
            raise outcome
        return outcome, notices

    def _take(self) -> Helper:
        with suppress(Empty):
            while not (helper := self._idle.get(timeout=_PATIENCE_SECONDS * self._has_started)).is_alive:
                helper.close()
            return helper
        self._has_started = True
        try:
            return Helper(perform)
        except OSError as error:
            raise Unavailable(f"the server cannot start a process: {error}") from None

    def close(self) -> None:
        self._turns.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().close()


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.first: list[str] = []
        self.others = 0

    def emit(self, record: logging.LogRecord) -> None:
        if len(self.first) < _MOST_NOTICES:
            self.first.append(record.getMessage())
        else:
            self.others += 1


def perform(work: Callable[[], object]) -> tuple[Any, list[str]]:
    """In a helper, which does one thing at a time. So all that is logged meanwhile is about this."""
    log, notices = logging.getLogger("graphkin"), _Notices()
    log.addHandler(notices)
    try:
        return work(), notices.first + [f"and {notices.others:,} more notices"] * bool(notices.others)
    except Error as error:
        return error, []
    except Exception as error:
        traceback.print_exc()
        return Error(f"the server failed with a {type(error).__name__}; its log has the details"), []
    finally:
        log.removeHandler(notices)
