"""A query as chemistry sees it: an expression for each atom and bond, and its checks of stereochemistry."""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.chem.facts import OF_BONDS, OF_CENTRES, ORDERS
from graphkin_engine.chem.labels import expression_of
from graphkin_engine.chem.limits import ring_systems
from graphkin_engine.chem.logic import UNBOUNDED, Expression, Test, all_of, any_of, equal, negated
from graphkin_engine.chem.primitives import ARROWS
from graphkin_engine.index.stereo import DOUBLE_BOND, IMPLICIT
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.wildcards import Smarts
from graphkin_engine.smarts.rings import cycle_lengths
from graphkin_engine.smarts.sets import RING_BONDS, bond_classes, bond_set

_MARKED = Test("stereo", 1, 2)
_MARKED_IF_DOUBLE = any_of([_MARKED, negated(equal("order", ORDERS.index("double")))])


class Place(NamedTuple):
    """What the rest of the query asks of an atom's image; see `stars.py` and `rings.py`."""

    rays: list[tuple[int, tuple[int, ...]]]  # each neighbour, with the classes that the bond to it may have
    cycle_lengths: int
    ring_system: int


class Chemical:
    """It depends on no segment. Atoms with the same label share one expression."""

    def __init__(self, query: Packed, with_stereo: bool) -> None:
        self.query, self.with_stereo = query, with_stereo
        edge_names = [name[0] for name in query.edge_names] if query.is_multigraph else query.edge_names
        atoms = [_marked(name, False, with_stereo) for name in query.vertex_names]
        self.atoms = [atoms[code] for code in query.codes[: query.order]]
        self.bonds = [bond_set(_marked(name, True, with_stereo)) for name in edge_names]  # by label code
        self.arrow_ends: set[int] = set()
        self.checks: list[tuple[int, ...]] = []
        if any(isinstance(name, Smarts) and (name.stereo or name.smarts in ARROWS) for name in edge_names):
            labelled = ((u, v, edge_names[code]) for u, v, code in self._edges())
            self._add_bonds([edge for edge in labelled if isinstance(edge[2], Smarts)])
        if with_stereo:
            self._add_centres()

    def _edges(self) -> Iterator[tuple[int, int, int]]:
        order, size, codes = self.query.order, self.query.size, self.query.codes
        return zip(codes[order : order + size], codes[order + size : -size], codes[order + 2 * size :], strict=True)

    @property
    def near(self) -> list[list[tuple[int, int]]]:
        """For each atom, its neighbours by rising number, each with the label code of the bond."""
        near: list[list[tuple[int, int]]] = [[] for _ in self.atoms]
        for u, v, code in self._edges():
            near[u].append((v, code))
            near[v].append((u, code))
        return list(map(sorted, near))

    @property
    def is_oriented(self) -> bool:
        """Whether its labels depend on how its vertices are numbered, so that they do not show its symmetry."""
        return bool(self.checks or self.arrow_ends)

    def places(self) -> list[Place]:
        order, near, bonds = self.query.order, self.near, self.bonds
        system, lengths = list(range(order)), [0] * order
        if self.query.size >= order:
            system = ring_systems(order, (edge[:2] for edge in self._edges()))[1]
            far = np.array([w for each in near for w, _ in each], np.int32)
            edge_start = np.array([0, *accumulate(map(len, near))], np.int32)
            lengths = cycle_lengths(edge_start, far, np.ones(len(far), bool), 0).tolist()
        in_rings = [(u, v) for u, v, code in self._edges() if system[u] == system[v] or not bonds[code] & ~RING_BONDS]
        rays = [[(w, bond_classes(bonds[code], system[u] == system[w])) for w, code in near[u]] for u in range(order)]
        return list(map(Place, rays, lengths, _component_sizes(order, in_rings)))

    def _add_bonds(self, edges: Iterable[tuple[int, int, Any]]) -> None:
        """RDKit lets an arrow lie backwards where each of its atoms would also do for the other."""
        wanted, near = [[atom] for atom in self.atoms], self.near
        for u, v, label in edges:
            if label.smarts in ARROWS:
                u, v = (u, v) if label.smarts == "->" else (v, u)
                self.arrow_ends |= {u, v}
                wanted[u].append(any_of([Test("donates", 1, UNBOUNDED), self.atoms[v]]))
                wanted[v].append(any_of([Test("accepts", 1, UNBOUNDED), self.atoms[u]]))
            others = [[w for w, _ in near[end] if w not in (u, v)] for end in (u, v)]
            if self.with_stereo and label.stereo and all(others):
                self.checks.append((OF_BONDS.index(label.stereo), u, v, *map(min, others), DOUBLE_BOND))
        self.atoms = list(map(all_of, wanted))

    def _add_centres(self) -> None:
        """One with under three neighbours takes either hand."""
        for u, (label, near) in enumerate(zip(self.query.vertex_labels(), self.near, strict=True)):
            if isinstance(label, Smarts) and label.stereo and len(near) in (3, 4):
                self.checks.append((OF_CENTRES.index(label.stereo), u, *[w for w, _ in near], IMPLICIT)[:6])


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
