"""Which attribute of the vertices or the edges is the label, and which the weight."""

import math
import re
from collections.abc import Iterable
from typing import Any

from graphkin.formats.graphs.columns import LABELS, Columns, asked
from graphkin.formats.text.attributes import check_names, find_name, listing
from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import MISSING, Spelled, as_text
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief

_OWN_NAME = "id"  # as a label attribute that the file lacks, it means the vertex's name
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,[0-9]+")


class Choice:
    """Earlier graphs count too, so that all are read alike."""

    def __init__(self, table: Columns, options: Options) -> None:
        self._table, self._options, kind = table, options, table.kind
        self._seen = seen = options.attributes.setdefault(kind, {}) if table.lines else {}
        before = list(seen)
        seen.update(new := {name: table.may_be_label(name) for name in table.names if name not in seen})
        if new:
            check_names(seen, f"{kind} attributes")
        label, weight = asked(options, kind)
        self.weight = find_name(seen, "weight" if weight is None else weight)
        if label is None:
            self.label = self._by_default(before)
        else:
            self.label = [find_name(seen, name) or name for name in _parts(label, seen)]
        self.consumed = [name for name in self.label if label is None and name.lower() == "label"]
        self.consumed += [self.weight] if weight is None and self.weight else []

    def _by_default(self, before: list[str]) -> list[str]:
        kind = self._table.kind
        now, earlier = self._candidates(self._seen), self._candidates(before)
        option = f"--{kind}-label or {kind}_label="
        if len(now) > 1 and not earlier and self._are_measures(now):
            self._seen.update(dict.fromkeys(now, False))
            self._options.notice(
                option, f"No {kind} attribute is taken as the label, as all are numbers; {option} names one."
            )
            return []
        if len(now) > 1 or earlier not in ([], now):
            listed = listing(dict.fromkeys(earlier + now))
            raise InvalidInput(
                f"which {kind} attribute is the label is ambiguous, and the candidates are {listed}: name one with "
                f"{option}, or give '' for none"
            )
        if now != earlier and now[0].lower() not in LABELS:
            taken = f"The {kind} attribute {brief(now[0])} is taken as the label, being the only one"
            self._options.notice(option, f"{taken}; --{kind}-label '' takes none.")
        return now

    def _candidates(self, names: Iterable[str]) -> list[str]:
        others = {name.lower(): name for name in names if name != self.weight}
        if named := next((each for each in LABELS if each in others), None):
            return [str(find_name(names, named))]
        return [name for name in names if name != self.weight and self._seen[name]]

    def _are_measures(self, names: list[str]) -> bool:
        """Such as coordinates or scores."""
        values = {value for name in names for value in self._table.values(name) or [""]} - {None}
        return not any(isinstance(value, str) for value in values) and any(value % 1 for value in values)

    def labels(self, own_names: list[str] | None = None) -> list[str]:
        blank = [""] * len(self._table.lines)
        parts = [self._texts(name, own_names if own_names and name == _OWN_NAME else blank) for name in self.label]
        return parts[0] if len(parts) == 1 else list(map("|".join, zip(*parts, strict=True))) or blank

    def _texts(self, name: str, if_absent: list[str]) -> list[str]:
        if (column := self._table.written.get(name)) is None:
            return if_absent
        return [absent if value is None else as_text(value) for value, absent in zip(column, if_absent, strict=True)]

    def weights(self, source: Source) -> list[float | None]:
        if self.weight is None or (column := self._table.written.get(self.weight)) is None:
            return [None] * len(self._table.lines)
        return [self._number(source, value, line) for value, line in zip(column, self._table.lines, strict=True)]

    def _number(self, source: Source, value: Any, line: int) -> float | None:
        if value is None or (isinstance(value, str) and value in MISSING):
            return None
        try:
            return (
                None if math.isnan(number := float(value.number if isinstance(value, Spelled) else value)) else number
            )
        except (ValueError, TypeError, OverflowError):
            kind, text = self._table.kind, as_text(value)
            hint = (
                "it needs a decimal point; " * bool(_DECIMAL_COMMA.fullmatch(text)) + f"--{kind}-weight '' reads none"
            )
            raise source.error(line, f"the {kind} weight {brief(text)} is no number: {hint}") from None


def _parts(label: str, names: Iterable[str]) -> list[str]:
    """Several attributes, separated by commas, make one label."""
    return [label] if find_name(names, label) else [part.strip() for part in label.split(",") if part.strip()]


def check_all_found(options: Options) -> None:
    """At the end of a reading: each attribute that an option names must have occurred."""
    for kind, seen in options.attributes.items():
        label, weight = asked(options, kind)
        for name in (*_parts(label or "", seen), weight):
            if name and not find_name(seen, name) and (kind, name) != ("vertex", _OWN_NAME):
                raise InvalidInput(f"no {kind} has the attribute {brief(name)}; there are {listing(seen)}")
