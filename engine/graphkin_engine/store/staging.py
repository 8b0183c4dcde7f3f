"""Holds a batch of graphs until all of it has been checked."""

import marshal
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from tempfile import SpooledTemporaryFile

from graphkin_engine.model.errors import InvalidInput, StoreError
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import brief
from graphkin_engine.store.ledger import Ledger
from graphkin_engine.store.record import Record, to_record

_MEMORY_BYTES = 32 << 20
_CHUNK_BYTES = 1 << 20


@contextmanager
def staged(graphs: Iterable[Graph], is_directed: bool) -> Iterator[Iterator[list[Record]]]:
    """Read and check all of `graphs`, then offer them in chunks. A large batch waits in a temporary file.

    This keeps a slow reader or a slow client from holding the store's write lock.
    """
    with SpooledTemporaryFile(_MEMORY_BYTES) as spool, closing(Ledger()) as seen:
        sizes = []
        for chunk in _chunks(graphs, is_directed, seen):
            try:
                sizes.append(spool.write(marshal.dumps(list(map(tuple, chunk)))))
            except OSError as error:
                raise StoreError(f"the batch cannot be held in a temporary file: {error}") from None
        spool.seek(0)
        yield (list(map(Record._make, marshal.loads(spool.read(size)))) for size in sizes)


def _chunks(graphs: Iterable[Graph], is_directed: bool, seen: Ledger) -> Iterator[list[Record]]:
    chunk: list[Record] = []
    size = 0
    for at, graph in enumerate(graphs):
        try:
            record = to_record(graph, is_directed)
        except InvalidInput as error:
            raise InvalidInput(f"graph {at} of the batch: {error}") from None
        if seen.enter(record.id, at) is not None:
            raise InvalidInput(f"graph {at} of the batch: an earlier graph of the batch has the id {brief(record.id)}")
        chunk.append(record)
        size += len(record.id) + len(record.body) + len(record.metadata or "")
        if size >= _CHUNK_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk
