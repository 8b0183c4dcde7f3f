"""Names of attributes and columns, and which field of a record is its id."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from graphkin.formats.text.source import LONGEST_LINE
from graphkin.formats.text.values import as_field, as_text, field_value
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief, check_limit
from graphkin_engine.model.values import Metadata

Attributes = dict[str, Any]
CONDITION = "where"  # the attribute that holds the condition on a query's vertex or edge
_MOST_NAMES = 100_000


def check_names(names: Collection[str], what: str) -> None:
    """Of attributes, or of columns."""
    check_limit(len(names), _MOST_NAMES, what)
    check_limit(sum(map(len, names)), LONGEST_LINE, f"characters in the names of {what}")


def find_name(names: Iterable[str], wanted: str) -> str | None:
    """In any letter case, unless it is there as written."""
    alike = [name for name in names if name.lower() == wanted.lower()]
    return wanted if wanted in alike else next(iter(alike), None)


def listing(names: Iterable[str]) -> str:
    """For a message."""
    return ", ".join(map(brief, list(names)[:20])) or "none"


def with_name(metadata: Metadata | None, id: str) -> Metadata:
    """For a record that gets another id than its own."""
    fields = metadata or {}
    return {"name" if fields.get("name", id) == id else "title": id, **fields}


def identified(
    id: str | None, fields: Mapping[str, Any], wanted: str | None, is_text: bool = False
) -> tuple[str | None, Metadata]:
    """A record's id, and its other fields as metadata. An id that `wanted` displaces becomes the field `name`.

    In a format that `is_text`, a field that is plainly a number becomes one; an id stays as it was written.
    """
    rest = {name: field_value(value) if is_text and type(value) is str else value for name, value in fields.items()}
    if (key := find_name(rest, wanted or "id")) is not None and (wanted or not id):
        rest = {"name": id or None, **rest}
        id = as_text(fields[key])
        del rest[key]
    elif wanted and wanted.lower() not in ("id", "name"):
        raise InvalidInput(f"the record has no field {brief(wanted)}; it has {listing(rest)}")
    return id, {name: as_field(value) for name, value in rest.items() if value is not None}
