"""JSON and JSON Lines. A record is a graph in node-link form, a graph as `Graph` takes it, or a molecule."""

from collections.abc import Iterator
from typing import Any

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.text.attributes import find_name, identified
from graphkin.formats.text.json_values import LongList, records
from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import as_text
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import KEEP_PARALLEL

_OF_NODE_LINK = {"nodes", "links", "edges", "directed", "multigraph", "graph", "id"}
_OF_GRAPH = {"vertices", "edges", "vertex_weights", "edge_weights", "directed", "metadata", "id"}
_DETAILS: dict[str, Any] = {
    "names": list | LongList,
    "vertex_attributes": dict,
    "edge_attributes": dict,
    "multigraph": bool,
}


def recognises(head: list[str]) -> bool:
    start = "".join("".join(head[:5]).split())[:3]
    return start.startswith(("{", "[{")) or start == "[]"


def parse(source: Source, options: Options) -> Iterator[Record]:
    for line, record in records(source):
        try:
            yield _record(source, options, line, record)
        except RecursionError:
            raise source.error(line, "the JSON is nested too deeply") from None


def _record(source: Source, options: Options, line: int, record: Any) -> Record:
    if not isinstance(record, dict):
        raise source.error(line, f"a record must be a JSON object, not {brief(record)}")
    if record.get("format") == "graphkin-export":
        raise source.error(line, "this is an export, which `graphkin import` reads")
    if isinstance(record.get("elements"), dict) and "nodes" not in record:  # Cytoscape's
        listed = record["elements"]
        record = {"graph": record.get("data"), **{key: _data_of(listed.get(key, [])) for key in ("nodes", "edges")}}
    if "nodes" in record:
        return _node_link(source, options, line, record)
    with source.at(line):
        if "vertices" in record:
            return _as_graph_takes_it(source, options, line, record)
        if key := find_name(record, str(options.smiles_column or "smiles")):
            smiles = as_text(record.pop(key)).strip()
            id, metadata = identified(None, record, options.id_column)
            return Record(line, id, Molecule(smiles), metadata)
        raise InvalidInput(f"a record needs 'nodes', 'vertices' or 'smiles', but has {brief(list(record))}")


def _data_of(listed: Any) -> Any:
    return [each.get("data") if isinstance(each, dict) else each for each in listed] if type(listed) is list else listed


def _as_graph_takes_it(source: Source, options: Options, line: int, record: dict[str, Any]) -> Record:
    details = {name: record[name] for name, kind in _DETAILS.items() if isinstance(record.get(name), kind)}
    given: dict[str, Any] = {name: record.get(name) for name in ("vertex_weights", "edge_weights")}
    given["directed"] = options.is_directed(_stated(record))
    given["multigraph"] = options.is_multigraph(details.pop("multigraph", False))
    vertices, edges = record["vertices"], record.get("edges", ())
    try:
        graph = Graph(vertices, edges, **given, **details)
    except InvalidInput as error:
        graph, names = Graph(vertices, edges, **given), " and ".join(map(repr, details))
        if options.wildcards:  # conditions would be lost
            raise
        options.notice("details", source.error(line, f"{names} are read as fields, since {error}"))
        details = {}
    if packed(graph).size < len(edges):
        options.notice("repeats", source.error(line, f"an edge that is listed again counts once: {KEEP_PARALLEL}"))
    fields = _fields(record, "metadata", {*_OF_GRAPH, *details, "multigraph"})
    id, metadata = identified(as_text(record.get("id")), fields, options.id_column)
    return Record(line, id, packed(graph), metadata)


def _node_link(source: Source, options: Options, line: int, record: dict[str, Any]) -> Record:
    draft = Draft(source, options, line)
    with source.at(line):
        if record.get("links") and record.get("edges"):
            raise InvalidInput("the graph has both 'links' and 'edges'")
        if "adjacency" in record:
            raise InvalidInput("the graph is in adjacency form, where node-link form is needed")
        fields, stated = _fields(record, "graph", _OF_NODE_LINK), _stated(record)
    draft.says_multigraph = record.get("multigraph") is True
    draft.edges.incidental.add("key")
    for at, node in enumerate(_objects(source, draft, record, "nodes")):
        draft.add_vertex(as_text(node.pop("id", at)), node, line)
    for link in _objects(source, draft, record, "links" if record.get("links") else "edges"):
        if not link.keys() >= {"source", "target"}:
            raise source.error(line, f"an edge needs 'source' and 'target', but has {brief(list(link))}")
        ends = as_text(link.pop("source")), as_text(link.pop("target"))
        if draft.says_multigraph:
            link.pop("key", None)  # networkx's number for one of several parallel edges
        draft.add_edge(*ends, link, line)
    return draft.finish(as_text(record.get("id")), fields, stated)


def _objects(source: Source, draft: Draft, record: dict[str, Any], key: str) -> Iterator[dict[str, Any]]:
    is_long = isinstance(listed := record.get(key, []), LongList)
    for batch in listed.batches() if is_long else [listed]:
        if not isinstance(batch, list) or not all(isinstance(each, dict) for each in batch):
            raise source.error(draft.line, f"{key!r} must be a list of objects, not {brief(batch)}")
        yield from batch
        if is_long:
            draft.settle()


def _fields(record: dict[str, Any], key: str, structural: set[str]) -> dict[str, Any]:
    if not isinstance(inner := record.get(key) or {}, dict):
        raise InvalidInput(f"{key!r} must be an object, not {brief(inner)}")
    return {name: value for name, value in record.items() if name not in structural} | inner


def _stated(record: dict[str, Any]) -> bool | None:
    if (stated := record.get("directed")) not in (None, True, False):
        raise InvalidInput(f"'directed' must be true or false, not {brief(stated)}")
    return None if stated is None else bool(stated)
