"""Decides which segments to merge."""

from collections.abc import Sequence

import numpy as np

from graphkin_engine.index.segment import View

# The most that a segment holds, counting each graph, vertex, half-edge and 16 bytes of metadata as one. It bounds
# the memory that a build needs, and keeps every offset within 32 bits.
MAX_WEIGHT = 12_000_000
_GROWTH = 4
_MOST_DEAD = 0.25


def choose_merge(views: Sequence[View]) -> list[View]:
    """The segments to rewrite as one; none if all is well.

    A segment joins the smaller ones once they hold a quarter of its weight, so the segment count and the number of
    times that a graph is rewritten both grow with the logarithm of the collection. A segment that is a quarter dead
    is rewritten even alone.
    """
    weighed = sorted(((_live_weight(view), view) for view in views), key=lambda entry: entry[0])
    total, best = 0, 0
    for at, (weight, _) in enumerate(weighed):
        if total + weight > MAX_WEIGHT:
            break
        if weight <= _GROWTH * total:
            best = at + 1
        total += weight
    if best:
        return [view for _, view in weighed[:best]]
    return [view for view in views if np.count_nonzero(view.live) < (1 - _MOST_DEAD) * len(view.live)][:1]


def _live_weight(view: View) -> int:
    graphs = view.segment.graphs
    weight = len(view.live) + len(graphs.vertex_label) + len(graphs.neighbour) + len(view.segment.rows.metadata) // 16
    return weight * int(np.count_nonzero(view.live)) // len(view.live)
