"""The graph that users store and search with."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from types import MappingProxyType
from typing import Any

from graphkin_engine.chem import molecules
from graphkin_engine.chem.smarts import pack_smarts
from graphkin_engine.model import nx
from graphkin_engine.model.details import NO_DETAILS, GivenColumns, check_details
from graphkin_engine.model.edits import Edit, apply_edits
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_VERTICES, brief, check_flag, check_name, spelled
from graphkin_engine.model.packing import Packed, Weights, as_list, pack, pairs_of, split_edges
from graphkin_engine.model.values import Metadata, check_metadata
from graphkin_engine.model.wildcards import Wildcard


class Graph:
    """An immutable graph with labelled vertices and edges.

    `vertices` lists the label of vertex 0, 1, 2 and so on. An edge is `(u, v)` or `(u, v, label)`. If the graph
    is `directed` it runs from u to v. One that is listed twice counts once, unless the graph is a `multigraph`. A
    label is text, and None or "" means that there is none; in a query it may be a `Wildcard` or a set. A stored graph
    needs an id; a query does not.

    `names` tell the vertices apart. An attribute is a column of text or numbers. Names, weights and attributes run
    parallel to the vertices or the edges, with None where one is absent.

    >>> graph = Graph(["C", "O"], [(0, 1, "single")], id="methanol", metadata={"mass": 32})
    >>> graph.vertices, graph.edges, graph.metadata["mass"]
    (['C', 'O'], [(0, 1, 'single')], 32)
    >>> network = Graph(["", ""], [(0, 1)], names=["TP53", "MDM2"], edge_attributes={"score": [0.9]})
    >>> network.names, network.edge_attributes
    (['TP53', 'MDM2'], {'score': [0.9]})
    """

    __slots__ = ("_id", "_metadata", "_packed")

    def __init__(
        self,
        vertices: Iterable[str | int | Set[str] | Wildcard | None] = (),
        edges: Iterable[Sequence[Any]] = (),
        id: str | int | None = None,
        *,
        metadata: Mapping[str, str | int | float] | None = None,
        vertex_weights: Weights | None = None,
        edge_weights: Weights | None = None,
        directed: bool = False,
        multigraph: bool = False,
        names: Iterable[str | int | None] | None = None,
        vertex_attributes: GivenColumns | None = None,
        edge_attributes: GivenColumns | None = None,
    ) -> None:
        self._id = None if id is None else check_id(id)
        labels, columns = as_list(vertices, "vertices", MAX_VERTICES), split_edges(edges)
        kind = check_flag(directed, "directed"), check_flag(multigraph, "multigraph")
        details = check_details(len(labels), len(columns.labels), names, vertex_attributes, edge_attributes)
        self._packed = pack(labels, columns, vertex_weights, edge_weights, *kind, details)
        self._metadata = check_metadata(metadata)

    @property
    def id(self) -> str | None:
        return self._id

    @property
    def metadata(self) -> Mapping[str, str | int | float]:
        return MappingProxyType(self._metadata)

    @property
    def directed(self) -> bool:
        return self._packed.is_directed

    @property
    def multigraph(self) -> bool:
        return self._packed.is_multigraph

    @property
    def names(self) -> list[str | None] | None:
        """The name of each vertex, or None if none has one."""
        return list((self._packed.details or NO_DETAILS).names) or None

    @property
    def vertex_attributes(self) -> dict[str, list[Any]]:
        return {name: list(column) for name, column in (self._packed.details or NO_DETAILS).vertex.items()}

    @property
    def edge_attributes(self) -> dict[str, list[Any]]:
        return {name: list(column) for name, column in (self._packed.details or NO_DETAILS).edge.items()}

    @property
    def smiles(self) -> str | None:
        """The molecule that the graph was made from, with its charges and stereochemistry. No search reads it."""
        return self._packed.smiles or None

    @property
    def vertices(self) -> list[Any]:
        """The label of each vertex: text or, in a query, a `Wildcard`."""
        return self._packed.vertex_labels()

    @property
    def edges(self) -> list[tuple[int, int, Any]]:
        return list(zip(*self._packed.edge_columns(), strict=True))

    @property
    def vertex_weights(self) -> list[float | None] | None:
        return _listed(self._packed.vertex_weights)

    @property
    def edge_weights(self) -> list[float | None] | None:
        return _listed(self._packed.edge_weights)

    def edited(self, edits: Iterable[Edit]) -> "Graph":
        """The graph after `edits`, with the same id and metadata. What is kept keeps its name and attributes.

        >>> graph.edited([Edit.relabel_vertex(1, "N")]).vertices
        ['C', 'N']
        """
        return assemble(apply_edits(self._packed, edits), self._id, self._metadata)

    @staticmethod
    def from_smiles(smiles: str, id: str | None = None, *, metadata: Mapping[str, Any] | None = None) -> "Graph":
        """A molecule: element symbols on the vertices, bond types on the edges, hydrogens implicit.

        >>> Graph.from_smiles("C=O").edges
        [(0, 1, 'double')]
        """
        return _described(molecules.pack_smiles(smiles), id, metadata)

    @staticmethod
    def from_smarts(smarts: str, id: str | None = None) -> "Graph":
        """A query, from the part of SMARTS that names elements and bonds, lists of them, any atom and any bond.

        >>> Graph.from_smarts("[#6]~*").edges
        [(0, 1, ANY)]
        """
        return _described(pack_smarts(smarts), id, None)

    @staticmethod
    def from_rdkit(molecule: Any, id: str | None = None, *, metadata: Mapping[str, Any] | None = None) -> "Graph":
        """The same graph as `from_smiles` gives for this molecule.

        >>> from rdkit import Chem
        >>> Graph.from_rdkit(Chem.MolFromSmiles("CCO")).vertices
        ['C', 'C', 'O']
        """
        return _described(molecules.pack_molecule(molecule), id, metadata)

    @staticmethod
    def from_networkx(
        graph: Any,
        id: str | None = None,
        *,
        label: str = "label",
        weight: str = "weight",
        metadata: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """Vertices are numbered in the order of `graph.nodes`. `label` and `weight` name the attributes to read.

        >>> import networkx
        >>> Graph.from_networkx(networkx.cycle_graph(5), id="ring")
        <Graph 'ring': 5 vertices, 5 edges>
        """
        return _described(nx.pack_networkx(graph, label, weight), id, metadata)

    def to_networkx(self) -> Any:
        """A networkx graph, with the attributes `label` and `weight`.

        >>> graph.to_networkx().nodes[1]["label"]
        'O'
        """
        return nx.to_networkx(self._packed)

    def to_rdkit(self) -> Any:
        """The molecule of `smiles`, with an atom for each vertex in order. Without `smiles`, an unsanitised one.

        >>> Graph.from_smiles("C[O-]").to_rdkit().GetAtomWithIdx(1).GetFormalCharge()
        -1
        """
        return molecules.to_molecule(self._packed)

    def to_smiles(self) -> str:
        """RDKit's canonical SMILES of `to_rdkit`.

        >>> Graph.from_smiles("OCC").to_smiles()
        'CCO'
        """
        return molecules.to_smiles(self._packed)

    def _content(self) -> tuple[object, ...]:
        weights = self.edge_weights or [None] * self._packed.size
        edges = Counter(zip(pairs_of(self._packed), self._packed.edge_columns()[2], weights, strict=True))
        return self._id, self._metadata, self.directed and bool(edges), self.vertices, self.vertex_weights, edges

    def __eq__(self, other: object) -> bool:
        """Equal id, metadata and numbered structure. The order of the edges, names and attributes do not matter."""
        return self._content() == other._content() if isinstance(other, Graph) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._id, self._packed.order, self._packed.size, self._packed.vertex_names))

    def __repr__(self) -> str:
        name = "" if self._id is None else f" {self._id!r}"
        return f"<Graph{name}: {self._packed.order} vertices, {self._packed.size} {'directed ' * self.directed}edges>"


def packed(graph: object) -> Packed:
    """The structure of a graph, for the engine."""
    if not isinstance(graph, Graph):
        raise InvalidInput(f"expected a graphkin.Graph, not {brief(graph)}")
    return graph._packed


def assemble(structure: Packed, id: str | None, metadata: Metadata) -> Graph:
    """A graph from parts that have been checked."""
    graph = Graph.__new__(Graph)
    graph._packed, graph._id, graph._metadata = structure, id, metadata
    return graph


def check_id(id: object) -> str:
    return check_name(spelled(id, "a graph id"), "a graph id")


def check_ids(ids: Iterable[object]) -> list[str]:
    return list(map(check_id, as_list(ids, "ids")))


def _described(structure: Packed, id: str | None, metadata: Mapping[str, Any] | None) -> Graph:
    return assemble(structure, None if id is None else check_id(id), check_metadata(metadata))


def _listed(weights: Sequence[float] | None) -> list[float | None] | None:
    return None if weights is None else [None if math.isnan(weight) else weight for weight in weights]
