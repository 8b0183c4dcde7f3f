"""JSON records from a file, one at a time: a single one, one on each line, or the elements of a list.

Parsed JSON takes up to 30 times the memory of its text. So a long record is taken apart: its lists of vertices and
edges are counted in batches, and wait in compressed form until they are wanted.
"""

import json
import re
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from graphkin.formats.text.source import Source
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import (
    MAX_ATTRIBUTE_VALUES,
    MAX_ATTRIBUTES,
    MAX_LISTED_EDGES,
    MAX_VERTICES,
    brief,
    check_limit,
)

_SHORT = 1 << 20  # characters that are parsed at once without a thought
_BATCH = 1 << 18
_LONGEST_RECORD, _LONGEST_VALUE = 1 << 28, 1 << 25
_MOST_PARTS = 1 << 21  # of a value, as its commas and brackets tell
_MOST_FIELDS, _LONGEST_FIELDS = 1 << 16, 1 << 23  # of a record, beside its lists of vertices and edges
_LISTS = {
    **dict.fromkeys(("nodes", "vertices", "vertex_weights", "names"), (MAX_VERTICES, "vertices in a graph")),
    **dict.fromkeys(("links", "edges", "edge_weights"), (MAX_LISTED_EDGES, "edges listed for a graph")),
}
_COLUMNS = {"vertex_attributes": "vertices", "edge_attributes": "edges"}  # objects of such lists
_CONTENT = re.compile(r"\S")
_BETWEEN = {"{": re.compile(r"(?s).*\}\s*(?=,\s*\{)"), "[": re.compile(r"(?s).*\]\s*(?=,\s*\[)")}
_BEFORE_A_COMMA = re.compile(r"(?s).*(?=,)")
_LONG = object()
_decode = json.JSONDecoder().raw_decode


class NotJson(InvalidInput):
    """The syntax is wrong."""


class LongList:
    """Stands for a list of a long record."""

    def __init__(self) -> None:
        self._batches: list[bytes] = []
        self._length = 0

    def add(self, text: str, length: int) -> None:
        self._batches.append(zlib.compress(text.encode(errors="surrogatepass"), 1))
        self._length += length

    def batches(self) -> Iterator[list[Any]]:
        return (json.loads(zlib.decompress(batch)) for batch in self._batches)

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(self.batches())

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        return f"a list of {self._length:,} values"


def records(source: Source, longest: int = _LONGEST_RECORD) -> Iterator[tuple[int, Any]]:
    """Each with the line on which it starts. An object that has a list `graphs` stands for those."""
    text = _Text(source)
    while start := text.peek():
        for _ in text.places("]") if start == "[" else [None]:
            yield from _records(text, longest, may_wrap=True)


def _records(text: "_Text", longest: int, may_wrap: bool) -> Iterator[tuple[int, Any]]:
    is_object, line = text.peek() == "{", text.line
    if (value := text.value(if_short=is_object)) is _LONG:
        yield from _taken_apart(text, longest, may_wrap)
    elif may_wrap and is_object and isinstance(value.get("graphs"), list):
        yield from ((line, record) for record in value["graphs"])
    else:
        yield line, value


def _taken_apart(text: "_Text", longest: int, may_wrap: bool) -> Iterator[tuple[int, Any]]:
    line, start, record, is_wrapper, size = text.line, text.position, dict[str, Any](), False, 0

    def check_length() -> None:
        check_limit(text.position - start, longest, "characters in a record")

    for count, _ in enumerate(text.places("}"), 1):
        before, key = text.position, text.key()
        if key == "graphs" and may_wrap and text.peek() == "[":
            is_wrapper = True
            for _ in text.places("]"):
                yield from _records(text, longest, may_wrap=False)
        elif key in _LISTS and text.peek() == "[":
            record[key] = _long_list(text, key, _LISTS[key], check_length)
        elif key in _COLUMNS and text.peek() == "{":
            record[key] = _columns(text, key, check_length)
        else:
            record[key] = text.value()
            size += text.position - before
        with text.source.at(line):
            check_limit(count, _MOST_FIELDS, "fields in a record")
            check_limit(size, _LONGEST_FIELDS, "characters in the fields of a record")
    if not is_wrapper:
        yield line, record


def _long_list(text: "_Text", key: str, limit: tuple[int, str], check_length: Callable[[], None]) -> Any:
    listed, before, line = LongList(), text.position, text.line
    for batch, written in text.batches():
        listed.add(written, len(batch))
        with text.source.at(line):
            check_limit(len(listed), *limit)
            check_length()
            _check_flat(key, batch)
    return list(listed) if text.position - before < _BATCH else listed


def _columns(text: "_Text", key: str, check_length: Callable[[], None]) -> dict[str, Any]:
    columns, values = {}, 0
    for count, _ in enumerate(text.places("}"), 1):
        name, start = text.key(), text.position
        is_list = text.peek() == "["
        columns[name] = _long_list(text, key, _LISTS[_COLUMNS[key]], check_length) if is_list else text.value()
        values += len(name) + (len(columns[name]) if is_list else 16 * (text.position - start))
        with text.source.at(text.line):
            check_limit(count, MAX_ATTRIBUTES, key.replace("_", " "))
            check_limit(values, MAX_ATTRIBUTE_VALUES + _LONGEST_FIELDS, f"values of {key.replace('_', ' ')}")
    return columns


def _check_flat(key: str, batch: list[Any]) -> None:
    """Labels, weights and ends are all held before they are checked, so none may be a list or an object."""
    if key in ("nodes", "links"):
        return
    parts = [part for edge in batch if type(edge) is list for part in edge] if key == "edges" else batch
    if not {list, dict}.isdisjoint(map(type, parts)):
        nested = next(part for part in parts if isinstance(part, list | dict))
        raise InvalidInput(f"{key!r} has {brief(nested)} where text or a number is needed")


def _parts(text: str) -> int:
    return sum(map(text.count, ",[{"))


class _Text:
    def __init__(self, source: Source) -> None:
        self.source, self._blocks = source, source.blocks()
        self._held, self._at, self._dropped, self.line = "", 0, 0, 1

    @property
    def position(self) -> int:
        return self._dropped + self._at

    def _move_to(self, at: int) -> None:
        self.line += self._held.count("\n", self._at, at)
        self._at = at

    def _read_more(self) -> bool:
        """Doubles what is held, so that a long value is not parsed too often, unless the new text has many parts."""
        blocks, wanted, parts = [self._held[self._at :]], len(self._held) - self._at, 0
        while wanted >= 0 and parts < _MOST_PARTS // 4 and (block := next(self._blocks, None)) is not None:
            blocks.append(block)
            wanted -= len(block)
            parts += _parts(block) if wanted >= 0 else 0
        if len(blocks) > 1:
            self._held, self._at, self._dropped = "".join(blocks), 0, self.position
        return len(blocks) > 1

    def _invalid(self, cause: str) -> InvalidInput:
        return NotJson(*self.source.error(self.line, f"the JSON is not valid: {cause}").args)

    def peek(self) -> str:
        """The next character that is no white space, or "" at the end."""
        while (found := _CONTENT.search(self._held, self._at)) is None:
            self._move_to(len(self._held))
            if not self._read_more():
                return ""
        self._move_to(found.start())
        return found[0]

    def places(self, closing: str) -> Iterator[None]:
        """Enters a list or an object, and stops before each of its members, for the caller to read."""
        self._at += 1
        while self.peek() != closing:
            yield
            if self.peek() == ",":
                self._at += 1
            elif self.peek() != closing:
                kind = "list" if closing == "]" else "object"
                raise self._invalid(f"the {kind} needs a comma, or its closing bracket")
        self._at += 1

    def key(self) -> str:
        if not isinstance(key := self.value(), str) or self.peek() != ":":
            raise self._invalid("expecting a name in double quotes, and a colon")
        self._at += 1
        self.peek()
        return key

    def batches(self) -> Iterator[tuple[list[Any], str]]:
        """The elements of a list, many at a time, with their JSON."""
        batch, written, singly_until = list[Any](), list[str](), 0
        for _ in self.places("]"):
            if self.position >= singly_until:
                if batch:
                    yield batch, f"[{','.join(written)}]"
                    batch, written = [], []
                if (found := self._many()) is not None:
                    yield found
                    continue
                singly_until = self.position + _BATCH
            start = self.position
            batch.append(self.value())
            written.append(self._held[start - self._dropped : self._at])
        if batch:
            yield batch, f"[{','.join(written)}]"

    def _many(self) -> tuple[list[Any], str] | None:
        """Cuts the text at a likely comma. If the piece is then a valid list, that comma was between two elements."""
        cut = _BETWEEN.get(self.peek(), _BEFORE_A_COMMA).match(self._held, self._at, self._at + _BATCH)
        piece = f"[{cut[0]}]" if cut else ""
        try:
            batch, end = _decode(piece)
        except (ValueError, RecursionError):
            return None
        if not batch:
            return None
        self._move_to(self._at + end - 2)
        return batch, piece[:end]

    def value(self, if_short: bool = False) -> Any:
        while True:
            length = len(self._held) - self._at
            try:
                value, end = _decode(self._held, self._at)
                may_be_cut = isinstance(value, int | float) and end > len(self._held) - 3  # as in 1.5e|-7
                if not (may_be_cut and self._read_more_of_value()):
                    break
            except json.JSONDecodeError as error:
                may_be_cut = error.pos > len(self._held) - 16 or error.msg.startswith("Unterminated")
                if may_be_cut and if_short and length >= _SHORT:
                    return _LONG
                if not (may_be_cut and self._read_more_of_value()):
                    self._move_to(error.pos)
                    raise self._invalid(error.msg.lower()) from None
            except RecursionError:
                raise self.source.error(self.line, "the JSON is nested too deeply") from None
            except ValueError:
                raise self.source.error(self.line, "a number of the JSON has too many digits") from None
        self._move_to(end)
        return value

    def _read_more_of_value(self) -> bool:
        with self.source.at(self.line):
            check_limit(len(self._held) - self._at, _LONGEST_VALUE, "characters in a value of the JSON")
            check_limit(_parts(self._held[self._at :]), _MOST_PARTS, "parts in a value of the JSON")
        return self._read_more()
