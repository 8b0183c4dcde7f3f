"""Reads the facts of a segment's molecules from their SMILES, or copies them from the segments that it was made of."""

from array import array
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.chem import molecules
from graphkin_engine.chem.elements import NUMBERS
from graphkin_engine.chem.facts import ORDERS, Atom, bond_type, describe
from graphkin_engine.compiled.arrays import owners, runs
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import NONE
from graphkin_engine.index.listing import structure_of
from graphkin_engine.index.segment import Segment

# What a row lacks. One that lacks only its stereochemistry has its other facts.
NOTHING, STEREO, SMILES, OWN_SMILES = range(4)
_UNKNOWN = Atom(0, 0, 0, 0, 0, 0, 0, 0, 0, ())
_OF_ORDER = bond_type(1, 0, 0)


class Reading(NamedTuple):
    atoms: list[Atom]  # the distinct ones
    of_vertex: Array  # int32 [V], a position among those
    of_edge: Array  # int32 [H], as `bond_type` gives it
    lacks: Array  # uint8 [G]


class Reader:
    def __init__(self, segment: Segment) -> None:
        graphs = segment.graphs
        self._segment, self._numbers = segment, {tuple(_UNKNOWN): 0}
        self._edge_start = graphs.edge_start[graphs.vertex_start]
        self._of_vertex, self._of_edge = np.zeros_like(graphs.vertex_label), np.zeros_like(graphs.edge_label)
        self._lacks, self._is_due = np.zeros(len(segment), np.uint8), np.diff(graphs.vertex_start) > 0

    def copy(self, old: Reading, old_segment: Segment, old_rows: Array, rows: Array) -> None:
        graphs, old_graphs = self._segment.graphs, old_segment.graphs
        orders, sizes = np.diff(graphs.vertex_start)[rows], np.diff(self._edge_start)[rows]
        old_vertices = runs(old_graphs.vertex_start[old_rows], orders)
        old_edges = runs(old_graphs.edge_start[old_graphs.vertex_start[old_rows]], sizes)
        numbers = np.array(self._numbered(old.atoms))
        self._of_vertex[runs(graphs.vertex_start[rows], orders)] = numbers[old.of_vertex[old_vertices]]
        self._of_edge[runs(self._edge_start[rows], sizes)] = old.of_edge[old_edges]
        self._lacks[rows], self._is_due[rows] = old.lacks[old_rows], False

    def finish(self) -> Reading:
        """Read every row that was not copied."""
        segment, graphs, texts = self._segment, self._segment.graphs, self._segment.smiles
        self._elements = np.array([NUMBERS.get(name, NONE) for name in segment.vertex_names], int)
        names = [name[0] if segment.is_multigraph and len(name) == 1 else name for name in segment.edge_names]
        self._orders = np.array([ORDERS.index(name) if name in ORDERS else NONE for name in names], int)
        is_foreign = np.full(len(segment), segment.arcs.is_directed) & (np.diff(self._edge_start) > 0)
        is_foreign[owners(graphs.vertex_start)[np.flatnonzero(segment.arcs.label[: segment.arcs.loops] != NONE)]] = True
        for row in np.flatnonzero(self._is_due).tolist():
            text = texts[row]
            self._lacks[row] = SMILES if not text else OWN_SMILES if is_foreign[row] else self._read(row, text)
        atoms = [Atom(*map(int, each[:-1]), each[-1]) for each in self._numbers]  # type: ignore[call-arg, arg-type]
        return Reading(atoms, self._of_vertex, self._of_edge, self._lacks)

    def _read(self, row: int, smiles: str) -> int:
        """A molecule from a molblock has its vertices in another order than its SMILES, which takes a second try."""
        molecule, has_stereo = molecules.of_record(smiles)
        if molecule is not None and not self._enter(row, molecule, smiles):
            molecule = molecules.renumbered(molecule, structure_of(self._segment, row))
            molecule = molecule if molecule is not None and self._enter(row, molecule, smiles) else None
        return OWN_SMILES if molecule is None else NOTHING if has_stereo else STEREO

    def _enter(self, row: int, molecule: Any, smiles: str) -> bool:
        """If it is the graph of the row, atom for vertex."""
        graphs = self._segment.graphs
        vertices, edges = slice(*graphs.vertex_start[row : row + 2]), slice(*self._edge_start[row : row + 2])
        elements = self._elements[graphs.vertex_label[vertices]].tolist()
        if (molecule.GetNumAtoms(), 2 * molecule.GetNumBonds()) != (len(elements), edges.stop - edges.start):
            return False
        if (facts := describe(molecule, molecules.bonds_of(molecule), smiles, elements)) is None:
            return False
        atoms, bonds = facts
        near = owners(graphs.edge_start[vertices.start : vertices.stop + 1]).tolist()
        types = list(map(bonds.get, zip(near, graphs.neighbour[edges].tolist(), strict=True)))
        orders = self._orders[graphs.edge_label[edges]].tolist()
        if [None if each is None else each // _OF_ORDER for each in types] != orders:
            return False
        self._of_vertex[vertices], self._of_edge[edges] = self._numbered(atoms), types
        return True

    def _numbered(self, atoms: list[Any]) -> "array[int]":
        numbers = self._numbers
        return array("i", [numbers.setdefault(atom, len(numbers)) for atom in atoms])
