"""What the collection may hold at each moment, and the checks of what a cluster says against that."""

import math
import threading
from contextlib import contextmanager

_TOLERANCE = 1e-5  # of a kernel's distance


class Violation(Exception):
    """The cluster broke a promise."""


class Model:
    """For each id, the graphs that a read may see: numbers in the pool, or None for no graph.

    Each id has one writer. A write may show from when it begins, and must show once it is acknowledged. One that
    failed may show at any later time, so its ids are left alone until the next audit.
    """

    def __init__(self, pool, ids):
        self.pool, self._lock = pool, threading.Lock()
        self._possible = {id: frozenset([None]) for id in ids}
        self._windows, self._unsettled = [], []

    def certain(self, ids):
        """Of those ids whose graph is known, that graph."""
        with self._lock:
            in_doubt = {id for batch in self._unsettled for id in batch}
            return {id: next(iter(self._possible[id])) for id in ids if id not in in_doubt}

    @contextmanager
    def writing(self, batch):
        with self._lock:
            self._unsettled.append(batch)
            for window in (self._possible, *self._windows):
                window |= {id: window[id] | {graph} for id, graph in batch.items()}
        yield
        with self._lock:
            self._unsettled.remove(batch)
            self._possible |= {id: frozenset([graph]) for id, graph in batch.items()}

    @contextmanager
    def reading(self):
        """Gives what was possible at some time during the block."""
        with self._lock:
            self._windows.append(window := dict(self._possible))
        try:
            yield window
        finally:
            with self._lock:
                self._windows = [each for each in self._windows if each is not window]

    def matching(self, id, found, among):
        """Those of the possible graphs that equal the one that was found."""
        return {each for each in among if (None if each is None else self.pool.stored(each, id)) == found}

    def audit(self, stored):
        """With no call in progress, the store must hold each acknowledged write, and all or none of each other one."""
        if strays := stored.keys() - self._possible.keys():
            raise Violation(f"the store has graphs that nobody wrote: {strays}")
        held = {id: self.matching(id, stored.get(id), possible) for id, possible in self._possible.items()}
        if lost := sorted(id for id in held if not held[id]):
            raise Violation(f"a lost write: the store does not have what was acknowledged for {lost[:5]}")
        for batch in self._unsettled:
            outcomes = {batch[id] in held[id] for id in batch if held[id] != self._possible[id]}
            if len(outcomes) > 1:
                raise Violation(f"a part of a batch was stored: {batch}")
        self._possible, self._unsettled = {id: frozenset([held[id].pop()]) for id in held}, []

    def check(self, window, question, colour, hits, is_complete):
        """`hits` has (id, distance, count). Each must be true of a possible graph, and none may be missing."""

        def answers(id):
            for graph in window[id]:
                is_seen = graph is not None and colour in (None, self.pool.colour(graph))
                answer = question.truth[graph] if is_seen else None
                yield answer if answer and answer[0] <= question.options.get("within", math.inf) else None

        def fail(what):
            raise Violation(f"a wrong answer to {question.search} {question.options}, colour {colour}: {what}")

        found, k = {id for id, _, _ in hits}, question.options.get("k", math.inf)
        if len(found) < len(hits) or len(hits) > k:
            fail(f"a hit is doubled, or there are too many: {hits}")
        for id, distance, count in hits:
            fits = [each[1] for each in answers(id) if each and abs(each[0] - distance) <= _TOLERANCE]
            if not any(each == count or (not is_complete and count is not None and count < each) for each in fits):
                fail(f"{id} is at {distance} with the count {count}, where {list(answers(id))} are possible")
        if not is_complete:
            return
        last = max((distance, id) for id, distance, _ in hits) if len(hits) == k else (math.inf, "")
        slack = _TOLERANCE * (question.search == "kernel")
        for id in window.keys() - found:
            if all(each and (each[0] + slack, id) < last for each in answers(id)):
                fail(f"it is marked complete, but lacks {id} at {list(answers(id))}")
