"""SING's second step: the vertices of one graph that start every path that a query vertex starts."""

from graphkin_engine.compiled.arrays import first_at_least
from graphkin_engine.compiled.intrinsics import lowest_bit, popcount, word_at
from graphkin_engine.compiled.jit import routine
from graphkin_engine.index.graphs import Graphs, degree_of
from graphkin_engine.subgraph.bounds.domains import Domains, Target
from graphkin_engine.subgraph.bounds.pattern import Pattern, can_lie_on
from graphkin_engine.subgraph.sing.index import Local
from graphkin_engine.subgraph.sing.paths import length_of, stride


@routine
def seed(graphs: Graphs, target: Target, local: Local, pattern: Pattern, own: Local, sets: Domains, u: int) -> int:
    """Start u's set with the vertices that have its label, enough edges, and each path that starts from it.

    A match carries a path from u to a path from u's image. `own` holds the query's paths, or has depth 0 to do without
    the index. Returns the work done.
    """
    base, work, row = u * target.words, target.words, target.row - local.first
    for word in range(target.words):
        sets.bits[base + word] = -1 if 64 * word + 64 <= target.order else (1 << (target.order & 63)) - 1
    if own.depth[0] and row >= 0:
        work += own.start[1]
        at, end = local.start[row], local.start[row + 1]
        for feature in range(own.start[1]):
            if length_of(own.key[feature]) > local.depth[row]:
                break
            if own.bits[feature * stride(pattern.order) + (u >> 3)] >> (u & 7) & 1:
                at = first_at_least(local.key, at, end, own.key[feature])
                if at == end or local.key[at] != own.key[feature]:
                    sets.size[u] = 0
                    return work
                offset = local.bits_start[row] + (at - local.start[row]) * stride(target.order)
                for word in range(target.words):
                    sets.bits[base + word] &= word_at(local.bits, offset + 8 * word)
                work += target.words
    degree, size = degree_of(pattern.graph, u), 0
    for word in range(target.words):
        rest, kept = sets.bits[base + word], 0
        while rest:
            vertex = target.first + 64 * word + lowest_bit(rest)
            fits = can_lie_on(pattern, graphs, u, vertex) & (degree_of(graphs, vertex) >= degree)
            kept |= (rest & -rest) * fits
            rest &= rest - 1
        sets.bits[base + word] = kept
        size += popcount(kept)
    sets.size[u], sets.has_shrunk[u] = size, 1
    return work + target.order
