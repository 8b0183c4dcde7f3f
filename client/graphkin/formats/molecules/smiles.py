"""SMILES files: on each line a molecule and, after white space, perhaps its name and further columns."""

import re
from collections.abc import Callable, Iterator

from graphkin.formats.molecules import table
from graphkin.formats.molecules.fields import Fields
from graphkin.formats.molecules.shape import Shape, are_mostly_smiles, by_content, by_name
from graphkin.formats.text.attributes import check_names, listing
from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import column_at, column_names, stripped
from graphkin_engine.chem import molecules
from graphkin_engine.model.limits import brief
from graphkin_engine.model.values import Metadata

_EXTENSION = re.compile(r"^\s*\|[^|]*\|")  # CXSMILES, which holds nothing that a graph keeps
_WORD = re.compile("[A-Za-z_]+")
_SAMPLED_COLUMNS = 200
_FIRST_WORD = re.compile(r"\s*(\S+)(.*)", re.DOTALL)


def recognises(head: list[str], shortest: int) -> bool:
    """Most lines after a header start with a SMILES, and one of those has a length of `shortest`."""
    starts = [line.split()[0] for line in head if not line.lstrip().startswith("#")]
    return bool(starts) and are_mostly_smiles(starts[_is_heading(starts[0]) :], shortest)


def _is_heading(word: str) -> bool:
    return _WORD.fullmatch(word) is not None and not molecules.is_smiles(word)


def parse(source: Source, options: Options) -> Iterator[Record]:
    """One with commas, or with the id first, is read as a table."""
    head = [line for line in source.head() if not line.lstrip().startswith("#")]
    if head and (source.sheet or not recognises(head, 1)):
        shape = by_name(source, options) or by_content(source, options, shortest=2)
        if shape and (source.sheet or shape.smiles != [0] or _has_other_delimiter(shape)):
            return table.records(source, options, shape, names_records=True)
    return _records(source, options, head)


def _has_other_delimiter(shape: Shape) -> bool:
    return shape.delimiter not in (None, "\t") and any(row.cells[1:] for row in shape.rows)


def _records(source: Source, options: Options, head: list[str]) -> Iterator[Record]:
    has_header = bool(head) and (_is_heading(head[0].split()[0]) if options.header is None else options.header)
    split = _splitter(head, has_header)
    first = list(map(split, head))
    width = max(map(len, first), default=0)
    with source.at(1):
        names = column_names(first[0] + [""] * (len(first[0]) < 2) if has_header else ["", ""])
    id_at = _id_column(source, options, names, has_header, width)
    source.taken["header"] = "on the first line" if has_header else "none"
    source.taken["ids"] = f"from the column {brief(names[id_at] if id_at < len(names) else f'column{id_at + 1}')}"
    names += [f"column{at + 1}" for at in range(len(names), min(width, _SAMPLED_COLUMNS))]
    fields = Fields(source, options, "\t", (dict(zip(names, cells, strict=False)) for cells in first[has_header:]))
    lines = ((line, text) for line, text in enumerate(source.lines(), 1) if text.strip()[:1] not in ("", "#"))
    for _ in range(has_header):
        next(lines)
    for line, text in lines:
        cells = split(text)
        if len(cells) <= 2 and id_at == 1:
            yield Record(line, cells[1] if cells[1:] else None, Molecule(cells[0]))
            continue
        if len(cells) > len(names):
            names += [f"column{at + 1}" for at in range(len(names), len(cells))]
            with source.at(line):
                check_names(names, "columns")
        given = {names[at]: cell for at, cell in enumerate(cells) if cell and at > 1 and at != id_at}
        displaced: Metadata = {"name": cells[1]} if id_at != 1 and cells[1:] and cells[1] else {}
        yield Record(line, "".join(cells[id_at : id_at + 1]), Molecule(cells[0]), displaced | fields.of(line, given))


def _id_column(source: Source, options: Options, names: list[str], has_header: bool, width: int) -> int:
    if not (wanted := options.id_column):
        return 1
    if (found := column_at(names, wanted, width)) is not None:
        return found
    if wanted.lower() not in ("id", "name"):
        if has_header and not options.may_lack_columns:
            raise source.error(1, f"no column is named {brief(wanted)}; there are {listing(names)}")
        options.notice("id column", f"{source.name} has no column {brief(wanted)}, so its ids are its second column")
    return 1


def _splitter(head: list[str], has_header: bool) -> Callable[[str], list[str]]:
    """The SMILES, the name, and the rest. A name may have spaces, unless they separate the header's columns."""
    rests = [_parts(line)[1] for line in head]
    width = len(rests[0].split()) if has_header else 0
    by_spaces = width > 1 and not any("\t" in rest for rest in rests)
    by_spaces = by_spaces and 2 * sum(len(rest.split()) >= width for rest in rests[1:]) >= len(rests) - 1
    # Two tabs may align a name, or stand around an empty one.
    tabs = [rest.split("\t") for rest in rests]
    has_gaps = any(len(cells) > 2 and cells[1].strip() for cells in tabs)

    def by_tabs(text: str) -> list[str]:
        smiles, rest = _parts(text)
        rest = rest[1:] if has_gaps and rest.startswith("\t") else rest.lstrip()
        return [smiles, *stripped(rest.rstrip().split("\t"), rest)]

    def by_words(text: str) -> list[str]:
        smiles, rest = _parts(text)
        if len(cells := rest[1:].split(" ")) != width:
            cells = rest.split()
        spare = max(len(cells) - width, 0) + 1
        return [smiles, " ".join(cells[:spare]), *cells[spare:]]

    return by_words if by_spaces else by_tabs


def _parts(text: str) -> tuple[str, str]:
    smiles, rest = found.groups() if (found := _FIRST_WORD.match(text)) else ("", "")
    return smiles, _EXTENSION.sub("", rest) if "|" in rest else rest
