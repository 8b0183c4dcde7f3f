"""What a graph may have beside its labels and weights: names of vertices, and attributes of vertices and edges."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from graphkin_engine.model import limits
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import bounded, brief, check_limit, check_name, is_number, label_text
from graphkin_engine.model.values import Value, check_field

Column = tuple[Any, ...]  # a value for each vertex or edge; None where it is absent
Columns = Mapping[str, Column]
GivenColumns = Mapping[str, Iterable[Value | None]]

# What a condition may ask about beside the attributes. An attribute that is called so comes first.
NAME, WEIGHT = "name", "weight"
_PLAIN = {str, int, float, type(None)}


class Details(NamedTuple):
    """Checked, and never changed. No column is without a value."""

    names: Column  # distinct; empty if no vertex has one
    vertex: Columns
    edge: Columns


NO_DETAILS = Details((), {}, {})


def check_details(
    order: int, size: int, names: Iterable[Any] | None, vertex: GivenColumns | None, edge: GivenColumns | None
) -> Details | None:
    """For a graph with so many vertices and listed edges. None if there are none."""
    if names is None and vertex is None and edge is None:
        return None
    details = Details(_names(names, order), _columns(vertex, order, "vertex"), _columns(edge, size, "edge"))
    return details if any(details) else None


def picked(columns: Columns, positions: Sequence[int | None]) -> Columns:
    """The values at these positions. None stands for a new element, which has no attribute."""
    some = {name: pick(column, positions) for name, column in columns.items()}
    return {name: column for name, column in some.items() if column}


def pick(column: Column, positions: Sequence[int | None]) -> Column:
    return _unless_absent([None if at is None else column[at] for at in positions]) if column else ()


def _unless_absent(values: list[Any]) -> Column:
    return () if values.count(None) == len(values) else tuple(values)


def _listed(values: Iterable[Any], count: int, what: str, kind: str) -> list[Any]:
    if isinstance(values, Mapping | set | frozenset):
        raise InvalidInput(f"{what} must be a list in the order of the {kind} numbers, not {brief(values)}")
    rest = bounded(values, what, limits.MAX_LISTED_EDGES)
    listed = values.tolist() if hasattr(values, "tolist") else list(rest)
    if not isinstance(listed, list) or len(listed) != count:
        given = len(listed) if isinstance(listed, list) else 1
        raise InvalidInput(f"{what} are {given} where {count} are needed, one for each {kind}")
    return listed


def _names(names: Iterable[Any] | None, order: int) -> Column:
    if names is None:
        return ()
    texts = [label_text(name, "a vertex name") or None for name in _listed(names, order, "the names", "vertex")]
    counts = Counter(filter(None, texts))
    if len(counts) < counts.total():
        raise InvalidInput(f"two vertices have the name {brief(counts.most_common(1)[0][0])}")
    return _unless_absent(texts)


def _columns(given: GivenColumns | None, count: int, kind: str) -> Columns:
    if given is None:
        return {}
    if not hasattr(given, "items") or isinstance(given, type):
        raise InvalidInput(f"{kind}_attributes must map each name to a list of values, not be {brief(given)}")
    columns = {}
    for at, (name, values) in enumerate(given.items(), 1):
        check_limit(at, limits.MAX_ATTRIBUTES, f"{kind} attributes")
        check_limit(at * count, limits.MAX_ATTRIBUTE_VALUES, f"values of {kind} attributes")
        check_name(name, f"the name of each {kind} attribute")
        listed = _listed(values, count, f"the values of the {kind} attribute {brief(name)}", kind)
        if column := _unless_absent(_values(name, listed, f"the {kind} attribute")):
            columns[name] = column
    return columns


def _values(name: str, values: list[Any], what: str) -> list[Any]:
    """Most columns repeat a few values, which are checked once."""
    kinds = set(map(type, values))
    if kinds <= _PLAIN and not {int, float} <= kinds:  # 1 and 1.0 would be one key
        checked = {value: _value(name, value, what) for value in set(values)}
        return list(map(checked.__getitem__, values))
    return [_value(name, value, what) for value in values]


def _value(name: str, value: Any, what: str) -> Value | None:
    """NaN and the missing values of pandas are absent, and True and False are 1 and 0."""
    kind = type(value).__name__
    if value is None or kind in ("NAType", "NaTType") or ((kind == "float" or is_number(value)) and value != value):
        return None
    return check_field(name, bool(value) if kind == "bool" else value, what)
