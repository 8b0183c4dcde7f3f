"""A query as chemistry sees it: an expression for each atom and bond, and its checks of stereochemistry."""

from collections.abc import Iterable
from itertools import accumulate, chain
from typing import Any

import numpy as np

from graphkin_engine.chem.facts import OF_BONDS, OF_CENTRES, ORDERS
from graphkin_engine.chem.labels import expression_of
from graphkin_engine.chem.limits import ring_systems
from graphkin_engine.chem.logic import UNBOUNDED, Expression, Test, all_of, any_of, equal, negated
from graphkin_engine.index.stereo import DOUBLE_BOND, IMPLICIT
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.wildcards import Smarts
from graphkin_engine.smarts.rings import cycle_lengths
from graphkin_engine.smarts.sets import RING_BONDS, bond_classes, bond_set

_MARKED = Test("stereo", 1, 2)
_MARKED_IF_DOUBLE = any_of([_MARKED, negated(equal("order", ORDERS.index("double")))])


class Chemical:
    """It depends on no segment. Atoms with the same label share one expression."""

    def __init__(self, query: Packed, with_stereo: bool) -> None:
        self.query, self.with_stereo, order, size = query, with_stereo, query.order, query.size
        codes = query.codes.tolist()
        sources, targets, labels = (codes[order + at * size : order + (at + 1) * size] for at in range(3))
        edge_names = [name[0] for name in query.edge_names] if query.is_multigraph else query.edge_names
        atoms = [_marked(name, False, with_stereo) for name in query.vertex_names]
        self.atoms = [atoms[code] for code in codes[:order]]
        self.bonds = [bond_set(_marked(name, True, with_stereo)) for name in edge_names]  # by label code
        system = ring_systems(order, zip(sources, targets, strict=True))[1] if size >= order else range(order)
        self.rays: list[list[tuple[int, tuple[int, ...]]]] = [[] for _ in range(order)]  # neighbours, bond classes
        in_rings = []
        for u, v, label in zip(sources, targets, labels, strict=True):
            if system[u] == system[v] or not self.bonds[label] & ~RING_BONDS:
                in_rings.append((u, v))
            classes = bond_classes(self.bonds[label], system[u] == system[v])
            self.rays[u].append((v, classes))
            self.rays[v].append((u, classes))
        lengths = self._cycle_lengths() if size >= order else [0] * order
        self.places = list(zip(map(len, self.rays), lengths, _component_sizes(order, in_rings), strict=True))
        self.arrow_ends: set[int] = set()
        self.checks: list[tuple[int, ...]] = []
        if any(isinstance(name, Smarts) for name in edge_names):
            edges = zip(sources, targets, map(edge_names.__getitem__, labels), strict=True)
            self._add_bonds([each for each in edges if isinstance(each[2], Smarts)], with_stereo)
        if with_stereo:
            self._add_centres(query.vertex_labels())

    @property
    def is_oriented(self) -> bool:
        """Whether its labels depend on how its vertices are numbered, so that they do not show its symmetry."""
        return bool(self.checks or self.arrow_ends)

    def _cycle_lengths(self) -> list[int]:
        far = np.array([w for rays in self.rays for w, _ in rays], np.int32)
        edge_start = np.array([0, *accumulate(map(len, self.rays))], np.int32)
        return cycle_lengths(edge_start, far, np.ones(len(far), bool), 0).tolist()

    def _add_bonds(self, edges: Iterable[tuple[int, int, Any]], with_stereo: bool) -> None:
        """RDKit lets an arrow lie backwards where each of its atoms would also do for the other."""
        alone = self.atoms.copy()
        for u, v, label in edges:
            if label.smarts in ("->", "<-"):
                u, v = (u, v) if label.smarts == "->" else (v, u)
                self.arrow_ends |= {u, v}
                self.atoms[u] = all_of([self.atoms[u], any_of([Test("donates", 1, UNBOUNDED), alone[v]])])
                self.atoms[v] = all_of([self.atoms[v], any_of([Test("accepts", 1, UNBOUNDED), alone[u]])])
            others = [[w for w, _ in self.rays[end] if w not in (u, v)] for end in (u, v)]
            if with_stereo and label.stereo and all(others):
                self.checks.append((OF_BONDS.index(label.stereo), u, v, *map(min, others), DOUBLE_BOND))

    def _add_centres(self, labels: list[Any]) -> None:
        """One with under three neighbours takes either hand."""
        for u, label in enumerate(labels):
            if isinstance(label, Smarts) and label.stereo and len(near := sorted(w for w, _ in self.rays[u])) in (3, 4):
                self.checks.append((OF_CENTRES.index(label.stereo), u, *chain(near, [IMPLICIT] * (4 - len(near)))))


def _component_sizes(order: int, edges: list[tuple[int, int]]) -> list[int]:
    members = [[u] for u in range(order)]
    for u, v in edges:
        if members[u] is not members[v]:
            smaller, larger = sorted((members[u], members[v]), key=len)
            larger += smaller
            for w in smaller:
                members[w] = larger
    return list(map(len, members))


def _marked(label: Any, is_bond: bool, with_stereo: bool) -> Expression:
    expression = expression_of(label, is_bond)
    if with_stereo and isinstance(label, Smarts) and label.stereo:
        return all_of([expression, _MARKED_IF_DOUBLE if is_bond else _MARKED])
    return expression
