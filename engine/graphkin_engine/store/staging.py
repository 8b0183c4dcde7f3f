"""Holds a batch of graphs until all of it has been checked."""

import marshal
import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, pairwise, starmap
from operator import attrgetter
from tempfile import TemporaryFile
from typing import IO

from graphkin_engine.model.collection import CollectionInfo
from graphkin_engine.model.errors import InvalidInput, StoreError
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import brief
from graphkin_engine.store.ledger import Ledger
from graphkin_engine.store.record import Record, to_record
from graphkin_engine.store.settings import Attributes

_MEMORY_BYTES = 32 << 20
_CHUNK_BYTES = 1 << 20


class Batch:
    """Chunks of records, which can be read more than once. Those beyond the first few are in a temporary file.

    A forked child shares that file and its offset. So there is no buffer that the child could flush as it ends, and
    each access names its place.
    """

    def __init__(self) -> None:
        self.attributes = Attributes()
        self._first: list[bytes] = []
        self._room = _MEMORY_BYTES
        self._file: IO[bytes] | None = None
        self._ends = [0]
        self._process = 0

    def add(self, chunk: list[Record]) -> None:
        """In the order of their slots, so that a shard's rows lie on pages of their own."""
        data = marshal.dumps(list(map(tuple, sorted(chunk, key=attrgetter("slot")))))
        self._room -= len(data)
        if self._room >= 0:
            self._first.append(data)
            return
        with self._descriptor() as descriptor:
            end = self._ends[-1] + len(data)
            while data:
                data = data[os.pwrite(descriptor, data, end - len(data)) :]
            self._ends.append(end)

    def __iter__(self) -> Iterator[list[Record]]:
        for data in chain(self._first, starmap(self._read, pairwise(self._ends))):
            yield list(map(Record._make, marshal.loads(data)))

    def _read(self, start: int, end: int) -> bytes:
        with self._descriptor() as descriptor:
            return os.pread(descriptor, end - start, start)

    @contextmanager
    def _descriptor(self) -> Iterator[int]:
        try:
            if self._file is None:
                self._file, self._process = TemporaryFile(buffering=0), os.getpid()  # noqa: SIM115
            if self._process != os.getpid():
                raise StoreError("a forked process cannot finish a large batch that its parent began: begin it again")
            yield self._file.fileno()
        except OSError as error:
            raise StoreError(f"the batch cannot be held in a temporary file: {error}") from None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


@contextmanager
def staged(graphs: Iterable[Graph], collection: CollectionInfo) -> Iterator[Batch]:
    """Read and check all of `graphs` first, so that a slow reader or client does not hold the store's write lock."""
    with closing(Batch()) as batch:
        with closing(Ledger()) as seen:
            for chunk in _chunks(graphs, collection, seen, batch.attributes):
                batch.add(chunk)
        yield batch


def _chunks(
    graphs: Iterable[Graph], collection: CollectionInfo, seen: Ledger, attributes: Attributes
) -> Iterator[list[Record]]:
    chunk: list[Record] = []
    size = 0
    for at, graph in enumerate(graphs):
        try:
            record = to_record(graph, collection)
        except InvalidInput as error:
            raise InvalidInput(f"graph {at} of the batch: {error}") from None
        if seen.enter(record.id, at) is not None:
            raise InvalidInput(f"graph {at} of the batch: an earlier graph of the batch has the id {brief(record.id)}")
        attributes.add(packed(graph))
        chunk.append(record)
        size += len(record.id) + len(record.body) + len(record.metadata or "")
        if size >= _CHUNK_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk
