"""How to read graph files, and what a reader yields."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from graphkin_engine.model.limits import MAX_METADATA_BYTES, check_count, check_flag, check_text
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.values import Metadata, Value

_ATTRIBUTES = ("vertex_label", "edge_label", "vertex_weight", "edge_weight")
_TEXTS = ("format", "encoding", "id_column", "smiles_column", "weights", *_ATTRIBUTES)


@dataclass
class Options:
    """Those of `graphkin.read`. One instance serves one reading, of a file or a folder."""

    format: str | None = None
    strict: bool = False
    encoding: str | None = None
    id_column: str | None = None
    smiles_column: str | None = None
    merge_edges: bool = False
    weights: str | None = None
    directed: bool | None = None
    vertex_label: str | None = None
    edge_label: str | None = None
    vertex_weight: str | None = None
    edge_weight: str | None = None
    wildcards: bool = False
    processes: int | None = None
    assumes_directed: bool = False  # where neither `directed` nor the file says
    attributes: dict[str, dict[str, None]] = field(default_factory=dict)  # the names seen so far, by "vertex" or "edge"

    def check(self) -> None:
        for name in _TEXTS:
            if (text := getattr(self, name)) is not None:
                check_text(text, name, MAX_METADATA_BYTES)
        for name in ("strict", "merge_edges", "wildcards", *["directed"] * (self.directed is not None)):
            setattr(self, name, check_flag(getattr(self, name), name))
        if self.processes is not None:
            self.processes = check_count(self.processes, "processes")

    def is_directed(self, stated: bool | None = None) -> bool:
        return next(each for each in (self.directed, stated, self.assumes_directed) if each is not None)


class Molecule(NamedTuple):
    """Text that RDKit has yet to read."""

    text: str
    is_molblock: bool = False


class Record(NamedTuple):
    line: int
    id: str | None
    structure: Packed | Molecule
    metadata: Metadata | None = None


_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


def field_value(text: str) -> Value:
    """A number if the text is plainly one. "007", "1,5" and "NaN" stay text."""
    if (match := _NUMBER.fullmatch(text)) is None:
        return text
    return int(text) if match.lastindex == 1 else float(text)
