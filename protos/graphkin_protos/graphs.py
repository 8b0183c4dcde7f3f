"""Graphs, edits and collections, to and from the wire."""

from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any

from graphkin_engine.chem.smarts import label_of
from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Ref, Written
from graphkin_engine.model.details import Columns, Details, check_details
from graphkin_engine.model.edits import OPERATIONS, Edit, check_edits
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph, assemble, check_id, packed
from graphkin_engine.model.limits import (
    MAX_ATTRIBUTE_VALUES,
    MAX_ATTRIBUTES,
    MAX_DRAWN,
    MAX_LISTED_EDGES,
    MAX_METADATA_BYTES,
    MAX_SMILES_BYTES,
    MAX_VERTICES,
    bounded,
    brief,
    check_limit,
    check_name,
    check_text,
    label_text,
)
from graphkin_engine.model.packing import EdgeColumns, pack
from graphkin_engine.model.values import check_metadata
from graphkin_engine.model.wildcards import Smarts, Wildcard
from graphkin_protos.v1 import graph_pb2 as pb

MESSAGE_BYTES = 1 << 20  # what a streamed message aims for; a client's default cap is 4 MiB

_OPERATION = {name: pb.Operation.Value(f"OPERATION_{name.upper()}") for name in OPERATIONS}
_OPERATION_NAME = {number: name for name, number in _OPERATION.items()}


def graph_to_wire(graph: Graph) -> pb.Graph:
    structure = packed(graph)
    vertices, (sources, targets, labels) = structure.vertex_labels(), structure.edge_columns()
    message = pb.Graph(
        id=graph.id or "",
        edge_sources=sources,
        edge_targets=targets,
        vertex_weights=structure.vertex_weights,
        edge_weights=structure.edge_weights,
        directed=structure.is_directed,
        smiles=structure.smiles,
        multigraph=structure.is_multigraph,
    )
    if structure.details:
        message.vertex_names.extend(name or "" for name in structure.details.names)
        _add_attributes(message.vertex_attributes, structure.details.vertex)
        _add_attributes(message.edge_attributes, structure.details.edge)
    if structure.has_wildcards:
        _hide_wildcards(vertices, message.vertex_wildcards)
        _hide_wildcards(labels, message.edge_wildcards)
    message.vertex_labels.extend(vertices)
    if any(structure.edge_names):
        message.edge_labels.extend(labels)
    for name, value in graph.metadata.items():
        message.metadata[name].CopyFrom(value_to_wire(value))
    return message


def graph_from_wire(message: pb.Graph) -> Graph:
    _check_lengths(message)
    sources, targets = message.edge_sources[:], message.edge_targets[:]
    labels = message.edge_labels[:] or [""] * len(sources)
    if not len(sources) == len(targets) == len(labels):
        raise InvalidInput(
            f"the edge columns differ in length: {len(sources)} edge_sources, {len(targets)} edge_targets "
            f"and {len(message.edge_labels)} edge_labels"
        )
    weights = message.vertex_weights[:] or None, message.edge_weights[:] or None
    vertices = _with_wildcards(message.vertex_labels[:], message.vertex_wildcards, "vertex")
    edges = EdgeColumns(sources, targets, _with_wildcards(labels, message.edge_wildcards, "edge"))
    structure = pack(vertices, edges, *weights, message.directed, message.multigraph, _details_from_wire(message))
    if message.smiles:
        structure = structure._replace(smiles=check_text(message.smiles, "a SMILES string", MAX_SMILES_BYTES))
    fields = message.metadata
    metadata = check_metadata({name: value_from_wire(name, fields[name]) for name in sorted(fields)}) if fields else {}
    return assemble(structure, check_id(message.id) if message.id else None, metadata)


def _add_attributes(attributes: Any, columns: Columns) -> None:
    for name, column in columns.items():
        add = attributes.add(name=name).values.add
        for value in column:
            add(**{} if value is None else {_field_of(value): value})


def _details_from_wire(message: pb.Graph) -> Details | None:
    if not (message.vertex_names or message.vertex_attributes or message.edge_attributes):
        return None
    vertex = _columns_from_wire(message.vertex_attributes, "vertex")
    edge = _columns_from_wire(message.edge_attributes, "edge")
    order, size = len(message.vertex_labels), len(message.edge_sources)
    return check_details(order, size, message.vertex_names[:] or None, vertex, edge)


def _columns_from_wire(attributes: Sequence[pb.Attribute], kind: str) -> dict[str, list[Any]]:
    check_limit(len(attributes), MAX_ATTRIBUTES, f"{kind} attributes")
    check_limit(sum(len(each.values) for each in attributes), MAX_ATTRIBUTE_VALUES, f"values of {kind} attributes")
    columns: dict[str, list[Any]] = {}
    for each in attributes:
        if each.name in columns:
            raise InvalidInput(f"two {kind} attributes have the name {brief(each.name)}")
        columns[each.name] = [(field := value.WhichOneof("kind")) and getattr(value, field) for value in each.values]
    return columns


def _check_lengths(message: pb.Graph) -> None:
    """A byte on the wire can become many here, so nothing is unpacked that no graph could hold."""
    vertices = max(len(message.vertex_labels), len(message.vertex_weights), len(message.vertex_names))
    edges = max(
        len(message.edge_sources), len(message.edge_targets), len(message.edge_labels), len(message.edge_weights)
    )
    check_limit(vertices, MAX_VERTICES, "vertices in a graph")
    check_limit(edges, MAX_LISTED_EDGES, "edges listed for a graph")
    check_limit(len(message.metadata), MAX_METADATA_BYTES, "fields of metadata")


def in_messages(graphs: Iterable[Graph]) -> Iterator[tuple[list[pb.Graph], bool]]:
    """At least one list of graphs, each of about the size of a message, and whether it is the last."""
    chunk: list[pb.Graph] = []
    size = 0
    for at, graph in enumerate(graphs):
        try:
            message = graph_to_wire(graph)
        except InvalidInput as error:
            raise InvalidInput(f"graph {at} of the batch: {error}") from None
        size += (bytes_of_graph := message.ByteSize())
        if chunk and size > MESSAGE_BYTES:
            yield chunk, False
            chunk, size = [], bytes_of_graph
        chunk.append(message)
    yield chunk, True


def graphs_from_wire(messages: Iterable[pb.Graph], what: str = "graph") -> Iterator[Graph]:
    """An error says which of the graphs it is about."""
    for at, message in enumerate(messages):
        try:
            yield graph_from_wire(message)
        except InvalidInput as error:
            name = f" ({brief(message.id)})" if message.id else ""
            raise type(error)(f"{what} {at} of the batch{name}: {error}") from None


def _hide_wildcards(labels: list[Any], wildcards: MutableMapping[int, pb.Wildcard]) -> None:
    for at, label in enumerate(labels):
        if isinstance(label, Smarts):
            wildcards[at].CopyFrom(pb.Wildcard(smarts=label.smarts, stereo=label.stereo))
            labels[at] = ""
        elif isinstance(label, Wildcard):
            lists: Any = {name: sorted(getattr(label, name) or ()) for name in ("labels", "aromatic", "aliphatic")}
            wildcards[at].CopyFrom(pb.Wildcard(**lists, where=label.where or ""))
            labels[at] = ""


def _with_wildcards(labels: list[Any], wildcards: Mapping[int, pb.Wildcard], kind: str) -> list[Any]:
    made, text = dict[bytes, Wildcard](), 0
    for at in wildcards or ():
        if at >= len(labels):
            raise InvalidInput(f"there is a wildcard for {kind} {at}, but no such {kind}")
        each = wildcards[at]
        if (key := each.SerializeToString()) not in made:  # equal ones are shared, as each takes a kilobyte
            made[key] = _wildcard_from_wire(each, kind)
            text += len(each.smarts)
            check_limit(text, MAX_SMILES_BYTES, "characters of SMARTS in a graph")
            check_limit(len(made), MAX_VERTICES, "different wildcards in a graph")
        labels[at] = made[key]
    return labels


def _wildcard_from_wire(message: pb.Wildcard, kind: str) -> Wildcard:
    if not (message.smarts or message.stereo):
        marks = {"aromatic": message.aromatic, "aliphatic": message.aliphatic}
        return Wildcard(message.labels or None, **marks, where=message.where or None)
    if message.labels or message.aromatic or message.aliphatic or message.where or not message.smarts:
        raise InvalidInput("a wildcard has either smarts, perhaps with stereo, or labels and a condition")
    return label_of(message.smarts, kind == "edge", message.stereo)


def value_to_wire(value: Any) -> pb.Value:
    return pb.Value(**{_field_of(value): value})


def _field_of(value: str | int | float) -> str:
    return "text" if isinstance(value, str) else "integer" if isinstance(value, int) else "number"


def value_from_wire(name: str, value: pb.Value) -> str | int | float:
    if (kind := value.WhichOneof("kind")) is None:
        raise InvalidInput(f"metadata field {brief(name)} has no value")
    return getattr(value, kind)


def edits_to_wire(edits: Iterable[Edit]) -> list[pb.Edit]:
    return [
        pb.Edit(
            operation=_OPERATION[edit.op],
            u=edit.u or 0,
            v=edit.v or 0,
            label=label_text(edit.label, "a label"),
            old_label=edit.old_label,
        )
        for edit in check_edits(edits)
    ]


def edits_from_wire(messages: Iterable[pb.Edit]) -> tuple[Edit, ...]:
    edits = []
    for at, message in enumerate(bounded(messages, "edits", MAX_DRAWN)):
        if (name := _OPERATION_NAME.get(message.operation)) is None:
            raise InvalidInput(f"edit {at} has no known operation")
        vertices = (message.u, message.v)[: OPERATIONS[name]]
        label = () if name.startswith("delete") else (message.label,)
        names_one = name in ("delete_edge", "relabel_edge") and message.HasField("old_label")
        edits.append(getattr(Edit, name)(*vertices, *label, **{"old_label": message.old_label} if names_one else {}))
    return tuple(edits)


def ref_to_wire(ref: Ref) -> pb.CollectionRef:
    return pb.CollectionRef(name=check_name(ref.name, "a collection name"), uid=ref.uid)


def ref_from_wire(message: pb.CollectionRef) -> Ref:
    return Ref(message.name, message.uid)


def options_to_wire(options: IndexOptions) -> pb.IndexOptions:
    return pb.IndexOptions(**{field.name: getattr(options, field.name) for field in fields(options)})


def options_from_wire(message: pb.IndexOptions) -> IndexOptions:
    return IndexOptions(**{field.name: value for field, value in message.ListFields()})


@lru_cache(maxsize=64)
def collection_to_wire(info: CollectionInfo) -> pb.Collection:
    """The message is shared, so it must not be changed."""
    options = options_to_wire(info.options)
    return pb.Collection(
        name=info.name,
        uid=info.uid,
        count=info.count,
        version=info.version,
        indexes=info.indexes,
        options=options,
        directed=info.directed,
        multigraph=info.multigraph,
        vertex_attributes=_names_to_wire(info.vertex_attributes),
        edge_attributes=_names_to_wire(info.edge_attributes),
    )


def _names_to_wire(names: tuple[str, ...] | None) -> pb.AttributeNames | None:
    return None if names == () else pb.AttributeNames(names=names, too_many=names is None)


def collection_from_wire(message: pb.Collection) -> CollectionInfo:
    return _parsed_collection(message.SerializeToString())


@lru_cache(maxsize=64)
def _parsed_collection(serialised: bytes) -> CollectionInfo:
    """A shard gets the same one with every search."""
    message = pb.Collection.FromString(serialised)
    options = options_from_wire(message.options)
    lists = message.vertex_attributes, message.edge_attributes
    vertex, edge = (None if each.too_many else tuple(each.names) for each in lists)
    head = message.name, message.uid, message.count, message.version, tuple(message.indexes)
    return CollectionInfo(*head, options, message.directed, message.multigraph, vertex, edge)


def written_to_wire(written: Written) -> pb.Written:
    return pb.Written(version=written.version, graphs=written.graphs)


def written_from_wire(message: pb.Written) -> Written:
    return Written(message.version, message.graphs)
