"""What a stream has sent, so that a retry on a replica can leave it out."""

import math
from typing import NamedTuple
from zlib import crc32

from graphkin_engine.model.errors import Unavailable
from graphkin_engine.model.mappings import Mappings, flat_images, some_mappings
from graphkin_engine.model.result import Hits
from graphkin_engine.model.search import Search, Subgraph


class _Listed(NamedTuple):
    """The first mappings of one graph."""

    mappings: int = 0
    checksum: int = 0

    def extended(self, more: Mappings) -> "_Listed":
        return _Listed(self.mappings + len(more), crc32(flat_images(more), self.checksum))


class Sent:
    """Every shard lists a graph's mappings in the same order, so a count tells where a graph's pieces had come to."""

    def __init__(self, search: Search) -> None:
        self._most = min(search.k or math.inf, search.limit or math.inf)
        self._comes_in_pieces = isinstance(search, Subgraph) and search.matches == "all" and search.wanted is None
        self._sent: dict[str, _Listed] = {}
        self._to_skip: dict[str, _Listed] = {}  # what earlier tries sent
        self._skipped: dict[str, _Listed] = {}  # how much of that this try has met

    def start_again(self) -> None:
        self._to_skip, self._skipped = dict(self._sent), {}

    def only_new(self, hits: Hits) -> Hits:
        if self._comes_in_pieces:
            pieces = [
                (id, rest) for id, piece in zip(hits.ids, hits.mappings, strict=True) if (rest := self._rest(id, piece))
            ]
            mappings = [rest for _, rest in pieces]
            return Hits([id for id, _ in pieces], [0] * len(pieces), list(map(len, mappings)), mappings)
        if self._to_skip:  # a write since the first try could bring one more than was asked for
            fresh = [at for at, id in enumerate(hits.ids) if id not in self._to_skip]
            hits = hits.pick(fresh[: int(min(self._most - len(self._sent), len(fresh)))])
        self._sent.update(dict.fromkeys(hits.ids, _Listed()))
        return hits

    def _rest(self, id: str, piece: Mappings) -> Mappings:
        wanted, skipped = self._to_skip.get(id, _Listed()), self._skipped.get(id, _Listed())
        if skipped.mappings < wanted.mappings:
            cut = min(wanted.mappings - skipped.mappings, len(piece))
            old, piece = some_mappings(piece, 0, cut), some_mappings(piece, cut, len(piece))
            skipped = self._skipped[id] = skipped.extended(old)
            if skipped.mappings == wanted.mappings and skipped != wanted:
                raise Unavailable(f"a shard failed, and the graph {id!r} has changed since: start the stream again")
        self._sent[id] = self._sent.get(id, _Listed()).extended(piece)
        return piece
