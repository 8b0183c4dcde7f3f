"""Writes graphs in the formats that other tools read most."""

import json
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from html import escape
from typing import Any

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import brief

_WORD = re.compile(r"[^\s\ufeff\x1a]*")
_UNFIT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufeff\ufffe\uffff]|\A\s|\s\Z")
_XML_TYPES = {str: "string", int: "long", float: "double"}


def _attributes(labels: list[str], weights: list[float | None] | None) -> Iterator[dict[str, Any]]:
    for label, weight in zip(labels, weights or [None] * len(labels), strict=True):
        yield {"label": label} if weight is None else {"label": label, "weight": weight}


def _elements(graph: Graph) -> tuple[list[dict[str, Any]], list[tuple[int, int, dict[str, Any]]]]:
    of_edges = _attributes([label for *_, label in graph.edges], graph.edge_weights)
    edges = [(u, v, attributes) for (u, v, _), attributes in zip(graph.edges, of_edges, strict=True)]
    return list(_attributes(graph.vertices, graph.vertex_weights)), edges


def _quoted(text: str) -> str:
    """As the value of an attribute, where XML would read a tab or a newline as a space."""
    return '"' + escape(text).replace("\t", "&#9;").replace("\n", "&#10;") + '"'


def _refusal(graph: Graph, text: str, format: str) -> InvalidInput:
    return InvalidInput(f"{format} cannot hold the text {brief(text)} of the graph {brief(graph.id)}; jsonl can")


def json_lines(graphs: Iterable[Graph]) -> Iterator[str]:
    for graph in graphs:
        vertices, edges = _elements(graph)
        record = {"id": graph.id, "directed": graph.directed, "multigraph": False, "graph": dict(graph.metadata)}
        nodes = [{"id": u, **attributes} for u, attributes in enumerate(vertices)]
        links = [{"source": u, "target": v, **attributes} for u, v, attributes in edges]
        yield json.dumps({**record, "nodes": nodes, "edges": links}) + "\n"


def json_list(graphs: Iterable[Graph]) -> Iterator[str]:
    yield "[\n"
    yield from (("," if at else "") + line for at, line in enumerate(json_lines(graphs)))
    yield "]\n"


def graphml(graphs: Iterable[Graph]) -> Iterator[str]:
    """The keys have to come first, so the graphs wait in a temporary file."""
    keys: dict[tuple[str, str, type], str] = {}

    def data(graph: Graph, owner: str, attributes: Iterable[tuple[str, Any]]) -> Iterator[str]:
        for name, value in attributes:
            for text in filter(_UNFIT_FOR_XML.search, (name, str(value))):
                raise _refusal(graph, text, "GraphML")
            key = keys.setdefault((owner, name, type(value)), f"d{len(keys)}")
            yield f'<data key="{key}">{escape(str(value))}</data>'

    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as body:
        for graph in graphs:
            vertices, edges = _elements(graph)
            if _UNFIT_FOR_XML.search(graph.id or ""):
                raise _refusal(graph, graph.id or "", "GraphML")
            id = f" id={_quoted(graph.id)}" if graph.id else ""
            fields = {"id": graph.id, **graph.metadata} if graph.id == "G" else graph.metadata  # "G" is read as no id
            body.write(f'<graph{id} edgedefault="{"" if graph.directed else "un"}directed">')
            body.writelines([*data(graph, "graph", fields.items()), "\n"])
            for u, attributes in enumerate(vertices):
                body.writelines([f'<node id="{u}">', *data(graph, "node", attributes.items()), "</node>\n"])
            for u, v, attributes in edges:
                body.writelines(
                    [f'<edge source="{u}" target="{v}">', *data(graph, "edge", attributes.items()), "</edge>\n"]
                )
            body.write("</graph>\n")
        yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        for (owner, name, kind), key in keys.items():
            yield f'<key id="{key}" for="{owner}" attr.name={_quoted(name)} attr.type="{_XML_TYPES[kind]}"/>\n'
        body.seek(0)
        yield from body
    yield "</graphml>\n"


def tve(graphs: Iterable[Graph]) -> Iterator[str]:
    for graph in graphs:
        for text in (graph.id or "", *graph.vertices, *(label for *_, label in graph.edges)):
            if not _WORD.fullmatch(text) or graph.id == "-1":  # that id ends a file
                raise _refusal(graph, text, "tve")
        lines = [f"t # {graph.id or ''}", *(f"v {u} {label}" for u, label in enumerate(graph.vertices))]
        yield from (line.rstrip() + "\n" for line in (*lines, *(f"e {u} {v} {label}" for u, v, label in graph.edges)))


def smiles(graphs: Iterable[Graph]) -> Iterator[str]:
    for graph in graphs:
        if not _WORD.fullmatch((id := graph.id or "").replace(" ", "")) or id != id.strip() or id.startswith("|"):
            raise _refusal(graph, id, "a SMILES file")
        if not graph.vertices:
            raise InvalidInput(f"the graph {brief(id)} is empty, so it has no SMILES")
        yield f"{((graph.smiles or '').strip() or graph.to_smiles()).split()[0]}\t{id}\n"


WRITERS: dict[str, Callable[[Iterable[Graph]], Iterator[str]]] = {
    "jsonl": json_lines,
    "json": json_list,
    "graphml": graphml,
    "tve": tve,
    "smiles": smiles,
}
BY_SUFFIX = {**{f".{name}": name for name in WRITERS}, ".txt": "tve", ".smi": "smiles", ".ndjson": "jsonl"}
