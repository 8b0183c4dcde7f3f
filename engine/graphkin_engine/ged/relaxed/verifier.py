"""Branch and bound on the relaxation, with an explicit stack so that it can pause.

A state runs the solver in rounds, and takes a bound after each. Once the bound stops falling fast enough to cut the
state off, the solution is rounded, and a fractional pair is first fixed and then banned.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now, raw
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, step, wide
from graphkin_engine.ged.priced.gains import Problem
from graphkin_engine.ged.relaxed import duals, pdhg
from graphkin_engine.ged.relaxed.duals import FREE, Node, new_node
from graphkin_engine.ged.relaxed.pdhg import Solver, new_solver
from graphkin_engine.ged.relaxed.program import Program, cells_of, load, new_program
from graphkin_engine.ged.relaxed.rounding import Rounding, improve, new_rounding, only_fixed, round_solution
from graphkin_engine.running.verifying import Finds, Job, Verifier, full, new_finds, report, take

IDLE = -1
_CELLS_BETWEEN_CLOCKS = 200_000
_ROUND, _SHORT_ROUND, _SHORT_ROUNDS = 32, 12, 4  # steps. Most candidates fall at once, so the first rounds are short
_HORIZON = 7  # rounds: a state goes on while its bound, falling as it does, would cut it off within so many
_FIELDS = ("at", "depth", "steps", "rounds", "bound", "fall", "gained", "ends", "must_load", "folds")
STATE = np.dtype([(name, np.int64) for name in _FIELDS], align=True)
# The pair that a state branched on, whether it is now banned, and the least cost of the state's mappings.
FRAME = np.dtype([(name, np.int64) for name in ("vertex", "image", "is_banned", "lower")], align=True)


class Goal(NamedTuple):
    """Each array is int64, for each candidate. `within` and `upper` may be lowered between two calls."""

    within: Array  # no farther mapping is of interest
    lower: Array  # rises as the work goes on; in the end to `upper` or past `within`, unless the budget ran out
    upper: Array  # the cost of a known mapping. Each better one is reported
    budget: int  # nanoseconds for a candidate, after which it branches no more
    patience: float  # at the first state, the rounds that it goes on for while they gain an edge's worth
    lull: int  # and those without such a gain that it sits out, since the bound falls by fits and starts
    most_rounds: int = 0  # unless 0, it stops after so many, and does not branch
    only_bounds: bool = False  # then it looks for no mapping


class Workspace(NamedTuple):
    """One worker's memory."""

    program: Program
    solver: Solver
    node: Node
    rounding: Rounding
    frames: Array  # FRAME [n * m + 1]
    finds: Finds
    # STATE [1]. Candidate `at` is in progress unless that is IDLE. The state at `depth` has had so many `rounds`, and
    # `steps` of the next. Its mappings gain at most `bound`, which of late has had a `fall` in each round,
    # and fell fast enough in the round `gained`.
    state: Array


def new_workspace(n: int, e: int, m: int, f: int) -> Workspace:
    cells, state = int(cells_of(n, e, m, f)), np.zeros(1, STATE)
    state["at"] = IDLE
    parts = new_program(n, e, m, f), new_solver(cells), new_node(n, m, cells), new_rounding(n, m)
    return Workspace(*parts, np.empty(n * m + 1, FRAME), new_finds(np.int64), state)


@monomorphic
@kernel
def verify(problem: Problem, goal: Goal, job: Job, space: Workspace, until: int) -> bool:
    problem, goal, job, space = raw(problem), raw(goal), raw(job), raw(space)
    state, work = space.state[0], 0
    while not full(job, space.finds):
        if state.at == IDLE:
            at, end = take(job)
            if at == end:
                return False
            state.at, state.must_load, state.ends = at, True, now() + goal.budget
            state.folds = goal.only_bounds or (
                goal.upper[at] > goal.within[at] and not (goal.budget | goal.most_rounds)
            )
        if state.must_load:
            _load(problem, goal, wide(job.rows[state.at]), space, state)
        length = _ROUND if state.depth or state.rounds >= _SHORT_ROUNDS else _SHORT_ROUND
        pdhg.advance(space.program, space.solver, state.steps, state.steps + 1 == length)
        state.steps, work = state.steps + 1, work + space.program.shape[0].duals
        if state.steps == length:
            _end_round(problem, goal, job, space, state)
            work += _CELLS_BETWEEN_CLOCKS
        if work >= _CELLS_BETWEEN_CLOCKS:
            if now() >= until:
                break
            work = 0
    return True


@step
def _load(problem: Problem, goal: Goal, row: int, space: Workspace, state: Any) -> None:
    """Leaves are folded while the candidate may well be ruled out, and a bound is all that it takes."""
    load(space.program, problem, row, state.folds != 0)
    shape = space.program.shape[0]
    for at in range(shape.n * shape.m):
        space.node.banned[at] = 0
    for i in range(shape.n):
        space.node.fixed[i] = FREE
    pdhg.start(space.program, space.solver)
    state.depth, state.must_load, state.folds = 0, False, False
    _enter(space, state, goal.lower[state.at])


@step
def _enter(space: Workspace, state: Any, lower: int) -> None:
    space.frames[state.depth].lower, state.steps, state.rounds = lower, 0, 0
    duals.apply_bans(space.program, space.node, space.solver)
    pdhg.restart(space.program, space.solver)


@step
def _limit(problem: Problem, goal: Goal, at: int) -> int:
    """The greatest cost of a mapping that is worth finding."""
    limit = min(goal.within[at], goal.upper[at] - 1)
    return limit - limit % problem.quantum


@step
def _take_bound(problem: Problem, goal: Goal, space: Workspace, state: Any) -> bool:
    """Returns whether it is falling fast enough to go on with."""
    program, node, frame = space.program, space.node, space.frames[state.depth]
    shape, limit = program.shape[0], _limit(problem, goal, state.at)
    if not duals.price_pairs(program, node, space.solver):
        return False
    needed = shape.base - min(limit, shape.base)
    bound = duals.most_gain(program, node, needed)
    if bound >= needed and not shape.is_folded and duals.ban_hopeless(program, node, bound - needed, state.depth + 1):
        duals.apply_bans(program, node, space.solver)
    frame.lower = max(frame.lower, shape.base - bound + (bound - shape.base) % problem.quantum)
    fall = max(state.bound - bound, 0) if state.rounds else 0
    state.fall = fall if state.rounds < 2 else (state.fall + fall) >> 1
    state.bound, state.rounds = min(state.bound, bound) if state.rounds else bound, state.rounds + 1
    is_promising = state.rounds < 2 or float(state.fall) * _HORIZON > state.bound - needed
    if state.depth:
        return is_promising
    goal.lower[state.at] = max(goal.lower[state.at], min(frame.lower, limit + problem.quantum))
    if is_promising or (not shape.is_folded and float(state.fall) * goal.patience > pdhg.unit_of(program)):
        state.gained = state.rounds
    return bool(state.rounds <= state.gained + goal.lull)


@step
def _end_round(problem: Problem, goal: Goal, job: Job, space: Workspace, state: Any) -> None:
    program, node, frame, rounding = space.program, space.node, space.frames[state.depth], space.rounding
    is_falling, is_folded, state.steps = _take_bound(problem, goal, space, state), program.shape[0].is_folded, 0
    is_falling &= state.rounds != goal.most_rounds
    is_due = not is_falling or (state.depth == 0 and state.rounds % 8 == 0)
    if is_due and not (is_folded or goal.only_bounds) and frame.lower <= _limit(problem, goal, state.at):
        gain = round_solution(program, node, space.solver, rounding)
        _offer(goal, job, space, state, gain + improve(program, rounding))
    if frame.lower > _limit(problem, goal, state.at):
        _back_up(problem, goal, space, state)
    elif is_falling:
        pdhg.restart(program, space.solver)
    elif goal.most_rounds:
        state.at = IDLE
    elif is_folded:
        state.must_load = True
    elif not _choose(space, frame):
        _offer(goal, job, space, state, only_fixed(program, node, rounding))
        _back_up(problem, goal, space, state)
    elif now() >= state.ends:
        state.at = IDLE
    else:
        state.depth, frame.is_banned = state.depth + 1, False
        duals.fix(program, node, frame.vertex, frame.image, state.depth + 1)
        _enter(space, state, frame.lower)


@step
def _offer(goal: Goal, job: Job, space: Workspace, state: Any, gain: int) -> None:
    """The mapping of the rounding. One that loses is worse than the empty one, and may have a forbidden pair."""
    cost = space.program.shape[0].base - gain
    if gain >= 0 and cost < goal.upper[state.at]:
        goal.upper[state.at] = cost
        report(job, space.finds, job.rows[state.at], cost, space.rounding.image)


@step
def _choose(space: Workspace, frame: Any) -> bool:
    """A pair to branch on: one that is half taken, and has many edges. Without one the state has a single mapping."""
    program, node, best = space.program, space.node, -1.0
    shape = program.shape[0]
    for i in range(shape.n):
        for k in range(shape.m if node.fixed[i] == FREE else wide(0)):
            if not node.banned[i * shape.m + k]:
                share = space.solver.primal.value[shape.x_at + k * shape.wide_n + i]
                degree = min(program.own.degree[i], program.other.degree[k])
                score = min(share, 0.9 * (1 - share) + 0.01 * share) * (1 + degree)
                if not score <= best:
                    frame.vertex, frame.image, best = i, k, score
    return best != -1.0


@step
def _back_up(problem: Problem, goal: Goal, space: Workspace, state: Any) -> None:
    """To the deepest state whose pair has yet to be banned, or else end the candidate."""
    node, shape, limit = space.node, space.program.shape[0], _limit(problem, goal, state.at)
    while state.depth:
        frame = space.frames[state.depth - 1]
        node.fixed[frame.vertex] = FREE
        if not frame.is_banned and frame.lower <= limit:
            for at in range(shape.n * shape.m):
                node.banned[at] *= node.banned[at] <= state.depth
            node.banned[frame.vertex * shape.m + frame.image], frame.is_banned = state.depth + 1, True
            _enter(space, state, frame.lower)
            return
        state.depth -= 1
    goal.lower[state.at], state.at = max(goal.lower[state.at], limit + problem.quantum), IDLE


VERIFIER = Verifier(verify, new_workspace, (96, 112, 128, 144))
