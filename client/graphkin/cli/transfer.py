"""The commands `export` and `import`.

An export is gzipped JSON Lines: a header with the collection's settings, a line for each graph, and a last line with
their number, by which a file that was cut short is known. Version 2 adds names, attributes and multigraphs. A
collection without them is written as version 1, which older releases read.
"""

import json
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import graphkin
from graphkin.cli.data import Target
from graphkin.cli.options import CollectionName, open_target
from graphkin.formats.exports import export_records
from graphkin.formats.text.saving import saved
from graphkin.formats.text.source import Source
from graphkin.text import counted, printable
from graphkin_engine.model.graph import assemble, packed
from graphkin_engine.model.limits import MAX_SMILES_BYTES, check_text
from graphkin_engine.model.search import SEARCH_NAMES

_FORMAT, _VERSIONS = "graphkin-export", (1, 2)
_OF_VERSION_2 = ("multigraph", "names", "vertex_attributes", "edge_attributes")
_PARTS: tuple[str, ...] = (
    "id",
    "vertices",
    "edges",
    "metadata",
    "vertex_weights",
    "edge_weights",
    "directed",
    "smiles",
)
_PARTS += _OF_VERSION_2
File = Annotated[Path, Argument(metavar="FILE")]


def export(target: Target, file: File, collection: CollectionName = "default") -> None:
    """Write a collection, whole, to a file that `import` reads.

    Example: graphkin export library.gk mols.gkx -c mols
    """
    with open_target(target) as database:
        graphs = database[collection]
        info = graphs.describe()
        indexes = None if info.indexes == SEARCH_NAMES else info.indexes
        header = {"format": _FORMAT, "version": 1, "name": info.name, "indexes": indexes, "directed": info.directed}
        header |= {"version": 2, "multigraph": True} if info.multigraph else {}
        with saved(file, ".gz") as out, tempfile.TemporaryFile("w+", encoding="ascii") as body:
            for graph in graphs:  # they tell the version, which has to come first
                parts = {part: value for part in _PARTS if (value := getattr(graph, part))}
                header["version"] = header["version"] if parts.keys().isdisjoint(_OF_VERSION_2) else 2
                print(json.dumps(parts, default=dict, separators=(",", ":")), file=body)
            print(json.dumps({**header, "options": asdict(info.options)}), file=out)
            body.seek(0)
            shutil.copyfileobj(body, out)
            print(json.dumps({"graphs": info.count}), file=out)
            if graphs.describe().version != info.version:
                raise graphkin.Error("the collection was written to during the export: pause writes, and export again")
    print(f"Exported {counted(info.count, 'graph')} of {printable(collection)}.")


def import_(
    target: Target,
    file: File,
    collection: Annotated[str | None, Option("--collection", "-c", metavar="NAME", help="Another name for it.")] = None,
) -> None:
    """Create a collection from a file that `export` wrote, whole or not at all.

    Example: graphkin import grpc://localhost:7460 mols.gkx
    """
    source = Source(file)
    records = export_records(source)
    line, header = next(records, (1, {}))
    if header.get("format") != _FORMAT:
        raise graphkin.InvalidInput(f"{file} is no export; `graphkin load` reads other files")
    if header.get("version") not in _VERSIONS:
        raise graphkin.InvalidInput(f"{file} is an export of version {header.get('version')}: upgrade Graphkin")
    try:
        name = collection or header["name"]
        indexes = header["indexes"]
        options = graphkin.IndexOptions(**header["options"])
    except (KeyError, TypeError):
        raise source.error(line, "the header of the export is damaged") from None
    with open_target(target, creates=True) as database:
        directed, multigraph = bool(header.get("directed")), bool(header.get("multigraph"))
        graphs = database.create(name, indexes=indexes, options=options, directed=directed, multigraph=multigraph)
        try:
            written = graphs.upsert(_graphs(source, records))
        except (graphkin.InvalidInput, graphkin.Unsupported, KeyboardInterrupt):
            if not graphs.describe().version:
                database.drop(name)
            raise
    print(f"Imported {counted(written.graphs, 'graph')} into {printable(name)}.")


def _graphs(source: Source, records: Iterator[tuple[int, dict[str, Any]]]) -> Iterator[graphkin.Graph]:
    for count, (line, record) in enumerate(records):
        if record == {"graphs": count} and next(records, None) is None:
            return
        if not record.keys() <= set(_PARTS):
            raise source.error(line, "this is neither a graph nor the right count at the end: the export is damaged")
        with source.at(line):
            smiles = check_text(record.pop("smiles", ""), "a SMILES string", MAX_SMILES_BYTES)
            graph = graphkin.Graph(**record)
        yield assemble(packed(graph)._replace(smiles=smiles), graph.id, dict(graph.metadata))
    raise graphkin.InvalidInput(f"{source.name} ends before its last line: the export was cut short")
