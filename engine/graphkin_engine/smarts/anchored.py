"""Matches of a recursion, which start at a given atom. Plain backtracking suits them, as they are small and many."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now, raw
from graphkin_engine.compiled.jit import Array, builder, kernel, monomorphic, step, wide
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields
from graphkin_engine.index.graphs import Encoded, Graphs, edge_between, order_of, unpack_query
from graphkin_engine.index.stereo import Stereo, keeps_stereo
from graphkin_engine.running.ordering import Ordering, order_by
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.run import SLICE, clock

_STEPS_BETWEEN_CLOCKS = 1 << 14
_FIRST = (1 << 16) - 1  # the highest score


@has_narrow_fields
class Sets(NamedTuple):
    """What the vertices, or the edge labels, of a pattern accept."""

    stored: Narrow  # the type of each vertex or half-edge of the segment
    bits: Array  # uint8, a bitset for each
    width: int


class Anchors(NamedTuple):
    """Some atoms of a segment. All int32."""

    row: Array
    vertex: Array
    type: Array


class _Problem(NamedTuple):
    graphs: Graphs
    order: int
    label: Array  # of each half-edge of the pattern
    ordering: Ordering
    atoms: Sets
    bonds: Sets
    stereo: Stereo


class _Stack(NamedTuple):
    image: Array  # int32 [n], by vertex, or -1
    cursor: Array  # int32 [n], by place: the next half-edge to try or, without an earlier neighbour, the next vertex
    state: Array  # int64 [2], the anchor in progress and its place; 0 if it is not begun


def sets_of(stored: Array, bitsets: Array) -> Sets:
    return Sets(stored, bitsets.ravel(), bitsets.shape[1])


@step
def _accepts(sets: Sets, own: int, kind: int) -> bool:
    return sets.bits[own * sets.width + (kind >> 3)] >> (kind & 7) & 1 != 0


def anchors_in(graphs: Graphs, rows: Array, accepted: Sets) -> Anchors:
    """The atoms of these rows that the first set accepts."""
    room = int((graphs.vertex_start[rows + 1] - graphs.vertex_start[rows]).sum())
    found = Anchors(*np.empty((3, room + 1), np.int32))
    count = _list_anchors(graphs.vertex_start, rows, accepted, found)
    return Anchors._make(each[:count] for each in found)


@monomorphic
@kernel
def _list_anchors(vertex_start: Array, rows: Array, accepted: Sets, found: Anchors) -> int:
    count, vertex_start, accepted, found = 0, raw(vertex_start), raw(accepted), raw(found)
    for row in rows:
        for vertex in range(vertex_start[row], vertex_start[row + 1]):
            kind = accepted.stored[vertex]
            found.row[count], found.vertex[count], found.type[count] = row, vertex, kind
            count += _accepts(accepted, 0, kind)
    return count


@monomorphic
@kernel
def copy_types(vertex_start: Array, rows: Array, sets: Sets, out: Array) -> None:
    """Those of the vertices of these rows, into int32 `out`."""
    sets, out = raw(sets), raw(out)
    for row in rows:
        for vertex in range(vertex_start[row], vertex_start[row + 1]):
            out[vertex] = sets.stored[vertex]


def narrow_to_matches(
    graphs: Graphs,
    pattern: Encoded,
    rarity: Array,
    sets: tuple[Sets, Sets],
    stereo: Stereo,
    anchors: Anchors,
    flags: Array,
) -> Steps[None]:
    """Clear the flag of each anchor at which no match has its vertex 0. That vertex's own set is not consulted."""
    rarity[0] = _FIRST
    problem = _Problem(graphs, pattern.order, *_arrange(pattern, rarity), *sets, stereo)
    stack = _Stack(np.full(pattern.order, -1, np.int32), np.empty(pattern.order + 1, np.int32), np.zeros(2, np.int64))
    while not _match(problem, anchors, flags, stack, clock() + SLICE):
        yield


@monomorphic
@builder
def _arrange(pattern: Encoded, score: Array) -> tuple[Array, Ordering]:
    graph, _ = unpack_query(pattern)
    return graph.edge_label, order_by(graph, score)


@monomorphic
@kernel
def _match(problem: _Problem, anchors: Anchors, flags: Array, stack: _Stack, until: int) -> bool:
    """Returns False to pause."""
    count, steps = len(flags), 0
    problem, anchors, flags, stack = raw(problem), raw(anchors), raw(flags), raw(stack)
    graphs, ordering, place = problem.graphs, problem.ordering, stack.state[1]
    for at in range(stack.state[0], count):
        if not flags[at]:
            continue
        row = wide(anchors.row[at])
        first = wide(graphs.vertex_start[row])
        if place == 0:
            stack.image[0], place = anchors.vertex[at] - first, 1
            _begin(problem, stack, first, place)
        while 0 < place < problem.order:
            if steps > _STEPS_BETWEEN_CLOCKS:
                if now() >= until:
                    stack.state[0], stack.state[1] = at, place
                    return False
                steps = 0
            u, back = wide(ordering.vertex[place]), ordering.back_start[place]
            is_joined, cursor, v = back < ordering.back_start[place + 1], wide(stack.cursor[place]), -1
            end = graphs.edge_start[first + _earlier(problem, stack, back) + 1] if is_joined else order_of(graphs, row)
            stack.image[u], steps = -1, steps + (1 + end - cursor) * place
            while v < 0 and cursor < end:
                v = wide(graphs.neighbour[cursor] if is_joined else cursor)
                if not (
                    _accepts(problem.atoms, u, problem.atoms.stored[first + v])
                    and (not is_joined or _fits_along(problem, back, cursor))
                    and _fits_among(problem, stack, first, place, v)
                ):
                    v = -1
                cursor += 1
            if v < 0:
                place -= 1
            else:
                stack.image[u], stack.cursor[place], place = v, cursor, place + 1
                _begin(problem, stack, first, place)
        flags[at] = place > 0
        for done in range(place):
            stack.image[ordering.vertex[done]] = -1
        place = 0
    return True


@step
def _earlier(problem: _Problem, stack: _Stack, back: int) -> int:
    return stack.image[problem.ordering.vertex[problem.ordering.back_place[back]]]


@step
def _begin(problem: _Problem, stack: _Stack, first: int, place: int) -> None:
    back = problem.ordering.back_start[place]
    is_joined = place < problem.order and back < problem.ordering.back_start[place + 1]
    stack.cursor[place] = problem.graphs.edge_start[first + _earlier(problem, stack, back)] if is_joined else 0


@step
def _fits_along(problem: _Problem, back: int, edge: int) -> bool:
    return _accepts(problem.bonds, problem.label[problem.ordering.back_edge[back]], problem.bonds.stored[edge])


@step
def _fits_among(problem: _Problem, stack: _Stack, first: int, place: int, v: int) -> bool:
    """Whether v is free, closes this place's rings, and keeps the stereochemistry."""
    ordering = problem.ordering
    for earlier in range(place):
        if stack.image[ordering.vertex[earlier]] == v:
            return False
    for back in range(ordering.back_start[place] + 1, ordering.back_start[place + 1]):
        edge = edge_between(problem.graphs, first + v, _earlier(problem, stack, back))
        if edge < 0 or not _fits_along(problem, back, edge):
            return False
    u = wide(ordering.vertex[place])
    return not problem.stereo.length or keeps_stereo(problem.stereo, problem.graphs, first, stack.image, u, v)
