"""The constraints of a query beyond equal labels on skeletons: wildcards, loops and directions."""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step
from graphkin_engine.index.arcs import NO_ARCS, NONE, Arcs, arc_of, edge_columns, gathered, loop_of, wiring_of
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.wildcards import Wildcard, asks_aromaticity, named_by

# A constraint is a label, or NONE where there may be no arc, or one of these.
_ANYTHING, _ANY_LABEL = -2, -3
_FIRST_SET = -4  # and downwards


class Constraints(NamedTuple):
    """For a query with n vertices and h half-edges. Unless `apply` is set, the rest is empty."""

    apply: bool
    vertex: Array  # int32 [n]
    edge: Array  # int32 [h]
    arcs: Arcs  # of the query, with constraints for labels
    column: Array  # uint16, for each label: from 1 up for those that some set has, and 0 for all others
    member: Array  # uint8 [sets * width], whether each set has the label of each column
    width: int
    stored_label: Array  # int32, of the segment's vertices: the labels that `vertex` speaks of
    stored_arcs: Arcs


_NO_SETS = np.zeros(0, np.uint16), np.zeros(0, np.uint8), 0
NO_CONSTRAINTS = Constraints(False, NO_ARCS.label, NO_ARCS.label, NO_ARCS, *_NO_SETS, NO_ARCS.label, NO_ARCS)


def constraints_of(segment: Segment, query: Packed, is_induced: bool) -> Constraints:
    if not (query.has_wildcards or query.has_loops or query.is_directed or (is_induced and segment.arcs.loops)):
        return NO_CONSTRAINTS
    is_split = any(map(asks_aromaticity, query.vertex_names))
    sets: list[list[int]] = []

    def constraint(name: Any, codes: dict[str, int], split: bool) -> int:
        if not (split or isinstance(name, Wildcard)):
            return codes.get(name, len(codes))
        wildcard = name if isinstance(name, Wildcard) else Wildcard([name])
        if wildcard.labels is None:
            return _ANY_LABEL
        by_flag = (wildcard.labels | wildcard.aliphatic, wildcard.labels | wildcard.aromatic)[: 1 + split]
        sets.append(
            [(codes[each] << split) + flag for flag, names in enumerate(by_flag) for each in names if each in codes]
        )
        return _FIRST_SET + 1 - len(sets)

    of_vertices = np.array([constraint(name, segment.vertex_codes, is_split) for name in query.vertex_names], np.int32)
    of_edges = np.array([constraint(name, segment.edge_codes, False) for name in query.edge_names], np.int32)
    labels = max(len(segment.vertex_names) << is_split, len(segment.edge_names))
    wiring, edges, absent = wiring_of(query), of_edges[edge_columns(query)[2]], NONE if is_induced else _ANYTHING
    arcs = gathered(edges, wiring.of_arc if len(wiring.of_arc) else np.full(query.order, NONE), absent)
    return Constraints(
        True,
        of_vertices[np.frombuffer(query.codes, np.int32)[: query.order]],
        gathered(edges, wiring.of_half_edge),
        Arcs(arcs, query.order, query.is_directed),
        *_tabled(sets, labels),
        segment.labels_with_aromaticity if is_split else segment.graphs.vertex_label,
        segment.arcs,
    )


def _tabled(sets: list[list[int]], labels: int) -> tuple[Array, Array, int]:
    """The `column`, `member` and `width` of `Constraints`."""
    if not sets:
        return _NO_SETS
    named, column = list(set().union(*sets)), np.zeros(labels, np.uint16)
    column[named] = range(1, len(named) + 1)
    member = np.zeros((len(sets), len(named) + 1), np.uint8)
    for row, each in zip(member, sets, strict=True):
        row[column[each]] = 1
    return column, member.ravel(), len(named) + 1


def sure_labels(names: tuple[Any, ...], codes: dict[str, int]) -> Array:
    """For each of the query's label codes, the one label that its image must have, or NONE.

    Where the segment has no label that it accepts, that is the number after the segment's last.
    """

    def sure(name: Any) -> int:
        if not isinstance(name, Wildcard):
            return codes.get(name, len(codes))
        present = [codes[each] for each in named_by(name) if each in codes]
        if name.labels is not None and not present:
            return len(codes)
        return present[0] if len(named_by(name)) == 1 else NONE

    return np.array(list(map(sure, names)), np.int32)


@step
def _accepts(constraints: Constraints, constraint: int, label: int) -> bool:
    if constraint >= _ANYTHING:
        return (constraint == label) | (constraint == _ANYTHING)
    if label == NONE:
        return False
    return (
        constraint == _ANY_LABEL
        or constraints.member[(_FIRST_SET - constraint) * constraints.width + constraints.column[label]] != 0
    )


@routine
def vertex_fits(constraints: Constraints, u: int, vertex: int) -> bool:
    if not _accepts(constraints, constraints.vertex[u], constraints.stored_label[vertex]):
        return False
    return _accepts(constraints, loop_of(constraints.arcs, u), loop_of(constraints.stored_arcs, vertex))


@routine
def edge_fits(constraints: Constraints, graphs: Graphs, own: int, edge: int, turn: int) -> bool:
    """`turn` is 1 if the two half-edges point opposite ways, and else 0."""
    if not constraints.arcs.is_directed:
        return _accepts(constraints, constraints.edge[own], graphs.edge_label[edge])
    fits = True
    for way in range(2):
        fits &= _accepts(
            constraints, arc_of(constraints.arcs, own, way), arc_of(constraints.stored_arcs, edge, way ^ turn)
        )
    return fits
