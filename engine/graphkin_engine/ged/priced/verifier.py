"""The verifier under edit costs: branch and bound, with an explicit stack so that it can pause.

At each state it solves the assignment of the unmapped vertices with the greatest gain. That bounds the state, and its
duals bound each way to go on, so the query vertex with the fewest ways is mapped or deleted next.

Memory does not grow as query times graph. Where the assignment would be too large, each query vertex counts with its
best gain. Where the untried children are too many, a state lists a window of them, and is solved again for the next.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now, raw
from graphkin_engine.compiled.jit import Array, kernel, step, wide
from graphkin_engine.ged.bounds import hungarian
from graphkin_engine.ged.bounds.hungarian import Assignment
from graphkin_engine.ged.priced.gains import (
    DELETED,
    FREE,
    Problem,
    Unmapped,
    count_edges,
    list_unmapped,
    open_gain,
    sure_gains,
)
from graphkin_engine.index.graphs import order_of
from graphkin_engine.model.price_range import BEYOND
from graphkin_engine.running.verifying import Finds, Job, Verifier, full, new_finds, report, take

UNKNOWN = -1
IDLE, LISTING, FILLING, ASSIGNING, CHOOSING = range(5)
_WORK_BETWEEN_CLOCKS = 5_000
MOST_CELLS, MANY_CHILDREN, WINDOW = 1 << 24, 1 << 20, 1024
_OF_PAIR = ("at", "first", "order", "step_work", "lower", "limit", "best", "nearest", "root", "budget")
_OF_STATE = ("phase", "depth", "rows", "columns", "row", "bound", "first_column")
STATE = np.dtype([(name, np.int64) for name in _OF_PAIR + _OF_STATE], align=True)
# `cost` is that of deleting and inserting all that is not mapped yet. The children from `first` to `end` are untried,
# and so are the columns from `resume` on, unless that is 0.
FRAME = np.dtype([(name, np.int64) for name in ("cost", "vertex", "first", "end", "resume")], align=True)
CHILD = np.dtype([(name, np.int64) for name in ("bound", "image", "gain")], align=True)


class Goal(NamedTuple):
    within: int
    lower: Array  # int64, for each candidate once it is settled: a bound above `within`, or BEYOND for a hit
    deepens: bool  # if not, the limit starts at `within`, which soon gives some mapping
    budget: int = 1 << 60  # nanoseconds, after which a candidate is given up with the bound that it has


class Workspace(NamedTuple):
    """One worker's memory, for a query with n vertices and graphs with up to N."""

    own: Unmapped
    other: Unmapped
    assignment: (
        Assignment  # int64, of minus the gains. It has a column more than either side, which stands for deleting
    )
    gains: Array  # int64 [N], scratch
    row_best: Array  # int64 [n], the greatest gain in each row
    row_ties: Array  # int64 [n], how many columns have it; only where no assignment is solved
    frames: Array  # FRAME [n + 1]
    children: Array  # CHILD
    best: Array  # int64 [n], the mapping that costs `state.best`
    finds: Finds
    # STATE [1]. Candidate `at` is no nearer than `lower`. This round seeks a mapping within `limit`, and `nearest` is
    # the least bound that it has cut off. The state at `depth` is in a `phase`, which has come to `row`.
    state: Array
    most_cells: int  # of an assignment that is solved
    many_children: int  # past so many in all, a state lists only a `window` of them
    window: int


def new_workspace(query_order: int, order: int) -> Workspace:
    width = max(query_order, order) + 1
    own, other = (Unmapped(*side) for side in np.empty((2, len(Unmapped._fields), width), np.int64))
    gains, row_best, row_ties, best, *vectors = np.empty((10, width), np.int64)
    assignment = Assignment(np.empty(min(query_order * width, max(MOST_CELLS, width)), np.int64), *vectors)
    frames = np.empty(query_order + 1, FRAME)
    children = np.empty(min(query_order * width, MANY_CHILDREN + query_order * WINDOW), CHILD)
    state, limits = np.zeros(1, STATE), (MOST_CELLS, MANY_CHILDREN, WINDOW)
    return Workspace(
        own, other, assignment, gains, row_best, row_ties, frames, children, best, new_finds(np.int64), state, *limits
    )


@kernel
def verify(problem: Problem, goal: Goal, job: Job, space: Workspace, until: int) -> bool:
    problem, goal, job, space = raw(problem), raw(goal), raw(job), raw(space)
    state, work, moment = space.state[0], 0, now()
    while True:
        if state.phase == IDLE:
            if full(job, space.finds):
                return True
            state.at, end = take(job)
            if state.at == end:
                return False
            _admit(problem, goal, job.rows[state.at], space, state)
            state.budget, moment = goal.budget, now()
        elif state.phase == CHOOSING:
            _go_on(problem, goal, job, space, state)
        elif state.phase == LISTING:
            _list(problem, space, state)
        else:
            _tighten(problem, space, state)
        work += state.step_work + (7 * state.order if state.phase == ASSIGNING else 0)
        if work > _WORK_BETWEEN_CLOCKS:
            work, before, moment = 0, moment, now()
            state.budget -= moment - before
            if state.budget <= 0 and state.phase != IDLE:
                goal.lower[state.at], state.phase = state.lower, IDLE
            if moment >= until:
                return True


@step
def _admit(problem: Problem, goal: Goal, row: int, space: Workspace, state: Any) -> None:
    own_order = wide(problem.query.graphs.vertex_start[1])
    state.first, state.order = problem.stored.graphs.vertex_start[row], order_of(problem.stored.graphs, row)
    for u in range(own_order):
        space.own.partner[u] = FREE
    for v in range(state.order):
        space.other.partner[v] = FREE
    own_edges = count_edges(problem.query, wide(0))
    edges = count_edges(problem.stored, row)
    deleting = own_order * problem.vertices.deletion + own_edges * problem.edges.deletion
    space.frames[0].cost = deleting + state.order * problem.vertices.insertion + edges * problem.edges.insertion
    space.frames[0].first = space.frames[0].resume = state.lower = state.depth = 0
    state.step_work = 16 + state.order + (own_edges + edges >> 4)
    state.limit, state.best, state.nearest = goal.within - goal.within % problem.quantum, BEYOND, BEYOND
    state.root, state.phase = UNKNOWN if goal.deepens else 0, LISTING


@step
def _list(problem: Problem, space: Workspace, state: Any) -> None:
    """Enter the state at this depth. If the whole query is mapped, its cost is known."""
    own_order, frame = wide(problem.query.graphs.vertex_start[1]), space.frames[state.depth]
    frame.end, state.first_column, frame.resume = frame.first, frame.resume, 0
    if state.depth < own_order:
        own, stored = problem.query.unbundled.graphs, problem.stored.unbundled.graphs
        state.rows = list_unmapped(own, problem.query.arcs.is_directed, wide(0), own_order, space.own)
        state.columns = list_unmapped(stored, problem.query.arcs.is_directed, state.first, state.order, space.other)
        state.phase, state.row, state.bound = FILLING, 0, frame.cost
        hungarian.start(space.assignment, max(state.rows, state.columns) + 1)
        return
    state.phase = CHOOSING
    if not _is_cut(state, frame.cost):
        state.best, state.limit = frame.cost, frame.cost - problem.quantum
        for u in range(own_order):
            space.best[u] = space.own.partner[u]


@step
def _is_cut(state: Any, bound: int) -> bool:
    if bound > state.limit:
        state.nearest = min(state.nearest, bound)
    return bound > state.limit


@step
def _tighten(problem: Problem, space: Workspace, state: Any) -> None:
    """Fill one row of gains, or assign one. A row that is filled and not yet assigned counts with its best gain."""
    row, width = state.row, max(state.rows, state.columns) + 1
    state.row, is_solved = (row + 1) % state.rows, state.rows * width <= space.most_cells
    if state.phase == FILLING:
        sure_gains(problem, state.first, space.own, space.other, space.own.vertex[row], state.columns, space.gains)
        best, costs, start = 0, space.assignment.cost, row * width if is_solved else 0
        for column in range(state.columns):
            gain = max(space.gains[column] + open_gain(problem.edges, space.own, row, space.other, column), 0)
            costs[start + column], best = -gain, max(best, gain)
        for column in range(state.columns, width):
            costs[start + column] = 0
        if not is_solved:
            space.assignment.row_dual[row], space.row_ties[row] = -best, 0
            for column in range(state.columns):
                space.row_ties[row] += costs[column] == -best
        space.row_best[row], state.bound = best, state.bound - best
        state.phase = FILLING if state.row else ASSIGNING
        return
    if is_solved:
        state.bound += space.row_best[row] + hungarian.add_row(space.assignment, width, row)
    if _is_cut(state, state.bound):
        state.phase = CHOOSING
    elif not state.row:
        if state.root == UNKNOWN:
            state.root = state.lower = state.limit = state.bound + -state.bound % problem.quantum
        frame = space.frames[state.depth]
        if not state.first_column:
            frame.vertex = space.own.vertex[_hardest_row(space, state, width, is_solved)]
        _branch(problem, space, state, frame)
        state.phase = CHOOSING


@step
def _hardest_row(space: Workspace, state: Any, width: int, is_solved: bool) -> int:
    solved, room, row, fewest = space.assignment, state.limit - state.bound, 0, BEYOND
    for each in range(state.rows):
        ways, dual = 0 if is_solved else space.row_ties[each], solved.row_dual[each]
        for column in range(state.columns if is_solved else 0):
            ways += solved.cost[each * width + column] - dual - solved.column_dual[column] <= room
        score = 64 * (ways + (-dual <= room)) - min(space.own.leaving[each] + space.own.entering[each], 63)
        if score < fewest:
            row, fewest = each, score
    return row


@step
def _branch(problem: Problem, space: Workspace, state: Any, frame: Any) -> None:
    """Forcing a pair into the assignment costs at least its reduced cost."""
    solved, row = space.assignment, space.own.place[frame.vertex]
    deleted = state.bound - solved.row_dual[row]
    if not state.first_column:
        _offer(space, state, frame, deleted, wide(DELETED), wide(0))
    sure_gains(problem, state.first, space.own, space.other, frame.vertex, state.columns, space.gains)
    for column in range(state.first_column, state.columns):
        if frame.end >= space.many_children and frame.end - frame.first >= space.window:
            frame.resume = column
            break
        v, gain = space.other.vertex[column], space.gains[column]
        back = problem.stored.twin[state.first + v]  # of twins, only the first free one is tried
        if not (back and space.other.partner[v - back] == FREE):
            hoped = gain + open_gain(problem.edges, space.own, row, space.other, column)
            _offer(space, state, frame, deleted - solved.column_dual[column] - hoped, v, gain)


@step
def _offer(space: Workspace, state: Any, frame: Any, bound: int, image: int, gain: int) -> None:
    if not _is_cut(state, bound):
        child = space.children[frame.end]
        child.bound, child.image, child.gain = bound, image, gain
        frame.end += 1


@step
def _go_on(problem: Problem, goal: Goal, job: Job, space: Workspace, state: Any) -> None:
    """Step into the most promising child of this state, or else back to the state before."""
    frame, best = space.frames[state.depth], space.frames[state.depth].first
    for at in range(frame.first + 1, frame.end):
        child, rival = space.children[at], space.children[best]
        if (child.bound, -child.gain) < (rival.bound, -rival.gain):
            best = at
    if best < frame.end and state.limit >= state.lower and not _is_cut(state, space.children[best].bound):
        child, after = space.children[best], space.frames[state.depth + 1]
        space.own.partner[frame.vertex] = child.image
        if child.image != DELETED:
            space.other.partner[child.image] = frame.vertex
        frame.end -= 1
        after.cost, after.first, after.resume = frame.cost - child.gain, frame.end, 0
        space.children[best] = space.children[frame.end]
        state.depth, state.phase = state.depth + 1, LISTING
    elif frame.resume and state.limit >= state.lower:
        state.phase = LISTING
    elif state.depth:
        state.depth -= 1
        u = space.frames[state.depth].vertex
        if space.own.partner[u] != DELETED:
            space.other.partner[space.own.partner[u]] = FREE
        space.own.partner[u] = FREE
    else:
        frame.resume = 0
        _end_round(problem, goal, job, space, state)


@step
def _end_round(problem: Problem, goal: Goal, job: Job, space: Workspace, state: Any) -> None:
    """The slack above the first bound at least doubles with each round, so a near graph is found with little."""
    state.lower = state.best if state.best < BEYOND else state.nearest + -state.nearest % problem.quantum
    if state.best < BEYOND:
        report(job, space.finds, job.rows[state.at], state.best, space.best)
    if state.best < BEYOND or state.lower > goal.within:
        goal.lower[state.at], state.phase = BEYOND if state.best < BEYOND else state.lower, IDLE
        return
    limit = min(max(state.lower, 2 * state.limit - state.root), goal.within)
    state.limit, state.nearest, state.phase = limit - limit % problem.quantum, BEYOND, LISTING


VERIFIER = Verifier(verify, new_workspace, (64, 256))
