"""A class's trie over label sequences, and the range query on it."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import number_distinct, starts
from graphkin_engine.compiled.intrinsics import lowest_bit, now, raw, word_at
from graphkin_engine.compiled.jit import Array, kernel, step, wide
from graphkin_engine.index.postings import as_gaps_or_bitmaps, follow, is_bitmap
from graphkin_engine.superimposed.costs.matrix import label_cost
from graphkin_engine.superimposed.costs.units import in_units
from graphkin_engine.superimposed.pis.ranges import DONE, STEPS_BETWEEN_CLOCKS, RangeQuery
from graphkin_engine.superimposed.pis.spellings import Spellings, rows_by_leaf


class Trie(NamedTuple):
    """Nodes in preorder. Every sequence has the same length, so the leaves are the nodes of the last place."""

    label: Array  # int32
    place: Array  # uint8, in the sequence
    link: Array  # int32: the node after this one's subtree or, for a leaf, its number
    posting_start: Array  # int32 [leaves + 1]
    postings: Array  # uint8, the rows of each leaf, `as_gaps_or_bitmaps`


def build_trie(spellings: Spellings, width: int, rows: int) -> Trie:
    labels = spellings.labels[: spellings.length * width].reshape(-1, width)
    rank, in_order = number_distinct(np.ascontiguousarray(labels.T))
    labels = labels[in_order]
    is_node = np.ones(labels.shape, bool)  # where a sequence has left the one before it
    is_node[1:] = np.logical_or.accumulate(labels[1:] != labels[:-1], axis=1)
    first_node, link = starts(is_node.sum(axis=1)), np.zeros(labels.shape, np.int32)
    for place in range(width - 1):
        heads = np.flatnonzero(is_node[:, place])
        link[heads, place] = first_node[np.append(heads, len(labels))[1:]]
    link[:, -1] = np.arange(len(labels))
    start = starts(np.bincount(spellings.pair_spelling[: spellings.pairs], minlength=len(labels))[in_order])
    postings = as_gaps_or_bitmaps(start, rows_by_leaf(spellings, rank, start), rows)
    return Trie(labels[is_node], np.nonzero(is_node)[1].astype(np.uint8), link[is_node], *postings)


@kernel
def search_trie(trie: Trie, query: RangeQuery, node: int, until: int) -> int:
    """Go on from a node until the clock reads `until`. Returns the next node, or DONE."""
    nodes, rows, last, steps = len(trie.label), len(query.best), len(query.fragment) - 1, STEPS_BETWEEN_CLOCKS
    trie, (vertices, edges, fragment, within, so_far, best) = raw(trie), raw(query)
    while node < nodes:
        if (steps := steps - 1) < 0:
            if now() >= until:
                return node
            steps = STEPS_BETWEEN_CLOCKS
        place, label = trie.place[node], trie.label[node]
        if place & 1:
            distance = so_far[place] + in_units(label_cost(edges, fragment[place], label))
        else:
            distance = so_far[place] + in_units(label_cost(vertices, fragment[place], label))
        if place < last:
            so_far[place + 1] = distance
            node = node + 1 if distance <= within else trie.link[node]
            continue
        if distance <= within:
            steps -= _lower(trie, wide(trie.link[node]), rows, distance, best)
        node += 1
    return DONE


@step
def _lower(trie: Trie, leaf: int, rows: int, distance: float, best: Array) -> int:
    """Lower `best` to the distance in each of a leaf's rows. Returns the work done."""
    start, end, row = wide(trie.posting_start[leaf]), wide(trie.posting_start[leaf + 1]), wide(-1)
    if is_bitmap(end - start, rows):
        for at in range(start, end, 8):
            rest = word_at(trie.postings, at)
            while rest:
                row, rest = 8 * (at - start) + lowest_bit(rest), rest & (rest - 1)
                best[row] = min(best[row], distance)
        return rows >> 1
    for at in range(start, end):
        row, is_listed = follow(row, trie.postings[at])
        best[row] = min(best[row], distance if is_listed else np.inf)
    return end - start
