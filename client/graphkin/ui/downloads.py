"""The hits of an answer as a file. It runs in a helper."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from graphkin.formats.writers import molecules, tables
from graphkin.formats.writers.elements import Writing
from graphkin.text import mapping_text
from graphkin.ui.cards import Finding
from graphkin_engine.model.graph import Graph, assemble, packed
from graphkin_engine.model.values import Metadata

FORMATS = ("csv", "sdf")


class Download(NamedTuple):
    name: str
    content: bytes
    notices: list[str]


def file_content(name: Path, findings: Sequence[Finding], graphs: Mapping[str, Graph], lists_matches: bool) -> bytes:
    """A row or a record for each finding, with what the search says of it before the graph's own fields."""
    writing, is_table = Writing(name, name.suffix[1:]), name.suffix == ".csv"
    found = ["distance", *["match"] * lists_matches]
    reserved = ["id", *found, *["smiles"] * any(graph.smiles for graph in graphs.values())] if is_table else found

    def hits() -> Iterator[Graph]:
        for distance, id, _, hit, at in findings:
            if (graph := graphs.get(id)) is None:
                writing.notice("some hits were deleted since the search, and are left out")
                continue
            fields: Metadata = {"distance": distance}
            if lists_matches and hit.mappings:
                fields["match"] = mapping_text(hit.mappings, at)
            fields |= {writing.free_name(key, reserved, graph.metadata): value for key, value in graph.metadata.items()}
            yield assemble(packed(graph), id, fields)

    if not is_table:
        return "".join(molecules.sdf(hits(), writing)).encode()
    rows = ({"id": hit.id, **({"smiles": hit.smiles} if hit.smiles else {}), **hit.metadata} for hit in hits())
    return "".join(tables.lines(rows, ",", reserved)).encode()
