"""Hits with the SMILES and the fields of their graphs, from the store."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate

from graphkin_coordinator.exchange import GRACE_SECONDS
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import MAX_METADATA_BYTES, check_limit
from graphkin_engine.model.result import DEADLINE, Part
from graphkin_protos.graphs import MESSAGE_BYTES, value_to_wire
from graphkin_protos.results import parts_to_wire
from graphkin_protos.v1 import search_pb2
from graphkin_protos.v1 import service_pb2 as pb

_AT_ONCE = 200  # graphs that are read from the store

Fetch = Callable[[Sequence[str]], Iterable[Graph]]
Piece = tuple[search_pb2.Part, list[pb.Record]]


class Recorder:
    """For the answers to one call. Each query has `seconds`, counted from the start of the call."""

    def __init__(self, include: pb.Include, fetch: Fetch, seconds: float) -> None:
        check_limit(len(include.fields), MAX_METADATA_BYTES, "fields to include")
        self._has_smiles, self._fields = include.smiles, None if include.all_fields else frozenset(include.fields)
        self._fetch, self._seconds, self._started = fetch, seconds, time.monotonic()

    def pieces(self, query: int, part: Part) -> Iterator[Piece]:
        """The part in messages of about the usual size. If time runs out first, the answer ends as incomplete."""
        deadline, hits = self._started + self._seconds * (query + 1) + GRACE_SECONDS, part.hits
        nearest_from = list(accumulate(reversed(hits.distances), min, initial=math.inf))[::-1]
        start = 0
        for records in self._groups(hits.ids):
            stop = start + len(records)
            if stop == len(hits.ids):
                piece = part._replace(hits=hits.cut(start))
            else:
                piece = Part(hits.cut(start, stop), min(part.frontier, nearest_from[stop]))
                if time.monotonic() > deadline:
                    piece = piece._replace(last=True, reason=DEADLINE, stats=part.stats)
            by_id = {record.id: record for record in records}
            for message in parts_to_wire(query, piece):
                yield message, [by_id[id] for id in message.hits.ids]
            if piece.last:
                return
            start = stop

    def _groups(self, ids: list[str]) -> Iterator[list[pb.Record]]:
        """At least one."""
        for first in range(0, len(ids) or 1, _AT_ONCE):
            some, group, room = ids[first : first + _AT_ONCE], list[pb.Record](), MESSAGE_BYTES
            found = {graph.id: self._record(graph) for graph in self._fetch(some)} if some else {}
            for id in some:
                record = found[id] if id in found else pb.Record(id=id, deleted=True)
                if (room := room - record.ByteSize()) < 0 and group:
                    yield group
                    group, room = [], MESSAGE_BYTES - record.ByteSize()
                group.append(record)
            yield group

    def _record(self, graph: Graph) -> pb.Record:
        fields = {
            name: value_to_wire(value)
            for name, value in graph.metadata.items()
            if self._fields is None or name in self._fields
        }
        smiles = graph.smiles if self._has_smiles else None
        return pb.Record(id=graph.id or "", smiles=smiles or "", metadata=fields)
