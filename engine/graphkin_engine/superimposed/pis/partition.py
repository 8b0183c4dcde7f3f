"""Chooses fragments that share no vertex and have a high total selectivity: a heavy independent set of their overlap
graph. Their distances then add up to a lower bound, because no vertex or edge is paid for twice."""

import numpy as np

from graphkin_engine.compiled.jit import Array


def overlap_graph(vertices: list[Array], order: int) -> Array:
    """bool [fragments, fragments]: whether two share a vertex. Each overlaps itself."""
    has = np.zeros((len(vertices), order), bool)
    for fragment, members in enumerate(vertices):
        has[fragment, members] = True
    return np.array([has[:, members].any(axis=1) for members in vertices])


def greedy(overlaps: Array, weights: Array) -> list[int]:
    """Take the heaviest fragment that is left, again and again."""
    chosen, is_left = [], np.ones(len(weights), bool)
    while is_left.any():
        chosen.append(int(np.where(is_left, weights, -1).argmax()))
        is_left &= ~overlaps[chosen[-1]]
    return chosen


def enhanced_greedy(overlaps: Array, weights: Array) -> list[int]:
    """EnhancedGreedy(2): take the heaviest independent set of at most two, again and again."""
    together = np.where(overlaps, -1, weights[:, None] + weights)
    np.fill_diagonal(together, weights)
    chosen, left = [], np.arange(len(weights))
    while len(left):
        pair = left[list(divmod(int(together[np.ix_(left, left)].argmax()), len(left)))]
        chosen += sorted(set(pair.tolist()))
        left = left[~overlaps[np.ix_(pair, left)].any(axis=0)]
    return chosen


def best_partition(vertices: list[Array], order: int, weights: Array) -> list[int]:
    """Neither method is always the better."""
    overlaps = overlap_graph(vertices, order)
    return max(greedy(overlaps, weights), enhanced_greedy(overlaps, weights), key=lambda chosen: weights[chosen].sum())
