"""Node-link JSON, GraphML and t/v/e."""

import json
import re
import tempfile
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from graphkin.formats.text.attributes import CONDITION
from graphkin.formats.writers.elements import Writing, elements, vertex_ids
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.packing import has_parallel_edges

WORD = re.compile(r"[^\s\ufeff\x1a]*")
_UNFIT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufeff\ufffe\uffff]|\A\s|\s\Z")
_XML_NAME = re.compile(r"(?!\s)[^\x00-\x08\x0b-\x1f\ufeff\ufffe\uffff]*(?<!\s)")
_XML_TYPES = {str: "string", int: "long", float: "double"}


def json_lines(graphs: Iterable[Graph], writing: Writing) -> Iterator[str]:
    for graph in graphs:
        ids = vertex_ids(graph, writing)
        vertices, edges = elements(graph, writing, ["id"], ["source", "target", *["key"] * graph.multigraph])
        kind = {"directed": graph.directed, "multigraph": graph.multigraph}
        nodes = [{"id": id, **attributes} for id, attributes in zip(ids, vertices, strict=True)]
        links = [{"source": ids[u], "target": ids[v], **own} for (u, v, _), own in zip(graph.edges, edges, strict=True)]
        yield json.dumps({"id": graph.id, **kind, "graph": dict(graph.metadata), "nodes": nodes, "edges": links}) + "\n"


def json_list(graphs: Iterable[Graph], writing: Writing) -> Iterator[str]:
    yield "[\n"
    yield from (("," if at else "") + line for at, line in enumerate(json_lines(graphs, writing)))
    yield "]\n"


def _quoted(text: str) -> str:
    """As the value of an attribute, where XML would read a tab or a newline as a space."""
    return '"' + escape(text).replace("\t", "&#9;").replace("\n", "&#10;") + '"'


def note_parallel_edges(graph: Graph, writing: Writing) -> None:
    if has_parallel_edges(packed(graph)):
        writing.notice("it has parallel edges, to be read with multigraph=True or --multigraph")


def graphml(graphs: Iterable[Graph], writing: Writing) -> Iterator[str]:
    """The keys have to come first, so the graphs wait in a temporary file."""
    keys: dict[tuple[str, str, type], str] = {}

    def data(graph: Graph, owner: str, attributes: Iterable[tuple[str, Any]]) -> Iterator[str]:
        for name, value in attributes:
            if not (text := next(filter(_UNFIT_FOR_XML.search, (name, str(value))), None)):
                key = keys.setdefault((owner, name, type(value)), f"d{len(keys)}")
                yield f'<data key="{key}">{escape(str(value))}</data>'
            elif owner == "graph" or name in ("label", CONDITION):
                raise writing.refusal(graph, text)
            else:
                writing.notice(f"graphml cannot hold some values of the attribute {name!r}, which are left out")

    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as body:
        for graph in graphs:
            note_parallel_edges(graph, writing)
            vertices, edges = elements(graph, writing)
            ids = [_quoted(str(id)) for id in vertex_ids(graph, writing, _XML_NAME)]
            if _UNFIT_FOR_XML.search(graph.id or ""):
                raise writing.refusal(graph, graph.id or "")
            id = f" id={_quoted(graph.id)}" if graph.id else ""
            fields = {"id": graph.id, **graph.metadata} if graph.id == "G" else graph.metadata  # "G" is read as no id
            body.write(f'<graph{id} edgedefault="{"" if graph.directed else "un"}directed">')
            body.writelines([*data(graph, "graph", fields.items()), "\n"])
            for id, own in zip(ids, vertices, strict=True):
                body.writelines([f"<node id={id}>", *data(graph, "node", own.items()), "</node>\n"])
            for (u, v, _), own in zip(graph.edges, edges, strict=True):
                body.writelines([f"<edge source={ids[u]} target={ids[v]}>", *data(graph, "edge", own.items())])
                body.write("</edge>\n")
            body.write("</graph>\n")
        yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        for (owner, name, kind), key in keys.items():
            yield f'<key id="{key}" for="{owner}" attr.name={_quoted(name)} attr.type="{_XML_TYPES[kind]}"/>\n'
        body.seek(0)
        yield from body
    yield "</graphml>\n"


def tve(graphs: Iterable[Graph], writing: Writing) -> Iterator[str]:
    for graph in graphs:
        writing.leave_out(graph, "weights", "attributes", *["fields"] * (not writing.has_hits))
        note_parallel_edges(graph, writing)
        if graph.directed:
            writing.notice("tve does not say that it is directed: read it with directed=True or --directed")
        ids, (vertices, labels) = vertex_ids(graph, writing, WORD), _tve_labels(graph, writing)
        for text in (graph.id or "", *vertices, *labels):
            if not WORD.fullmatch(text) or graph.id == "-1":  # that id ends a file
                raise writing.refusal(graph, text)
        lines = [f"t # {graph.id or ''}", *(f"v {id} {label}" for id, label in zip(ids, vertices, strict=True))]
        lines += (f"e {ids[u]} {ids[v]} {label}" for (u, v, _), label in zip(graph.edges, labels, strict=True))
        for name, value in graph.metadata.items() if writing.has_hits else ():
            if re.fullmatch(r"\w+", name) and " ".join(str(value).split()) == str(value):
                lines.append(f"{name}: {value}")
            else:
                writing.notice(f"tve cannot hold the field {name!r}, which is left out; jsonl can")
        yield from (line.rstrip() + "\n" for line in lines)


def _tve_labels(graph: Graph, writing: Writing) -> tuple[list[str], list[str]]:
    if not packed(graph).has_wildcards:
        return graph.vertices, packed(graph).edge_columns()[2]
    vertices, edges = elements(graph, writing)
    for condition in (each[CONDITION] for each in vertices + edges if CONDITION in each):
        raise writing.refusal(graph, condition)
    return [each["label"] for each in vertices], [each["label"] for each in edges]
