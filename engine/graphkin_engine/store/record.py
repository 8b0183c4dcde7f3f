"""A graph as one row of the store.

The body, all little-endian: a header; the vertex label table and the edge label table, each label in UTF-8 and ended
by NUL; the codes of `Packed` at the header's width; then the vertex and the edge weights, if the flags say so;
then, if the flags say so, the length of the details and those as JSON; then the SMILES, if there is one.

Format 1 has no details and no multigraphs, and is otherwise the same.
"""

import json
import struct
import sys
from array import array
from functools import lru_cache
from typing import NamedTuple

from graphkin_engine.model.collection import CollectionInfo
from graphkin_engine.model.details import Details
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph, assemble, packed
from graphkin_engine.model.limits import MAX_DETAIL_BYTES, check_limit
from graphkin_engine.model.packing import Packed, refuse_wildcards, suited
from graphkin_engine.model.slots import slot_of
from graphkin_engine.model.values import compact_json, metadata_json

assert sys.byteorder == "little"

_HEADER = struct.Struct("<BBIIII")  # width of a code, flags, vertices, edges, bytes in each of the two tables
_LENGTH = struct.Struct("<I")
VERTEX_WEIGHTS, EDGE_WEIGHTS, _DIRECTED, _LOOPS, _MULTIGRAPH, _DETAILS = 1, 2, 4, 8, 16, 32
_TYPECODE = {1: "B", 2: "H", 4: "i"}


class Record(NamedTuple):
    id: str
    slot: int
    body: bytes
    metadata: str | None  # a JSON object


def to_record(graph: Graph, collection: CollectionInfo) -> Record:
    structure = suited(packed(graph), collection.directed, collection.multigraph, "the graph")
    refuse_wildcards(structure, "a stored graph")
    if graph.id is None:
        raise InvalidInput("a stored graph needs an id")
    metadata = metadata_json(graph.metadata) if graph.metadata else None
    return Record(graph.id, slot_of(graph.id), _encode(structure), metadata)


def from_record(id: str, body: bytes, metadata: str | None) -> Graph:
    return assemble(decode(body), id, json.loads(metadata) if metadata else {})


def _encode(graph: Packed) -> bytes:
    largest = max(graph.order, len(graph.edge_names))
    width = 1 if largest <= 1 << 8 else 2 if largest <= 1 << 16 else 4
    tables = ["\0".join((*names, "")).encode() for names in (graph.vertex_names, graph.edge_names)]
    flags = VERTEX_WEIGHTS * bool(graph.vertex_weights) + EDGE_WEIGHTS * bool(graph.edge_weights)
    flags += _DIRECTED * graph.is_directed + _LOOPS * graph.has_loops
    flags += _MULTIGRAPH * graph.is_multigraph + _DETAILS * bool(graph.details)
    header = _HEADER.pack(width, flags, graph.order, graph.size, *map(len, tables))
    codes = memoryview(graph.codes).cast("B").cast(_TYPECODE[width])[:: 4 // width].tobytes()  # type: ignore[call-overload]
    weights = graph.vertex_weights or b"", graph.edge_weights or b""
    return b"".join([header, *tables, codes, *weights, _encode_details(graph.details), graph.smiles.encode()])


def _encode_details(details: Details | None) -> bytes:
    if details is None:
        return b""
    text = compact_json(details).encode()
    check_limit(len(text), MAX_DETAIL_BYTES, "bytes of names and attributes")
    return _LENGTH.pack(len(text)) + text


def _decode_details(body: bytes, at: int) -> tuple[Details, int]:
    """And where they end."""
    end = at + _LENGTH.size + _LENGTH.unpack_from(body, at)[0]
    names, *columns = json.loads(body[at + _LENGTH.size : end])
    vertex, edge = ({name: tuple(column) for name, column in each.items()} for each in columns)
    return Details(tuple(names), vertex, edge), end


def decode(body: bytes) -> Packed:
    width, flags, order, size, vertex_table, edge_table = _HEADER.unpack_from(body)
    edge_names_at = _HEADER.size + vertex_table
    codes_at = edge_names_at + edge_table
    weights_at = codes_at + width * (order + 3 * size)
    edge_weights_at = weights_at + 8 * order * bool(flags & VERTEX_WEIGHTS)
    details_at = edge_weights_at + 8 * size * bool(flags & EDGE_WEIGHTS)
    codes = body[codes_at:weights_at]
    details, smiles_at = _decode_details(body, details_at) if flags & _DETAILS else (None, details_at)
    fields = (
        order,
        size,
        _names(body[_HEADER.size : edge_names_at]),
        _names(body[edge_names_at:codes_at]),
        array(
            "i", codes.decode("latin-1").encode("utf-32-le") if width == 1 else array(_TYPECODE[width], codes).tolist()
        ),
        array("d", body[weights_at:edge_weights_at]) if flags & VERTEX_WEIGHTS else None,
        array("d", body[edge_weights_at:details_at]) if flags & EDGE_WEIGHTS else None,
        bool(flags & _DIRECTED),
        bool(flags & _LOOPS),
        body[smiles_at:].decode(),
        bool(flags & _MULTIGRAPH),
        details,
    )
    return tuple.__new__(Packed, fields)  # quicker than its constructor


def _names(table: bytes) -> tuple[str, ...]:
    return (_split if len(table) <= 128 else _split.__wrapped__)(table)


@lru_cache(maxsize=4096)
def _split(table: bytes) -> tuple[str, ...]:
    return tuple(table.decode().split("\0")[:-1])
