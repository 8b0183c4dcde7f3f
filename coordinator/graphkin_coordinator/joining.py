"""Joins the shards' whole answers to a range search column by column, which is all that their merge comes to."""

from collections.abc import Sequence
from operator import add

from graphkin_engine.model.result import sum_stats
from graphkin_protos.results import stats_from_wire, stats_to_wire
from graphkin_protos.v1 import search_pb2, service_pb2


def joined(parts: Sequence[search_pb2.Part]) -> service_pb2.SearchResponse | None:
    """None unless each is complete. They have no mappings."""
    outcomes = [part.outcome for part in parts]
    if not all(outcome.complete for outcome in outcomes):
        return None
    response = service_pb2.SearchResponse(outcome=outcomes[0])
    rows: list[tuple[float | str, ...]] = []
    for part in parts:
        hits = part.hits
        if ids := hits.ids[:]:
            rows += zip(hits.distances[:], ids, *filter(None, [hits.counts[:]]), strict=True)
    hits = response.hits
    hits.SetInParent()
    for column, values in zip((hits.distances, hits.ids, hits.counts), zip(*sorted(rows), strict=True), strict=False):
        column.extend(values)  # type: ignore[attr-defined]
    if len(parts) > 1:
        _add_up(response.outcome.stats, [outcome.stats for outcome in outcomes])
    return response


def _add_up(total: search_pb2.Stats, each: Sequence[search_pb2.Stats]) -> None:
    """`total` starts as a copy of the first."""
    plan, stages, candidates, seconds = total.plan, total.stages[:], total.candidates[:], total.seconds[:]
    for stats in each[1:]:
        if stats.plan != plan or stats.stages[:] != stages:
            total.CopyFrom(stats_to_wire(sum_stats(map(stats_from_wire, each))) or total)
            return
        candidates, seconds = list(map(add, candidates, stats.candidates[:])), list(map(add, seconds, stats.seconds[:]))
    total.candidates[:], total.seconds[:] = candidates, seconds
