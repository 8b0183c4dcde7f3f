"""Conditions on metadata. A graph that lacks a field fails every comparison on it, as does text against a number."""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import (
    MAX_FILTER_DEPTH,
    MAX_METADATA_BYTES,
    brief,
    check_limit,
    check_name,
    check_text,
)
from graphkin_engine.model.packing import Value, check_field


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


def as_filter(where: Where | Filter) -> Filter:
    """From an expression, or from a mapping of fields to a value or a list of values. The result is checked."""
    if isinstance(where, str):
        return _parsed(where)
    if isinstance(where, Mapping):
        where = AllOf(tuple(OneOf(field, _listed(values)) for field, values in where.items()))
    return _checked(where, 1)


def _listed(values: Any) -> tuple[Any, ...]:
    return tuple(values) if isinstance(values, Iterable) and not isinstance(values, str | bytes) else (values,)


def _checked(filter: object, depth: int) -> Filter:
    check_limit(depth, MAX_FILTER_DEPTH, "levels of nesting in a filter")
    match filter:
        case OneOf(field, values):
            return OneOf(check_name(field, "a field of a filter"), tuple(check_field(field, value) for value in values))
        case Range(field, lower, upper, excludes_lower, excludes_upper):
            lower, upper = (None if end is None else check_field(field, end) for end in (lower, upper))
            if None not in (lower, upper) and isinstance(lower, str) != isinstance(upper, str):
                raise InvalidInput(f"the range on {brief(field)} has text at one end and a number at the other")
            return Range(check_name(field, "a field of a filter"), lower, upper, excludes_lower, excludes_upper)
        case AllOf(filters) | AnyOf(filters):
            return type(filter)(tuple(_checked(each, depth + 1) for each in filters))
        case Not(inner):
            return Not(_checked(inner, depth + 1))
    raise InvalidInput(f"where must be an expression or a mapping of fields to values, not {brief(filter)}")


@lru_cache(maxsize=64)
def _parsed(text: str) -> Filter:
    """Python's parser reads the expression. Nothing in it is ever run."""
    check_text(text, "a filter", MAX_METADATA_BYTES)
    try:
        return _checked(_condition(ast.parse(text.strip(), mode="eval").body), 1)
    except (SyntaxError, RecursionError, MemoryError):
        raise _not_understood(text) from None


def _not_understood(text: str) -> InvalidInput:
    example = """mass < 300 and not kind in ('a', 'b') or field('class') == 1"""
    return InvalidInput(f"{brief(text)} is no condition on metadata; here is one: {example}")


def _condition(node: ast.expr) -> Filter:
    match node:
        case ast.BoolOp(op, values):
            return (AllOf if isinstance(op, ast.And) else AnyOf)(tuple(map(_condition, values)))
        case ast.UnaryOp(ast.Not(), operand):
            return Not(_condition(operand))
        case ast.Compare(left, ops, rights):
            parts = tuple(map(_comparison, [left, *rights], ops, rights))
            return parts[0] if len(parts) == 1 else AllOf(parts)
    raise _not_understood(ast.unparse(node))


def _comparison(left: ast.expr, op: ast.cmpop, right: ast.expr) -> Filter:
    is_mirrored = _field(left) is None
    field, other = (_field(right), left) if is_mirrored else (_field(left), right)
    try:
        value = ast.literal_eval(other)
    except (ValueError, TypeError):
        field = None
    if field is not None and value is not None:
        if isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
            is_strict = isinstance(op, ast.Lt | ast.Gt)
            if isinstance(op, ast.Lt | ast.LtE) != is_mirrored:
                return Range(field, upper=value, excludes_upper=is_strict)
            return Range(field, lower=value, excludes_lower=is_strict)
        if isinstance(op, ast.Eq | ast.NotEq) or (isinstance(op, ast.In | ast.NotIn) and not is_mirrored):
            among = OneOf(field, _listed(value) if isinstance(op, ast.In | ast.NotIn) else (value,))
            return among if isinstance(op, ast.Eq | ast.In) else AllOf((Range(field), Not(among)))
    raise _not_understood(ast.unparse(ast.Compare(left, [op], [right])))


def _field(node: ast.expr) -> str | None:
    match node:
        case ast.Name(name) | ast.Call(ast.Name("field"), [ast.Constant(str() as name)], []):
            return name
    return None
