"""The pairs of a join, to and from the wire."""

import time
from collections.abc import Iterable, Iterator

from graphkin_engine.model.join import Joined, Pair
from graphkin_engine.model.search import Search
from graphkin_protos.graphs import MESSAGE_BYTES
from graphkin_protos.results import REASON_NAME, REASON_NUMBER
from graphkin_protos.v1 import service_pb2 as pb

_LINGER_SECONDS = 0.05


def join_to_wire(steps: Iterable[Joined]) -> Iterator[pb.JoinResponse]:
    message, size, due = pb.JoinResponse(), 0, 0.0
    for step in steps:
        for first, second, distance in step.pairs:
            if (size := size + 4 * len(first + second) + 16) > MESSAGE_BYTES:
                yield message
                message, size = pb.JoinResponse(), 0
            message.first.append(first)
            message.second.append(second)
            message.distances.append(distance)
        message.graphs += step.graphs
        message.incomplete.update({id: REASON_NUMBER[reason] for id, reason in step.shortfalls.items()})
        if time.monotonic() >= due:
            yield message
            message, size, due = pb.JoinResponse(), 0, time.monotonic() + _LINGER_SECONDS
    yield message


def join_from_wire(message: pb.JoinResponse, search: Search) -> Joined:
    distances = map(int if search.has_whole_distances else float, message.distances)
    shortfalls = {id: REASON_NAME.get(number, "unknown") for id, number in message.incomplete.items()}
    return Joined(message.graphs, list(map(Pair, message.first, message.second, distances)), shortfalls)
