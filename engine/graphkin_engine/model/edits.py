"""Edit operations: holding many of them, and applying them to a graph."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief, is_among, is_whole, label_text
from graphkin_engine.model.packing import Packed, as_list, pack, pair_of, split_edges

Pair = tuple[int, int]


class Edit(NamedTuple):
    """One edit, made with one of the six constructors.

    In a list of edits, vertices keep their numbers throughout and inserted ones take the next numbers in turn.
    After the last edit the numbers close up over deleted vertices.

    >>> graph = Graph(["a", "b"], [(0, 1, "x")])
    >>> graph.edited([Edit.insert_vertex("c"), Edit.insert_edge(1, 2), Edit.delete_vertex(0)]).vertices
    ['b', 'c']
    """

    op: str
    u: int | None = None
    v: int | None = None
    label: str | None = None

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
        """Adds an edge where there is none.

        >>> graph.edited([Edit.insert_edge(1, 1, "loop")]).edges
        [(0, 1, 'x'), (1, 1, 'loop')]
        """
        return Edit("insert_edge", u, v, label_text(label, "an edge label"))

    @staticmethod
    def delete_edge(u: int, v: int) -> "Edit":
        """Removes an edge, and keeps its ends.

        >>> graph.edited([Edit.delete_edge(0, 1)]).edges
        []
        """
        return Edit("delete_edge", u, v)

    @staticmethod
    def relabel_edge(u: int, v: int, label: str | None) -> "Edit":
        """Gives an edge another label.

        >>> graph.edited([Edit.relabel_edge(0, 1, "y")]).edges
        [(0, 1, 'y')]
        """
        return Edit("relabel_edge", u, v, label_text(label, "an edge label"))

    def __str__(self) -> str:
        parts = (repr(part) if isinstance(part, str) else brief(part) for part in self[1:] if part is not None)
        return f"{self.op}({', '.join(parts)})"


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

    def edits(self) -> Iterator[Edit]:
        u, v = (repeat(None) if column is None else column.tolist() for column in (self.u, self.v))
        labels = repeat(None) if self.label is None else map(self.names.__getitem__, self.label.tolist())
        return map(Edit, repeat(self.op, self.length), u, v, labels)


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


class _Draft:
    """A graph under edit. Each vertex and edge is a (label, weight)."""

    def __init__(self, graph: Packed) -> None:
        vertex_weights: Iterable[float | None] = graph.vertex_weights or [None] * graph.order
        edge_weights: Iterable[float | None] = graph.edge_weights or [None] * graph.size
        self.vertices = dict(enumerate(zip(graph.vertex_labels(), vertex_weights, strict=True)))
        self.edges = dict(zip(_edges(graph), zip(graph.edge_columns()[2], edge_weights, strict=True), strict=True))
        self.next_vertex, self.is_directed = graph.order, graph.is_directed

    def apply(self, edit: Edit) -> None:
        label = label_text(edit.label, "a label")
        if edit.op == "insert_vertex":
            self.vertices[self.next_vertex] = (label, None)
            self.next_vertex += 1
        elif edit.op == "delete_vertex":
            del self.vertices[self._vertex(edit.u)]
        elif edit.op == "relabel_vertex":
            u = self._vertex(edit.u)
            self.vertices[u] = (label, self.vertices[u][1])
        else:
            self._apply_to_edge(edit.op, pair_of(self._vertex(edit.u), self._vertex(edit.v), self.is_directed), label)

    def _apply_to_edge(self, op: str, pair: Pair, label: str) -> None:
        if op == "insert_edge":
            if pair in self.edges:
                raise InvalidInput("the edge exists; relabel_edge changes its label")
            self.edges[pair] = (label, None)
        elif pair not in self.edges:
            raise InvalidInput("there is no such edge")
        elif op == "delete_edge":
            del self.edges[pair]
        else:
            self.edges[pair] = (label, self.edges[pair][1])

    def _vertex(self, vertex: int | None) -> int:
        if vertex is None or vertex not in self.vertices:
            raise InvalidInput(f"there is no vertex {vertex}")
        return vertex

    def finish(self) -> Packed:
        number = {old: new for new, old in enumerate(self.vertices)}
        kept = {(u, v): edge for (u, v), edge in self.edges.items() if u in number and v in number}
        return pack(
            [label for label, _ in self.vertices.values()],
            split_edges([(number[u], number[v], label) for (u, v), (label, _) in kept.items()]),
            [weight for _, weight in self.vertices.values()],
            [weight for _, weight in kept.values()],
            self.is_directed,
        )


def apply_edits(graph: Packed, edits: Iterable[Edit]) -> Packed:
    draft = _Draft(graph)
    for at, edit in enumerate(check_edits(edits)):
        try:
            draft.apply(edit)
        except InvalidInput as error:
            raise type(error)(f"edit {at}, {edit}: {error}") from None
    return draft.finish()


def _edges(graph: Packed) -> dict[Pair, str]:
    return {pair_of(u, v, graph.is_directed): label for u, v, label in zip(*graph.edge_columns(), strict=True)}
