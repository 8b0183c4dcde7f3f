"""Fields as sorted columns, and filters on them: the metadata of a segment's graphs, or the attributes of its types."""

import json
from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.model.filters import AllOf, AnyOf, Filter, Not, OneOf, Range

_VALUES_AT_ONCE = 16_384
_ROWS_AT_ONCE = 1_000  # the parser holds the interpreter's lock


class _Column(NamedTuple):
    """The numbers, or the texts, of one field. They stay Python's own, so that large integers compare exactly."""

    values: list[Any]  # rising
    rows: Array


def objects_in(texts: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Each text is a JSON object, or "" for an empty one."""
    chunks = (texts[start : start + _ROWS_AT_ONCE] for start in range(0, len(texts), _ROWS_AT_ONCE))
    return chain.from_iterable(json.loads(f"[{','.join(text or '{}' for text in chunk)}]") for chunk in chunks)


class Metadata:
    def __init__(self, rows: Iterable[Mapping[str, Any]]) -> None:
        self._rows = 0
        self._vectors: tuple[tuple[str, ...], Array] | None = None  # the last that were asked for
        entries: dict[tuple[str, bool], list[tuple[Any, int]]] = {}
        for row, fields in enumerate(rows):
            self._rows += 1
            for field, value in fields.items():
                entries.setdefault((field, isinstance(value, str)), []).append((value, row))
        self._columns = {}
        for key, pairs in entries.items():
            values, rows = zip(*sorted(pairs), strict=True)
            self._columns[key] = _Column(list(values), np.array(rows, np.int32))

    def vectors(self, fields: tuple[str, ...]) -> Array:
        """float64 [rows, fields], NaN where a row has no number. It is shared, so it must not be changed."""
        if (known := self._vectors) is None or known[0] != fields:
            known = fields, np.full((self._rows, len(fields)), np.nan)
            for at, field in enumerate(fields):
                if (column := self._columns.get((field, False))) is not None:
                    known[1][column.rows, at] = column.values
            self._vectors = known
        return known[1]

    def passing(self, filter: Filter) -> Generator[None, None, Array]:
        """bool, for each row. It yields after each short step."""
        passes = np.full(self._rows, isinstance(filter, AllOf))
        match filter:
            case OneOf(field, values):
                for start in range(0, len(values), _VALUES_AT_ONCE):
                    for value in self._present(field, values[start : start + _VALUES_AT_ONCE]):
                        self._mark(passes, Range(field, value, value))
                    yield
            case Range():
                self._mark(passes, filter)
                yield
            case AllOf(filters):
                for each in filters:
                    passes &= yield from self.passing(each)
            case AnyOf(filters):
                for each in filters:
                    passes |= yield from self.passing(each)
            case Not(inner):
                passes = ~(yield from self.passing(inner))
        return passes

    def _present(self, field: str, values: Sequence[Any]) -> Iterable[Any]:
        """Of a long list, the distinct values that some row has, which are far quicker to find than to mark."""
        if len(values) * 16 < self._rows:
            return values
        columns = filter(None, (self._columns.get((field, is_text)) for is_text in (False, True)))
        return set(values).intersection(chain.from_iterable(column.values for column in columns))

    def _mark(self, passes: Array, span: Range) -> None:
        ends = [end for end in (span.lower, span.upper) if end is not None]
        for is_text in {isinstance(end, str) for end in ends} or (False, True):
            if (column := self._columns.get((span.field, is_text))) is not None:
                start, stop = 0, len(column.values)
                if span.lower is not None:
                    start = (bisect_right if span.excludes_lower else bisect_left)(column.values, span.lower)
                if span.upper is not None:
                    stop = (bisect_left if span.excludes_upper else bisect_right)(column.values, span.upper)
                passes[column.rows[start:stop]] = True
