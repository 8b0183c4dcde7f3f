"""What the verifier is given, and the matches that it has listed."""

from array import array
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.index.listing import order_at
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.mappings import Mappings
from graphkin_engine.running.verifying import Found
from graphkin_engine.subgraph.bounds.pattern import Pattern
from graphkin_engine.subgraph.sing.index import Local
from graphkin_engine.subgraph.verify.matcher import Rules
from graphkin_engine.subgraph.verify.verifier import IDLE, USUAL_ORDER

_MOST_OPTIONS = 1 << 28  # in the spaces of one search's workers together

_NO_START = np.zeros(2, np.int64)
NO_PATHS = Local(0, np.zeros(1, np.uint8), _NO_START, np.zeros(0, np.int32), _NO_START, np.zeros(8, np.uint8))


class Task(NamedTuple):
    """The arguments of `verify` that all workers share."""

    graphs: Graphs
    local: Local
    pattern: Pattern
    own: Local
    rules: Rules
    tries_quick: bool


def largest_among(segment: Segment, rows: Array) -> int:
    """An order that none of these rows is above. Only they have a say in whether the usual space is too small."""
    if segment.orders[-1] <= USUAL_ORDER:
        return segment.orders[-1]
    return order_at(segment, rows.max())


def most_workers(pattern: Pattern, largest_order: int) -> int:
    """A space has room for every vertex of a graph as an option of every query vertex, and hubs can fill it."""
    return _MOST_OPTIONS // max(pattern.order * largest_order, 1)


def unfinished(found: Found) -> list[tuple[int, int]]:
    """The row in progress with its matches so far, if it has any."""
    _, _, _, row, matches, phase, *_ = found.space.state.item(0)
    return [(row, matches)] if phase != IDLE and matches else []


def listed(found: Found, order: int) -> list[tuple[int, Mappings]]:
    """By row, the one in progress included, the mappings of this call. Only the first row can have had earlier ones."""
    totals = [*zip(found.rows.tolist(), found.values.tolist(), strict=True), *unfinished(found)]
    earlier = sum(total for _, total in totals) - found.space.state.item(0)[0] // order if order else 0
    pieces, end = [], 0
    for row, total in totals:
        if count := total - earlier:
            start, end = end, end + count * order
            pieces.append((row, Mappings(array("i", found.space.stack.listed[start:end].tobytes()), count)))
        earlier = 0
    return pieces
