"""Applies a function of RDKit to SMILES, in helper processes where they are many or one may take long.

RDKit holds the interpreter's lock and cannot be stopped, so in this process it would hold up every search.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any, TypeVar

from graphkin_engine.model.errors import Unavailable
from graphkin_engine.model.limits import brief
from graphkin_engine.model.system.cores import usable_cores
from graphkin_engine.model.system.forking import in_each_child
from graphkin_engine.model.system.helper import Helper

T = TypeVar("T")
Derive = Callable[[str], T | None]  # it must pickle

MAX_SECONDS = 60  # for one SMILES, after which it counts as no molecule
_ALONE = 5000  # so few are not worth starting processes for
_CHUNK = 500
_MOST_HELPERS = 8
_WAIT_SECONDS = 0.005


class _Room:
    """For the helpers of queries, of which there may be many at once."""

    def __init__(self) -> None:
        self.renew()
        in_each_child(self, _Room.renew)

    def renew(self) -> None:
        self.places = threading.Semaphore(2)


_ROOM = _Room()


def is_quick(smiles: str) -> bool:
    """Whether it is so short, or has so few rings, that RDKit needs a small part of a second whatever its shape."""
    return len(smiles) <= 300 or (len(smiles) <= 1000 and sum(map(str.isdigit, smiles)) <= 80)


def derive_one(derive: Derive[T], smiles: str) -> Generator[None, None, T | None]:
    """It yields while it waits. Closing it ends the work."""
    if is_quick(smiles):
        return derive(smiles)
    places = _ROOM.places
    while not places.acquire(timeout=_WAIT_SECONDS):
        yield
    try:
        with closing(_Slow()) as slow:
            return (yield from slow.derive(derive, smiles))
    finally:
        places.release()


def derive_all(derive: Derive[T], texts: Sequence[str]) -> list[T | None]:
    quick = iter(_derive_quick(derive, list(filter(is_quick, texts))))
    with closing(_Slow()) as slow:
        return [next(quick) if is_quick(text) else slow.wait_for(derive, text) for text in texts]


def run_chunk(task: tuple[Derive[T], Sequence[str]]) -> list[T | None]:
    return list(map(*task))


def _derive_quick(derive: Derive[T], texts: Sequence[str]) -> list[T | None]:
    derived: list[T | None] = []
    if len(texts) > _ALONE and usable_cores() > 1:
        with suppress(OSError, EOFError), ExitStack() as stack:  # what helpers do not do is done here
            count, busy = min(usable_cores(), _MOST_HELPERS), deque[Helper]()
            idle = [stack.enter_context(closing(Helper(run_chunk))) for _ in range(count)]
            for start in range(0, len(texts), _CHUNK):
                if not idle:
                    derived += busy[0].answer()
                    idle.append(busy.popleft())
                busy.append(idle.pop())
                busy[-1].ask((derive, texts[start : start + _CHUNK]))
            for helper in busy:
                derived += helper.answer()
    return derived + list(map(derive, texts[len(derived) :]))


class _Slow:
    """A helper that starts when it is first needed, and again after it had to be stopped."""

    def __init__(self) -> None:
        self._helper: Helper | None = None

    def derive(self, derive: Derive[T], smiles: str) -> Generator[None, None, T | None]:
        try:
            self._helper = helper = self._helper or Helper(run_chunk)
        except OSError:  # the system allows no more processes, or Python is embedded in another program
            return derive(smiles)
        deadline = time.monotonic() + MAX_SECONDS
        try:
            helper.ask((derive, [smiles]))
            while not helper.has_answered(_WAIT_SECONDS):
                if time.monotonic() > deadline:
                    self.close()
                    return None
                yield
            return helper.answer()[0]
        except (OSError, EOFError):
            raise Unavailable(f"RDKit's process died on the SMILES {brief(smiles)}") from None

    def wait_for(self, derive: Derive[T], smiles: str) -> Any:
        steps = self.derive(derive, smiles)
        try:
            while True:
                next(steps)
        except StopIteration as end:
            return end.value

    def close(self) -> None:
        if self._helper is not None:
            self._helper.close()
            self._helper = None
