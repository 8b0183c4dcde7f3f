"""A class's trie over label sequences, and the range query on it."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import number_distinct, starts
from graphkin_engine.compiled.intrinsics import now, raw
from graphkin_engine.compiled.jit import Array, kernel, wide
from graphkin_engine.superimposed.bounds.fragments import Spellings
from graphkin_engine.superimposed.costs.matrix import label_cost
from graphkin_engine.superimposed.costs.units import in_units
from graphkin_engine.superimposed.pis.ranges import DONE, STEPS_BETWEEN_CLOCKS, RangeQuery

_NO_POSTING = 0xFFFF  # so many rows are passed over


class Trie(NamedTuple):
    """Nodes in preorder. Every sequence has the same length, so the leaves are the nodes of the last place."""

    label: Array  # int32
    place: Array  # uint8, in the sequence
    link: Array  # int32: the node after this one's subtree or, for a leaf, its number
    posting_start: Array  # int32 [leaves + 1]
    posting_gap: Array  # uint16: how many rows lie between a leaf's last posting and its next; or _NO_POSTING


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
    postings = _as_gaps(starts(np.bincount(leaf, minlength=len(labels))), pairs.astype(np.int32))
    return Trie(labels[is_node], np.nonzero(is_node)[1].astype(np.uint8), link[is_node], *postings)


def _as_gaps(start: Array, rows: Array) -> tuple[Array, Array]:
    """No list is empty."""
    gaps = np.diff(rows, prepend=-1) - 1
    gaps[start[:-1]] = rows[start[:-1]]
    ends = starts(gaps // _NO_POSTING + 1)
    coded = np.full(ends[-1], _NO_POSTING, np.uint16)
    coded[ends[1:] - 1] = gaps % _NO_POSTING
    return ends[start], coded


@kernel
def search_trie(trie: Trie, query: RangeQuery, node: int, until: int) -> int:
    """Go on from a node until the clock reads `until`. Returns the next node, or DONE."""
    nodes, last, steps = len(trie.label), len(query.fragment) - 1, STEPS_BETWEEN_CLOCKS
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
            row = -1
            for posting in range(trie.posting_start[trie.link[node]], trie.posting_start[trie.link[node] + 1]):
                gap, steps = wide(trie.posting_gap[posting]), steps - 1
                row += min(gap + 1, _NO_POSTING)
                if gap != _NO_POSTING and distance < best[row]:
                    best[row] = distance
        node += 1
    return DONE
