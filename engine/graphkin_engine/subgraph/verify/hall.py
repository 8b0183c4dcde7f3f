"""Finds query vertices that have too few free options among them, which backtracking would prove only by trying every
permutation. By Hall's theorem there are none exactly when each can be given an option of its own."""

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.subgraph.bounds.domains import Domains, Target, new_marking
from graphkin_engine.subgraph.bounds.pattern import Pattern
from graphkin_engine.subgraph.verify.partial import Partial, blame_options, options_of, set_blame

_BUDGET = 1 << 22  # giving up is safe


@routine
def have_room(
    target: Target, pattern: Pattern, sets: Domains, match: Partial, depth: int, scratch: Array
) -> tuple[bool, int]:
    """Whether the unmapped vertices that have options can all take distinct free ones; if not, sets the blame.

    `scratch` is int32 [3n]. Also returns the work done.
    """
    order, marking, work = pattern.order, new_marking(sets), 0
    queue, came_from, holds = 0, order, 2 * order  # offsets into `scratch`
    for start in range(order):
        if match.image[start] >= 0 or match.anchors[start] == 0 or match.length[start] >= order:
            continue  # with as many options as there are query vertices, one is always left
        scratch[queue], scratch[came_from + start], scratch[holds + start] = start, -1, -1
        head, tail, vacant, u = 0, 1, -1, start
        while head < tail and vacant < 0 and work <= _BUDGET:
            u, head = wide(scratch[queue + head]), head + 1
            for at in options_of(match, target, u):
                v = wide(match.options[at])
                work += tail
                if match.owner[v] >= 0:
                    continue
                if sets.mark[v] != marking:
                    vacant = v
                    break
                if not _is_among(scratch, tail, match.tag[v]):
                    scratch[queue + tail], scratch[came_from + match.tag[v]] = match.tag[v], u
                    tail += 1
        if vacant < 0 and head < tail:
            break
        if vacant < 0:
            set_blame(match, depth, 0)
            for at in range(tail):
                blame_options(target, pattern, match, depth, wide(scratch[queue + at]))
            return False, work
        sets.mark[vacant] = marking
        while u >= 0:  # each vertex on the path hands its option to the one before it
            match.tag[vacant] = u
            vacant, scratch[holds + u] = wide(scratch[holds + u]), vacant
            u = wide(scratch[came_from + u])
    return True, work


@step
def _is_among(values: Array, count: int, value: int) -> bool:
    is_among = False
    for at in range(count):
        is_among |= values[at] == value
    return is_among
