"""How to read graph files, and what a reader yields."""

import logging
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_METADATA_BYTES, brief, check_count, check_flag, check_text, is_whole
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.values import Metadata

_log = logging.getLogger("graphkin")
_ATTRIBUTES = ("vertex_label", "edge_label", "vertex_weight", "edge_weight")
_TEXTS = ("format", "encoding", "id_column", "id_prefix", "sheet", "weights", *_ATTRIBUTES)
_COLUMNS = ("smiles_column", "source_column", "target_column")  # each a name, or a number from 1
_FLAGS = ("strict", "merge_edges", "wildcards", "standardize", "tautomer", "as_query")
_CHOICES = ("directed", "multigraph", "header")  # None leaves them to the file


@dataclass
class Options:
    """Those of `graphkin.read`. One instance serves one reading, of a file or a folder."""

    format: str | None = None
    strict: bool = False
    encoding: str | None = None
    id_column: str | None = None
    id_prefix: str | None = None
    smiles_column: str | int | None = None
    source_column: str | int | None = None
    target_column: str | int | None = None
    header: bool | None = None
    sheet: str | None = None
    vertex_table: Any = None  # a path or a data frame; once it is read, its rows
    merge_edges: bool = False
    weights: str | None = None
    directed: bool | None = None
    multigraph: bool | None = None
    vertex_label: str | None = None
    edge_label: str | None = None
    vertex_weight: str | None = None
    edge_weight: str | None = None
    wildcards: bool = False
    standardize: bool = False
    tautomer: bool = False
    as_query: bool = False
    processes: int | None = None
    assumes_directed: bool = False  # where neither `directed` nor the file says
    assumes_multigraph: bool = False
    may_lack_columns: bool = False  # for a query, where the columns were named for the file that is searched
    # By "vertex" or "edge": the attributes seen so far, and whether each could be the label.
    attributes: dict[str, dict[str, bool]] = field(default_factory=dict)
    noticed: set[str] = field(default_factory=set)

    def check(self) -> None:
        for name in _TEXTS:
            if (text := getattr(self, name)) is not None:
                check_text(text, name, MAX_METADATA_BYTES)
        for name in _COLUMNS:
            if (column := getattr(self, name)) is not None:
                is_number = is_whole(column)
                setattr(
                    self, name, check_count(column, name) if is_number else check_text(column, name, MAX_METADATA_BYTES)
                )
        if (self.source_column is None) != (self.target_column is None):
            raise InvalidInput("--source-column and --target-column, or source_column= and target_column=, go together")
        for name in (*_FLAGS, *(name for name in _CHOICES if getattr(self, name) is not None)):
            setattr(self, name, check_flag(getattr(self, name), name))
        if self.processes is not None:
            self.processes = check_count(self.processes, "processes")
        if self.weights not in (None, "vertices", "edges", "both"):
            raise InvalidInput(f"weights must be 'vertices', 'edges' or 'both', not {brief(self.weights)}")
        if self.multigraph and self.merge_edges:
            raise InvalidInput("multigraph keeps parallel edges, and merge_edges makes them one: choose either")

    def is_directed(self, stated: bool | None = None) -> bool:
        return next(each for each in (self.directed, stated, self.assumes_directed) if each is not None)

    def is_multigraph(self, stated: bool = False) -> bool:
        if self.multigraph is not None:
            return self.multigraph
        return (stated or self.assumes_multigraph) and not self.merge_edges

    def notice(self, topic: str, message: object) -> None:
        """Warns once in a reading for each topic."""
        if topic not in self.noticed:
            self.noticed.add(topic)
            _log.warning("%s", message)


class Molecule(NamedTuple):
    """Text that RDKit has yet to read."""

    text: str
    is_molblock: bool = False


class Record(NamedTuple):
    line: int
    id: str | None
    structure: Packed | Molecule
    metadata: Metadata | None = None
