"""The PIS filter: range queries for the query's fragments, and the summed lower bound of a partition."""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.segment import Segment
from graphkin_engine.running.list_cache import short_lists
from graphkin_engine.running.pacing import Steps, collect
from graphkin_engine.running.run import SLICE, Run, clock
from graphkin_engine.superimposed.bounds.fragments import list_fragments
from graphkin_engine.superimposed.bounds.pattern import Query
from graphkin_engine.superimposed.bounds.skeletons import skeletons
from graphkin_engine.superimposed.costs.matrix import CostMatrix
from graphkin_engine.superimposed.costs.units import UNITS
from graphkin_engine.superimposed.pis.boxes import Boxes, search_boxes
from graphkin_engine.superimposed.pis.index import FragmentClass, classes_in, fragment_index
from graphkin_engine.superimposed.pis.partition import best_partition
from graphkin_engine.superimposed.pis.ranges import DONE, RangeQuery
from graphkin_engine.superimposed.pis.trie import Trie, search_trie

_EPSILON = 0.01  # of the cutoff: a fragment that nearly every graph has is left out of the partition
_MOST_FRAGMENTS = 400
_MOST_BYTES = 256 << 20  # of the lists that one round holds; it then takes no more fragments


class Fragment(NamedTuple):
    vertices: Array  # of the query
    spellings: Array  # [distinct superpositions, width], of query elements
    home: FragmentClass
    key: bytes  # equal for fragments that have the same range list


class Trial(NamedTuple):
    """The terms on which `auto` makes range queries, in nanoseconds."""

    started: int
    stake: float  # what it may lose
    each: float  # what verifying one candidate takes

    def is_lost(self, is_left: Array) -> bool:
        """Each candidate that is ruled out adds half of its time to the stake."""
        return clock() - self.started >= self.stake + self.each * int(np.count_nonzero(~is_left)) / 2


class Pis:
    """One query on one segment. Fragments are listed once, and serve any number of thresholds."""

    def __init__(self, segment: Segment, query: Query, size: int, is_linear: bool, run: Run) -> None:
        self._segment, self._query, self._run = segment, query, run
        kind = fragment_index(size, is_linear)
        classes = classes_in(segment.index(kind), Boxes if is_linear else Trie)
        costs = hashlib.blake2b(digest_size=16)
        for each in (query.costs.vertices, query.costs.edges):
            costs.update(repr((each.factor, each.is_linear)).encode() + each.class_of.tobytes())
        self._prefix = f"{kind.name}:{segment.digest}:{costs.hexdigest()}:".encode()
        self._skeletons = list(skeletons(size).values())
        self._classes = classes
        self._traits: list[Array] = []
        self._listed: list[tuple[int, Array]] = []

    def prepare(self) -> Steps[None]:
        vertices, edges = self._query.costs.vertices, self._query.costs.edges
        self._traits = [(yield from _traits(vertices)), (yield from _traits(edges))]
        self._listed = yield from self._by_promise()

    def _by_promise(self) -> Steps[list[tuple[int, Array]]]:
        """Each fragment's class and elements. Rare labels come first, as a segment gives them high numbers."""
        listed: list[tuple[float, int, Array]] = []
        for position in self._classes:
            skeleton = self._skeletons[position]
            elements = list_fragments(self._query.graph, (0, 1), skeleton).elements.reshape(-1, skeleton.width)
            rarity = np.full(len(elements), elements.shape[1] / 4)
            for parity, costs in enumerate((self._query.costs.vertices, self._query.costs.edges)):
                if costs.factor and not costs.is_linear:
                    rarity += np.log2(1 + costs.own_label[elements[:, parity::2]]).sum(axis=1)
            best = np.argsort(-rarity, kind="stable")[:_MOST_FRAGMENTS]
            listed += zip(rarity[best].tolist(), [position] * len(best), elements[best], strict=True)
            yield
        listed.sort(key=lambda entry: -entry[0])
        return [entry[1:] for entry in listed[:_MOST_FRAGMENTS]]

    def _fragment(self, position: int, elements: Array, within: float) -> Fragment:
        skeleton = self._skeletons[position]
        spellings = elements[skeleton.respell].reshape(-1, skeleton.width)
        traits = np.empty(spellings.shape, np.int64)
        traits[:, ::2], traits[:, 1::2] = self._traits[0][spellings[:, ::2]], self._traits[1][spellings[:, 1::2]]
        distinct = {row.tobytes(): at for at, row in enumerate(traits)}
        key = self._prefix + f"{position}:{within!r}:".encode() + min(distinct)
        return Fragment(elements[::2], spellings[list(distinct.values())], self._classes[position], key)

    def _range_list(self, fragment: Fragment, within: float) -> Steps[Array]:
        """The rows within reach of the fragment, then their distances as float32 that are never too high."""
        best, costs, tree = np.full(len(self._segment), np.inf), self._query.costs, fragment.home.tree
        search: Any = search_trie if isinstance(tree, Trie) else search_boxes
        for spelling in fragment.spellings:
            node, so_far = 0, np.zeros(len(spelling) + 1)
            query = RangeQuery(costs.vertices, costs.edges, spelling, within, so_far, best)
            while node != DONE:
                node = search(tree, query, node, clock() + SLICE)
                yield
        best[fragment.home.unlisted] = 0
        rows = np.flatnonzero(best <= within)
        distances = np.minimum(best[rows] * (1 - 2**-20), 1e38).astype(np.float32)
        return np.concatenate([rows.astype(np.int32), distances.view(np.int32)])

    def prune(self, rows: Array, within: float, trial: Trial | None) -> Steps[Array]:
        """Which of the rows may be within so many units.

        A trial ends when it has lost its stake. It keeps only short lists: a long one rules out little.
        """
        started, cache = clock(), self._run.resources.lists
        fragments: Iterable[Fragment] = (self._fragment(*entry, within) for entry in self._listed)
        if not trial:
            fragments = yield from collect(fragments)
        lists = {} if trial else cache.fetch(list({fragment.key for fragment in fragments}))
        cutoff, is_left, held = within or UNITS, np.ones(len(rows), bool), 0
        distances: dict[bytes, Array] = {}  # of each of the rows
        selectivity: dict[bytes, float] = {}
        taken: list[Fragment] = []
        computed: dict[bytes, Array] = {}
        for fragment in fragments:
            if (key := fragment.key) not in distances:
                if not is_left.any() or held > _MOST_BYTES or (trial and trial.is_lost(is_left)):
                    break
                found = (cache.fetch([key], shares=False) if trial else lists).get(key)
                if found is None:
                    found = computed[key] = yield from self._range_list(fragment, within)
                everywhere = np.full(len(self._segment), np.inf, np.float32)
                everywhere[found[: len(found) // 2]] = found[len(found) // 2 :].view(np.float32)
                distances[key] = everywhere[rows]
                selectivity[key] = float(np.minimum(distances[key], min(cutoff, 1e38)).mean(dtype=float))
                is_left &= distances[key] < np.inf
                held += found.nbytes + distances[key].nbytes
            taken.append(fragment)
            yield
        cache.offer(short_lists(computed) if trial else computed)
        self._run.count("ranges", int(np.count_nonzero(is_left)), (parting := clock()) - started)

        taken = [fragment for fragment in taken if selectivity[fragment.key] > _EPSILON * cutoff]
        if taken and is_left.any():
            weights = np.array([selectivity[fragment.key] for fragment in taken])
            chosen = best_partition([fragment.vertices for fragment in taken], self._query.pattern.order, weights)
            total = np.zeros(len(rows))
            for at in chosen:
                yield
                total += distances[taken[at].key]
            is_left &= total <= within
        self._run.count("partition", int(np.count_nonzero(is_left)), clock() - parting)
        return is_left


def _traits(costs: CostMatrix) -> Steps[Array]:
    """int64, for each query element: all that its cost on any other element depends on."""
    if costs.is_linear:
        return costs.own_weight.view(np.int64)
    labels = costs.own_label.astype(np.int64) * bool(costs.factor)
    if costs.classes == 1:
        return labels
    # A row counts by its content, so that queries with other labels can share a list. Row 0 is read in another way.
    rows = enumerate(costs.table.reshape(-1, costs.classes))
    hashes = (hashlib.blake2b(row.data, digest_size=8, salt=b"0" * (not at)).digest() for at, row in rows)
    digests = yield from collect(hashes)
    return np.frombuffer(b"".join(digests), np.int64)[costs.own_row] ^ labels
