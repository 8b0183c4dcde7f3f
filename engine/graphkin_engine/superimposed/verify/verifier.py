"""Takes candidates to their true distances. Both searches keep an explicit stack, so that they can pause."""

from typing import Any

import numpy as np

from graphkin_engine.compiled.intrinsics import now, prefetch, raw
from graphkin_engine.compiled.jit import kernel, monomorphic, step
from graphkin_engine.index.graphs import order_of, prefetch_graphs
from graphkin_engine.running.verifying import Job, Verifier, full, report, take
from graphkin_engine.superimposed.costs.units import least_distance
from graphkin_engine.superimposed.verify import large, small
from graphkin_engine.superimposed.verify.problem import IDLE, MOST_BITS, Goal, Problem, Workspace, new_workspace, push

_STEPS_BETWEEN_CLOCKS = 4096


@monomorphic
@kernel
def verify(problem: Problem, goal: Goal, job: Job, space: Workspace, until: int) -> bool:
    problem, goal, job, space = raw(problem), raw(goal), raw(job), raw(space)
    state, steps = space.state[0], _STEPS_BETWEEN_CLOCKS
    while True:
        if state.top == IDLE:
            if state.at == state.end:
                state.at, state.end = take(job)
                if state.at == state.end:
                    return False
            _admit(problem, goal, job, space, state)
            steps -= problem.pattern.order
        if state.top != IDLE and _is_small(problem, state):
            steps = small.descend(problem, goal, space, steps)
        elif state.top != IDLE:
            steps = large.descend(problem, goal, space, steps)
        if state.top == IDLE:
            bound = max(least_distance(state.nearest), goal.threshold.beyond)
            goal.lower[state.at], state.at = np.inf if state.best < np.inf else bound, state.at + 1
            if state.best < np.inf:
                report(job, space.finds, job.rows[state.at - 1], state.best, space.best)
                if full(job, space.finds):
                    return True
        if steps <= 0:
            if now() >= until:
                return True
            steps = _STEPS_BETWEEN_CLOCKS


@step
def _is_small(problem: Problem, state: Any) -> bool:
    return state.order <= MOST_BITS and problem.pattern.order > 0


@step
def _admit(problem: Problem, goal: Goal, job: Job, space: Workspace, state: Any) -> None:
    """Make the next candidate the one in progress, unless the query's shape cannot fit it."""
    graphs, row = problem.graphs, job.rows[state.at]
    prefetch_graphs(graphs, job.rows, state.at, job.length)
    ahead = graphs.vertex_start[job.rows[min(state.at + 4, job.length - 1)]]
    for line in range(0, 40, 8):
        prefetch(problem.signature, ahead + line)
    state.first = graphs.vertex_start[row]
    state.order = order_of(graphs, row)
    state.best = np.inf
    state.nearest = np.inf
    state.doubt = goal.threshold.doubt
    state.limit = goal.threshold.limit
    if _is_small(problem, state):
        small.begin(problem, space, state)
    else:
        state.top = 0
        push(space, 0, 0, 0, 0, 0.0)


VERIFIER = Verifier(verify, new_workspace, (MOST_BITS,))
