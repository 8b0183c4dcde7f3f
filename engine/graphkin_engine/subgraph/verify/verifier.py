"""Takes candidate graphs through the local filter and the matchers."""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now, raw
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, step, wide
from graphkin_engine.index.graphs import Graphs, order_of, prefetch_graphs, size_of
from graphkin_engine.running.verifying import Finds, Job, Verifier, full, new_finds, report, take
from graphkin_engine.subgraph.bounds import domains
from graphkin_engine.subgraph.bounds.domains import Domains, Target, new_domains
from graphkin_engine.subgraph.bounds.pattern import Pattern
from graphkin_engine.subgraph.sing.index import Local
from graphkin_engine.subgraph.sing.local_filter import seed
from graphkin_engine.subgraph.verify import matcher, quick
from graphkin_engine.subgraph.verify.matcher import WORK_BETWEEN_CLOCKS, Rules, Stack, new_stack
from graphkin_engine.subgraph.verify.partial import Partial, new_partial

_LISTED = 1 << 17  # images in one call, which bounds the memory of a stream
_BUDGET = 1 << 23  # of one step of refinement; leaving the rest undone is safe
_OF_CALL = ("listed", "passed", "filter_time")
_OF_GRAPH = ("row", "matches", "phase", "vertex", "depth", "is_entering", "failures", "patience", "edge")
STATE = np.dtype([(name, np.int64) for name in (*_OF_CALL, *_OF_GRAPH, "at", "end")], align=True)
IDLE, SEEDING, PROPAGATING, MAKING_ROOM, MATCHING, REFUTED = range(6)


class Workspace(NamedTuple):
    """One worker's memory."""

    trail: quick.Trail
    sets: Domains
    match: Partial
    stack: Stack
    finds: Finds  # the graphs that it finished, with all of each one's matches
    # STATE [1]. Of the last call: the images that it `listed`, and how many graphs `passed` the local
    # filter in `filter_time`. Unless `phase` is IDLE, `row` is in progress and has `matches` so far. The worker has
    # taken the candidates from `at` to `end`.
    state: Array


def new_workspace(query_order: int, query_size: int, order: int) -> Workspace:
    return Workspace(
        quick.Trail(*np.empty((3, query_order), np.int64)),
        new_domains(query_order, order),
        new_partial(query_order, query_size, order),
        new_stack(query_order, _LISTED),
        new_finds(np.int64),
        np.zeros(1, STATE),
    )


@monomorphic
@kernel
def verify(
    graphs: Graphs,
    local: Local,
    pattern: Pattern,
    own: Local,
    rules: Rules,
    tries_quick: bool,
    job: Job,
    space: Workspace,
    until: int,
) -> bool:
    graphs, local, pattern, own = raw(graphs), raw(local), raw(pattern), raw(own)
    rules, job, space = raw(rules), raw(job), raw(space)
    state, work = space.state[0], 0
    state.listed = state.passed = state.filter_time = 0
    while not full(job, space.finds):
        if state.phase == IDLE and state.at == state.end:
            if now() >= until and state.end:
                return True
            state.at, state.end = take(job)
            if state.at == state.end:
                return False
        if state.phase == IDLE:
            if work > WORK_BETWEEN_CLOCKS:
                if now() >= until:
                    return True
                work = 0
            _admit(graphs, pattern, rules, tries_quick, job, space, state)
            work += order_of(graphs, state.row) * pattern.order
            continue
        order = order_of(graphs, state.row)
        target = Target(state.row, wide(graphs.vertex_start[state.row]), order, (order + 63) >> 6)
        if state.phase != MATCHING:
            started = now()
            _filter(graphs, target, local, pattern, own, rules, space, state, until)
            state.filter_time += now() - started
        if state.phase == MATCHING:
            if not matcher.advance(graphs, target, pattern, rules, space.sets, space.match, space.stack, state, until):
                return True
        elif state.phase != REFUTED:
            return True
        _finish(job, space, state)
        if now() >= until:
            break
    return True


@step
def _admit(
    graphs: Graphs, pattern: Pattern, rules: Rules, tries_quick: bool, job: Job, space: Workspace, state: Any
) -> None:
    """Take the next candidate, and settle it at once or make it the one in progress."""
    prefetch_graphs(graphs, job.rows, state.at, job.length)
    row = state.row = wide(job.rows[state.at])
    state.at, state.matches = state.at + 1, 0
    if size_of(graphs, row) < pattern.size:
        return
    verdict = quick.UNDECIDED
    if tries_quick:
        verdict = quick.has_match(graphs, row, pattern, rules.is_induced, space.trail)
    needs_more = rules.most > 1 or rules.lists_matches or rules.stereo.length > 0
    if verdict == quick.UNDECIDED or (verdict == quick.YES and needs_more):
        state.phase, state.vertex = SEEDING, 0
    else:
        state.matches, state.passed = verdict, state.passed + 1
        _finish(job, space, state)


@step
def _finish(job: Job, space: Workspace, state: Any) -> None:
    if state.matches:
        report(job, space.finds, state.row, state.matches, space.match.image)
    state.phase = IDLE


@step
def _filter(
    graphs: Graphs,
    target: Target,
    local: Local,
    pattern: Pattern,
    own: Local,
    rules: Rules,
    space: Workspace,
    state: Any,
    until: int,
) -> None:
    """Seed every set, propagate, require room around each vertex and propagate again; or pause on the way."""
    sets, work = space.sets, 0
    while state.phase < MATCHING:
        if work > WORK_BETWEEN_CLOCKS:
            if now() >= until:
                return
            work = 0
        u, is_possible = state.vertex, True
        if state.phase == PROPAGATING:
            shrunk = domains.next_to_propagate(sets, pattern.order)
            if shrunk >= 0:
                is_possible, done = domains.propagate(graphs, target, pattern, sets, shrunk, wide(_BUDGET))
                work += done
            elif u == 0 and pattern.order:
                state.phase = MAKING_ROOM
            else:
                state.phase, state.passed = MATCHING, state.passed + 1
                matcher.begin(target, pattern, rules, space.match, space.stack, state)
        elif u == pattern.order:
            state.phase, state.vertex = PROPAGATING, 0 if state.phase == SEEDING else u
        else:
            if state.phase == SEEDING:
                work += seed(graphs, target, local, pattern, own, sets, u)
            else:
                work += domains.require_room(graphs, target, pattern, sets, u, wide(_BUDGET))
            state.vertex, is_possible = u + 1, sets.size[u] > 0
        if not is_possible:
            state.phase = REFUTED


USUAL_ORDER = 1024
VERIFIER = Verifier(verify, new_workspace, (63, 512, USUAL_ORDER))
