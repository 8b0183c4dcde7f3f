"""The graph that users store and search with."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from types import MappingProxyType
from typing import Any

from graphkin_engine.chem import molecules
from graphkin_engine.chem.queries import pack_smiles_query
from graphkin_engine.chem.smarts import pack_smarts
from graphkin_engine.chem.standardize import MAX_STANDARDISED_ATOMS, ORIGINAL_FIELD, pack_parent
from graphkin_engine.model.details import NO_DETAILS, GivenColumns
from graphkin_engine.model.edits import Edit, apply_edits
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.interop import nx
from graphkin_engine.model.interop.igraph import igraph_parts
from graphkin_engine.model.interop.matrix import matrix_parts
from graphkin_engine.model.interop.parts import Notes, Parts, pack_collapsing, pack_parts, tell
from graphkin_engine.model.interop.pyg import pyg_parts
from graphkin_engine.model.interop.tables import as_lists
from graphkin_engine.model.limits import brief, check_flag, check_limit, check_name, spelled
from graphkin_engine.model.packing import Packed, Weights, as_list, pairs_of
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

    The edges may also be a sparse matrix, or a data frame with the columns `source` and `target`. Either may stand
    alone, without vertices. Beside them, the vertices may be a data frame too.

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
        is_directed, is_multigraph = check_flag(directed, "directed"), check_flag(multigraph, "multigraph")
        details, notes = (names, vertex_attributes, edge_attributes), Notes()
        parts = Parts(vertices, edges, vertex_weights, edge_weights, *details, is_directed)
        if hasattr(edges, "shape") or hasattr(vertices, "shape"):
            parts = as_lists(parts, is_multigraph, notes)
        self._packed = pack_parts(parts, is_multigraph)
        tell(notes, 1)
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
        """The molecule that the graph was made from. SMARTS, `stereo` and Morgan fingerprints read its details here."""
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
    def from_smiles(
        smiles: str,
        id: str | None = None,
        *,
        as_query: bool = False,
        standardize: bool = False,
        tautomer: bool = False,
        metadata: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """A molecule: element symbols on the vertices, bond types on the edges, hydrogens implicit.

        With `as_query` it is a pattern for `subgraph` or `superimposed`: charges and isotopes count, `*` is any atom,
        and drawn hydrogens are counts. `standardize` takes the parent, which is the largest organic fragment,
        neutralised, and keeps the original as the field `original_smiles`. `tautomer` takes the parent's canonical one.

        >>> Graph.from_smiles("C=O").edges
        [(0, 1, 'double')]
        >>> Graph.from_smiles("[Na+].CC(=O)[O-]", standardize=True).smiles
        'CC(=O)O'
        """
        is_query = check_flag(as_query, "as_query")
        if check_flag(standardize, "standardize") or check_flag(tautomer, "tautomer"):
            parent, original = pack_parent(smiles, False, check_flag(tautomer, "tautomer"))
            fields = {ORIGINAL_FIELD: original} | check_metadata(metadata)
            return _described(pack_smiles_query(parent.smiles) if is_query else parent, id, fields)
        return _described(pack_smiles_query(smiles) if is_query else molecules.pack_smiles(smiles), id, metadata)

    @staticmethod
    def from_smarts(smarts: str, id: str | None = None) -> "Graph":
        """A query for `subgraph` or `superimposed`. It means what RDKit's `MolFromSmarts(smarts, mergeHs=True)` does.

        >>> Graph.from_smarts("[#6]~*").edges
        [(0, 1, ANY)]
        """
        return _described(pack_smarts(smarts), id, None)

    @staticmethod
    def from_rdkit(
        molecule: Any,
        id: str | None = None,
        *,
        standardize: bool = False,
        tautomer: bool = False,
        metadata: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """The same graph as `from_smiles` gives for this molecule or, for a query molecule, as `from_smarts` does.

        >>> from rdkit import Chem
        >>> Graph.from_rdkit(Chem.MolFromSmiles("CCO")).vertices
        ['C', 'C', 'O']
        """
        structure = molecules.pack_molecule(molecule)
        if not (check_flag(standardize, "standardize") or check_flag(tautomer, "tautomer")):
            return _described(structure, id, metadata)
        check_limit(structure.order, MAX_STANDARDISED_ATOMS, "atoms in a molecule that is standardised")
        if structure.has_wildcards or (structure.order and not structure.smiles):
            raise InvalidInput("the molecule cannot be standardised: it is a query, or RDKit cannot write its SMILES")
        return Graph.from_smiles(structure.smiles, id, standardize=True, tautomer=tautomer, metadata=metadata)

    @staticmethod
    def from_networkx(
        graph: Any,
        id: str | None = None,
        *,
        label: str = "label",
        weight: str = "weight",
        multigraph: bool = False,
        metadata: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """Vertices are numbered in the order of `graph.nodes`. `label` and `weight` name the attributes to read.

        Nodes become names, and other attributes are kept. A short sequence of numbers becomes a column for each: `pos`
        becomes `x` and `y`. One warning names what is left out, and parallel edges unless `multigraph` keeps them.

        >>> import networkx
        >>> Graph.from_networkx(networkx.cycle_graph(5), id="ring")
        <Graph 'ring': 5 vertices, 5 edges>
        >>> calls = Graph.from_networkx(networkx.MultiDiGraph([("f", "g"), ("f", "g")]), multigraph=True)
        >>> calls.names, calls.edges
        (['f', 'g'], [(0, 1, ''), (0, 1, '')])
        """
        return _converted(nx.networkx_parts(graph, label, weight, notes := Notes()), notes, multigraph, id, metadata)

    @staticmethod
    def from_igraph(
        graph: Any,
        id: str | None = None,
        *,
        label: str = "label",
        weight: str = "weight",
        multigraph: bool = False,
        metadata: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """As `from_networkx`. Vertices keep their numbers, and the attribute `name` gives their names.

        >>> import igraph
        >>> Graph.from_igraph(igraph.Graph.Formula("a-b-c")).names
        ['a', 'b', 'c']
        """
        return _converted(igraph_parts(graph, label, weight, notes := Notes()), notes, multigraph, id, metadata)

    @staticmethod
    def from_scipy(
        matrix: Any,
        id: str | None = None,
        *,
        labels: Iterable[str | int | None] | None = None,
        names: Iterable[str | int | None] | None = None,
        directed: bool | None = None,
        weighted: bool | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """From an adjacency matrix, sparse or dense: an entry other than 0 is an edge from its row to its column.

        By default it is `directed` unless it is symmetric, and `weighted` unless all entries are 1. `labels` and
        `names` are those of the vertices.

        >>> from scipy.sparse import csr_array
        >>> arc = Graph.from_scipy(csr_array([[0, 2.5], [0, 0]]), labels=["a", "b"])
        >>> arc.edges, arc.edge_weights, arc.directed
        ([(0, 1, '')], [2.5], True)
        """
        flags = _optional_flag(directed, "directed"), _optional_flag(weighted, "weighted")
        parts = matrix_parts(matrix, labels, *flags, notes := Notes())
        return _converted(parts if names is None else parts._replace(names=names), notes, False, id, metadata)

    @staticmethod
    def from_pyg(
        data: Any,
        id: str | None = None,
        *,
        labels: Iterable[Any] | None = None,
        edge_labels: Iterable[Any] | None = None,
        x: Any = None,
        edge_attr: Any = None,
        directed: bool | None = None,
        multigraph: bool = False,
        metadata: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """From a `Data` object of PyTorch Geometric, or an `edge_index`: 2 rows, of the sources and of the targets.

        By default it is undirected if it lists each edge both ways. Features become the attributes `x_0`, `x_1`,
        `edge_attr_0` and so on, `pos` becomes `x` and `y`, and a `y` of the whole graph is metadata. Labels are given
        apart: for one-hot features, as `labels=data.x.argmax(1)`.

        >>> chain = Graph.from_pyg([[0, 1, 1, 2], [1, 0, 2, 1]], labels=[6, 6, 8], x=[[0.1], [0.2], [0.3]])
        >>> chain.edges, chain.vertex_attributes
        ([(0, 1, ''), (1, 2, '')], {'x_0': [0.1, 0.2, 0.3]})
        """
        given, is_directed = {"x": x, "edge_attr": edge_attr}, _optional_flag(directed, "directed")
        parts, fields = pyg_parts(data, given, labels, edge_labels, is_directed, notes := Notes())
        return _converted(parts, notes, multigraph, id, fields | check_metadata(metadata))

    def to_networkx(self, *, names: bool = False) -> Any:
        """A networkx graph of the same kind, with the attributes, and `label`, `weight` and `name` among them.

        Its nodes are the numbers that mappings use or, with `names`, the names.

        >>> graph.to_networkx().nodes[1]["label"]
        'O'
        >>> network.to_networkx(names=True).edges["TP53", "MDM2"]["score"]
        0.9
        """
        return nx.to_networkx(self._packed, check_flag(names, "names"))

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


def _converted(
    parts: Parts, notes: Notes, multigraph: bool, id: str | None, metadata: Mapping[str, Any] | None
) -> Graph:
    graph = _described(pack_collapsing(parts, check_flag(multigraph, "multigraph"), notes), id, metadata)
    tell(notes, 2)
    return graph


def _optional_flag(value: object, what: str) -> bool | None:
    return None if value is None else check_flag(value, what)


def _listed(weights: Sequence[float] | None) -> list[float | None] | None:
    return None if weights is None else [None if math.isnan(weight) else weight for weight in weights]
