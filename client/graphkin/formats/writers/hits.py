"""The hits of a search, as graphs to write."""

from collections.abc import Iterator

from graphkin.formats.writers.elements import Writing
from graphkin.result import Result
from graphkin_engine.model.graph import Graph, assemble, packed
from graphkin_engine.model.values import Metadata

_BATCH = 1000


def graphs_of(result: Result, writing: Writing, names_query: bool) -> Iterator[Graph]:
    """In the order of the hits. Their distances, and counts of matches, come before their own fields."""
    writing.has_hits = True
    if not result.complete:
        writing.notice(f"the search was stopped by its {result.reason}, so there may be more hits")
    for start in range(0, len(result), _BATCH):
        hits = result[start : start + _BATCH]
        found = result._collection().get_many(hit.id for hit in hits)
        for hit in hits:
            if (graph := found.get(hit.id)) is None:
                writing.notice("some hits were deleted since the search, and are left out")
                continue
            query = result._origin.query.id if names_query else None
            given = {"query": query, "distance": hit.distance, "count": hit.count}
            fields: Metadata = {name: value for name, value in given.items() if value is not None}
            own = {writing.free_name(name, fields, graph.metadata): value for name, value in graph.metadata.items()}
            yield assemble(packed(graph), graph.id, fields | own)
