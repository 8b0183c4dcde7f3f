"""Gives a graph its names and attributes. Those that it cannot hold are left out with a notice."""

from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source
from graphkin_engine.model import limits
from graphkin_engine.model.details import Columns, Details
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief, check_text
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.values import compact_json

_NUMERALS = list(map(str, range(1024)))
_LONGEST_NUMBER, _LONGEST_ESCAPE = 25, 6  # bytes in the store


def with_details(
    source: Source, options: Options, line: int, structure: Packed, names: list[str], vertex: Columns, edge: Columns
) -> Packed:
    """A vertex without a name goes by its number, so 0, 1, 2 and so on are no names."""
    numerals = _NUMERALS[: len(names)] if len(names) <= len(_NUMERALS) else list(map(str, range(len(names))))
    if names == numerals and not vertex and not edge:
        return structure
    try:
        details = Details(() if names == numerals else _checked(names), dict(vertex), dict(edge))
    except InvalidInput as error:
        options.notice("names left out", source.error(line, f"the names of the vertices are left out: {error}"))
        details = Details((), dict(vertex), dict(edge))
    if _most_bytes(details) > limits.MAX_DETAIL_BYTES:
        details = _trimmed(source, options, line, details)
    return structure._replace(details=details if any(details) else None)


def _checked(names: list[str]) -> tuple[str | None, ...]:
    joined = "".join(names)
    if not joined.isascii() or "\0" in joined or max(map(len, names)) > limits.MAX_TEXT_BYTES:
        for name in names:
            check_text(name, "a vertex name")
    return tuple(name or None for name in names) if joined else ()


def _most_bytes(details: Details) -> int:
    columns = [details.names, *details.vertex.values(), *details.edge.values()]
    characters = sum(len(value) for column in columns for value in column if type(value) is str)
    headings = len(columns) * _LONGEST_ESCAPE * limits.MAX_TEXT_BYTES
    return _LONGEST_ESCAPE * characters + _LONGEST_NUMBER * sum(map(len, columns)) + headings


def _trimmed(source: Source, options: Options, line: int, details: Details) -> Details:
    """The largest go first. The names count as a column."""
    parts = [{"": details.names}, dict(details.vertex), dict(details.edge)]
    sizes = [
        (len(compact_json([name, column]).encode()), at, name)
        for at, columns in enumerate(parts)
        for name, column in columns.items()
    ]
    total = 16 + sum(size for size, *_ in sizes)
    for size, at, name in sorted(sizes, reverse=True):
        if total <= limits.MAX_DETAIL_BYTES:
            break
        total -= size
        del parts[at][name]
        what = f"the attribute {brief(name)} is" if at else "the names of the vertices are"
        cause = f"the limit is {limits.MAX_DETAIL_BYTES:,} bytes of names and attributes"
        options.notice(f"{name} left out", source.error(line, f"{what} left out: {cause}"))
    return Details(parts[0].get("", ()), parts[1], parts[2])
