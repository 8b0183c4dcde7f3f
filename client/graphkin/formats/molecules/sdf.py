"""SDF and MOL. The title is the id, and the properties become metadata."""

import re
from collections.abc import Iterator

from graphkin.formats.text.attributes import identified
from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import Source

_COUNTS = re.compile(r"[\d\s]{6,}V[23]000\s*")
_PROPERTY = re.compile(r">[^<]*<([^>]*)>|>\s+(DT\d+)")
_END = re.compile(r"M\s+END\s*")
_LONGEST_RECORD = 1 << 26  # characters


def recognises(head: list[str]) -> bool:
    return any(map(_COUNTS.fullmatch, head[:6]))


def parse(source: Source, options: Options) -> Iterator[Record]:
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
    properties: dict[str, list[str]] = {}
    value: list[str] = []
    for at, text in enumerate(lines[end + 1 :], start + end + 1):
        if header := _PROPERTY.match(text):
            name = (header[1] or header[2] or "").strip()
            if name in properties:
                raise source.error(at, f"the record has the property {name[:60]!r} twice")
            value = properties[name] = []
        elif text.strip():
            value.append(text.strip())
    fields = {name: "\n".join(value) for name, value in properties.items() if value}
    with source.at(start):
        id, metadata = identified(title.strip(), fields, options, is_text=True)
    return Record(start, id, Molecule(block, True), metadata)
