"""The entry point: which types of a segment's atoms and bonds fit each atom and bond of a query.

Types alone settle an atom without recursion. One with recursion gets bounds from them. The atoms that those leave open
are matched, in the rows that a search still cares about, and the ones that fit are split off as new types.
"""

from functools import cache, cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.chem import molecules
from graphkin_engine.chem.facts import BOND_FACTS
from graphkin_engine.chem.logic import NOT, OR, Expression, Logic, Recursion, Test, recursions_in
from graphkin_engine.chem.smarts import pack_smarts
from graphkin_engine.compiled.jit import Array
from graphkin_engine.compiled.narrow import Narrow
from graphkin_engine.index.build import segment_of
from graphkin_engine.index.graphs import encode
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.index.stereo import Stereo, stereo_of
from graphkin_engine.model.limits import check_limit
from graphkin_engine.running.pacing import Steps, finish
from graphkin_engine.smarts.anchored import Anchors, anchors_in, copy_types, narrow_to_matches, sets_of
from graphkin_engine.smarts.index import CHEMISTRY
from graphkin_engine.smarts.pattern import Chemical
from graphkin_engine.smarts.screen import rarities, screened
from graphkin_engine.smarts.sets import BOND_TYPES, AtomSets, Bounds, as_bitsets, as_flags, bounds

_VERTICES_AT_A_TIME = 1 << 21
_MOST_CELLS = 1 << 28
_BOND_TYPES, _BOND_MARKS = np.arange(BOND_TYPES), np.array(BOND_FACTS["stereo"], np.int32)


class Accepted(NamedTuple):
    base: Array  # of each type, the one in the index that it is a part of
    of_element: Narrow  # the type of each vertex or half-edge; it holds only in the rows that were asked for
    bitsets: Array  # uint8 [sets, bytes]: for each atom of the query, or for each of its edge label codes


class Fitting:
    """One pattern on one segment. Call `prepare` first.

    If `is_whole`, only matches of the whole pattern matter. A row then needs a fit for every atom, and `narrow` may
    be called.
    """

    def __init__(self, segment: Segment, pattern: Chemical, is_whole: bool = True) -> None:
        self._segment, self._sets, self.pattern = segment, segment.index(SETS), pattern
        self._is_whole = is_whole
        self._recursions: dict[int, Fitting] = {}  # by the identity of each
        self._screen: tuple[Array, Array] | None = None
        self.bonds = Accepted(_BOND_TYPES, self._sets.index.of_edge, as_bitsets(pattern.bonds, BOND_TYPES))

    def prepare(self) -> Steps[None]:
        known: dict[int, Bounds] = {}
        for atom in self.pattern.atoms:
            if id(atom) not in known:
                for recursion in (each for each in recursions_in(atom) if id(each) not in self._recursions):
                    inner = Chemical(recursion.pattern, self.pattern.with_stereo)
                    self._recursions[id(recursion)] = fitting = Fitting(self._segment, inner)
                    yield from fitting.prepare()
                    yield from fitting.narrow()
                known[id(atom)] = self._bounds(atom)
                yield
        self._sure, self._possible = ([known[id(atom)][at] for atom in self.pattern.atoms] for at in range(2))
        self._narrowed, self.is_open = self._possible, self._sure != self._possible

    def _bounds(self, expression: Expression) -> Bounds:
        return bounds(expression, self._sets.every, self._leaf)

    def _leaf(self, leaf: Test | Recursion) -> Bounds:
        if isinstance(leaf, Test):
            return (found := self._sets.passing(leaf)), found
        inner = self._recursions[id(leaf)]
        return inner._sure_starts, inner._narrowed[0] * (not inner.is_impossible)

    @cached_property
    def _sure_starts(self) -> int:
        """Types at which a match starts. For a single bond, as in `$(C=O)`, the star mostly shows that."""
        shape = self.pattern.query.order, self.pattern.query.size
        if shape == (2, 1):
            return self._sure[0] & self._sets.joined_to(self.pattern.bonds[0], self._sure[1])
        return self._sure[0] if shape == (1, 0) else 0

    def narrow(self) -> Steps[None]:
        """Keep the types that have the star and the cycles which the pattern gives each atom."""
        sets, self._narrowed = self._sets, self._possible.copy()
        distinct = {id(each): each for each in self._possible}
        known = {key: sets.classes(each) for key, each in distinct.items()}
        classes = [known[id(each)] for each in self._possible]
        for u, (rays, *of_rings) in enumerate(self.pattern.places()):
            wanted = [(bonds, classes[w]) for w, bonds in rays]
            for ray in set(wanted):
                self._narrowed[u] &= sets.having(*ray, wanted.count(ray))
            self._narrowed[u] &= sets.placed(len(rays), *of_rings)
            if u % 16 == 15:
                yield

    @property
    def is_impossible(self) -> bool:
        return not (all(self._narrowed) and all(self.pattern.bonds))

    @property
    def stereo(self) -> Stereo:
        index = self._sets.index
        return stereo_of(self.pattern.checks, index.of_vertex, self._sets.facts["stereo"], index.of_edge, _BOND_MARKS)

    def screen(self) -> Steps[tuple[Array, Array]]:
        """bool [G], whether each row may have a match; and how rare each atom is."""
        if self._screen is None:
            passes, postings = screened(self._sets.index, as_bitsets(self._narrowed, self._sets.count))
            passes &= not self.is_impossible
            for atom in {id(each): each for each in self.pattern.atoms}.values() if self.is_open else ():
                passes &= yield from self._rows_for(atom)
            self._screen = passes, rarities(postings, len(passes))
            yield
        return self._screen

    def _rows_for(self, expression: Expression) -> Steps[Array | bool]:
        """Those that pass the screens of the recursions that it cannot do without."""
        if isinstance(expression, Recursion):
            return (yield from self._recursions[id(expression)].screen())[0]
        if isinstance(expression, Test) or expression.operator == NOT:
            return True
        passes: Any = expression.operator != OR
        for part in expression.parts:
            more = yield from self._rows_for(part)
            passes = passes | more if expression.operator == OR else passes & more
        return passes

    def _accepted(self, sets: list[int]) -> Accepted:
        return Accepted(self._sets.types, self._sets.index.of_vertex, as_bitsets(sets, self._sets.count))

    def exact(self, rows: Array, is_narrowed: bool = True, first: int = 0) -> Steps[tuple[Accepted, Array]]:
        """For the atoms from `first` on, in these rows. Also returns those of the rows that can still have a match."""
        atoms = self.pattern.atoms
        sets = self._narrowed if is_narrowed else self._possible
        groups: dict[int, list[int]] = {}
        for u in range(first, len(atoms)):
            if sets[u] & ~self._sure[u]:
                groups.setdefault(id(atoms[u]), []).append(u)
        if not groups:
            return self._accepted(sets), rows
        fitting = []
        for group in groups.values():
            wanted = 0
            for u in group:
                wanted |= sets[u]
            found_rows, vertices = yield from self._fitting(atoms[group[0]], wanted & ~self._sure[group[0]], rows)
            fitting.append(vertices)
            if self._is_whole and not wanted & self._sure[group[0]]:
                rows = _distinct(found_rows)
        return (yield from self._split(sets, list(groups.values()), fitting, rows)), rows

    def _fitting(self, atom: Expression, types: int, rows: Array) -> Steps[tuple[Array, Array]]:
        """The rows and the vertices of the atoms of these types at which the expression holds."""
        graphs, found = self._segment.graphs, [(rows[:0], rows[:0])]
        accepted = sets_of(self._sets.index.of_vertex, as_bitsets([types], self._sets.count))
        totals = np.cumsum(graphs.vertex_start[rows + 1] - graphs.vertex_start[rows])
        cuts = totals.searchsorted(np.arange(0, totals.max(initial=0), _VERTICES_AT_A_TIME))
        for start, end in pairwise([*cuts.tolist(), len(rows)]):
            anchors = anchors_in(graphs, rows[start:end], accepted)
            holds = np.flatnonzero((yield from self._holds(atom, anchors, np.ones(len(anchors.row), bool))))
            found.append((anchors.row[holds], anchors.vertex[holds]))
        found_rows, vertices = map(np.concatenate, zip(*found, strict=True))
        return found_rows, vertices

    def _split(self, sets: list[int], groups: list[list[int]], fitting: list[Array], rows: Array) -> Steps[Accepted]:
        """The vertices that fit a group of atoms get types of their own, which those atoms accept."""
        count, graphs = self._sets.count, self._segment.graphs
        of_vertex = np.empty(len(graphs.vertex_label), np.int32)
        copy_types(graphs.vertex_start, rows, sets_of(*self._accepted([])[1:]), of_vertex)
        base, added = self._sets.types, np.zeros((len(groups), count), bool)
        for vertices in fitting:
            of_vertex[vertices] = self._sets.index.of_vertex[vertices]
        for at, vertices in enumerate(fitting):
            is_split = np.zeros(len(base), bool)
            is_split[old := of_vertex[vertices]] = True
            of_vertex[vertices] = (len(base) - 1 + np.cumsum(is_split, dtype=np.int32))[old]
            check_limit(len(sets) * len(base), _MOST_CELLS, "pairs of an atom of the query and a type of atoms")
            new = added[:, is_split]
            new[at] = True
            base, added = np.append(base, base[is_split]), np.hstack([added, new])
            yield
        opened = {u: at for at, group in enumerate(groups) for u in group}
        bitsets = as_bitsets([each & self._sure[u] if u in opened else each for u, each in enumerate(sets)], len(base))
        flags = as_flags(bitsets, len(base))
        flags[:, count:] = flags[:, base[count:]]
        for u, at in opened.items():
            flags[u] |= added[at]
        return Accepted(base, of_vertex, np.packbits(flags, axis=1, bitorder="little"))

    def _holds(self, expression: Expression, anchors: Anchors, flags: Array) -> Steps[Array]:
        """bool, for each anchor: whether it has its flag and the expression holds there. The flags may be reused."""
        sure, possible = self._bounds(expression)
        yield
        if sure == possible or isinstance(expression, Recursion):
            flags &= as_flags(as_bitsets([possible], self._sets.count)[0], self._sets.count).take(anchors.type)
        if sure == possible or not flags.any():
            return flags
        if isinstance(expression, Recursion):
            return (yield from self._recursions[id(expression)]._starts_at(anchors, flags))
        assert isinstance(expression, Logic)
        if expression.operator == NOT:
            return flags & ~(yield from self._holds(expression.parts[0], anchors, flags.copy()))
        left = flags.copy()
        for part in sorted(expression.parts, key=lambda part: any(recursions_in(part))):
            holds = yield from self._holds(part, anchors, left.copy())
            left = left & ~holds if expression.operator == OR else holds
        return flags & ~left if expression.operator == OR else left

    def _starts_at(self, anchors: Anchors, flags: Array) -> Steps[Array]:
        """As `_holds`, of a match of this pattern."""
        passes, rarity = yield from self.screen()
        flags &= passes.take(anchors.row)
        if self._sure[0] != self._possible[0]:
            flags = yield from self._holds(self.pattern.atoms[0], anchors, flags)
        if not flags.any():
            return flags
        atoms = self._accepted(self._narrowed)
        if self._sure[1:] != self._possible[1:]:
            atoms, rows = yield from self.exact(_distinct(anchors.row[flags]), first=1)
            passes = np.zeros_like(passes)
            passes[rows] = True
            flags &= passes.take(anchors.row)
        query = self.pattern.query
        codes = np.arange(max(len(query.vertex_names), len(query.edge_names)), dtype=np.int32)
        sets = sets_of(*atoms[1:]), sets_of(*self.bonds[1:])
        graphs, pattern = self._segment.graphs, encode(query, codes, codes)
        yield from narrow_to_matches(graphs, pattern, rarity.copy(), sets, self.stereo, anchors, flags)
        return flags


def _distinct(rows: Array) -> Array:
    """Where equal rows stand together."""
    return rows[np.diff(rows, prepend=-1) != 0]


@cache
def _compile() -> None:
    segment = segment_of(["one"], [0], [molecules.pack_smiles("CCO")])
    segment.indexes[SETS] = AtomSets(segment.index(CHEMISTRY))
    fitting = Fitting(segment, Chemical(pack_smarts("[$(CCO)]"), False))
    finish(fitting.prepare())
    finish(fitting.screen())
    finish(fitting.exact(np.zeros(1, np.int32)))


def _atom_sets(segment: Segment) -> AtomSets:
    """The kernels are compiled along with it, so that no search has to wait for them past its deadline."""
    _compile()
    return AtomSets(segment.index(CHEMISTRY))


SETS = IndexKind("smarts-sets", None, _atom_sets)
