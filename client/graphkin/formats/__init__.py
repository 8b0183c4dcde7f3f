"""Reads graphs from files. Each format is a module with a function `parse(source)` that yields records."""

import logging
import os
from array import array
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple, Self

from graphkin.formats import gfu, smiles, table, tve
from graphkin.formats.source import Record, Source, field_value
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.graph import Graph, assemble, check_id
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed, check_metadata

_log = logging.getLogger("graphkin")
_PARSERS: dict[str, Callable[[Source], Iterator[Record]]] = {
    "tve": tve.parse,
    "gfu": gfu.parse,
    "smiles": smiles.parse,
    "csv": table.parse,
}
_BY_SUFFIX = {".smi": "smiles", ".smiles": "smiles", ".csv": "csv", ".tsv": "csv", ".gfu": "gfu", ".geu": "gfu"}
_NOT_READ = {".sdf", ".mol", ".graphml", ".gxl", ".json", ".jsonl", ".gfd", ".ged", ".xls", ".xlsx", ".zip"}
_MOST_WARNINGS = 20


class Skipped(NamedTuple):
    """A molecule that RDKit rejected."""

    line: int
    id: str
    reason: str


class Reader:
    """An iterator of the graphs of one file. `skipped` lists the molecules passed over so far."""

    def __init__(self, source: Source, format: str | None, strict: bool) -> None:
        self.skipped: list[Skipped] = []
        self._graphs = self._read(source, _PARSERS[format or _detect(source)], strict)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Graph:
        return next(self._graphs)

    def _read(self, source: Source, parse: Callable[[Source], Iterator[Record]], strict: bool) -> Iterator[Graph]:
        line_of: dict[str, int] = {}
        for at, record in enumerate(parse(source)):
            with source.at(record.line):
                id = check_id(record.id or f"{source.stem}:{at}")
                if isinstance(record.structure, InvalidInput):
                    if strict:
                        raise record.structure
                    self._skip(source, Skipped(record.line, id, str(record.structure)))
                    continue
                if id in line_of:
                    raise InvalidInput(f"the id {brief(id)} is also that of the record on line {line_of[id]}")
                line_of[id] = record.line
                graph = assemble(_weighed(record.structure, source.weights), id, check_metadata(record.metadata))
            yield graph
        if self.skipped and not line_of:
            raise source.error(self.skipped[0].line, f"{self.skipped[0].reason}; no record of the file could be read")
        if not line_of:
            _log.warning("%s holds no graph", source.path)
        if len(self.skipped) > _MOST_WARNINGS:
            _log.warning("%s: %s molecules were skipped in all", source.path, f"{len(self.skipped):,}")

    def _skip(self, source: Source, skipped: Skipped) -> None:
        self.skipped.append(skipped)
        if len(self.skipped) <= _MOST_WARNINGS:
            _log.warning("%s, line %d: skipped: %s", source.path, skipped.line, skipped.reason)


def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    strict: bool = False,
    encoding: str | None = None,
    id_column: str | None = None,
    smiles_column: str | None = None,
    merge_edges: bool = False,
    weights: str | None = None,
) -> Reader:
    """The graphs of a file, one at a time. It may be compressed with gzip, bzip2 or xz.

    - `format`: "tve", "gfu", "smiles" or "csv". By default the file's name and first lines tell.
    - `strict`: refuse a file with a molecule that RDKit rejects. By default that one is skipped and reported.
    - `encoding`: needed only for a legacy code page, such as "cp1252".
    - `id_column`, `smiles_column`: for a table, where the names of its columns do not tell.
    - `merge_edges`: make one edge of several between a pair of vertices, with their labels joined by "|".
    - `weights`: "vertices", "edges" or "both". Their labels are numbers, and become their weights too.
    """
    if format is not None and format not in _PARSERS:
        raise InvalidInput(f"there is no format {brief(format)}: choose from {', '.join(_PARSERS)}")
    if weights not in (None, "vertices", "edges", "both"):
        raise InvalidInput(f"weights must be 'vertices', 'edges' or 'both', not {brief(weights)}")
    return Reader(Source(Path(path), encoding, id_column, smiles_column, merge_edges, weights), format, strict)


def _weighed(graph: Packed, which: str | None) -> Packed:
    def numbers(labels: list[str]) -> "array[float] | None":
        values = [field_value(label) for label in labels]
        if texts := [value for value in values if isinstance(value, str)]:
            raise InvalidInput(f"the label {brief(texts[0])} of this graph is no number, so it cannot be a weight")
        return array("d", map(float, values)) or None

    if which in ("vertices", "both"):
        graph = graph._replace(vertex_weights=numbers(graph.vertex_labels()))
    if which in ("edges", "both"):
        graph = graph._replace(edge_weights=numbers(graph.edge_columns()[2]))
    return graph


def _detect(source: Source) -> str:
    if source.suffix in _NOT_READ:
        raise Unsupported(f"{source.path}: this version reads no {source.suffix} files, only {', '.join(_PARSERS)}")
    if source.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix]
    head = source.head()
    if tve.recognises(head):
        return "tve"
    if gfu.recognises(head):
        return "gfu"
    if table.recognises(head, source):
        return "csv"
    if smiles.recognises(head):
        return "smiles"
    raise InvalidInput(
        f"{source.path}: the format cannot be told from the first line, {brief(head[0].strip())}: "
        f"name one of {', '.join(_PARSERS)} (--input-format, or format=)"
    )
