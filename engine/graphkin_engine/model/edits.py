"""Edit operations: holding many of them, and applying them to a graph."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

from graphkin_engine.model.details import Details, pick, picked
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief, is_among, is_whole, label_text
from graphkin_engine.model.packing import Packed, as_list, pack, pair_of, pairs_of, split_edges

Pair = tuple[int, int]


class Edit(NamedTuple):
    """One edit, made with one of the six constructors.

    In a list of edits, vertices keep their numbers throughout and inserted ones take the next numbers in turn.
    After the last edit the numbers close up over deleted vertices. Of parallel edges, `old_label` tells which is meant.

    >>> graph = Graph(["a", "b"], [(0, 1, "x")])
    >>> graph.edited([Edit.insert_vertex("c"), Edit.insert_edge(1, 2), Edit.delete_vertex(0)]).vertices
    ['b', 'c']
    """

    op: str
    u: int | None = None
    v: int | None = None
    label: str | None = None

    @property
    def old_label(self) -> str | None:
        """That of the edge that is deleted or relabelled, if the edit names it."""
        return getattr(self, "_old_label", None)

    @staticmethod
    def insert_vertex(label: str | None = None) -> "Edit":
        """Adds a vertex without edges.

        >>> graph.edited([Edit.insert_vertex("c")]).vertices
        ['a', 'b', 'c']
        """
        return Edit("insert_vertex", label=label_text(label, "a vertex label"))

    @staticmethod
    def delete_vertex(u: int) -> "Edit":
        """Deletes the vertex with any edges that it still has.

        >>> graph.edited([Edit.delete_vertex(0)])
        <Graph: 1 vertices, 0 edges>
        """
        return Edit("delete_vertex", u)

    @staticmethod
    def relabel_vertex(u: int, label: str | None) -> "Edit":
        """Gives a vertex another label.

        >>> graph.edited([Edit.relabel_vertex(0, "c")]).vertices
        ['c', 'b']
        """
        return Edit("relabel_vertex", u, label=label_text(label, "a vertex label"))

    @staticmethod
    def insert_edge(u: int, v: int, label: str | None = None) -> "Edit":
        """Adds an edge. Unless the graph is a multigraph, there must be none between u and v.

        >>> graph.edited([Edit.insert_edge(1, 1, "loop")]).edges
        [(0, 1, 'x'), (1, 1, 'loop')]
        """
        return Edit("insert_edge", u, v, label_text(label, "an edge label"))

    @staticmethod
    def delete_edge(u: int, v: int, *, old_label: str | None = None) -> "Edit":
        """Removes an edge, and keeps its ends.

        >>> graph.edited([Edit.delete_edge(0, 1)]).edges
        []
        """
        return _of_edge(Edit("delete_edge", u, v), old_label)

    @staticmethod
    def relabel_edge(u: int, v: int, label: str | None, *, old_label: str | None = None) -> "Edit":
        """Gives an edge another label.

        >>> graph.edited([Edit.relabel_edge(0, 1, "y")]).edges
        [(0, 1, 'y')]
        """
        return _of_edge(Edit("relabel_edge", u, v, label_text(label, "an edge label")), old_label)

    def __str__(self) -> str:
        parts = (repr(part) if isinstance(part, str) else brief(part) for part in self[1:] if part is not None)
        which = [] if self.old_label is None else [f"old_label={self.old_label!r}"]
        return f"{self.op}({', '.join([*parts, *which])})"


class _EditOfParallel(Edit):
    """Programs unpack an edit into four parts, so the fifth is outside the tuple."""

    _old_label: str

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.old_label == getattr(other, "old_label", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((*self, self.old_label))

    def __repr__(self) -> str:
        return f"{Edit(*self)!r}"[:-1] + f", old_label={self.old_label!r})"


def _of_edge(edit: Edit, old_label: str | None) -> Edit:
    if old_label is None:
        return edit
    marked = _EditOfParallel(*edit)
    marked._old_label = label_text(old_label, "an edge label")
    return marked


# How many vertices each operation names.
OPERATIONS = {
    "insert_vertex": 0,
    "delete_vertex": 1,
    "relabel_vertex": 1,
    "insert_edge": 2,
    "delete_edge": 2,
    "relabel_edge": 2,
}


class FlatEdits(ABC):
    """A list of edits without an object for each. A hit can have millions, and making those takes seconds."""

    __slots__ = ()

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __iter__(self) -> Iterator[Edit]: ...

    @property
    def weight(self) -> int:
        """The room that they take, in 32-bit numbers."""
        return 4 * len(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


class EditRun(NamedTuple):
    """Edits of one operation, as numpy arrays. A column that the operation does not have is None."""

    op: str
    length: int
    names: Sequence[str]
    u: Any = None
    v: Any = None
    label: Any = None  # positions in `names`
    old_labels: Sequence[str] | None = None  # in a multigraph

    def edits(self) -> Iterator[Edit]:
        u, v = (repeat(None) if column is None else column.tolist() for column in (self.u, self.v))
        labels = repeat(None) if self.label is None else map(self.names.__getitem__, self.label.tolist())
        edits = map(Edit, repeat(self.op, self.length), u, v, labels)
        return edits if self.old_labels is None else map(_of_edge, edits, self.old_labels)


class EditRuns(FlatEdits):
    __slots__ = ("runs",)

    def __init__(self, runs: list[EditRun]) -> None:
        self.runs = runs

    def __len__(self) -> int:
        return sum(run.length for run in self.runs)

    def __iter__(self) -> Iterator[Edit]:
        return chain.from_iterable(run.edits() for run in self.runs)


def check_edits(edits: Iterable[Edit]) -> list[Edit]:
    """Check what can be checked without the graph."""
    checked = as_list(edits, "edits")
    for at, edit in enumerate(checked):
        if not isinstance(edit, Edit) or not is_among(edit.op, OPERATIONS):
            raise InvalidInput(f"edit {at} must come from a constructor of graphkin.Edit, not be {brief(edit)}")
        for vertex in (edit.u, edit.v)[: OPERATIONS[edit.op]]:
            if not is_whole(vertex) or not 0 <= int(vertex or 0) < 2**31:
                raise InvalidInput(f"edit {at}, {edit}: {brief(vertex)} is no vertex number")
    return checked


class _Element(NamedTuple):
    label: str
    origin: int | None = None  # its position before the edits


class _Draft:
    """A graph under edit."""

    def __init__(self, graph: Packed) -> None:
        self.graph, self.next_vertex = graph, graph.order
        self.vertices = {u: _Element(label, u) for u, label in enumerate(graph.vertex_labels())}
        self.edges: dict[Pair, list[_Element]] = {}
        for at, (pair, label) in enumerate(zip(pairs_of(graph), graph.edge_columns()[2], strict=True)):
            self.edges.setdefault(pair, []).append(_Element(label, at))

    def apply(self, edit: Edit) -> None:
        label = label_text(edit.label, "a label")
        if edit.op == "insert_vertex":
            self.vertices[self.next_vertex] = _Element(label)
            self.next_vertex += 1
        elif edit.op == "delete_vertex":
            del self.vertices[self._vertex(edit.u)]
        elif edit.op == "relabel_vertex":
            u = self._vertex(edit.u)
            self.vertices[u] = self.vertices[u]._replace(label=label)
        else:
            self._apply_to_edge(
                edit, pair_of(self._vertex(edit.u), self._vertex(edit.v), self.graph.is_directed), label
            )

    def _apply_to_edge(self, edit: Edit, pair: Pair, label: str) -> None:
        parallel = self.edges.setdefault(pair, [])
        if edit.op == "insert_edge":
            if parallel and not self.graph.is_multigraph:
                raise InvalidInput("the edge exists; relabel_edge changes its label")
            parallel.append(_Element(label))
            return
        meant = [at for at, edge in enumerate(parallel) if edit.old_label in (None, edge.label)]
        if not meant:
            raise InvalidInput("there is no such edge")
        if len({parallel[at].label for at in meant}) > 1:
            raise InvalidInput("edges with several labels join these vertices: old_label tells which is meant")
        if edit.op == "relabel_edge":
            parallel[meant[0]] = parallel[meant[0]]._replace(label=label)
        elif len(parallel) > 1:
            del parallel[meant[0]]
        else:
            del self.edges[pair]

    def _vertex(self, vertex: int | None) -> int:
        if vertex is None or vertex not in self.vertices:
            raise InvalidInput(f"there is no vertex {vertex}")
        return vertex

    def finish(self) -> Packed:
        graph, number = self.graph, {old: new for new, old in enumerate(self.vertices)}
        pairs = [(u, v) for u, v in self.edges if u in number and v in number]
        kept = [(number[u], number[v], edge) for u, v in pairs for edge in self.edges[u, v]]
        vertices, edges = [vertex.origin for vertex in self.vertices.values()], [edge.origin for *_, edge in kept]
        old = graph.details
        details = old and Details(pick(old.names, vertices), picked(old.vertex, vertices), picked(old.edge, edges))
        return pack(
            [vertex.label for vertex in self.vertices.values()],
            split_edges([(u, v, edge.label) for u, v, edge in kept]),
            pick(tuple(graph.vertex_weights or ()), vertices) or None,
            pick(tuple(graph.edge_weights or ()), edges) or None,
            graph.is_directed,
            graph.is_multigraph,
            details if details and any(details) else None,
        )


def apply_edits(graph: Packed, edits: Iterable[Edit]) -> Packed:
    draft = _Draft(graph)
    for at, edit in enumerate(check_edits(edits)):
        try:
            draft.apply(edit)
        except InvalidInput as error:
            raise type(error)(f"edit {at}, {edit}: {error}") from None
    return draft.finish()
