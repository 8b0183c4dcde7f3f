"""Hits and outcomes, to and from the wire."""

import time
from array import array
from collections.abc import Iterable, Iterator

from graphkin_engine.model.result import REASONS, Hits, Mappings, Part, Stage, Stats, flat_images, split_mappings
from graphkin_engine.model.search import Search
from graphkin_protos.graphs import MESSAGE_BYTES, edits_from_wire, edits_to_wire
from graphkin_protos.v1 import search_pb2 as pb

REASON_NUMBER = {name: pb.Reason.Value(f"REASON_{name.upper()}") for name in REASONS}
REASON_NAME = {number: name for name, number in REASON_NUMBER.items()}


def hits_to_wire(hits: Hits) -> pb.Hits:
    return pb.Hits(
        ids=hits.ids,
        distances=hits.distances,
        counts=hits.counts,
        mappings=[pb.Mappings(count=len(mappings), images=flat_images(mappings)) for mappings in hits.mappings],
        edits=[pb.Edits(edits=edits_to_wire(edits)) for edits in hits.edits],
    )


def hits_from_wire(message: pb.Hits, search: Search) -> Hits:
    distances: list[float] = message.distances[:]
    return Hits(
        message.ids[:],
        list(map(int, distances)) if search.has_whole_distances else distances,
        message.counts[:],
        [Mappings(array("i", mappings.images[:]), mappings.count) for mappings in message.mappings],
        [edits_from_wire(edits.edits) for edits in message.edits],
    )


def stats_to_wire(stats: Stats | None) -> pb.Stats | None:
    if stats is None:
        return None
    candidates, seconds = zip(*stats.stages.values(), strict=True) if stats.stages else ((), ())
    return pb.Stats(plan=stats.plan, stages=stats.stages, candidates=candidates, seconds=seconds)


def stats_from_wire(message: pb.Stats) -> Stats:
    return Stats(message.plan, dict(zip(message.stages, map(Stage, message.candidates, message.seconds), strict=True)))


def outcome_to_wire(part: Part) -> pb.Outcome:
    reason = pb.REASON_UNSPECIFIED if part.reason is None else REASON_NUMBER[part.reason]
    return pb.Outcome(complete=part.reason is None, reason=reason, stats=stats_to_wire(part.stats))


def last_part(hits: Hits, frontier: float, outcome: pb.Outcome) -> Part:
    reason = None if outcome.complete else REASON_NAME.get(outcome.reason, "unknown")
    return Part(hits, frontier, True, reason, stats_from_wire(outcome.stats))


def part_from_wire(message: pb.Part, search: Search) -> Part:
    hits = hits_from_wire(message.hits, search)
    if message.HasField("outcome"):
        return last_part(hits, message.frontier, message.outcome)
    return Part(hits, message.frontier)


def parts_to_wire(query: int, part: Part) -> Iterator[pb.Part]:
    """One part, cut into as many as keep each near the size of a message."""
    hits = hits_to_wire(part.hits)
    count = len(part.hits.ids)
    if count == 1 and part.hits.counts and part.hits.counts[0] > 1 and hits.ByteSize() > MESSAGE_BYTES:
        part, count = part._replace(hits=_in_two(part.hits)), 2
    if count < 2 or hits.ByteSize() <= MESSAGE_BYTES:
        outcome = outcome_to_wire(part) if part.last else None
        yield pb.Part(query=query, hits=hits, frontier=part.frontier, outcome=outcome)
        return
    head, tail = part.hits.cut(0, count // 2), part.hits.cut(count // 2)
    yield from parts_to_wire(query, Part(head, min(part.frontier, *tail.distances)))
    yield from parts_to_wire(query, part._replace(hits=tail))


def _in_two(hit: Hits) -> Hits:
    """One graph's matches as two hits."""
    halves = list(split_mappings(hit.mappings[0], hit.counts[0] // 2))
    return Hits(hit.ids * 2, hit.distances * 2, list(map(len, halves)), halves)


def bundles(parts: Iterable[tuple[int, Part]], linger: float = 0.005) -> Iterator[tuple[list[pb.Part], Part]]:
    """Group the parts of numbered queries into messages. Each comes with the last part that went into it.

    A message costs more than most searches, so parts wait `linger` seconds for company.
    """
    bundle: list[pb.Part] = []
    size, due = 0, time.monotonic() + linger
    sent = (-1, 0.0)
    for query, part in parts:
        if part.hits.ids or part.last or (query, part.frontier) > sent:
            sent = (query, part.frontier)
            for message in parts_to_wire(query, part):
                if bundle and size + message.ByteSize() > MESSAGE_BYTES:
                    yield bundle, part
                    bundle, size = [], 0
                bundle.append(message)
                size += message.ByteSize()
        if bundle and time.monotonic() >= due:
            yield bundle, part
            bundle, size, due = [], 0, time.monotonic() + linger
    if bundle:
        yield bundle, part
