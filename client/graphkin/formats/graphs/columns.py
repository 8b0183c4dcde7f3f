"""The attributes of a graph's vertices, or of its edges, while its file is read. They stay within a graph's limits."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Any

from graphkin.formats.graphs.edges import Texts
from graphkin.formats.text.attributes import CONDITION, Attributes, check_names
from graphkin.formats.text.options import Options
from graphkin.formats.text.values import MISSING, Spelled, as_field, as_text, attribute_value
from graphkin_engine.model import limits
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import check_limit, check_name, check_text

# The label, as most programs name it, and then TinkerPop, Neo4j, Neptune and Cytoscape.
LABELS = ("label", "labelv", "labele", "labels", ":label", ":type", "~label", "interaction")
_NO_LABEL = re.compile(
    rf"~?id|.*(?:edge|interaction|row)[ _]?id|string_\w*id|external_id|timeset|{CONDITION}", re.IGNORECASE
)
_MOST_SPELLINGS = 4


def asked(options: Options, kind: str) -> tuple[str | None, str | None]:
    """For the label and the weight."""
    if kind == "vertex":
        return options.vertex_label, options.vertex_weight
    return options.edge_label, options.edge_weight


class Columns:
    """In a format that `is_text`, text that is plainly a number is one. One that `names_labels` has no other label."""

    def __init__(self, kind: str, options: Options, is_text: bool, names_labels: bool) -> None:
        self.kind, self._options, self._is_text, self.names_labels = kind, options, is_text, names_labels
        self.pending: list[Attributes] = []  # of the last elements, which are in no column yet
        self.lines = array("q")
        self.names: dict[str, None] = {}  # of all attributes, kept or not
        self.incidental: set[str] = set()  # those that are the label only if an option says so
        self.textual: set[str] = set()  # those that hold no numbers, whatever they look like
        self.written: dict[str, list[Any]] = {}  # as in the file: those that could be the label or the weight
        self._others: dict[str, list[Any]] = {}
        self._characters = Counter[str]()
        self.left_out: dict[str, str] = {}  # with the reason

    def may_be_label(self, name: str) -> bool:
        return not (self.names_labels or name in self.incidental or _NO_LABEL.fullmatch(name))

    def take_pending(self, texts: Texts | None) -> None:
        """`texts` hold the written ones, unless the graph has ended."""
        if new := [name for name in dict.fromkeys(chain.from_iterable(self.pending)) if name not in self.names]:
            self._add_columns(new)
        while self._others and (len(self.written) + len(self._others)) * len(self.lines) > limits.MAX_ATTRIBUTE_VALUES:
            self._leave_out(next(reversed(self._others)), f"the limit is {limits.MAX_ATTRIBUTE_VALUES:,} values")
        before = len(self.lines) - len(self.pending)
        for name, column in [*self.written.items(), *self._others.items()]:
            values = [attributes.get(name) for attributes in self.pending]
            if name in self.written:
                values = values if texts is None else [_small(value, texts) for value in values]
            else:
                values = self._typed(name, values)
            column += [None] * (before - len(column)) + values
        while self._characters.total() > limits.MAX_DETAIL_BYTES:
            self._leave_out(self._characters.most_common(1)[0][0], f"the limit is {limits.MAX_DETAIL_BYTES:,} bytes")
        self.pending = []

    def _add_columns(self, new: list[str]) -> None:
        self.names.update(dict.fromkeys(new))
        check_names(self.names, f"{self.kind} attributes")
        label, weight = asked(self._options, self.kind)
        parts = LABELS if label is None else [label, *map(str.strip, label.split(","))]
        wanted = {name.lower() for name in (*parts, "weight" if weight is None else weight)}
        rest = [name for name in self.names if name.lower() not in wanted]
        what = f"spellings of the {self.kind} attributes for label and weight"
        check_limit(len(self.names) - len(rest), _MOST_SPELLINGS * len(wanted), what)
        candidates = list(filter(self.may_be_label, rest)) if label is None else []
        for name in new:
            if name.lower() in wanted or candidates == [name]:
                self.written[name] = []
            elif len(self._others) < limits.MAX_ATTRIBUTES:
                self._others[name] = []
            else:
                self._leave_out(name, f"the limit is {limits.MAX_ATTRIBUTES:,} attributes")

    def _leave_out(self, name: str, reason: str) -> None:
        if self._options.wildcards and name.lower() == CONDITION:
            raise InvalidInput(f"the conditions of the query cannot be held: {reason}")
        self.left_out[name] = reason
        self._others.pop(name, None)
        self._characters.pop(name, None)

    def _typed(self, name: str, values: list[Any]) -> list[Any]:
        texts = {value for value in values if type(value) is str}
        is_text = self._is_text and name not in self.textual
        known = {text: attribute_value(text) if is_text else text for text in texts}
        values = [known[value] if type(value) is str else _plain(value) for value in values]
        texts = [value for value in values if type(value) is str]  # type: ignore[assignment]
        try:
            check_name(name, "its name")
            for text in set(texts):
                check_text(text, "a value", limits.MAX_METADATA_BYTES)
        except InvalidInput as error:
            self._leave_out(name, str(error))
            return [None] * len(values)
        if texts:
            self._characters[name] += sum(map(len, texts))
        return values

    def values(self, name: str) -> list[Any]:
        """Of a graph that has ended. Among numbers, a mark such as NA is no value."""
        values = self._typed(name, self.written[name]) if name in self.written else self._others.get(name, [])
        if self._is_text and len({str, int, float} & set(map(type, values))) > 1:
            texts = {value for value in values if type(value) is str}
            return [None if type(value) is str else value for value in values] if texts <= MISSING else values
        return values

    def kept(self, consumed: Iterable[str]) -> dict[str, tuple[Any, ...]]:
        """The attributes of the graph, without those that are its label and weight and nothing else."""
        columns, skipped = dict[str, tuple[Any, ...]](), {*consumed, *self.left_out}
        for name in (name for name in self.names if name not in skipped):
            if len(columns) == limits.MAX_ATTRIBUTES:
                self._leave_out(name, f"the limit is {limits.MAX_ATTRIBUTES:,} attributes")
            elif (values := self.values(name)).count(None) < len(values):
                columns[name] = tuple(values)
        return columns


def _small(value: Any, texts: Texts) -> Any:
    if isinstance(value, Spelled):
        return Spelled(texts[value.text], value.number)
    is_small = value is None or isinstance(value, float) or (isinstance(value, int) and value.bit_length() <= 64)
    return value if is_small else texts[as_text(value)]


def _plain(value: Any) -> Any:
    value = value.number if isinstance(value, Spelled) else value
    return None if value is None or value != value else int(value) if isinstance(value, bool) else as_field(value)
