"""Names and attributes out of any Python objects. What a graph cannot hold is left out and noted, and never refused."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from graphkin_engine.model import limits
from graphkin_engine.model.details import check_details
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.interop.parts import Notes
from graphkin_engine.model.limits import brief, check_name, is_number
from graphkin_engine.model.values import compact_json

LABEL, WEIGHT = "label", "weight"
_LONGEST_SEQUENCE = 64
_MOST_BYTES = limits.MAX_DETAIL_BYTES * 2 // 5  # for vertices and for edges, which leaves some for the names
_MOST_LISTED = 12


class Table(NamedTuple):
    """What the vertices or the edges of another library's graph carry."""

    length: int
    keys: Collection[Any]
    column: Callable[[Any], list[Any]]  # of one of `keys`, with None where a value is absent

    def get(self, key: Any) -> list[Any]:
        return self.column(key) if key in self.keys else [None] * self.length


def check_picks(label: Any, weight: Any, vertices: Table, edges: Table) -> None:
    """None and "" pick nothing, and the defaults may be absent."""
    try:
        hash((label, weight))
    except TypeError:
        raise InvalidInput(f"label and weight must each name an attribute, not {brief((label, weight))}") from None
    known = dict.fromkeys([*vertices.keys, *edges.keys])
    for option, key in ((LABEL, label), (WEIGHT, weight)):
        if key in known or key in {option, None, ""}:
            continue
        # Without edges, an attribute of edges is absent for a good reason.
        is_close = isinstance(key, str) and get_close_matches(key, [each for each in known if isinstance(each, str)])
        if edges.length or is_close or (known and option == LABEL):
            choice = f"choose from {listing(known)}" if known else "they have none"
            raise InvalidInput(f"{option}={brief(key)} names no attribute of the vertices or the edges: {choice}")


def listing(keys: Collection[Any]) -> str:
    more = f" and {len(keys) - _MOST_LISTED:,} more" * (len(keys) > _MOST_LISTED)
    return ", ".join(map(brief, islice(keys, _MOST_LISTED))) + more


def without_defaults(table: Table, label: Any, weight: Any) -> Table:
    """An attribute that is picked by another name than `label` or `weight` stays an attribute."""
    taken = {LABEL} & {label} | {WEIGHT} & {weight}
    return table._replace(keys=[key for key in table.keys if key not in taken])


def labels_of(values: Sequence[Any]) -> list[Any]:
    """Libraries hold whole numbers as floats where some may be absent, with NaN for those."""
    return [
        (None if value != value else int(value) if value.is_integer() else value) if isinstance(value, float) else value
        for value in values
    ]


def names_of(things: Sequence[Any], notes: Notes) -> list[str | None]:
    """The text of each. Where two collide, as 1 and "1" do, their `repr`s tell them apart."""
    names = [None if thing is None else _text(thing, str) or _text(thing, repr) for thing in things]
    if len(set(names)) < len(names):
        counts = Counter(names)
        names = [
            _text(thing, repr) if name and counts[name] > 1 else name for thing, name in zip(things, names, strict=True)
        ]
        counts = Counter(names)
        names = [name if counts[name] == 1 else None for name in names]
    if lost := [thing for thing, name in zip(things, names, strict=True) if name is None and thing is not None]:
        notes.append(f"these names are not kept, since they are not distinct, short and valid text: {listing(lost)}")
    return names


def _text(thing: object, spell: Callable[[object], str]) -> str | None:
    try:
        return check_name(spell(thing), "a name")
    except Exception:  # another's class may raise anything
        return None


def attributes_of(table: Table, kind: str, notes: Notes, longest: int = _LONGEST_SEQUENCE) -> dict[str, Sequence[Any]]:
    """A sequence of up to `longest` numbers becomes a column for each."""
    columns: dict[str, Sequence[Any]] = {}
    unfit, excess, taken = dict[Any, None](), dict[Any, None](), set(table.keys)
    most, room = min(limits.MAX_ATTRIBUTES, limits.MAX_ATTRIBUTE_VALUES // max(table.length, 1)), _MOST_BYTES
    for at, key in enumerate(table.keys):
        for name, values in _spread(key, table.column(key), taken, longest) if at < most else [(key, None)]:
            if values is None or len(columns) == most:
                excess[key] = None
            elif (text := _text(name, str)) is None or text in columns or (text != name and text in taken):
                unfit[key] = None
            else:
                column, is_whole = _fitting(values)
                unfit |= {} if is_whole else {key: None}
                if (size := len(compact_json(column).encode())) > room:
                    excess[key] = None
                elif column:
                    columns[text], room = column, room - size
    if unfit:
        notes.append(f"{kind} attributes keep only text and finite numbers, so values of {listing(unfit)} are left out")
    if excess:
        notes.append(f"the {kind} attributes {listing(excess)} are past what a graph can hold, and are left out")
    return columns


def _spread(key: Any, values: list[Any], taken: set[Any], longest: int) -> Iterator[tuple[Any, list[Any]]]:
    """`pos` becomes `x`, `y` and `z`, and any other sequence `key_0`, `key_1` and so on."""
    if not isinstance(key, str) or set(map(type, values)) <= {str, int, float, bool, type(None)}:
        yield key, values
        return
    rows = [_numbers(value, longest) for value in values]
    width = max((len(row) for row in rows if row), default=0)
    is_place = key == "pos" and width in (2, 3) and taken.isdisjoint("xyz"[:width])
    names = list("xyz"[:width]) if is_place else [f"{key}_{at}" for at in range(width)]
    if not taken.isdisjoint(names):
        yield key, values
        return
    yield key, [None if row else value for value, row in zip(values, rows, strict=True)]
    for at, name in enumerate(names):
        yield name, [row[at] if row and at < len(row) else None for row in rows]


def _numbers(value: Any, longest: int) -> Sequence[Any] | None:
    shape: Any = getattr(value, "shape", ())
    if len(shape) == 1 and shape[0] <= longest and hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple) or len(value) > longest:
        return None
    return value if set(map(type, value)) <= {int, float, bool} or all(map(is_number, value)) else None


def _fitting(values: list[Any]) -> tuple[Sequence[Any], bool]:
    """The checked column, which is empty if it has no value; and whether none was left out."""
    try:
        return _checked(values), True
    except InvalidInput:
        pass
    kept, is_whole = list[Any](), True
    for value in values:
        try:
            kept += _checked([value.item() if getattr(value, "shape", None) == () else value]) or [None]
        except (InvalidInput, AttributeError):
            kept.append(None)
            is_whole = False
    return _checked(kept), is_whole


def _checked(values: list[Any]) -> Sequence[Any]:
    details = check_details(len(values), 0, None, {"column": values}, None)
    return details.vertex["column"] if details else ()
