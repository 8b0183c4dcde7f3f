"""What a query asks beyond equal labels on skeletons: wildcards, loops and directions."""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step
from graphkin_engine.index.arcs import NO_ARCS, NONE, Arcs, arc_of, edge_columns, gathered, loop_of, wiring_of
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.wildcards import Wildcard, asks_aromaticity, named_by

# A demand is a label, or NONE where there may be no arc, or one of these.
_ANYTHING, _ANY_LABEL = -2, -3
_FIRST_SET = -4  # and downwards


class Demands(NamedTuple):
    """For a query with n vertices and h half-edges. Unless `apply` is set, the rest is empty."""

    apply: bool
    vertex: Array  # int32 [n]
    edge: Array  # int32 [h]
    arcs: Arcs  # of the query, with demands for labels
    column: Array  # uint16, for each label: from 1 up for those that some set has, and 0 for all others
    member: Array  # uint8 [sets * width], whether each set has the label of each column
    width: int
    stored_label: Array  # int32, of the segment's vertices: the labels that `vertex` speaks of
    stored_arcs: Arcs


_NO_SETS = np.zeros(0, np.uint16), np.zeros(0, np.uint8), 0
NO_DEMANDS = Demands(False, NO_ARCS.label, NO_ARCS.label, NO_ARCS, *_NO_SETS, NO_ARCS.label, NO_ARCS)


def demands_of(segment: Segment, query: Packed, is_induced: bool) -> Demands:
    if not (query.has_wildcards or query.has_loops or query.is_directed or (is_induced and segment.arcs.loops)):
        return NO_DEMANDS
    is_split = any(map(asks_aromaticity, query.vertex_names))
    sets: list[list[int]] = []

    def demand(name: Any, codes: dict[str, int], split: bool) -> int:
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

    of_vertices = np.array([demand(name, segment.vertex_codes, is_split) for name in query.vertex_names], np.int32)
    of_edges = np.array([demand(name, segment.edge_codes, False) for name in query.edge_names], np.int32)
    labels = max(len(segment.vertex_names) << is_split, len(segment.edge_names))
    wiring, edges, absent = wiring_of(query), of_edges[edge_columns(query)[2]], NONE if is_induced else _ANYTHING
    arcs = gathered(edges, wiring.of_arc if len(wiring.of_arc) else np.full(query.order, NONE), absent)
    return Demands(
        True,
        of_vertices[np.frombuffer(query.codes, np.int32)[: query.order]],
        gathered(edges, wiring.of_half_edge),
        Arcs(arcs, query.order, query.is_directed),
        *_tabled(sets, labels),
        segment.labels_with_aromaticity if is_split else segment.graphs.vertex_label,
        segment.arcs,
    )


def _tabled(sets: list[list[int]], labels: int) -> tuple[Array, Array, int]:
    """The `column`, `member` and `width` of `Demands`."""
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
def _accepts(demands: Demands, demand: int, label: int) -> bool:
    if demand >= _ANYTHING:
        return (demand == label) | (demand == _ANYTHING)
    if label == NONE:
        return False
    return demand == _ANY_LABEL or demands.member[(_FIRST_SET - demand) * demands.width + demands.column[label]] != 0


@routine
def vertex_fits(demands: Demands, u: int, vertex: int) -> bool:
    if not _accepts(demands, demands.vertex[u], demands.stored_label[vertex]):
        return False
    return _accepts(demands, loop_of(demands.arcs, u), loop_of(demands.stored_arcs, vertex))


@routine
def edge_fits(demands: Demands, graphs: Graphs, own: int, edge: int, turn: int) -> bool:
    """`turn` is 1 if the two half-edges point opposite ways, and else 0."""
    if not demands.arcs.is_directed:
        return _accepts(demands, demands.edge[own], graphs.edge_label[edge])
    fits = True
    for way in range(2):
        fits &= _accepts(demands, arc_of(demands.arcs, own, way), arc_of(demands.stored_arcs, edge, way ^ turn))
    return fits
