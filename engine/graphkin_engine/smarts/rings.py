"""What a match keeps of cycles: an atom on a cycle lands on one of equal length, in a ring system at least as large.

These are facts of the graph, whichever of its cycles RDKit calls rings. They are part of an atom's type.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import owners
from graphkin_engine.compiled.intrinsics import raw
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, step
from graphkin_engine.index.graphs import Graphs, far_ends
from graphkin_engine.model.system import forking

_LONGEST = 8
ALL_LENGTHS = (2 << _LONGEST) - 1
_MOST_STEPS = 2048  # from one vertex
_SYSTEM_SIZES = np.array([1, 6, 10, 14, 18, 26, 1 << 30])  # few, since each makes further types


class Rings(NamedTuple):
    """For each vertex. Where a molecule `has_other_cycles` than RDKit sees, nothing is ruled out."""

    has_other_cycles: Array  # bool; as one through a dative bond
    lengths: Array  # int32, a bit for the length of each short cycle through it
    system: Array  # at least the number of atoms that ring bonds connect it with, itself included


def rings_of(graphs: Graphs, is_in_ring: Array) -> Rings:
    """Without other cycles each bond outside the rings is a bridge, and leaving it out adds one component."""
    with forking.importing:
        from scipy.sparse import coo_array, csgraph  # it is slow to import

    row, rows = owners(graphs.vertex_start), len(graphs.vertex_start) - 1
    near, far = owners(graphs.edge_start), far_ends(graphs)

    def components(edges: Array | slice) -> tuple[Array, Array]:
        matrix = coo_array((np.ones(len(near), bool)[edges], (near[edges], far[edges])), (len(row), len(row)))
        component = csgraph.connected_components(matrix, directed=False)[1]
        return component, np.bincount(row[np.unique(component, return_index=True)[1]], minlength=rows)

    (system, systems), (_, molecules) = components(is_in_ring), components(slice(None))
    has_others = (systems - molecules != np.bincount(row[near[~is_in_ring]], minlength=rows) // 2)[row]
    lengths = cycle_lengths(graphs.edge_start, far, is_in_ring, ALL_LENGTHS)
    sizes = _SYSTEM_SIZES[np.where(has_others, -1, _SYSTEM_SIZES.searchsorted(np.bincount(system))[system])]
    return Rings(has_others, np.where(has_others, ALL_LENGTHS, lengths), sizes.astype(np.int32))


def cycle_lengths(edge_start: Array, far: Array, is_used: Array, if_tangled: int) -> Array:
    """Along the half-edges that are used. A vertex whose search is given up gets the bits of `if_tangled` too."""
    lengths, scratch = np.zeros(len(edge_start) - 1, np.int32), np.empty(2 * _LONGEST, np.int32)
    _find_lengths(edge_start, far, is_used, if_tangled, scratch, lengths)
    return lengths


@monomorphic
@kernel
def _find_lengths(edge_start: Array, far: Array, is_used: Array, if_tangled: int, path: Array, lengths: Array) -> None:
    """`path` holds the vertices of a walk, and then the next half-edge of each."""
    edge_start, far, is_used, path = raw(edge_start), raw(far), raw(is_used), raw(path)
    for origin in range(len(lengths)):
        last, steps = 0, 0
        path[0], path[_LONGEST] = origin, edge_start[origin]
        while last >= 0 and steps < _MOST_STEPS:
            edge, steps = path[_LONGEST + last], steps + 1
            if edge == edge_start[path[last] + 1]:
                last -= 1
                continue
            path[_LONGEST + last] += 1
            if is_used[edge] and far[edge] == origin and last > 1:
                lengths[origin] |= 2 << last
            elif is_used[edge] and last + 1 < _LONGEST and not _is_on(path, last, far[edge]):
                last += 1
                path[last], path[_LONGEST + last] = far[edge], edge_start[far[edge]]
        lengths[origin] |= if_tangled if last >= 0 else 0


@step
def _is_on(path: Array, last: int, vertex: int) -> bool:
    is_on = False
    for at in range(last + 1):
        is_on |= path[at] == vertex
    return is_on
