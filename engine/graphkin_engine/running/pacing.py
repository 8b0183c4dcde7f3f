"""Long work as a generator of short steps, so that a search can be stopped between any two of them."""

from collections.abc import Generator, Iterable
from typing import TypeVar

from graphkin_engine.model.result import Hits, Part
from graphkin_engine.running.run import SLICE, clock

T = TypeVar("T")
Steps = Generator[None, None, T]  # yields after each step, and returns the outcome


def paced(steps: Generator[Part | None, None, T], frontier: float = 0) -> Generator[Part, None, T]:
    """The parts, and an empty one wherever steps have filled a time slice. So a quick search sends no more of them."""
    until = clock() + SLICE
    while True:
        try:
            part = next(steps)
        except StopIteration as end:
            return end.value
        if part is not None or clock() >= until:
            yield part or Part(Hits([], []), frontier)
            until = clock() + SLICE


def collect(items: Iterable[T]) -> Steps[list[T]]:
    """Making each item is a step."""
    made = []
    for item in items:
        made.append(item)
        yield
    return made


def finish(steps: Steps[T]) -> T:
    """The outcome, for a caller that has no deadline."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value
