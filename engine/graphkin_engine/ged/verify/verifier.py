"""Takes candidates through the branch bound and the verifier, to their true distances."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now, prefetch, raw
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, step, wide
from graphkin_engine.ged.bounds.branch import BranchSpace, branch_bound, empty_branch, new_branch_space, potential
from graphkin_engine.ged.bounds.counts import FAR
from graphkin_engine.ged.bounds.query import Query, query_branch
from graphkin_engine.ged.bounds.screen import Screen, branch_at, half_edits
from graphkin_engine.ged.verify.arc_edits import Stored, count_extras, count_parallel, stored_at
from graphkin_engine.ged.verify.depth_first import Stack, descend, new_stack, restart
from graphkin_engine.ged.verify.partial import Pair, load_side, new_pair
from graphkin_engine.ged.verify.priority import set_priorities
from graphkin_engine.index.arcs import Arcs
from graphkin_engine.index.bundles import NO_BUNDLES, Bundles
from graphkin_engine.index.graphs import Graphs, order_of, size_of
from graphkin_engine.index.segment import Segment
from graphkin_engine.running.verifying import Finds, Job, Verifier, full, new_finds, report, take

_FIELDS = ("at", "budget", "row", "potential", "extras", "passed", "nearest", "verify_time")
STATE = np.dtype([(name, np.int64) for name in _FIELDS], align=True)
IDLE = -1
_USUAL_ORDER, _USUAL_SIZE = 256, 2048


class Goal(NamedTuple):
    upper: Array  # int32, a known upper bound for each candidate's skeleton, if it `has_upper`
    has_upper: bool
    floor: int  # every candidate is known to be at least this far
    within: int
    wants_mapping: bool
    bundles: Bundles = NO_BUNDLES  # the segment's and the query's
    only_bounds: bool = False  # then each candidate that passes the branch bound is reported
    budget: int = 0  # unless 0: the nanoseconds after which a candidate is given up
    lower: Array = np.zeros(0, np.int64)  # with a budget: a known bound for each candidate, which is raised


class Workspace(NamedTuple):
    """One worker's memory."""

    branches: BranchSpace
    pair: Pair
    stack: Stack
    finds: Finds  # an image past the graph's last vertex stands for a deletion
    # STATE [1]. `row` is the candidate in progress, or IDLE; it is the job's `at`, and has a `budget` left. The last
    # three tell of the last call: how many passed the branch bound, and the least distance that a refused one can have.
    state: Array


def new_workspace(query_order: int, query_size: int, order: int, size: int) -> Workspace:
    pair, stack = new_pair(query_order, query_size, order, size), new_stack(query_order, query_size, order)
    return Workspace(
        new_branch_space(order), pair, stack, new_finds(np.int32), np.array([(0, 0, IDLE, 0, 0, 0, 0, 0)], STATE)
    )


def space_sizes(segment: Segment, query: Query, rows: Array, within: int) -> tuple[int, ...]:
    """A graph that is larger than the query by more than the threshold is refused unread."""
    order, size = query.order + within, query.size + within
    if order > _USUAL_ORDER or size > _USUAL_SIZE:
        first, last = segment.graphs.vertex_start[rows], segment.graphs.vertex_start[rows + 1]
        halves = segment.graphs.edge_start[last] - segment.graphs.edge_start[first]
        order = max(query.order, min(order, int((last - first).max())))
        size = max(query.size, min(size, int(halves.max()) // 2))
    return query.order, query.size, order, size


@monomorphic
@kernel
def verify(
    graphs: Graphs, arcs: Arcs, screen: Screen, query: Query, goal: Goal, job: Job, space: Workspace, until: int
) -> bool:
    graphs, screen, query, job, space = raw(graphs), raw(screen), raw(query), raw(job), raw(space)
    arcs, goal = raw(arcs), raw(goal)
    state, progress = space.state[0], space.stack.progress[0]
    state.passed = state.verify_time = 0
    state.nearest = FAR
    has_more, work = True, 0
    load_side(space.pair.query, query.graph, query.twin, wide(0), query.order, query)
    while True:
        if state.row == IDLE:
            at, end = take(job)
            if at == end:
                has_more = False
                break
            _admit(graphs, arcs, screen, query, goal, job, space, at)
            work += order_of(graphs, job.rows[at]) + query.order
            if state.row == IDLE and work < 256:
                continue
        work, moment = 0, now()
        if state.row != IDLE:
            started, pause = moment, min(until, moment + state.budget) if goal.budget else until
            is_settled = _settle(query, stored_at(graphs, arcs, goal.bundles, state.row), space, pause)
            moment = now()
            state.verify_time, state.budget = state.verify_time + moment - started, state.budget - moment + started
            if goal.budget:
                goal.lower[state.at] = progress.lower
            if not is_settled and (state.budget > 0 or not goal.budget):
                break
            row, state.row = state.row, IDLE
            if progress.upper > goal.within or not is_settled:
                state.nearest = min(state.nearest, progress.lower)
            else:
                report(job, space.finds, row, progress.upper, space.stack.best)
        if moment >= until or full(job, space.finds):
            break
    return has_more


@step
def _admit(
    graphs: Graphs, arcs: Arcs, screen: Screen, query: Query, goal: Goal, job: Job, space: Workspace, at: int
) -> None:
    """Refuse a candidate by its size or its branch bound, or else make it the one in progress."""
    state, pair, row = space.state[0], space.pair, wide(job.rows[at])
    first, order = graphs.vertex_start[row], order_of(graphs, row)
    ahead = graphs.vertex_start[job.rows[min(at + 2, job.length - 1)]]
    for line in range(0, 48, 16):
        prefetch(screen.branch, ahead + line)
        prefetch(graphs.edge_start, ahead + line)
    lower, side = abs(order - query.order) + abs(size_of(graphs, row) - query.size), 0
    if lower <= goal.within:
        halves, side = branch_bound(screen, first, order, query, space.branches, half_edits(), 2 * goal.within)
        lower = max(lower, (halves + 1) >> 1)
    if lower > goal.within:
        state.nearest = min(state.nearest, lower)
        if goal.budget:
            goal.lower[at] = lower
        return
    if goal.only_bounds:
        report(job, space.finds, row, lower, space.stack.best)
        return
    state.row, state.at, state.budget, state.passed = row, at, goal.budget, state.passed + 1
    lower = max(lower, goal.lower[at]) if goal.budget else lower
    padded = max(order, query.order)
    load_side(pair.graph, graphs, screen.twin, row, padded, query)
    state.potential = _set_potentials(screen, first, order, query, space, side)
    set_priorities(screen, first, order, query, pair)

    progress = space.stack.progress[0]
    own, theirs = stored_at(query.graph, query.arcs, goal.bundles, wide(0)), stored_at(graphs, arcs, goal.bundles, row)
    own_extras, extras = count_extras(own), count_extras(theirs)
    state.extras = own_extras - extras
    least = restart(pair, space.stack, query.order, padded, state.potential, state.extras)
    parallel = count_parallel(own, pair.query.partner, wide(-1)) + count_parallel(theirs, pair.graph.partner, wide(-1))
    progress.lower = max(max(lower, goal.floor), least + (parallel if query.order == 0 else 0))
    everything = order + size_of(graphs, row) + query.order + query.size + own_extras + extras + parallel
    progress.upper = min(goal.within, everything) + 1
    if goal.has_upper and not (arcs.loops | query.arcs.loops | goal.bundles.length):
        progress.upper = min(progress.upper, goal.upper[at] + goal.wants_mapping)  # a mapping has to be found anew
    if query.order == 0:
        progress.upper = progress.lower


@step
def _set_potentials(screen: Screen, first: int, order: int, query: Query, space: Workspace, side: int) -> int:
    """Give each vertex the potential of its branch, and return the query's sum less the graph's, padding included."""
    branches, groups, pair = space.branches, query.branches, space.pair
    of_empty = potential(branches, side, empty_branch())
    total = of_empty * (order - query.order)
    for group in range(groups.length):
        value = 0
        for member in range(groups.start[group], groups.start[group + 1]):
            u = groups.members[member]
            if member == groups.start[group] or group == 1:
                value = potential(branches, side, query_branch(query, u))
            pair.query.potential[u] = value
            total += value
    for v in range(order):
        group = groups.of_unit[screen.branch[first + v]]
        if group:
            pair.graph.potential[v] = pair.query.potential[groups.members[groups.start[group]]]
        else:
            pair.graph.potential[v] = potential(branches, side, branch_at(screen, screen.branch[first + v]))
        total -= pair.graph.potential[v]
    for v in range(order, query.order):
        pair.graph.potential[v] = of_empty
    return total


@step
def _settle(query: Query, stored: Stored, space: Workspace, until: int) -> bool:
    """Close the gap between `lower` and `upper`. Returns False if the clock reached `until` first.

    The limit deepens in steps of two, so that a near graph is found with little slack and a far one costs little
    more than its last round.
    """
    pair, padded = space.pair, max(stored.order, query.order)
    progress = space.stack.progress[0]
    while progress.lower < progress.upper:
        if progress.depth < 0:
            progress.limit = progress.lower + ((progress.upper - 1 - progress.lower) & 1)
        refuted = progress.limit
        if not descend(pair, space.stack, query, stored, until):
            return False
        progress.lower = min(refuted + 1, progress.upper)
        if progress.lower < progress.upper:
            restart(pair, space.stack, query.order, padded, space.state[0].potential, space.state[0].extras)
            if now() >= until:
                return False
    return True


VERIFIER = Verifier(verify, new_workspace, (_USUAL_ORDER, _USUAL_SIZE, _USUAL_ORDER, _USUAL_SIZE))
