"""The walk bound: a labelled walk of the query that a graph lacks must have a mismatch on it.

So if a threshold affords k mismatches, each lacking walk meets one of some k vertices of the query. (A mismatched edge
counts as one of its ends, and a leaf as its neighbour.) Each graph has a bit for each hash of its walks. They are
stored as a column for each bit, so a search tries each k vertices on all graphs at once.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.intrinsics import popcount, raw, shift_down
from graphkin_engine.compiled.jit import Array, builder, monomorphic, routine, step, wide
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of, order_of
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.superimposed.costs.matrix import CostMatrix, is_wildcard
from graphkin_engine.superimposed.costs.pricing import Pricing
from graphkin_engine.superimposed.costs.units import UNITS

_COLUMNS = 256
_EDGES = 4  # of the longest walk. None turns straight back, which an embedding keeps so.
_MOST_WALKS = 2048  # a graph with more has every bit
_MOST_MISMATCHES, _MOST_CHOICES = 3, 400
_ASKED = 24  # columns, the rarest, for one choice of vertices
_FACTOR, _MIXER = 0x100000001B3, 0x2545F4914F6CDD1D
# Of each step of a walk: its vertex, the next edge to try, the hash forwards and backwards, the factor's power, and the
# vertices so far as bits.
_STEP = np.dtype([(name, np.int64) for name in ("vertex", "edge", "forth", "back", "power", "vertices")], align=True)


class Walks(NamedTuple):
    columns: Array  # int64 [_COLUMNS * words], a bit for each row
    holders: Array  # int32 [_COLUMNS], how many graphs have each


@routine
def _list_walks(graphs: Graphs, row: int, steps: Array, column: Array, vertices: Array) -> int:
    """Each walk from both of its ends, with its column and its vertices. Returns how many, up to _MOST_WALKS."""
    first, count = graphs.vertex_start[row], 0
    for root in range(order_of(graphs, row)):
        start, depth = steps[0], 0
        start.vertex, start.edge, start.vertices = root, graphs.edge_start[first + root], 1 << min(root, 63)
        start.forth = start.back = graphs.vertex_label[first + root] + 1
        start.power = _FACTOR
        while depth >= 0:
            last = steps[depth]
            if last.edge == graphs.edge_start[first + last.vertex + 1]:
                depth -= 1
                continue
            vertex, label, last.edge = graphs.neighbour[last.edge], graphs.edge_label[last.edge], last.edge + 1
            if depth and vertex == steps[depth - 1].vertex:
                continue
            new, own = steps[depth + 1], graphs.vertex_label[first + vertex] + 1
            new.vertex, new.edge = vertex, graphs.edge_start[first + vertex]
            new.forth = (last.forth * _FACTOR + label) * _FACTOR + own
            new.back = last.back + (label + own * _FACTOR) * last.power
            new.power, new.vertices = last.power * _FACTOR * _FACTOR, last.vertices | 1 << min(vertex, 63)
            mixed = min(new.forth, new.back) * _MIXER
            column[count] = shift_down((mixed ^ shift_down(mixed, 29)) * _MIXER, 32) * _COLUMNS >> 32
            vertices[count], count, depth = new.vertices, count + 1, depth + (depth + 1 < _EDGES)
            if count == _MOST_WALKS:
                return count
    return count


@monomorphic
@builder
def _fill(graphs: Graphs, steps: Array, walks: Walks) -> None:
    column, vertices = ints(wide(_MOST_WALKS), wide(0)), np.zeros(_MOST_WALKS, np.int64)
    rows, words, block = len(graphs.vertex_start) - 1, len(walks.columns) // _COLUMNS, np.zeros(_COLUMNS, np.int64)
    for row in range(rows):
        count = _list_walks(raw(graphs), row, raw(steps), raw(column), raw(vertices))
        for at in range(count if count < _MOST_WALKS else _COLUMNS):
            block[column[at] if count < _MOST_WALKS else at] |= 1 << (row & 63)
        for at in range(_COLUMNS if row & 63 == 63 or row == rows - 1 else 0):
            walks.columns[at * words + (row >> 6)], block[at] = block[at], 0
            walks.holders[at] += popcount(walks.columns[at * words + (row >> 6)])


def _build(segment: Segment) -> Walks:
    words = -(-len(segment) // 64)
    walks = Walks(np.zeros(_COLUMNS * words, np.int64), np.zeros(_COLUMNS, np.int32))
    _fill(segment.graphs, np.empty(_EDGES + 1, _STEP), walks)
    return walks


WALKS = IndexKind("superimposed-walks-2", Walks, _build, pays_from=4096)


def affordable(costs: Pricing, limit: float) -> int | None:
    """The most mismatches within a limit in units; None if they are too many for this bound."""
    least = min(costs.vertices.least_mismatch, costs.edges.least_mismatch, 1e200)
    price = round(least * UNITS)
    return int(limit // price) if price and limit < (_MOST_MISMATCHES + 1) * price else None


def rows_with_walks(walks: Walks, query: Graphs, costs: Pricing, mismatches: int, live: Array) -> Array:
    """`live`, with only the rows that may be within so many mismatches."""
    marks = np.zeros(len(walks.columns) // _COLUMNS, np.int64)
    if not _mark(walks, query, costs.vertices, costs.edges, mismatches, np.empty(_EDGES + 1, _STEP), marks):
        return live
    return np.unpackbits(marks.view(np.uint8), count=len(live), bitorder="little") & live


@monomorphic
@builder
def _mark(
    walks: Walks, query: Graphs, vertices: CostMatrix, edges: CostMatrix, mismatches: int, steps: Array, marks: Array
) -> bool:
    """Returns whether the bound is of use."""
    column, on_walk = ints(wide(_MOST_WALKS), wide(0)), np.zeros(_MOST_WALKS, np.int64)
    count = _list_walks(raw(query), wide(0), raw(steps), raw(column), raw(on_walk))
    unsure, inner, places = _unsure_vertices(query, vertices, edges), ints(wide(64), wide(0)), 0
    for u in range(min(len(query.vertex_label), 63)):
        inner[places] = u
        places += _is_inner(query, u) and not unsure >> u & 1
    choices = 1
    for at in range(mismatches):
        choices = choices * (places - at) // (at + 1)
    if not 0 < choices <= _MOST_CHOICES:
        return False
    count = _rarest_first(walks.holders, column, on_walk, count, unsure)
    asked, taken_at, chosen = ints(wide(_ASKED), wide(0)), ints(wide(_COLUMNS), wide(-1)), (1 << mismatches) - 1
    left = np.zeros(len(marks), np.int64)
    for choice in range(choices):
        avoided, length = 0, 0
        for place in range(places):
            avoided |= (chosen >> place & 1) << inner[place]
        for at in range(count):
            if length < _ASKED and not on_walk[at] & avoided and taken_at[column[at]] != choice:
                asked[length], taken_at[column[at]], length = column[at], choice, length + 1
        if not length:
            return False
        _mark_holders(raw(walks.columns), len(marks), raw(asked), length, raw(left), raw(marks))
        lowest = max(chosen & -chosen, 1)  # the next number with as many bits
        chosen = chosen + lowest | (chosen ^ chosen + lowest) // lowest >> 2
    return True


@step
def _unsure_vertices(query: Graphs, vertices: CostMatrix, edges: CostMatrix) -> int:
    """As bits, those at which a walk may have other labels for nothing. The last bit stands for all later vertices."""
    unsure = wide(-1) << 63
    for u in range(min(len(query.vertex_label), 63)):
        unsure |= wide(is_wildcard(vertices, u)) << u
        for edge in edges_of(query, u):
            unsure |= wide(is_wildcard(edges, edge)) << u
    return unsure


@step
def _is_inner(query: Graphs, u: int) -> bool:
    """No leaf, unless its neighbour is one too."""
    degree = degree_of(query, u)
    return degree > 1 or (degree == 1 and degree_of(query, query.neighbour[query.edge_start[u]]) == 1)


@step
def _rarest_first(holders: Array, column: Array, on_walk: Array, count: int, unsure: int) -> int:
    """Sort the walks that avoid the unsure vertices, without repeats, and return how many they are."""
    kept = 0
    for at in range(count):
        own, vertices, place = column[at], on_walk[at], kept
        while place and holders[column[place - 1]] > holders[own]:
            place -= 1
        if vertices & unsure or (place and column[place - 1] == own and on_walk[place - 1] == vertices):
            continue
        for later in range(kept, place, -1):
            column[later], on_walk[later] = column[later - 1], on_walk[later - 1]
        column[place], on_walk[place], kept = own, vertices, kept + 1
    return kept


@routine
def _mark_holders(columns: Array, words: int, asked: Array, length: int, left: Array, marks: Array) -> None:
    """Mark the rows that have all the asked columns. `left` is scratch, as long as `marks`."""
    for word in range(words):
        left[word] = -1
    for at in range(length):
        start = asked[at] * words
        for word in range(words):
            left[word] &= columns[start + word]
    for word in range(words):
        marks[word] |= left[word]
