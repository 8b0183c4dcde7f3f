"""Reads the facts of a segment's molecules from their SMILES, or copies them from the segments that it was made of."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from graphkin_engine.chem.apart import derive_all
from graphkin_engine.chem.describing import Description, InOrderOf, describe
from graphkin_engine.chem.elements import NUMBERS
from graphkin_engine.chem.facts import BOND_FACTS, ORDERS, Atom
from graphkin_engine.compiled.arrays import owners, runs
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import NONE
from graphkin_engine.index.listing import structure_of
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.packing import Packed

# What a row lacks. One that lacks only its stereochemistry has its other facts; those of the rest mean nothing.
NOTHING, STEREO, SMILES, OWN_SMILES = range(4)
_UNKNOWN = Atom(0, 0, 0, 0, 0, 0, 0, 0, 0, ())
_AT_A_TIME = 50_000  # rows


class Reading(NamedTuple):
    atoms: list[Atom]  # the distinct ones
    of_vertex: Array  # int32 [V], a position among those
    of_edge: Array  # [H], as `bond_type` gives it
    lacks: Array  # uint8 [G]


class Reader:
    def __init__(self, segment: Segment) -> None:
        graphs = segment.graphs
        self._segment, self._numbers = segment, {_UNKNOWN: 0}
        self._edge_start = graphs.edge_start[graphs.vertex_start]
        self._of_vertex = np.zeros(len(graphs.vertex_label), np.int32)
        self._of_edge = np.zeros(len(graphs.edge_label), np.int32)
        self._lacks, self._is_due = np.zeros(len(segment), np.uint8), np.diff(graphs.vertex_start) > 0

    def copy(self, old: Reading, old_segment: Segment, old_rows: Array, rows: Array) -> None:
        graphs, old_graphs = self._segment.graphs, old_segment.graphs
        orders, sizes = np.diff(graphs.vertex_start)[rows], np.diff(self._edge_start)[rows]
        old_vertices = runs(old_graphs.vertex_start[old_rows], orders)
        old_edges = runs(old_graphs.edge_start[old_graphs.vertex_start[old_rows]], sizes)
        numbers = self._numbered(old.atoms)
        self._of_vertex[runs(graphs.vertex_start[rows], orders)] = numbers[old.of_vertex[old_vertices]]
        self._of_edge[runs(self._edge_start[rows], sizes)] = old.of_edge[old_edges]
        self._lacks[rows], self._is_due[rows] = old.lacks[old_rows], False

    def finish(self) -> Reading:
        """Read every row that was not copied."""
        segment, graphs, texts = self._segment, self._segment.graphs, self._segment.smiles
        is_foreign = np.full(len(segment), segment.arcs.is_directed) & (np.diff(self._edge_start) > 0)
        is_foreign[owners(graphs.vertex_start)[np.flatnonzero(segment.arcs.label[: segment.arcs.loops] != NONE)]] = True
        has_smiles = np.array(list(map(bool, texts)), bool)
        self._lacks[self._is_due] = np.where(has_smiles, OWN_SMILES, SMILES)[self._is_due]
        due = np.flatnonzero(self._is_due & has_smiles & ~is_foreign).tolist()
        for first in range(0, len(due), _AT_A_TIME):
            rows = due[first : first + _AT_A_TIME]
            # A molecule from a molblock has its vertices in another order than its SMILES, which takes a second try.
            others = self._read(rows, [texts[row] for row in rows])
            self._read(others, [_with_graph(texts[row], structure_of(segment, row)) for row in others])
        return Reading(list(self._numbers), self._of_vertex, self._of_edge, self._lacks)

    def _read(self, rows: list[int], texts: Sequence[str]) -> list[int]:
        """Returns the rows whose text is a molecule, but not their graph atom for vertex."""
        described = [(row, each) for row, each in zip(rows, derive_all(describe, texts), strict=True) if each]
        orders, halves = np.diff(self._segment.graphs.vertex_start).tolist(), np.diff(self._edge_start).tolist()
        if sized := [(r, each) for r, each in described if (len(each.atoms), len(each.far)) == (orders[r], halves[r])]:
            self._enter(np.array([row for row, _ in sized]), [each for _, each in sized])
        return [row for row, _ in sized if self._lacks[row] == OWN_SMILES]

    def _enter(self, rows: Array, described: list[Description]) -> None:
        """Each has as many atoms and bonds as its row. It counts as read only if they are the row's own."""
        segment, graphs = self._segment, self._segment.graphs
        orders, halves = np.diff(graphs.vertex_start)[rows], np.diff(self._edge_start)[rows]
        vertices, edges = runs(graphs.vertex_start[rows], orders), runs(self._edge_start[rows], halves)
        atoms, *columns, has_stereo = zip(*described, strict=True)
        near, far, types = (np.frombuffer(b"".join(each), np.int32) for each in columns)
        numbers = self._numbered(chain.from_iterable(atoms))
        elements = np.array([NUMBERS.get(name, NONE) for name in segment.vertex_names])[graphs.vertex_label[vertices]]
        names = [name[0] if segment.is_multigraph and len(name) == 1 else name for name in segment.edge_names]
        kinds = np.array([ORDERS.index(name) if name in ORDERS else NONE for name in names])[graphs.edge_label[edges]]
        near = near + np.repeat(graphs.vertex_start[rows], halves)
        is_in_place = (graphs.edge_start[near] <= edges) & (edges < graphs.edge_start[near + 1])
        is_same = is_in_place & (far == graphs.neighbour[edges]) & (np.array(BOND_FACTS["order"])[types] == kinds)
        self._of_vertex[vertices], self._of_edge[edges] = numbers, types
        self._lacks[rows] = np.where(has_stereo, NOTHING, STEREO)
        self._lacks[np.repeat(rows, halves)[~is_same]] = OWN_SMILES
        own_elements = np.array([atom.element for atom in self._numbers])[numbers]
        self._lacks[np.repeat(rows, orders)[own_elements != elements]] = OWN_SMILES

    def _numbered(self, atoms: Iterable[Atom]) -> Array:
        numbers = self._numbers
        return np.array([numbers.setdefault(atom, len(numbers)) for atom in atoms], np.int32)


def _with_graph(smiles: str, graph: Packed) -> InOrderOf:
    text = InOrderOf(smiles)
    text.graph = graph
    return text
