"""Counts the ways to finish a match once every unmapped vertex is a leaf, one whose neighbours are all mapped.

Leaves constrain each other only by needing distinct images. Where their options are equal or disjoint, the number of
ways is a product.
"""

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.index.arcs import NONE
from graphkin_engine.subgraph.bounds.domains import Domains, Target, new_marking
from graphkin_engine.subgraph.bounds.pattern import Pattern
from graphkin_engine.subgraph.verify.partial import Partial, blame_options, list_candidates, options_of, set_blame

MOST = (1 << 63) - 1  # a count stops here
COUNTED = -1
# Seven leaves, each with so many more options than the query has vertices, take any count but 0 past MOST.
_ROOMY, _PLENTY = 7, 512


@step
def _times(a: int, b: int) -> int:
    return 0 if b <= 0 else MOST if a >= 1 << 40 and a > MOST // b else a * b


@routine
def count_leaves(
    target: Target, pattern: Pattern, sets: Domains, match: Partial, depth: int, enough: int, group: Array
) -> tuple[int, int]:
    """Returns COUNTED and the number of ways, up to `enough`; or a leaf to branch on, where options overlap in part.

    `group` is int32 [3n] of scratch.
    """
    order, marking = pattern.order, new_marking(sets)
    product, at_least, overlapping, roomy = 1, 1, COUNTED, 0
    leader_of, free_of, members_of = 0, order, 2 * order  # offsets into `group`
    for u in range(order):
        if match.image[u] >= 0:
            continue
        is_roomy = (match.length[u] if match.anchors[u] else sets.size[u]) >= order + _PLENTY
        roomy += is_roomy
        if is_roomy and roomy > _ROOMY:
            group[leader_of + u] = u
            continue
        if match.anchors[u] == 0:
            list_candidates(match, target, sets, u)
        free, shared, leader = 0, 0, wide(u)
        for at in options_of(match, target, u):
            v = match.options[at]
            if match.owner[v] < 0:
                free += 1
                if sets.mark[v] != marking:
                    sets.mark[v], match.tag[v] = marking, u
                elif shared == 0 or match.tag[v] == leader:
                    shared, leader = shared + 1, wide(match.tag[v])
        group[leader_of + u], group[free_of + u], group[members_of + u] = u, free, 0
        rivals = 0
        for w in range(u if shared else 0):
            label, own = pattern.graph.vertex_label[w], pattern.graph.vertex_label[u]
            rivals += match.image[w] < 0 and (label == own or min(label, own) == NONE)
        at_least = _times(at_least, free - rivals)  # whatever the earlier leaves take, so many are left
        if shared and not shared == free == group[free_of + leader]:
            smaller = u if free < group[free_of + leader] else leader
            if overlapping == COUNTED or group[free_of + smaller] < group[free_of + overlapping]:
                overlapping = smaller
            continue
        group[leader_of + u] = leader
        if group[members_of + leader] == free:
            set_blame(match, depth, 0)
            for w in range(u + 1):
                if match.image[w] < 0 and group[leader_of + w] == leader:
                    blame_options(target, pattern, match, depth, w)
            return COUNTED, 0
        product = _times(product, free - group[members_of + leader])
        group[members_of + leader] += 1
    if overlapping != COUNTED and at_least < enough:
        return overlapping, 0
    set_blame(match, depth, -1)
    return COUNTED, min(product, enough) if overlapping == COUNTED else enough
