"""Turns the records of a file or a folder into graphs with distinct ids."""

import logging
import os
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, Self

from graphkin.formats.detect import PARSERS, detect, files_in, format_named
from graphkin.formats.graphs.choice import check_all_found
from graphkin.formats.meanings import has_conditions, weighed, with_wildcards
from graphkin.formats.molecules.parsing import with_structures
from graphkin.formats.text.options import Options
from graphkin.formats.text.source import STANDARD_STREAM, Source, plain_name
from graphkin_engine.model.errors import Error, InvalidInput
from graphkin_engine.model.graph import Graph, assemble, check_id
from graphkin_engine.model.limits import brief
from graphkin_engine.model.values import check_metadata
from graphkin_engine.store.ledger import Ledger

_log = logging.getLogger("graphkin")
_MOST_WARNINGS = 20
_MOST_SKIPPED = 100_000  # beyond the number of graphs that were read
_IDS_ARE_LOCAL = ("graphml", "gxl")  # to their document, so other files may well use them too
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

    def __init__(self, path: Path, options: Options) -> None:
        options.check()
        self._options, self._format = options, options.format and format_named(options.format)
        if options.format is not None and not self._format:
            raise InvalidInput(f"there is no format {brief(options.format)}: choose from {', '.join(PARSERS)}")
        self._folder = path if path != STANDARD_STREAM and path.is_dir() else None
        self._files = files_in(path, self._format) if self._folder else [path]
        self._source = Source(self._files[0], options.encoding)
        self._size = sum(file.stat().st_size for file in self._files if file != STANDARD_STREAM)
        self._bytes_before = self._count = self._renamings = 0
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
        with closing(Ledger()) as ledger:
            for number, file in enumerate(self._files):
                if number:
                    self._bytes_before += self._source.bytes_read
                    self._source = Source(file, self._options.encoding)
                stem = plain_name(file.relative_to(self._folder)).with_suffix("") if self._folder else self._source.stem
                yield from self._read(self._source, str(stem), number, ledger)
        name = self._folder or self._source.name
        if self.skipped and not self._count:
            first = self.skipped[0]
            raise InvalidInput(f"{name}, line {first.line}: {first.reason}; no record of the file could be read")
        try:
            check_all_found(self._options)
        except InvalidInput as error:
            raise InvalidInput(f"{name}: {error}") from None
        if not self._count:
            _log.warning("%s holds no graph", name)
        if len(self.skipped) > _MOST_WARNINGS:
            _log.warning("%s: %s molecules were skipped in all", name, f"{len(self.skipped):,}")

    def _read(self, source: Source, stem: str, number: int, ledger: Ledger) -> Iterator[Graph]:
        options = self._options
        records = PARSERS[format := self._format or detect(source, options)](source, options)
        for at, (record, structure) in enumerate(with_structures(source, records, options.processes)):
            with source.at(record.line):
                id = check_id((options.id_column != "" and record.id) or f"{stem}:{at}")
                if isinstance(structure, InvalidInput):
                    if options.strict:
                        raise structure
                    self._skip(source, Skipped(record.line, id, str(structure)))
                    continue
                metadata, place = record.metadata, number << _LINE_BITS | record.line
                earlier = ledger.enter(id, place)
                if earlier is not None and earlier >> _LINE_BITS != number and format in _IDS_ARE_LOCAL:
                    id, metadata = self._renamed(source, id, check_id(f"{stem}:{at}")), {"name": id, **(metadata or {})}
                    earlier = ledger.enter(id, place)
                if earlier is not None:
                    raise self._repeated(id, number, *divmod(earlier, 1 << _LINE_BITS))
                structure = weighed(structure, options.weights) if options.weights else structure
                if options.wildcards:
                    structure = with_wildcards(structure)
                elif structure.details and has_conditions(structure):
                    options.notice("conditions", source.error(record.line, _IDLE_CONDITIONS))
                graph = assemble(structure, id, check_metadata(metadata))
            self._count += 1
            yield graph

    def _renamed(self, source: Source, id: str, new_id: str) -> str:
        self._renamings += 1
        if self._renamings == 1:
            _log.warning(
                "%s: an earlier file has the id %s, so this graph is %s. Others may follow.",
                source.name,
                brief(id),
                brief(new_id),
            )
        return new_id

    def _repeated(self, id: str, number: int, earlier: int, line: int) -> InvalidInput:
        place = f"line {line}" if earlier == number else f"line {line} of {self._files[earlier]}"
        hint = "--id-column names another field, and --id-column '' numbers the records"
        return InvalidInput(f"the id {brief(id)} is also that of the record on {place}: {hint}")

    def _skip(self, source: Source, skipped: Skipped) -> None:
        self.skipped.append(skipped)
        if len(self.skipped) > self._count + _MOST_SKIPPED:
            counts = f"{len(self.skipped):,} records were skipped, and only {self._count:,} read"
            raise InvalidInput(f"{skipped.reason}; so far {counts}: is the column or the format wrong?")
        if len(self.skipped) <= _MOST_WARNINGS:
            _log.warning("%s, line %d: skipped: %s", source.name, skipped.line, skipped.reason)
