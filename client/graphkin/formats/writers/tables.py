"""CSV and TSV: a row for each molecule or, for other graphs, an edge list."""

import csv
import json
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from types import SimpleNamespace
from typing import Any

from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.tables import FIT_FOR_A_CELL, without_formula
from graphkin.formats.writers.elements import Writing, elements, vertex_ids
from graphkin.formats.writers.graphs import note_parallel_edges
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import refuse_wildcards

_BARE = {"delimiter": "\t", "quoting": csv.QUOTE_NONE, "quotechar": None}
_PREFIXES = tuple(owner + gap for owner in ("graph", "source", "target") for gap in "_ ")


def table(graphs: Iterator[Graph], writing: Writing, delimiter: str) -> Iterator[str]:
    first = next(graphs, None)
    graphs = chain([] if first is None else [first], graphs)
    if first is None or first.smiles:
        return lines((molecule_row(graph, writing) for graph in graphs), delimiter, ["id", "smiles"])
    rows = (row for at, graph in enumerate(graphs) for row in _edge_rows(graph, graph.id or str(at), writing))
    return lines(rows, delimiter, ["graph", "source", "target"])


def lines(rows: Iterable[Attributes], delimiter: str | None, first_columns: list[str]) -> Iterator[str]:
    """The header names the columns of all rows, so those wait in a temporary file. None is for tabs and no quotes."""
    columns = dict.fromkeys(first_columns)
    style: dict[str, Any] = {"delimiter": delimiter} if delimiter else _BARE
    line = csv.writer(SimpleNamespace(write=str), lineterminator="\n", **style).writerow
    with tempfile.TemporaryFile("w+", encoding="ascii") as body:
        for row in rows:
            columns.update(dict.fromkeys(row))
            print(json.dumps(row), file=body)
        yield line(map(without_formula, columns))
        body.seek(0)
        for row in map(json.loads, body):
            yield line(without_formula(cell) if isinstance(cell, str) else cell for cell in map(row.get, columns))


def smiles_of(graph: Graph, writing: Writing) -> str:
    refuse_wildcards(packed(graph), "a molecule that is written")
    writing.leave_out(graph, "weights", "names of vertices", "attributes")
    if not packed(graph).order:
        raise InvalidInput(f"the graph {brief(graph.id)} is empty, so it has no SMILES")
    return (graph.smiles or "").strip() or graph.to_smiles()


def molecule_row(graph: Graph, writing: Writing) -> Attributes:
    own = graph.metadata
    fields = {writing.free_name(name, ("id", "smiles"), own): value for name, value in own.items()}
    return _checked(graph, {"id": graph.id, "smiles": smiles_of(graph, writing), **fields}, writing)


def _checked(graph: Graph, row: Attributes, writing: Writing) -> Attributes:
    for name, value in row.items():
        if isinstance(value, str) and not FIT_FOR_A_CELL.fullmatch(value):
            if name in ("id", "graph", "label", "source_label"):
                raise writing.refusal(graph, value)
            writing.notice(f"the white space around some values of {brief(name)} will be lost when it is read")
    return row


def _edge_rows(graph: Graph, id: str, writing: Writing) -> Iterator[Attributes]:
    """A row for the graph's fields, one for each vertex, and one for each edge."""
    note_parallel_edges(graph, writing)
    ids = vertex_ids(graph, writing, FIT_FOR_A_CELL)
    vertices, edges = elements(graph, writing, (), ("graph", "source", "target", "type"))
    if any(name.lower().startswith(_PREFIXES) for name in graph.edge_attributes):
        raise writing.refusal(graph, next(name for name in graph.edge_attributes if name.lower().startswith(_PREFIXES)))
    if graph.metadata or not ids:
        yield _checked(
            graph, {"graph": id} | {f"graph_{name}": value for name, value in graph.metadata.items()}, writing
        )
    for name, own in zip(ids, vertices, strict=True):
        row = {"graph": id, "source": name} | {f"source_{name}": value for name, value in own.items()}
        yield _checked(graph, row, writing)
    for (u, v, _), own in zip(graph.edges, edges, strict=True):
        kind = "Directed" if graph.directed else "Undirected"
        yield _checked(graph, {"graph": id, "source": ids[u], "target": ids[v], "type": kind, **own}, writing)
