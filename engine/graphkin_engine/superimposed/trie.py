"""A class's trie over label sequences, and the range query on it."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arrays import number_distinct, starts
from graphkin_engine.index.intrinsics import raw
from graphkin_engine.index.jit import Array, kernel
from graphkin_engine.superimposed.costs import Costs, label_cost
from graphkin_engine.superimposed.fragments import Spellings


class Trie(NamedTuple):
    """Nodes in preorder. Every sequence has the same length, so the leaves are the nodes of the last place."""

    label: Array  # int32
    place: Array  # uint8, in the sequence
    link: Array  # int32: the node after this one's subtree or, for a leaf, its number
    posting_start: Array  # int32 [leaves + 1]
    posting_row: Array  # int32


def build_trie(spellings: Spellings, width: int) -> Trie:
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
    leaf = rank[spellings.pair_spelling[: spellings.pairs]]
    pairs = leaf.astype(np.int64) << 32 | spellings.pair_row[: spellings.pairs]
    pairs.sort()
    postings = starts(np.bincount(leaf, minlength=len(labels))), pairs.astype(np.int32)
    return Trie(labels[is_node], np.nonzero(is_node)[1].astype(np.uint8), link[is_node], *postings)


@kernel
def search_trie(
    trie: Trie, vertices: Costs, edges: Costs, fragment: Array, within: float, so_far: Array, best: Array
) -> None:
    """Lower `best[row]` to the distance of each sequence within reach of the fragment, which lists query elements.

    `so_far` is float64 [width + 1] of scratch.
    """
    nodes, last = len(trie.label), len(fragment) - 1
    trie, vertices, edges, fragment, so_far, best = (
        raw(trie),
        raw(vertices),
        raw(edges),
        raw(fragment),
        raw(so_far),
        raw(best),
    )
    node, so_far[0] = 0, 0.0
    while node < nodes:
        place, label = trie.place[node], trie.label[node]
        if place & 1:
            distance = so_far[place] + label_cost(edges, fragment[place], label)
        else:
            distance = so_far[place] + label_cost(vertices, fragment[place], label)
        if place < last:
            so_far[place + 1] = distance
            node = node + 1 if distance <= within else trie.link[node]
            continue
        if distance <= within:
            for posting in range(trie.posting_start[trie.link[node]], trie.posting_start[trie.link[node] + 1]):
                if distance < best[trie.posting_row[posting]]:
                    best[trie.posting_row[posting]] = distance
        node += 1
