"""Turns the records of a file or a folder into graphs with distinct ids."""

import logging
import os
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple, Self

from graphkin.formats.detect import PARSERS, detect, format_named
from graphkin.formats.folders import Folder, is_class_list
from graphkin.formats.graphs.choice import check_all_found
from graphkin.formats.meanings import has_conditions, weighed, with_wildcards
from graphkin.formats.molecules.parsing import with_structures
from graphkin.formats.text.attributes import listing, with_name
from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import STANDARD_STREAM, Source, plain_name
from graphkin.formats.text.values import field_value
from graphkin_engine.model.errors import Error, InvalidInput
from graphkin_engine.model.graph import Graph, assemble, check_id, packed
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.values import Metadata, check_metadata
from graphkin_engine.store.ledger import Ledger

_log = logging.getLogger("graphkin")
_MOST_WARNINGS = 20
_MOST_SKIPPED = 100_000  # beyond the number of graphs that were read
_IDS_ARE_LOCAL = ("graphml", "gxl", "gml")  # to their document, so other files may well use them too
_IDS_ARE_TITLES = ("sdf", "dot", "pajek")  # which any other record may have too
_IDLE_CONDITIONS = "`where` is read as an attribute; for a query, --wildcards or wildcards=True makes it a condition"
_LINE_BITS = 40  # a place in the ledger is a file's number above a line


class Skipped(NamedTuple):
    """A molecule that RDKit rejected.

    >>> from pathlib import Path
    >>> _ = Path("mols.smi").write_text("CCO ethanol\\nC(C)(C)(C)(C)C impossible\\n")
    >>> reader = graphkin.read("mols.smi")
    >>> len(list(reader)), reader.skipped[0].line, reader.skipped[0].id
    (1, 2, 'impossible')
    """

    line: int
    id: str
    reason: str


class Reader:
    """An iterator of the graphs of a file or a folder. `skipped` lists the molecules passed over so far.

    >>> _ = graphkin.write("graphs.jsonl", [Graph(["a"], id="one"), Graph(["b"], id="two")])
    >>> reader = graphkin.read("graphs.jsonl")
    >>> next(reader).id, next(reader).id, reader.skipped
    ('one', 'two', [])
    """

    def __init__(self, path: Any, options: Options) -> None:
        options.check()
        self._options, self._format = options, options.format and format_named(options.format)
        if options.format is not None and not self._format:
            raise InvalidInput(f"there is no format {brief(options.format)}: choose from {', '.join(PARSERS)}")
        is_file = isinstance(path, Path) and path != STANDARD_STREAM
        folder = Folder(path, self._format, options) if is_file and (path.is_dir() or is_class_list(path)) else None
        self._files, self._classes = (folder.files, folder.classes) if folder else ([path], {})
        self._root = (path if path.is_dir() else path.parent) if folder else None
        self._source = Source(self._files[0], options.encoding, options.sheet)
        self._name = str(path) if folder else self._source.name
        self._size = sum(file.stat().st_size for file in self._files) if is_file else 0
        self._bytes_before = self._count = 0
        self._has_invented_id = False  # of the last graph
        self._taken_for: str | None = None  # said of the first file, once it has given a graph
        self.skipped: list[Skipped] = []
        self._process: int | None = None
        self._graphs = self._read_all()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Graph:
        if self._process not in (None, process := os.getpid()):  # the two would share the file's position
            raise Error("a reader that has begun cannot go on in a forked process: call graphkin.read there")
        self._process = process
        return next(self._graphs)

    def _bytes(self) -> tuple[int, int]:
        """How many have been read, and of how many; both 0 for a pipe."""
        return self._bytes_before + self._source.bytes_read, self._size

    def _read_all(self) -> Iterator[Graph]:
        options, name = self._options, self._name
        with closing(Ledger()) as ledger:
            for number, file in enumerate(self._files):
                if number:
                    self._bytes_before += self._source.bytes_read
                    self._source = Source(file, options.encoding, options.sheet)
                stem = plain_name(file.relative_to(self._root)).with_suffix("") if self._root else self._source.stem
                yield from self._read(self._source, f"{options.id_prefix or ''}{stem}", number, ledger)
        if self.skipped and not self._count:
            first = self.skipped[0]
            raise InvalidInput(f"{name}, line {first.line}: {first.reason}; no record of the file could be read")
        try:
            check_all_found(options)
        except InvalidInput as error:
            raise InvalidInput(f"{name}: {error}") from None
        if not self._count:
            _log.warning("%s holds no graph", name)
        if len(self.skipped) > self._count:
            counts = f"{len(self.skipped):,} of {len(self.skipped) + self._count:,}"
            _log.warning("%s: most records were skipped, %s: is the column or the format wrong?", name, counts)
        elif len(self.skipped) > _MOST_WARNINGS:
            _log.warning("%s: %s molecules were skipped in all", name, f"{len(self.skipped):,}")

    def _read(self, source: Source, stem: str, number: int, ledger: Ledger) -> Iterator[Graph]:
        options = self._options
        if source.matrix is None and source.first_lines() and (sheet := source.sheet) and sheet.other_titles:
            others = f"and not {listing(sheet.other_titles)}: --sheet, or sheet=, names another"
            options.notice("sheets", f"{source.name}: the sheet {brief(sheet.title)} is read, {others}")
        format = "matrix" if source.matrix is not None else self._format or detect(source, options)
        listed = self._classes and self._classes.get(self._files[number])
        for at, (record, structure) in enumerate(with_structures(source, PARSERS[format](source, options), options)):
            with source.at(record.line):
                id = check_id(own_id) if (own_id := options.id_column != "" and record.id) else check_id(f"{stem}:{at}")
                if isinstance(structure, InvalidInput):
                    if options.strict:
                        raise structure
                    self._skip(source, Skipped(record.line, id, str(structure)))
                    continue
                self._has_invented_id, metadata = not own_id or format == "tudataset", record.metadata
                if record.id and not own_id and isinstance(record.structure, Molecule):
                    metadata = with_name(metadata, record.id)
                if (earlier := ledger.enter(id, number << _LINE_BITS | record.line)) is not None:
                    id, metadata = self._renamed(format, record, f"{stem}:{at}", number, earlier, ledger)
                if listed:
                    metadata = {"class": field_value(listed), **(metadata or {})}
                graph = assemble(self._as_meant(source, record, structure), id, check_metadata(metadata))
            if not self._count or not at:
                self._report(source, format, graph)
            self._count += 1
            yield graph

    def _as_meant(self, source: Source, record: Record, structure: Packed) -> Packed:
        options = self._options
        structure = weighed(structure, options.weights) if options.weights else structure
        if options.wildcards and not (options.as_query and isinstance(record.structure, Molecule)):
            return with_wildcards(structure)
        if structure.details and has_conditions(structure):
            options.notice("conditions", source.error(record.line, _IDLE_CONDITIONS))
        return structure

    def _renamed(
        self, format: str, record: Record, new_id: str, number: int, earlier: int, ledger: Ledger
    ) -> tuple[str, Metadata]:
        """For a record whose id an earlier one has, where the format allows that."""
        id, (file, line) = new_id if self._has_invented_id else str(record.id), divmod(earlier, 1 << _LINE_BITS)
        place = f"line {line}" if file == number else f"line {line} of {self._files[file]}"
        repeat = f"the id {brief(id)} is also that of the record on {place}"
        is_title = format in _IDS_ARE_TITLES and not self._options.id_column
        is_allowed = is_title or (format in _IDS_ARE_LOCAL and file != number)
        if not is_allowed or ledger.enter(check_id(new_id), number << _LINE_BITS | record.line) is not None:
            hint = "--id-column names another field, and --id-column '' numbers the records"
            raise InvalidInput(f"{repeat}: {'rename one of the files' if id == new_id else hint}")
        message = f"{repeat}, so this graph is {brief(new_id)}, and keeps that id as `name`. Others may follow."
        self._options.notice("renamed", self._source.error(record.line, message))
        self._has_invented_id = True
        return new_id, with_name(record.metadata, id)

    def _skip(self, source: Source, skipped: Skipped) -> None:
        self.skipped.append(skipped)
        if len(self.skipped) > self._count + _MOST_SKIPPED:
            counts = f"{len(self.skipped):,} records were skipped, and only {self._count:,} read"
            raise InvalidInput(f"{skipped.reason}; so far {counts}: is the column or the format wrong?")
        if len(self.skipped) <= _MOST_WARNINGS:
            _log.warning("%s, line %d: skipped: %s", source.name, skipped.line, skipped.reason)

    def _report(self, source: Source, format: str, graph: Graph) -> None:
        """At the first graph of a file."""
        options, sheet, taken = self._options, source.sheet, dict(source.taken)
        for option, sign in (("vertex_table", "vertex table"), ("source_column", "ends")):
            if getattr(options, option) is not None and sign not in taken and not options.may_lack_columns:
                options.notice(option, f"{source.name} is {format}, for which {option} means nothing")
        if self._taken_for is None:
            taken["ids"] = f"numbered, as {brief(graph.id)}" if self._has_invented_id else taken.get("ids", "its own")
            kind = [format + (f" in {sheet.kind}" if sheet else ""), "directed" if graph.directed else "undirected"]
            kind += ["with parallel edges"] * packed(graph).is_multigraph
            more = f" (first of {len(self._files):,} files)" * (len(self._files) > 1)
            parts = [", ".join(kind), *(f"{what}: {text}" for what, text in taken.items())]
            self._taken_for = f"{source.name}{more} is read as {'; '.join(parts)}"
