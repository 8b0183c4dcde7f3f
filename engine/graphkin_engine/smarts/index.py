"""The index of what SMARTS asks about. Atoms with equal facts, stars and cycles share a type."""

from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from graphkin_engine.chem.facts import BOND_FACTS, DATIVE, ORDERS, Atom
from graphkin_engine.compiled.arrays import number_distinct, owners, starts
from graphkin_engine.compiled.jit import Array
from graphkin_engine.compiled.narrow import Narrow, narrowed
from graphkin_engine.index.graphs import Graphs, far_ends
from graphkin_engine.index.postings import as_gaps
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.smarts.reading import Reader, Reading
from graphkin_engine.smarts.rings import rings_of
from graphkin_engine.smarts.stars import atom_classes, stars_of

_TOLD = Atom._fields[:-1]
_COUNTED = (
    "degree",
    "hydrogen_neighbours",
    "heavy_degree",
    "hetero_neighbours",
    "aliphatic_hetero_neighbours",
    "ring_bonds",
    "aromatic_bonds",
    "dative_bonds",
    "cycle_lengths",
    "ring_system",
)


class Chemistry(NamedTuple):
    """For A distinct values of `Atom`, and T types by falling frequency. All int32 unless marked."""

    of_vertex: Narrow  # [V], its type
    of_edge: Narrow  # [H], as `bond_type` gives it
    lacks: Array  # uint8 [G], as in `Reading`
    told: Array  # [fields * A], the numbers of each `Atom`
    size_start: Array  # [A + 1]
    ring_size: Array  # rising for each
    atom: Array  # [T], which of those it has
    counted: Array  # [counts * T], of its neighbours, bonds and cycles
    star: Array  # int64 [T]
    frequency: Array  # [T], how many rows have it
    posting_start: Array  # [T + 1]
    postings: Array  # uint8, those rows, `as_gaps`

    def facts(self) -> dict[str, Array]:
        """By name, the value of each type. Only "ring_size", of which an atom has several, is not among them."""
        rings = np.diff(self.size_start)
        smallest = np.where(rings, np.append(self.ring_size, 0)[self.size_start[:-1]], 0)
        of_atoms = dict(zip(_TOLD, self.told.reshape(len(_TOLD), -1), strict=True))
        facts = {
            name: each[self.atom] for name, each in (of_atoms | {"rings": rings, "smallest_ring": smallest}).items()
        }
        facts |= zip(_COUNTED, self.counted.reshape(len(_COUNTED), -1), strict=True)
        return facts | {
            "hydrogens": facts["implicit_hydrogens"] + facts["hydrogen_neighbours"],
            "connections": facts["implicit_hydrogens"] + facts["degree"],
            "accepts": facts["dative_bonds"] - facts["donates"],
        }

    def reading(self) -> Reading:
        sizes = [tuple(self.ring_size[start:end].tolist()) for start, end in pairwise(self.size_start)]
        atoms = map(Atom._make, zip(*self.told.reshape(len(_TOLD), -1).tolist(), sizes, strict=True))
        return Reading(list(atoms), self.atom[self.of_vertex], self.of_edge, self.lacks)


def _build(segment: Segment) -> Chemistry:
    reader, graphs = Reader(segment), segment.graphs
    for old in segment.inherited(CHEMISTRY):
        reader.copy(old.old_index.reading(), old.old_segment, old.old_rows, old.rows)
    atoms, atom, of_edge, lacks = reader.finish()
    *numbers, sizes = zip(*atoms, strict=True)
    told = dict(zip(_TOLD, np.array(numbers, np.int32), strict=True))
    rings = rings_of(graphs, np.array(BOND_FACTS["ring"], bool)[of_edge])
    counted = [*_count(graphs, told, atom, of_edge), rings.lengths, rings.system]
    star = stars_of(graphs, atom_classes(told["element"], told["aromatic"])[atom], of_edge, rings.has_other_cycles)
    number, examples = number_distinct([atom, star, *counted])
    by_frequency = np.argsort(-np.bincount(number), kind="stable")
    of_vertex, examples = np.argsort(by_frequency).astype(np.int32)[number], examples[by_frequency]
    postings = np.sort(of_vertex.astype(np.int64) << 32 | owners(graphs.vertex_start))
    postings = postings[np.diff(postings, prepend=-1) != 0]
    frequency = np.bincount(postings >> 32).astype(np.int32)
    return Chemistry(
        narrowed(of_vertex),
        narrowed(of_edge),
        lacks,
        np.concatenate(list(told.values())),
        starts(np.array(list(map(len, sizes)))),
        np.array(list(chain.from_iterable(sizes)), np.int32),
        atom[examples],
        np.concatenate([each[examples] for each in counted]),
        star[examples],
        frequency,
        *as_gaps(starts(frequency), postings.astype(np.int32)),
    )


def _count(graphs: Graphs, told: dict[str, Array], atom: Array, of_edge: Array) -> list[Array]:
    """For each of `_COUNTED` but the last two, its value at each vertex. To `d`, deuterium and tritium are heavy."""
    is_hydrogen, is_hetero = told["element"] == 1, ~np.isin(told["element"], (1, 6))
    of_atoms = is_hydrogen, ~is_hydrogen | (told["isotope"] > 1), is_hetero, is_hetero & (told["aromatic"] == 0)
    order = np.array(BOND_FACTS["order"])
    of_bonds = np.array(BOND_FACTS["ring"], bool), order == ORDERS.index("aromatic"), order == DATIVE
    far = atom[far_ends(graphs)]
    marks = [each[far] for each in of_atoms] + [each[of_edge] for each in of_bonds]
    return [np.diff(graphs.edge_start), *(np.diff(starts(each)[graphs.edge_start]) for each in marks)]


CHEMISTRY = IndexKind("smarts-chemistry-2", Chemistry, _build)
