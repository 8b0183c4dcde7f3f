"""Formats whose vertices and edges have attributes: which one is the label, which the weight, and which the id."""

import json
import logging
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NoReturn

from graphkin.formats.text.options import Options, field_value
from graphkin.formats.text.source import LONGEST_LINE, Source
from graphkin_engine.model.errors import InvalidInput, LimitExceeded
from graphkin_engine.model.limits import MAX_METADATA_BYTES, brief, check_limit
from graphkin_engine.model.values import Metadata

Attributes = dict[str, Any]
_log = logging.getLogger("graphkin")
_OWN_NAME = "id"  # as a label attribute that the file lacks, it means the vertex's name
_MOST_NAMES, _MOST_SPELLINGS = 100_000, 4


def check_names(names: Collection[str], what: str) -> None:
    """Of attributes, or of columns."""
    check_limit(len(names), _MOST_NAMES, what)
    check_limit(sum(map(len, names)), LONGEST_LINE, f"characters in the names of {what}")


def worth_keeping(kind: str, options: Options, names: Iterable[str]) -> list[str]:
    """The attributes that `Choice` could take, whatever others turn up. One that is left out once is so for good."""
    label, weight = _asked(options, kind)
    parts = ["label"] if label is None else [label, *map(str.strip, label.split(","))]
    wanted = {name.lower() for name in (*parts, "weight" if weight is None else weight)}
    kept, others = list[str](), list[str]()
    for name in names:
        (kept if name.lower() in wanted else others).append(name)
    check_limit(len(kept), _MOST_SPELLINGS * len(wanted), f"spellings of the {kind} attributes for label and weight")
    return kept + others if label is None and len(others) == 1 else kept


class Choice:
    """The attributes to read, of vertices or of edges. Earlier graphs count too, so that all are read alike."""

    def __init__(
        self, kind: str, options: Options, names: dict[str, None], columns: dict[str, list[Any]], lines: Sequence[int]
    ) -> None:
        self._kind, self._columns, self._lines = kind, columns, lines
        seen = options.attributes.setdefault(kind, {}) if lines else {}
        before = list(seen)
        seen.update(names)
        if len(seen) > len(before):
            check_names(seen, f"{kind} attributes")
        label, weight = _asked(options, kind)
        self._weight = find_name(seen, "weight" if weight is None else weight)
        if label is not None:
            self._labels = [find_name(seen, name) or name for name in _parts(label, seen)]
            return
        self._labels, earlier = (self._candidates(names) for names in (seen, before))
        if len(self._labels) > 1 or earlier not in ([], self._labels):
            listed = ", ".join(map(brief, list(dict.fromkeys(earlier + self._labels))[:20]))
            raise InvalidInput(
                f"which {kind} attribute is the label is ambiguous, and the candidates are {listed}: name one with "
                f"--{kind}-label or {kind}_label=, or give '' for none"
            )
        if self._labels != earlier and self._labels[0].lower() != "label":
            _log.warning("The %s attribute %s is taken as the label, being the only one.", kind, brief(self._labels[0]))

    def _candidates(self, names: Iterable[str]) -> list[str]:
        others = [name for name in names if name != self._weight]
        return [name for name in others if name.lower() == "label"] or others

    def labels(self, own_names: list[str] | None = None) -> list[str]:
        blank = [""] * len(self._lines)
        parts = [self._texts(name, own_names if own_names and name == _OWN_NAME else blank) for name in self._labels]
        return parts[0] if len(parts) == 1 else list(map("|".join, zip(*parts, strict=True))) or blank

    def _texts(self, name: str, if_absent: list[str]) -> list[str]:
        if (column := self._columns.get(name)) is None:
            return if_absent
        return [absent if value is None else as_text(value) for value, absent in zip(column, if_absent, strict=True)]

    def weights(self, source: Source) -> list[float | None]:
        if self._weight is None or (column := self._columns.get(self._weight)) is None:
            return [None] * len(self._lines)
        return [self._number(source, value, line) for value, line in zip(column, self._lines, strict=True)]

    def _number(self, source: Source, value: Any, line: int) -> float | None:
        if value in (None, ""):
            return None
        try:
            return None if math.isnan(number := float(value)) else number
        except (ValueError, TypeError, OverflowError):
            hint = f"--{self._kind}-weight '' reads no weights"
            raise source.error(line, f"the {self._kind} weight {brief(value)} is no number: {hint}") from None


def _asked(options: Options, kind: str) -> tuple[str | None, str | None]:
    if kind == "vertex":
        return options.vertex_label, options.vertex_weight
    return options.edge_label, options.edge_weight


def _parts(label: str, names: Iterable[str]) -> list[str]:
    """Several attributes, separated by commas, make one label."""
    return [label] if find_name(names, label) else [part.strip() for part in label.split(",") if part.strip()]


def check_all_found(options: Options) -> None:
    """At the end of a reading: each attribute that an option names must have occurred."""
    for kind, seen in options.attributes.items():
        label, weight = _asked(options, kind)
        for name in (*_parts(label or "", seen), weight):
            if name and not find_name(seen, name) and (kind, name) != ("vertex", _OWN_NAME):
                others = ", ".join(map(brief, list(seen)[:20])) or "none"
                raise InvalidInput(f"no {kind} has the attribute {brief(name)}; there are {others}")


def find_name(names: Iterable[str], wanted: str) -> str | None:
    """In any letter case, unless it is there as written."""
    alike = [name for name in names if name.lower() == wanted.lower()]
    return wanted if wanted in alike else next(iter(alike), None)


def as_text(value: object) -> str:
    if isinstance(value, str):
        return value
    return str(value) if type(value) is int else "" if value is None else _as_json(value)


def _refuse_long_list(listed: object) -> NoReturn:
    raise LimitExceeded(f"a field holds {brief(listed)}: the limit is {MAX_METADATA_BYTES:,} bytes of metadata")


_as_json = json.JSONEncoder(ensure_ascii=False, default=_refuse_long_list).encode


def identified(
    id: str | None, fields: Mapping[str, Any], options: Options, is_text: bool = False
) -> tuple[str | None, Metadata]:
    """A record's id, and its other fields as metadata. An id that an option displaces becomes the field `name`.

    In a format that `is_text`, a field that is plainly a number becomes one; an id stays as it was written.
    """
    rest, wanted = {name: field_value(value) if is_text else value for name, value in fields.items()}, options.id_column
    if (key := find_name(rest, wanted or "id")) is not None and (wanted or not id):
        rest = {"name": id or None, **rest}
        id = as_text(fields[key])
        del rest[key]
    elif wanted and wanted.lower() not in ("id", "name"):
        raise InvalidInput(f"the record has no field {brief(wanted)}; it has {', '.join(map(brief, rest)) or 'none'}")
    return id, {name: _as_field(value) for name, value in rest.items() if value is not None}


def _as_field(value: object) -> str | int | float:
    is_number = (isinstance(value, int) and abs(value) < 2**63) or (isinstance(value, float) and math.isfinite(value))
    return value if is_number else as_text(value)  # type: ignore[return-value]
