"""SDF and MOL. The title is the id, and the properties become metadata."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from graphkin.formats.text.attributes import identified, with_name
from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.model.limits import brief

_COUNTS = re.compile(r"[\d\s]{6,}V[23]000\s*")
_PROPERTY = re.compile(r">[^<]*<(.*)>|>\s+(DT\d+)")
_PLAIN_PROPERTY = re.compile(r">(?:\s+\S+\s+|\s*)<(.*)>|>\s+(DT\d+)")  # a value such as `>5 <approx>` is not
_END = re.compile(r"M\s+END\s*")
_LONGEST_RECORD = 1 << 26  # characters
_AHEAD, _AHEAD_TEXT = 500, 1 << 21  # records and characters, within which the first of equal titles is known as such


def recognises(head: list[str]) -> bool:
    return any(map(_COUNTS.fullmatch, head[:6]))


def parse(source: Source, options: Options) -> Iterator[Record]:
    """Poses and conformers share their title. Each keeps it as a field, and the reader numbers all but the first."""
    source.taken["ids"] = f"from the property {brief(options.id_column)}" if options.id_column else "from the titles"
    records = _records(source, options)
    while batch := list(_batch(source, records)):
        titles = Counter(record.id for record in batch)
        for record in batch:
            is_shared = record.id and titles[record.id] > 1 and not options.id_column
            yield record._replace(metadata=with_name(record.metadata, str(record.id))) if is_shared else record


def _batch(source: Source, records: Iterator[Record]) -> Iterator[Record]:
    end = source.characters_read + _AHEAD_TEXT
    for record in islice(records, _AHEAD):
        yield record
        if source.characters_read > end:
            break


def _records(source: Source, options: Options) -> Iterator[Record]:
    start, size, lines = 1, 0, list[str]()
    for line, text in enumerate(source.lines(), 1):
        if text.startswith("$$$$"):
            if any(map(str.strip, lines)):
                yield _record(source, options, start, lines)
            start, size, lines = line + 1, 0, []
        elif (size := size + len(text) + 16) > _LONGEST_RECORD:
            raise source.error(start, f"the record is longer than {_LONGEST_RECORD:,} characters: is $$$$ missing?")
        else:
            lines.append(text)
    if any(map(str.strip, lines)):
        yield _record(source, options, start, lines)


def _record(source: Source, options: Options, start: int, lines: list[str]) -> Record:
    """The counts line tells where the header is, since blank lines before it are often added or lost."""
    counts = next((at for at, text in enumerate(lines) if _COUNTS.fullmatch(text)), 3)
    end = next((at for at, text in enumerate(lines) if text.startswith("M") and _END.fullmatch(text)), len(lines))
    if again := [at for at in range(end, len(lines)) if _COUNTS.fullmatch(lines[at])]:
        raise source.error(start + again[0], "another molecule starts here, without $$$$ before it")
    title = next(filter(str.strip, lines[: max(counts - 2, 0)]), "")
    block = "\n".join(["", "", "", *filter(str.strip, lines[counts:end]), "M  END" * (end < len(lines)), ""])
    fields = _properties(source, options, start + end + 1, lines[end + 1 :])
    with source.at(start):
        id, metadata = identified(title.strip(), fields, options.id_column, is_text=True)
    return Record(start, id, Molecule(block, True), metadata)


def _properties(source: Source, options: Options, start: int, lines: list[str]) -> dict[str, str]:
    """The values of one that is repeated become its lines. A blank line ends a value, but is often missing."""
    properties: dict[str, list[list[str]]] = {}
    value, is_in_value = list[str](), False
    for line, text in enumerate(lines, start):
        if text.startswith(">") and (header := (_PLAIN_PROPERTY if is_in_value else _PROPERTY).match(text)):
            if (name := (header[1] or header[2] or "").strip()) in properties:
                message = f"the property {brief(name)} is repeated, and gets each of its values as a line"
                options.notice("repeated property", source.error(line, message))
            properties.setdefault(name, []).append(value := [])
            is_in_value = True
        elif is_in_value := bool(text.strip()):
            value.append(text.strip())
    texts = {name: dict.fromkeys("\n".join(value) for value in values if value) for name, values in properties.items()}
    return {name: "\n".join(values) for name, values in texts.items() if values}
