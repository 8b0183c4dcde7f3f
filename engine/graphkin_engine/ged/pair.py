"""The edit distance of one pair of graphs, or bounds on it when time runs out."""

import math
from functools import cache
from typing import Any

import numpy as np

from graphkin_engine.ged.bounds.query import prepare_query
from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.ged.priced import verifier as priced_verifier
from graphkin_engine.ged.priced.edit_path import Editor, labels_of, listed, mapping_of
from graphkin_engine.ged.priced.prices import price_lists
from graphkin_engine.ged.priced.problem import new_problem, unpriceable
from graphkin_engine.ged.priced.typed import editor_for
from graphkin_engine.ged.verify.verifier import VERIFIER, Goal, space_sizes
from graphkin_engine.index.build import segment_of
from graphkin_engine.index.bundles import bundled
from graphkin_engine.index.segment import View
from graphkin_engine.model.attributes import require_numbers
from graphkin_engine.model.costs import EditCosts
from graphkin_engine.model.details import NO_DETAILS
from graphkin_engine.model.edits import EditRuns
from graphkin_engine.model.limits import MAX_QUERY_VERTICES, check_limit
from graphkin_engine.model.mappings import VertexMapping, named
from graphkin_engine.model.packing import EdgeColumns, Packed, pack
from graphkin_engine.model.price_range import UNITS, too_costly
from graphkin_engine.model.result import Distance
from graphkin_engine.running.pacing import finish
from graphkin_engine.running.run import SLICE, clock
from graphkin_engine.running.verifying import Worker, new_job

_DIVE_SHARE, _LONGEST_DIVE = 0.2, 0.2  # of the time allowed, and in seconds


def distance(a: Packed, b: Packed, costs: EditCosts | None, seconds: float) -> Distance:
    """A short dive finds a good mapping; then the lower bound rises until it meets that mapping's cost."""
    if costs is None:
        check_limit(min(a.order, b.order), MAX_QUERY_VERTICES, "vertices in the smaller graph of a pair")
    else:
        check_limit(a.order, MAX_QUERY_VERTICES, "vertices in the first graph of a pair with costs")
        for graph, what in ((a, "the first graph"), (b, "the second graph")):
            require_numbers(graph, (costs.vertex_attributes, costs.edge_attributes), what)
    compile_for(costs)
    return _distance(a, b, costs, clock() + seconds * 1e9)


def compile_for(costs: EditCosts | None) -> None:
    """The deadline starts once the code is ready."""
    _compile(costs is not None)


@cache
def _compile(is_priced: bool) -> None:
    vertex = pack([""], EdgeColumns([], [], []))
    _distance(vertex, vertex, EditCosts() if is_priced else None, math.inf)


def _distance(a: Packed, b: Packed, costs: EditCosts | None, deadline: float) -> Distance:
    if costs is not None:
        return _priced_distance(a, b, costs, deadline)
    if a.order <= b.order:
        lower, mapping = _bounds(a, b, deadline)
    else:
        lower, backwards = _bounds(b, a, deadline)
        origin = {u: v for v, u in enumerate(backwards)}
        mapping = tuple(origin.get(u) for u in range(a.order))
    edits = _edits(a, b, mapping) if a.is_multigraph else Editor(a, labels_of(b)).edits(listed(b), mapping)
    return _found(a, b, min(lower, len(edits)), len(edits), mapping, edits)


def _edits(a: Packed, b: Packed, mapping: VertexMapping) -> EditRuns:
    view = View.whole(segment_of(["b"], [0], [b]))
    editor = editor_for(view, bundled(a))
    return editor.edits(editor.listed(view.segment, 0), mapping)


def _found(a: Packed, b: Packed, lower: float, upper: float, mapping: VertexMapping, edits: Any) -> Distance:
    own_names, names = ((graph.details or NO_DETAILS).names for graph in (a, b))
    images = {v: names[v] for v in mapping if v is not None and names and names[v]}
    return Distance(lower, upper, mapping, edits, named(mapping, own_names, images))


def _phases(deadline: float) -> list[tuple[bool, float]]:
    """Whether each is the dive, and when it ends."""
    return [(True, clock() + min((deadline - clock()) * _DIVE_SHARE, _LONGEST_DIVE * 1e9)), (False, deadline)]


def _settle(worker: Worker, deadline: float) -> Any:
    """Its space, once it has settled its one candidate or the time is up."""
    while not len(worker.work(int(min(clock() + SLICE, deadline))).rows) and worker.has_more and clock() < deadline:
        pass
    return worker.space


def _priced_distance(a: Packed, b: Packed, costs: EditCosts, end: float) -> Distance:
    prices, view, query = price_lists(costs), View.whole(segment_of(["b"], [0], [b])), bundled(a)
    problem, row = finish(new_problem(view, query, costs, prices)), np.zeros(1, np.int32)
    if len(unpriceable(problem, row)):
        raise too_costly()
    editor = editor_for(view, query, costs, prices[1])
    mapping: VertexMapping = (None,) * a.order
    vertices, edges = problem.vertices, problem.edges
    deleting = a.order * vertices.deletion + a.size * edges.deletion
    lower, upper = 0, deleting + b.order * vertices.insertion + b.size * edges.insertion
    for is_dive, deadline in _phases(end):
        if lower < upper:
            goal = priced_verifier.Goal(upper - 1, np.empty(1, np.int64), not is_dive)
            space = _settle(
                Worker(priced_verifier.VERIFIER, (problem, goal), new_job(row), (a.order, b.order)), deadline
            )
            if (best := int(space.state[0]["best"])) < upper:
                upper, mapping = best, mapping_of(space.best[: a.order], b.order)
            lower = min(int(space.state[0]["lower"]), upper)
    return _found(a, b, lower / UNITS, upper / UNITS, mapping, editor.edits(editor.listed(view.segment, 0), mapping))


def _bounds(small: Packed, large: Packed, end: float) -> tuple[int, VertexMapping]:
    segment = segment_of(["large"], [0], [large])
    own, row = bundled(small), np.zeros(1, np.int32)
    query, bundles = prepare_query(segment, own), segment.bundles_with(own)
    mapping: VertexMapping = tuple(range(small.order))
    lower, upper = 0, small.order + small.size + large.order + large.size
    for is_dive, deadline in _phases(end):
        # With the floor at the threshold the verifier does not deepen, and stops at the first mapping within it.
        while lower < upper:
            goal = Goal(row, False, upper - 1 if is_dive else lower, upper - 1, True, bundles)
            arguments = segment.graphs, segment.arcs, segment.index(SCREEN), query, goal
            sizes = space_sizes(segment, query, row, goal.within)
            space = _settle(Worker(VERIFIER, arguments, new_job(row), sizes), deadline)
            progress, is_hit, is_paused = space.stack.progress[0], space.finds.length[0], space.state[0]["row"] == 0
            if is_hit or (is_paused and progress["upper"] < upper):
                upper, mapping = int(progress["upper"]), mapping_of(space.stack.best[: small.order], large.order)
            if is_paused:
                lower = lower if is_dive else int(progress["lower"])
            elif not (is_dive and is_hit):
                lower = upper
            if clock() >= deadline:
                break
    return lower, mapping
