"""The constraints of a query beyond equal labels on skeletons: wildcards, conditions, loops, directions and bundles."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields
from graphkin_engine.index.arcs import NO_ARCS, NONE, Arcs, arc_of, edge_columns, gathered, loop_of, wiring_of
from graphkin_engine.index.bundles import edge_labels_of
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.index.types import EDGE, VERTEX, Types, among, types_index
from graphkin_engine.model.attributes import fields_read
from graphkin_engine.model.limits import check_limit
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.wildcards import ANY, Wildcard, asks_more_than_labels, named_by
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.type_costs import bundle_costs, own_types
from graphkin_engine.smarts.fitting import Accepted
from graphkin_engine.smarts.pattern import Chemical

# A constraint is a label, or NONE where there may be no arc, or one of these.
_ANYTHING, _ANY_LABEL = -2, -3
_FIRST_SET = -4  # less the place where its bits start
_MOST_BYTES = 1 << 29


@has_narrow_fields
class Constraints(NamedTuple):
    """For a query with n vertices and h half-edges. Unless `apply` is set, the rest is empty."""

    apply: bool
    vertex: Array  # int32 [n]
    edge: Array  # int32 [h]
    arcs: Arcs  # of the query, with constraints for labels
    sets: Array  # uint8, a bitset for each
    # What the constraints speak of: the segment's labels, or its types.
    stored_vertex: Narrow
    stored_edge: Narrow
    stored_arcs: Arcs
    are_sets: bool = False  # whether each is a set, and no arc counts


_NO_SETS, _NO_LABELS = np.zeros(0, np.uint8), NO_ARCS.label
NO_CONSTRAINTS = Constraints(False, _NO_LABELS, _NO_LABELS, NO_ARCS, _NO_SETS, _NO_LABELS, _NO_LABELS, NO_ARCS)


def needs_constraints(segment: Segment, query: Packed, is_induced: bool) -> bool:
    is_special = query.has_wildcards or query.has_loops or query.is_directed or query.is_multigraph
    return is_special or bool(is_induced and segment.arcs.loops)


def types_read(query: Packed) -> dict[str, IndexKind[Types]]:
    """For vertices and for edges, where their labels do not tell enough."""
    if not (query.has_wildcards or query.is_multigraph):
        return {}
    return {
        kind: types_index(kind, fields_read(labels))
        for kind, labels in ((VERTEX, query.vertex_names), (EDGE, edge_labels_of(query)))
        if (kind == EDGE and query.is_multigraph) or any(map(asks_more_than_labels, labels))
    }


def constraints_of(segment: Segment, query: Packed, is_induced: bool) -> Steps[Constraints | None]:
    """None if some vertex or edge of the query fits nothing in the segment."""
    sets, types = _Sets(), {kind: segment.index(index) for kind, index in types_read(query).items()}
    of_vertices = yield from sets.of_labels(query.vertex_names, segment.vertex_codes, types.get(VERTEX))
    if query.is_multigraph:
        of_edges = yield from sets.of_bundles(query, types[EDGE], is_induced)
    else:
        of_edges = yield from sets.of_labels(query.edge_names, segment.edge_codes, types.get(EDGE))
    if sets.has_empty:
        return None
    wiring, edges, absent = wiring_of(query), of_edges[edge_columns(query)[2]], NONE if is_induced else _ANYTHING
    arcs = gathered(edges, wiring.of_arc if len(wiring.of_arc) else np.full(query.order, NONE), absent)
    return Constraints(
        True,
        of_vertices[np.frombuffer(query.codes, np.int32)[: query.order]],
        gathered(edges, wiring.of_half_edge),
        Arcs(arcs, query.order, query.is_directed),
        np.concatenate(sets.bits),
        types[VERTEX].of_element if VERTEX in types else segment.graphs.vertex_label,
        types[EDGE].of_element if EDGE in types else segment.graphs.edge_label,
        types[EDGE].arcs(segment) if EDGE in types else segment.arcs,
    )


def chemical_constraints(query: Chemical, atoms: Accepted, bonds: Accepted) -> Constraints:
    """Molecules have no loops, so it makes no difference here whether a match is induced."""
    of_atoms = _FIRST_SET - atoms.bitsets.shape[1] * np.arange(len(atoms.bitsets), dtype=np.int32)
    codes = np.array([code for near in query.near for _, code in near], np.int32)
    of_bonds = _FIRST_SET - atoms.bitsets.size - bonds.bitsets.shape[1] * codes
    sets = np.append(atoms.bitsets, bonds.bitsets)
    return Constraints(True, of_atoms, of_bonds, NO_ARCS, sets, atoms.of_element, bonds.of_element, NO_ARCS, True)


class _Sets:
    """Makes a constraint for each of a query's label codes."""

    def __init__(self) -> None:
        self.bits, self.has_empty, self._length = [_NO_SETS], False, 0

    def _add(self, is_member: Array) -> int:
        self.bits.append(np.packbits(is_member, bitorder="little"))
        self.has_empty |= not self.bits[-1].any()
        start, self._length = self._length, self._length + len(self.bits[-1])
        check_limit(self._length, _MOST_BYTES, "bytes for what the wildcards of the query accept")
        return _FIRST_SET - start

    def of_labels(self, labels: Sequence[Any], codes: Mapping[str, int], types: Types | None) -> Steps[Array]:
        constraints = []
        for label in labels:
            if types is None and not isinstance(label, Wildcard):
                constraints.append(codes.get(label, len(codes)))
            elif label == ANY:
                constraints.append(_ANY_LABEL)
            else:
                is_member = among(codes, label.labels) if types is None else (yield from types.accepted_by(label))
                constraints.append(self._add(is_member))
                yield
        return np.array(constraints, np.int32)

    def of_bundles(self, query: Packed, types: Types, is_induced: bool) -> Steps[Array]:
        """A bundle fits another if each of its edges can have one of its own there, and if induced none is left."""
        own, rows = own_types(query, EDGE), []
        check_limit(len(own.labels) * len(types.label), _MOST_BYTES, "pairs of different edges")
        for label in own.labels:
            rows.append((yield from types.accepted_by(label)))
            yield
        fits = np.array(rows, bool).reshape(len(rows), len(types.label))
        costs = yield from bundle_costs(
            lambda a, b: np.where(fits[a, b], 0, np.inf), own.bundles, types.bundles, np.inf
        )
        is_member = costs == 0
        if is_induced:
            is_member &= np.diff(own.bundles.start)[:, None] == np.diff(types.bundles.start)
        return np.array(list(map(self._add, is_member)), np.int32)


def sure_labels(names: tuple[Any, ...], codes: Mapping[str, int]) -> list[int]:
    """For each of the query's label codes, the one label that its image must have, or NONE.

    Where the segment has no label that it accepts, that is the number after the segment's last.
    """
    absent = len(codes)
    return [_sure_label(name, codes) if isinstance(name, Wildcard) else codes.get(name, absent) for name in names]


def _sure_label(wildcard: Wildcard, codes: Mapping[str, int]) -> int:
    present = [codes[each] for each in named_by(wildcard) if each in codes]
    if wildcard.labels is not None and not present:
        return len(codes)
    return present[0] if len(named_by(wildcard)) == 1 else NONE


@step
def in_set(constraints: Constraints, constraint: int, label: int) -> bool:
    return constraints.sets[_FIRST_SET - constraint + (label >> 3)] >> (label & 7) & 1 != 0


@step
def _accepts(constraints: Constraints, constraint: int, label: int) -> bool:
    if constraint >= _ANYTHING:
        return (constraint == label) | (constraint == _ANYTHING)
    if label == NONE:
        return False
    return constraint == _ANY_LABEL or in_set(constraints, constraint, label)


@routine
def vertex_fits(constraints: Constraints, u: int, vertex: int) -> bool:
    if not _accepts(constraints, constraints.vertex[u], constraints.stored_vertex[vertex]):
        return False
    return _accepts(constraints, loop_of(constraints.arcs, u), loop_of(constraints.stored_arcs, vertex))


@routine
def edge_fits(constraints: Constraints, own: int, edge: int, turn: int) -> bool:
    """`turn` is 1 if the two half-edges point opposite ways, and else 0."""
    if not constraints.arcs.is_directed:
        return _accepts(constraints, constraints.edge[own], constraints.stored_edge[edge])
    fits = True
    for way in range(2):
        fits &= _accepts(
            constraints, arc_of(constraints.arcs, own, way), arc_of(constraints.stored_arcs, edge, way ^ turn)
        )
    return fits
