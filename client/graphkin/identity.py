"""Finds the same molecule: one with an equal canonical SMILES, so with equal charges, isotopes and stereochemistry."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from graphkin.result import Result
from graphkin_engine.chem.apart import derive_all
from graphkin_engine.chem.fingerprints import canonical_smiles
from graphkin_engine.chem.molecules import rdkit
from graphkin_engine.model.errors import InvalidInput, Unavailable
from graphkin_engine.model.filters import Where
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed

if TYPE_CHECKING:
    from graphkin.api import Collection

_REMEDY = "store it again from a SMILES, delete it, or leave it out with where"


def lookup(collection: "Collection", query: Graph | str, **options: Any) -> Result:
    """The stored molecules that are the query, which may be a SMILES. The options are those of every search."""
    molecule = Graph.from_smiles(query) if isinstance(query, str) else query
    return collection.kernel(molecule, within=0, kernel="identity", **options)


def duplicates(collection: "Collection", *, where: Where | None = None) -> list[list[str]]:
    """The ids of each molecule that is stored more than once. Both the groups and their ids are in order.

    Canonical SMILES are slow to write, so only molecules that share their shape with another get one.
    """
    rdkit()
    by_shape = defaultdict[int, list[tuple[str, str]]](list)
    for graph in collection if where is None else _passing(collection, where):
        if not (structure := packed(graph)).smiles and structure.order:
            raise InvalidInput(f"duplicates are molecules, and the graph {brief(graph.id)} has no SMILES; {_REMEDY}")
        by_shape[_shape(structure)].append((str(graph.id), structure.smiles))
    suspects = sorted(pair for group in by_shape.values() if len(group) > 1 for pair in group)
    texts = list(dict.fromkeys(smiles for _, smiles in suspects))
    canonical = dict(zip(texts, derive_all(canonical_smiles, texts), strict=True))
    groups = defaultdict[str, list[str]](list)
    for id, smiles in suspects:
        if (text := canonical[smiles]) is None:
            raise InvalidInput(f"RDKit cannot read the SMILES of the graph {brief(id)}, {brief(smiles)}; {_REMEDY}")
        groups[text].append(id)
    return [ids for ids in groups.values() if len(ids) > 1]


def _passing(collection: "Collection", where: Where) -> Iterator[Graph]:
    found = collection.subgraph(Graph(), where=where, timeout=None)  # every graph contains the empty one
    if not found.complete:
        raise Unavailable(f"the graphs that pass where cannot all be listed: {found.reason}")
    wanted = set(found.ids)
    return (graph for graph in collection if graph.id in wanted)


def _shape(molecule: Packed) -> int:
    """Equal for equal molecules: a hash of each atom's element with those of its neighbours and theirs.

    It leaves out hydrogens and bond types, which can depend on the format that a molecule was read from.
    """
    elements = [0 if symbol == "H" else hash(symbol) for symbol in molecule.vertex_names]
    last, (sources, targets, _) = [elements[code] for code in molecule.codes[: molecule.order]], molecule.edge_columns()
    for _round in range(2):
        around = [0] * len(last)
        for u, v in zip(sources, targets, strict=True):
            around[u] += last[v]
            around[v] += last[u]
        last = [pair[0] and hash(pair) for pair in zip(last, around, strict=True)]
    return sum(last)
