"""Conditions on metadata or attributes. An absent field fails every comparison, as does text against a number."""

import ast
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import accumulate
from typing import Any

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import (
    MAX_FILTER_CONDITIONS,
    MAX_FILTER_DEPTH,
    MAX_FILTER_VALUES,
    MAX_METADATA_BYTES,
    bounded,
    brief,
    check_limit,
    check_name,
    check_text,
    is_among,
    is_number,
)
from graphkin_engine.model.values import Value, check_field


@dataclass(frozen=True, slots=True)
class OneOf:
    field: str
    values: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class Range:
    field: str
    lower: Value | None = None
    upper: Value | None = None
    excludes_lower: bool = False
    excludes_upper: bool = False


@dataclass(frozen=True, slots=True)
class AllOf:
    filters: "tuple[Filter, ...]"


@dataclass(frozen=True, slots=True)
class AnyOf:
    filters: "tuple[Filter, ...]"


@dataclass(frozen=True, slots=True)
class Not:
    filter: "Filter"


Filter = OneOf | Range | AllOf | AnyOf | Not
Where = str | Mapping[str, Value | Iterable[Value]]

_EXAMPLE = """mass < 300 and not kind in ('a', 'b') or field('class') == 1"""
_CONNECTIVES = ("$and", "$or", "$not", "$nor", "$expr", "$where")  # of document databases
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_ONE_TEXT = re.compile(r"""(?s)[rRuU]?('{3}|"{3}|'|")(?:\\.|(?!\1)[^\\])*\1""")


def passes(filter: Filter, metadata: Mapping[str, Value]) -> bool:
    match filter:
        case OneOf(field, values):
            return metadata.get(field) in values
        case AllOf(filters):
            return all(passes(each, metadata) for each in filters)
        case AnyOf(filters):
            return any(passes(each, metadata) for each in filters)
        case Not(inner):
            return not passes(inner, metadata)
    value: Any = metadata.get(filter.field)
    ends = [end for end in (filter.lower, filter.upper) if end is not None]
    if value is None or any(isinstance(end, str) != isinstance(value, str) for end in ends):
        return False
    is_above = filter.lower is None or value > filter.lower or (value == filter.lower and not filter.excludes_lower)
    is_below = filter.upper is None or value < filter.upper or (value == filter.upper and not filter.excludes_upper)
    return is_above and is_below


def fields_in(filter: Filter) -> set[str]:
    match filter:
        case AllOf(filters) | AnyOf(filters):
            return set().union(*map(fields_in, filters))
        case Not(inner):
            return fields_in(inner)
    return {filter.field}


def as_expression(where: Where) -> str:
    """Checked, and a mapping spelled out."""
    if not isinstance(where, str | Mapping) or not where:
        raise InvalidInput(f"where must be an expression or a mapping of fields to values, not {brief(where)}")
    parsed: Any = as_filter(where)
    if isinstance(where, str):
        return where.strip()
    return as_expression(" and ".join(f"field({each.field!r}) in {list(each.values)}" for each in parsed.filters))


def as_filter(where: Where | Filter) -> Filter:
    """From an expression, or from a mapping of fields to a value or a list of values. The result is checked."""
    if isinstance(where, str):
        return _parsed(where)
    if isinstance(where, Mapping):
        check_limit(len(where), MAX_FILTER_CONDITIONS, "conditions in a filter")
        where = AllOf(tuple(OneOf(field, _listed(field, values)) for field, values in where.items()))
    return _checked(where, 1, Tally())


def _listed(field: object, given: Any) -> tuple[Any, ...]:
    """The values of one field of a mapping. What is meant as an operator must not pass for a field or a value."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | bytearray | memoryview | Mapping)
    values = tuple(bounded(given, f"values for {brief(field)}", MAX_FILTER_VALUES)) if is_list else (given,)
    is_comparison = len(values) == 2 and is_among(values[0], _COMPARISONS) and is_number(values[1])
    is_nested = any(issubclass(kind, Mapping | list | tuple | set | slice) for kind in set(map(type, values)))
    if is_comparison or is_nested or is_among(field, _CONNECTIVES):
        raise InvalidInput(
            f"where cannot give {brief(given)} for {brief(field)}: a mapping gives each field a value or a list of "
            f'values, and anything else takes an expression, such as where="{_EXAMPLE}"'
        )
    return values


class Tally:
    """The size of a filter so far."""

    def __init__(self) -> None:
        self._conditions = self._values = 0

    def add(self, conditions: int = 0, values: int = 0) -> None:
        self._conditions += conditions
        self._values += values
        check_limit(self._conditions, MAX_FILTER_CONDITIONS, "conditions in a filter")
        check_limit(self._values, MAX_FILTER_VALUES, "values in a filter")


def _checked(filter: object, depth: int, tally: Tally) -> Filter:
    check_limit(depth, MAX_FILTER_DEPTH, "levels of nesting in a filter")
    match filter:
        case OneOf(field, values):
            tally.add(values=len(values))
            return OneOf(check_name(field, "a field of a filter"), tuple(check_field(field, value) for value in values))
        case Range(field, lower, upper, excludes_lower, excludes_upper):
            lower, upper = (None if end is None else check_field(field, end) for end in (lower, upper))
            if None not in (lower, upper) and isinstance(lower, str) != isinstance(upper, str):
                raise InvalidInput(f"the range on {brief(field)} has text at one end and a number at the other")
            return Range(check_name(field, "a field of a filter"), lower, upper, excludes_lower, excludes_upper)
        case AllOf(filters) | AnyOf(filters):
            tally.add(conditions=len(filters))
            return type(filter)(tuple(_checked(each, depth + 1, tally) for each in filters))
        case Not(inner):
            return Not(_checked(inner, depth + 1, tally))
    raise InvalidInput(f"where must be an expression or a mapping of fields to values, not {brief(filter)}")


@lru_cache(maxsize=64)
def _parsed(text: str) -> Filter:
    check_text(text, "a filter", MAX_METADATA_BYTES)
    try:
        return _checked(_Expression(text).filter(), 1, Tally())
    except (SyntaxError, RecursionError, MemoryError):
        raise _not_understood(text) from None


def _not_understood(text: str, hint: str = f"here is one: {_EXAMPLE}") -> InvalidInput:
    return InvalidInput(f"{brief(text)} is no condition on metadata or attributes; {hint}")


class _Expression:
    """Python's parser reads it, and nothing in it is ever run. That parser alters names, so they come from the text."""

    def __init__(self, text: str) -> None:
        self._source = f"[{text.strip()}\n]".encode()  # in brackets it may take several lines
        self._starts = [0, *accumulate(map(len, self._source.splitlines(keepends=True)))]

    def filter(self) -> Filter:
        match ast.parse(self._source.decode(), mode="eval").body:
            case ast.List([only]):
                return self._condition(only)
        raise SyntaxError

    def _start(self, node: ast.expr) -> int:
        return self._starts[node.lineno - 1] + node.col_offset

    def _end(self, node: Any) -> int:
        return self._starts[node.end_lineno - 1] + node.end_col_offset

    def _typed(self, node: ast.expr) -> str:
        return self._source[self._start(node) : self._end(node)].decode()

    def _condition(self, node: ast.expr) -> Filter:
        match node:
            case ast.BoolOp(op, values):
                return (AllOf if isinstance(op, ast.And) else AnyOf)(tuple(map(self._condition, values)))
            case ast.UnaryOp(ast.Not(), operand):
                return Not(self._condition(operand))
            case ast.Compare(left, ops, rights):
                parts = tuple(map(partial(self._comparison, node), [left, *rights], ops, rights))
                return parts[0] if len(parts) == 1 else AllOf(parts)
        raise _not_understood(self._typed(node))

    def _comparison(self, whole: ast.expr, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Filter:
        is_mirrored = self._field(left) is None
        field, other = (self._field(right), left) if is_mirrored else (self._field(left), right)
        try:
            value = ast.literal_eval(other)
        except (ValueError, TypeError, OverflowError):
            field = None
        if field is not None and value is not None:
            is_membership = isinstance(op, ast.In | ast.NotIn) and not is_mirrored
            if doubt := self._doubt(other, is_membership):
                raise _not_understood(self._typed(whole), doubt)
            if isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
                is_strict = isinstance(op, ast.Lt | ast.Gt)
                if isinstance(op, ast.Lt | ast.LtE) != is_mirrored:
                    return Range(field, upper=value, excludes_upper=is_strict)
                return Range(field, lower=value, excludes_lower=is_strict)
            if isinstance(op, ast.Eq | ast.NotEq) or is_membership:
                is_list = is_membership and isinstance(value, list | tuple | set | dict)
                among = OneOf(field, tuple(value) if is_list else (value,))
                return among if isinstance(op, ast.Eq | ast.In) else AllOf((Range(field), Not(among)))
        raise _not_understood(self._typed(whole))

    def _doubt(self, literal: ast.expr, is_membership: bool) -> str | None:
        """Why the literal would not mean what it seems to."""
        if is_membership and isinstance(literal, ast.Dict) and literal.keys:
            return "`in` takes a list of values, as in kind in ('a', 'b')"
        for node in ast.walk(literal):
            match node:
                case ast.Constant(float(0.0)) if re.match(r"[0._]*[1-9]", self._typed(node)):
                    return f"{brief(self._typed(node))} is too small to tell from 0"
                case ast.Constant(str()) if is_membership:
                    if node is literal and not self._source[: self._start(node)].rstrip().endswith(b"("):
                        return "`in` finds no part of a text: use ==, or a list such as ('a', 'b')"
                    if not _ONE_TEXT.fullmatch(self._typed(node)):
                        return f"a comma is missing in {brief(self._typed(node))}"
        return None

    def _field(self, node: ast.expr) -> str | None:
        match node:
            case ast.Name() if self._source.startswith(b"#", self._end(node)):
                raise _not_understood(self._typed(node) + "#", "# starts a comment: write such a name as field('C#')")
            case ast.Name():
                return self._typed(node)
            case ast.Call(ast.Name() as function, [ast.Constant(str() as name)], []):
                return name if self._typed(function) == "field" else None
        return None
