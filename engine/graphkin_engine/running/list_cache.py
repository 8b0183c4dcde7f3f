"""The cache of the lists that searches derive: inverted lists for the units of a query, and hits."""

import threading
from collections import Counter, OrderedDict
from collections.abc import Mapping, Sequence
from typing import Protocol

from graphkin_engine.compiled.jit import Array
from graphkin_engine.model.system.forking import in_each_child

DEFAULT_BYTES = 64 << 20
_SHORT_BYTES = 4096  # a longer list costs more to send, check and fetch than to compute
_ENTRY_OVERHEAD = 256  # bytes, roughly, of the Python objects around one list


class SharedLists(Protocol):
    """A second level that other processes share. It may forget anything, and it never raises or waits long."""

    def fetch(self, keys: Sequence[bytes]) -> Mapping[bytes, Array]: ...

    def offer(self, lists: Mapping[bytes, Array]) -> None: ...


class ListCache:
    """Lists of int32 by key, least recently used first out.

    A key must name all that its list depends on, the segment's digest included, so that no entry can be stale.
    """

    def __init__(self, capacity: int = DEFAULT_BYTES, shared: SharedLists | None = None) -> None:
        self._room = capacity
        self._shared = shared
        self._lists: OrderedDict[bytes, Array] = OrderedDict()
        self._lock = threading.Lock()
        in_each_child(self, lambda cache: setattr(cache, "_lock", threading.Lock()))
        self.lookups = Counter({"memory": 0, "redis": 0, "miss": 0})

    def fetch(self, keys: Sequence[bytes], shares: bool = True) -> dict[bytes, Array]:
        """The lists that are in memory or, if it `shares` and after one batched read, in the shared level."""
        with self._lock:
            found = {key: self._lists[key] for key in keys if key in self._lists}
            for key in found:
                self._lists.move_to_end(key)
        missing = [key for key in keys if key not in found]
        shared = self._shared.fetch(missing) if shares and missing and self._shared else {}
        with self._lock:
            self._keep(shared)
            self.lookups["memory"] += len(found)
            self.lookups["redis"] += len(shared)
            self.lookups["miss"] += len(missing) - len(shared)
        return {**found, **shared}

    def offer(self, lists: Mapping[bytes, Array], are_dear: bool = False) -> None:
        """A list replaces one of the same key. A long one is shared only if it is dear."""
        with self._lock:
            self._keep(lists)
        if lists and self._shared:
            self._shared.offer(lists if are_dear else short_lists(lists))

    def _keep(self, lists: Mapping[bytes, Array]) -> None:
        for key, values in lists.items():
            if (old := self._lists.get(key)) is not None:
                self._room += _cost(key, old)
            self._lists[key] = values
            self._room -= _cost(key, values)
        while self._room < 0 and self._lists:
            self._room += _cost(*self._lists.popitem(last=False))


def short_lists(lists: Mapping[bytes, Array]) -> dict[bytes, Array]:
    return {key: values for key, values in lists.items() if values.nbytes <= _SHORT_BYTES}


def _cost(key: bytes, values: Array) -> int:
    return len(key) + values.nbytes + _ENTRY_OVERHEAD
