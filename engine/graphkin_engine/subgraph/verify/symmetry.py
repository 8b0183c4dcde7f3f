"""The query's automorphisms, for `unique`.

Two matches cover the same vertices and edges exactly when they differ by an automorphism of the query. Fix one vertex
after another; if each must have a lower image than the rest of its orbit, just one match of every such class is left
(Grochow and Kellis). The orbits' sizes multiply to the number of automorphisms.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import number_distinct
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.graphs import NO_EDGE, encode
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import NOTHING_YET, Part
from graphkin_engine.running.run import Run
from graphkin_engine.running.verifying import new_job
from graphkin_engine.subgraph.bounds.constraints import NO_CONSTRAINTS
from graphkin_engine.subgraph.bounds.pattern import Pattern, prepare
from graphkin_engine.subgraph.verify.matcher import Rules
from graphkin_engine.subgraph.verify.task import NO_PATHS, Task
from graphkin_engine.subgraph.verify.verifier import VERIFIER

NO_ORDER = np.zeros(0, np.int8)


class Symmetry(NamedTuple):
    automorphisms: int
    order: Array  # as in `Rules`


def _folded(query: Packed) -> Pattern:
    """The query's skeleton, with each loop folded into its vertex's label and both arcs into each half-edge's."""
    same = np.arange(max(len(query.vertex_names), len(query.edge_names)), dtype=np.int32)
    encoded = encode(query, same, same)
    pattern, arcs = prepare(encoded, NO_CONSTRAINTS), encoded.arcs
    graph = pattern.graph
    if arcs.loops:
        graph.vertex_label[:] = number_distinct([graph.vertex_label, arcs.label[: arcs.loops]])[0]
    if arcs.is_directed:
        graph.edge_label[:] = np.unique(arcs.label[arcs.loops :].view(np.int64), return_inverse=True)[1]
        pattern.matrix[pattern.matrix != NO_EDGE] = graph.edge_label
    return pattern


def find_symmetry(query: Packed, run: Run) -> Generator[Part, None, Symmetry]:
    """Yields only so that it can be stopped."""
    pattern, count = _folded(query), query.order
    matrix, order, automorphisms = pattern.matrix.reshape(count, count), np.zeros((count, count), np.int8), 1
    colours = yield from _refined(pattern, pattern.graph.vertex_label)
    for u in range(count):
        alike = np.flatnonzero(colours == colours[u])[1:]  # the earlier vertices have colours of their own
        if not len(alike):
            continue
        differs = matrix[alike] != matrix[u]
        differs[range(len(alike)), alike], differs[:, u] = False, matrix[alike, u] != matrix[u, alike]
        orbit = alike[~differs.any(axis=1)].tolist()  # twins need no search
        for w in alike[differs.any(axis=1)].tolist():
            if (yield from _can_swap_to(pattern, colours, u, w, run)):
                orbit.append(w)
        order[u, orbit], order[orbit, u] = 1, -1
        automorphisms *= 1 + len(orbit)
        colours = yield from _refined(pattern, _singled_out(colours, u))
    return Symmetry(automorphisms, order.ravel())


def _singled_out(colours: Array, u: int) -> Array:
    result = colours.copy()
    result[u] = len(colours)
    return result


def _refined(pattern: Pattern, colours: Array) -> Generator[Part, None, Array]:
    """Split colours by a hash of each vertex's neighbours. Automorphisms that kept the old colours keep the new."""
    graph, distinct = pattern.graph, 0
    while True:
        classes, colours = np.unique(colours, return_inverse=True)
        if len(classes) in (distinct, pattern.order):
            return colours.astype(np.int32)
        distinct = len(classes)
        hashes = (colours[graph.neighbour] << 21 | graph.edge_label) + 1
        for _ in range(2):
            hashes = (hashes ^ hashes >> 31) * 0x2545F4914F6CDD1D
        sums = np.concatenate([[0], np.cumsum(hashes)])
        colours = colours << 48 | np.diff(sums[graph.edge_start]) >> 16 & (1 << 48) - 1
        yield NOTHING_YET


def _can_swap_to(pattern: Pattern, colours: Array, u: int, w: int, run: Run) -> Generator[Part, None, bool]:
    """Whether an automorphism that keeps the colours takes u to w: a match of the query in itself."""
    source, target = (pattern.graph._replace(vertex_label=_singled_out(colours, each)) for each in (u, w))
    rules, matches = Rules(False, False, NO_ORDER, False, 1), 0
    task = Task(target, NO_PATHS, pattern._replace(graph=source), NO_PATHS, rules, False)
    sizes = pattern.order, pattern.size, pattern.order
    for (found,) in VERIFIER.run(run, task, new_job(np.zeros(1, np.int32)), sizes):
        matches += len(found.rows)
        yield NOTHING_YET
    return matches > 0
