"""Hits and outcomes, to and from the wire."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from graphkin_engine.model.answer_size import AnswerSize
from graphkin_engine.model.mappings import some_mappings
from graphkin_engine.model.result import REASONS, Hits, Part, Stage, Stats
from graphkin_engine.model.search import Search
from graphkin_protos.bulk import SerialisedEdits, add_mappings, mappings_from_wire, serialised
from graphkin_protos.graphs import MESSAGE_BYTES
from graphkin_protos.v1 import search_pb2 as pb

REASON_NUMBER = {name: pb.Reason.Value(f"REASON_{name.upper()}") for name in REASONS}
REASON_NAME = {number: name for name, number in REASON_NUMBER.items()}

CEILING_SECONDS = 0.02  # that a search runs before it tells of its k-th distance, and then between two tellings
_MESSAGE_NUMBERS = MESSAGE_BYTES // 4  # a vertex takes at most three bytes
_HEARTBEAT_SECONDS = 0.04


def hits_to_wire(hits: Hits) -> pb.Hits:
    _fill(message := pb.Hits(), hits)
    return message


def _fill(message: pb.Hits, hits: Hits) -> None:
    """In place, since a message that is given to another is copied."""
    message.ids.extend(hits.ids)
    message.distances.extend(hits.distances)
    if hits.counts:
        message.counts.extend(hits.counts)
    if hits.lower:
        message.lower.extend(hits.lower)
    for mappings in hits.mappings:
        add_mappings(message, mappings)
    for edits in hits.edits:
        message.edits.add().MergeFromString(serialised(edits))


def hits_from_wire(message: pb.Hits, search: Search) -> Hits:
    def numbers(column: Sequence[float]) -> list[float]:
        return list(map(int, column)) if search.has_whole_distances else list(column)

    return Hits(
        message.ids[:],
        numbers(message.distances[:]),
        message.counts[:],
        list(map(mappings_from_wire, message.mappings)),
        list(map(SerialisedEdits, message.edits)),
        numbers(message.lower[:]),
    )


def stats_to_wire(stats: Stats | None) -> pb.Stats | None:
    if stats is None:
        return None
    _fill_stats(message := pb.Stats(), stats)
    return message


def _fill_stats(message: pb.Stats, stats: Stats) -> None:
    candidates, seconds = zip(*stats.stages.values(), strict=True) if stats.stages else ((), ())
    message.plan = stats.plan
    message.stages.extend(stats.stages)
    message.candidates.extend(candidates)
    message.seconds.extend(seconds)


def stats_from_wire(message: pb.Stats) -> Stats:
    return Stats(message.plan, dict(zip(message.stages, map(Stage, message.candidates, message.seconds), strict=True)))


def outcome_to_wire(part: Part) -> pb.Outcome:
    _fill_outcome(message := pb.Outcome(), part)
    return message


def _fill_outcome(message: pb.Outcome, part: Part) -> None:
    if part.reason is None:
        message.complete = True
    else:
        message.reason = REASON_NUMBER[part.reason]
    if part.stats is not None:
        _fill_stats(message.stats, part.stats)


def last_part(hits: Hits, frontier: float, outcome: pb.Outcome) -> Part:
    reason = None if outcome.complete else REASON_NAME.get(outcome.reason, "unknown")
    return Part(hits, frontier, True, reason, stats_from_wire(outcome.stats))


def part_from_wire(message: pb.Part, search: Search) -> Part:
    hits = hits_from_wire(message.hits, search)
    if message.HasField("outcome"):
        return last_part(hits, message.frontier, message.outcome)
    return Part(hits, message.frontier)


def fill_part(message: pb.Part, part: Part) -> None:
    message.frontier = part.frontier
    _fill(message.hits, part.hits)
    if part.last:
        _fill_outcome(message.outcome, part)


def parts_to_wire(query: int, part: Part) -> Iterator[pb.Part]:
    """One part, cut into as many as keep each near the size of a message."""
    hits, count = part.hits, len(part.hits.ids)
    numbers = AnswerSize().plus(hits).numbers if hits.mappings else 0
    numbers += sum(2 + len(name) // 2 for each in hits.mappings if each.names for name in each.names.values())
    if count == 1 and numbers > _MESSAGE_NUMBERS and hits.counts and hits.counts[0] > 1:
        yield from _in_pieces(query, part, max(_MESSAGE_NUMBERS * hits.counts[0] // numbers, 1))
        return
    if count < 2 or numbers + count <= _MESSAGE_NUMBERS:
        fill_part(message := pb.Part(query=query), part)
        if count < 2 or message.ByteSize() <= MESSAGE_BYTES:
            yield message
            return
    head, tail = hits.cut(0, count // 2), hits.cut(count // 2)
    yield from parts_to_wire(query, Part(head, min(part.frontier, *tail.distances)))
    yield from parts_to_wire(query, part._replace(hits=tail))


def _in_pieces(query: int, part: Part, most: int) -> Iterator[pb.Part]:
    """One graph's matches as several hits."""
    (mappings,) = part.hits.mappings
    for start in range(0, len(mappings), most):
        piece = some_mappings(mappings, start, start + most)
        hit = part.hits._replace(counts=[len(piece)], mappings=[piece])
        is_last = start + most >= len(mappings)
        yield from parts_to_wire(query, part._replace(hits=hit) if is_last else Part(hit, hit.distances[0]))


def bundles(
    parts: Iterable[tuple[int, Part]], linger: float = 0.005, has_news: Callable[[], bool] = bool
) -> Iterator[tuple[list[pb.Part], Part]]:
    """Group the parts of numbered queries into messages. Each comes with the last part that went into it.

    A message costs more than most searches, so parts wait `linger` seconds for company. Once hits have gone out, an
    empty part follows now and then, so that a merge that holds them can see in time that it must finish. One also
    follows if the sender `has_news` of its own for the message.
    """
    bundle: list[pb.Part] = []
    size, due = 0, time.monotonic() + linger
    sent, heartbeat = (-1, 0.0), math.inf
    for query, part in parts:
        if part.hits.ids or part.last or (query, part.frontier) > sent or time.monotonic() >= heartbeat or has_news():
            sent = (query, part.frontier)
            if part.hits.ids or heartbeat < math.inf:
                heartbeat = time.monotonic() + _HEARTBEAT_SECONDS
            for message in parts_to_wire(query, part):
                size += (own_size := message.ByteSize())
                if bundle and size > MESSAGE_BYTES:
                    yield bundle, part
                    bundle, size = [], own_size
                bundle.append(message)
        if bundle and time.monotonic() >= due:
            yield bundle, part
            bundle, size, due = [], 0, time.monotonic() + linger
    if bundle:
        yield bundle, part
