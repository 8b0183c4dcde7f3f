"""The edit distance of one pair of graphs, or bounds on it when time runs out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.ged.bounds.query import prepare_query
from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.ged.priced import verifier as priced
from graphkin_engine.ged.priced.edit_path import Editor, labels_of, listed, mapping_of
from graphkin_engine.ged.priced.gains import Problem
from graphkin_engine.ged.priced.prices import price_lists
from graphkin_engine.ged.priced.problem import new_problem, unpriceable
from graphkin_engine.ged.priced.typed import editor_for
from graphkin_engine.ged.relaxed import verifier as relaxed
from graphkin_engine.ged.relaxed.program import fits
from graphkin_engine.ged.verify import verifier as unit
from graphkin_engine.index.build import segment_of
from graphkin_engine.index.bundles import bundled
from graphkin_engine.index.graphs import sizes
from graphkin_engine.index.segment import View
from graphkin_engine.model.attributes import require_numbers
from graphkin_engine.model.costs import UNIT_COSTS, EditCosts
from graphkin_engine.model.details import NO_DETAILS
from graphkin_engine.model.limits import MAX_QUERY_VERTICES, check_limit
from graphkin_engine.model.mappings import VertexMapping, named
from graphkin_engine.model.packing import EdgeColumns, Packed, pack
from graphkin_engine.model.price_range import UNITS, too_costly
from graphkin_engine.model.result import Distance
from graphkin_engine.running.pacing import finish
from graphkin_engine.running.run import SLICE, clock
from graphkin_engine.running.verifying import Worker, new_job

_DIVE_SHARE, _LONGEST_DIVE = 0.2, 2e8  # of the time allowed, and in nanoseconds
_FIRST_TRY, _GROWTH = 1e6, 3  # nanoseconds; and from one turn to the next
_PATIENCE, _LULL = 300.0, 24
_ROW = np.zeros(1, np.int32)


@dataclass
class _Bounds:
    """In units."""

    lower: int
    upper: int
    mapping: VertexMapping  # which costs no more than `upper`


def distance(a: Packed, b: Packed, costs: EditCosts | None, seconds: float) -> Distance:
    if costs is None:
        check_limit(min(a.order, b.order), MAX_QUERY_VERTICES, "vertices in the smaller graph of a pair")
    else:
        check_limit(a.order, MAX_QUERY_VERTICES, "vertices in the first graph of a pair with costs")
        for graph, what in ((a, "the first graph"), (b, "the second graph")):
            require_numbers(graph, (costs.vertex_attributes, costs.edge_attributes), what)
    compile_for(costs)
    return (_unit_distance if costs is None else partial(_priced_distance, costs))(a, b, clock() + seconds * 1e9)


def compile_for(costs: EditCosts | None) -> None:
    """The deadline starts once the code is ready."""
    _compile(costs is not None)


@cache
def _compile(is_priced: bool) -> None:
    vertex = pack([""], EdgeColumns([], [], []))
    (partial(_priced_distance, UNIT_COSTS) if is_priced else _unit_distance)(vertex, vertex, math.inf)
    view = View.whole(segment_of(["b"], [0], [vertex]))
    _Relaxation(_problem(view, vertex, UNIT_COSTS), _Bounds(0, 2 * UNITS, (None,))).work(math.inf)


def _problem(view: View, query: Packed, costs: EditCosts) -> Problem:
    return finish(new_problem(view, query, costs, price_lists(costs)))


def _unit_distance(a: Packed, b: Packed, deadline: float) -> Distance:
    small, large = (a, b) if a.order <= b.order else (b, a)
    view, query = View.whole(segment_of(["large"], [0], [large])), bundled(small)
    everything = small.order + small.size + large.order + large.size
    bounds = _Bounds(0, everything * UNITS, tuple(range(small.order)))
    depth_first = partial(_unit_search, view, prepare_query(view.segment, query), view.segment.bundles_with(query))
    _close(bounds, depth_first, partial(_problem, view, query, UNIT_COSTS), (query, view), deadline)
    origin = {u: v for v, u in enumerate(bounds.mapping)}
    mapping = bounds.mapping if small is a else tuple(origin.get(u) for u in range(a.order))
    if a.is_multigraph:
        target = view if small is a else View.whole(segment_of(["b"], [0], [b]))
        edits = (editor := editor_for(target, bundled(a))).edits(editor.listed(target.segment, 0), mapping)
    else:
        edits = Editor(a, labels_of(b)).edits(listed(b), mapping)
    return _found(a, b, min(bounds.lower // UNITS, len(edits)), len(edits), mapping, edits)


def _priced_distance(costs: EditCosts, a: Packed, b: Packed, deadline: float) -> Distance:
    prices, view, query = price_lists(costs), View.whole(segment_of(["b"], [0], [b])), bundled(a)
    problem = finish(new_problem(view, query, costs, prices))
    if len(unpriceable(problem, view.live)):
        raise too_costly()
    vertices, edges = problem.vertices, problem.edges
    deleting = a.order * vertices.deletion + a.size * edges.deletion
    bounds = _Bounds(0, deleting + b.order * vertices.insertion + b.size * edges.insertion, (None,) * a.order)
    _close(bounds, partial(_priced_search, problem, (a.order, b.order)), lambda: problem, (query, view), deadline)
    editor = editor_for(view, query, costs, prices[1])
    edits = editor.edits(editor.listed(view.segment, 0), bounds.mapping)
    return _found(a, b, bounds.lower / UNITS, bounds.upper / UNITS, bounds.mapping, edits)


def _found(a: Packed, b: Packed, lower: float, upper: float, mapping: VertexMapping, edits: Any) -> Distance:
    own_names, names = ((graph.details or NO_DETAILS).names for graph in (a, b))
    images = {v: names[v] for v in mapping if v is not None and names and names[v]}
    return Distance(lower, upper, mapping, edits, named(mapping, own_names, images))


def _close(
    bounds: _Bounds,
    depth_first: Callable[[_Bounds, bool, float], None],
    problem: Callable[[], Problem],
    pair: tuple[Packed, View],
    deadline: float,
) -> None:
    """The two verifiers take turns that grow. The one whose bound was higher after the first gets most of the time.

    A depth-first search starts anew each time: a short dive for a good mapping, and then it raises the lower bound.
    """

    def take_turn(nanoseconds: float) -> None:
        end = min(clock() + nanoseconds, deadline)
        for is_dive, until in ((True, clock() + min((end - clock()) * _DIVE_SHARE, _LONGEST_DIVE)), (False, end)):
            if bounds.lower < bounds.upper:
                depth_first(bounds, is_dive, until)

    (query, (segment, _)), turn = pair, _FIRST_TRY
    if not fits(query.order, query.size, segment.orders[0], int(sizes(segment.graphs)[0])):
        return take_turn(math.inf)
    take_turn(turn)
    relaxation, depth_first_bound = None, bounds.lower
    while bounds.lower < bounds.upper and clock() < deadline:
        relaxation, turn = relaxation or _Relaxation(problem(), bounds), _GROWTH * turn
        is_favoured = relaxation.is_starting or relaxation.lower > depth_first_bound
        relaxation.work(min(clock() + (turn if is_favoured else turn / 8), deadline))
        take_turn(turn / 8 if is_favoured else turn)
    return None


class _Relaxation:
    def __init__(self, problem: Problem, bounds: _Bounds) -> None:
        own, stored = problem.query.graphs, problem.stored.graphs
        self._bounds, self._orders = bounds, (len(own.vertex_label), len(stored.vertex_label))
        lower, upper, within = np.array([[0], [bounds.upper], [bounds.upper]], np.int64)
        self._goal = relaxed.Goal(within, lower, upper, 1 << 60, _PATIENCE, _LULL)
        counts = self._orders[0], len(own.neighbour) // 2, self._orders[1], len(stored.neighbour) // 2
        self._worker = Worker(relaxed.VERIFIER, (problem, self._goal), new_job(_ROW, 1, self._orders[0]), counts)

    @property
    def lower(self) -> int:
        return int(self._goal.lower[0])

    @property
    def is_starting(self) -> bool:
        """Whether it has yet to branch."""
        return bool(self._worker.space.state[0]["depth"] == 0)

    def work(self, until: float) -> None:
        bounds = self._bounds
        while self._worker.has_more and bounds.lower < bounds.upper and clock() < until:
            self._goal.upper[0] = bounds.upper
            if len((found := self._worker.work(int(min(clock() + SLICE, until)))).rows):
                images: Array = found.mappings(self._orders[0])[-1]
                bounds.upper, bounds.mapping = int(found.values[-1]), mapping_of(images, self._orders[1])
            bounds.lower = min(max(bounds.lower, self.lower), bounds.upper)


def _settle(worker: Worker, deadline: float) -> Any:
    """Its space, once it has settled its one candidate or the time is up."""
    while not len(worker.work(int(min(clock() + SLICE, deadline))).rows) and worker.has_more and clock() < deadline:
        pass
    return worker.space


def _priced_search(problem: Problem, orders: tuple[int, int], bounds: _Bounds, is_dive: bool, until: float) -> None:
    goal = priced.Goal(bounds.upper - 1, np.empty(1, np.int64), not is_dive)
    space = _settle(Worker(priced.VERIFIER, (problem, goal), new_job(_ROW), orders), until)
    if (best := int(space.state[0]["best"])) < bounds.upper:
        bounds.upper, bounds.mapping = best, mapping_of(space.best[: orders[0]], orders[1])
    bounds.lower = min(max(bounds.lower, int(space.state[0]["lower"])), bounds.upper)


def _unit_search(view: View, query: Any, bundles: Any, bounds: _Bounds, is_dive: bool, until: float) -> None:
    """With the floor at the threshold the verifier does not deepen, and stops at the first mapping within it."""
    segment = view.segment
    while (lower := bounds.lower // UNITS) < (upper := bounds.upper // UNITS):
        goal = unit.Goal(_ROW, False, upper - 1 if is_dive else lower, upper - 1, True, bundles)
        arguments = segment.graphs, segment.arcs, segment.index(SCREEN), query, goal
        counts = unit.space_sizes(segment, query, _ROW, goal.within)
        space = _settle(Worker(unit.VERIFIER, arguments, new_job(_ROW), counts), until)
        progress, is_hit, is_paused = space.stack.progress[0], space.finds.length[0], space.state[0]["row"] == 0
        if is_hit or (is_paused and progress["upper"] < upper):
            bounds.upper = int(progress["upper"]) * UNITS
            bounds.mapping = mapping_of(space.stack.best[: query.order], segment.orders[0])
        if is_paused:
            bounds.lower = bounds.lower if is_dive else int(progress["lower"]) * UNITS
        elif not (is_dive and is_hit):
            bounds.lower = bounds.upper
        if clock() >= until:
            break
