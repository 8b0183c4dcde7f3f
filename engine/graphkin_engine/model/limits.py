"""The limits on input, and the checks that name them."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Sized
from itertools import chain, islice
from numbers import Integral, Rational, Real
from typing import Any

from graphkin_engine.model.errors import InvalidInput, LimitExceeded

MAX_VERTICES = 200_000
MAX_EDGES = 2_000_000
MAX_LISTED_EDGES = 2 * MAX_EDGES  # each may be listed both ways
MAX_QUERY_VERTICES = 1_024
MAX_K = 10_000
MAX_TEXT_BYTES = 1_024
MAX_METADATA_BYTES = 65_536
MAX_ATTRIBUTES = 4_096  # of the vertices of a graph, and of its edges
MAX_ATTRIBUTE_VALUES = 32_000_000  # likewise, absent ones included
MAX_DETAIL_BYTES = 200 << 20  # of the names and attributes of a stored graph
MAX_PAIRED_EDGES = 256  # parallel ones in a query
MAX_SCORED_LABELS = 2_048
MAX_EDIT_COST = 1_000_000
MAX_SMILES_BYTES = 1 << 20
MAX_ATOMS = 50_000
MAX_WRITTEN_ATOMS = 10_000  # RDKit writes SMILES by recursion
MAX_RINGS = 5_000
MAX_RING_WEIGHT = 10**9  # as chem_limits.py reckons it
MAX_HOPS = 6
MAX_FILTER_DEPTH = 24
MAX_FILTER_CONDITIONS = 10_000
MAX_FILTER_VALUES = 5_000_000
MAX_DRAWN = 10_000_000  # ids or edits, from an iterator
MAX_DRAWN_QUERIES = 2_000_000
MAX_PAGE = 10_000
DEFAULT_PAGE = 1_000

_IN_MEMORY = (list, tuple, set, frozenset, dict)
_PAST_ANY_TEXT = 10**MAX_TEXT_BYTES


def check_limit(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise LimitExceeded(f"{amount:,} {what}: the limit is {limit:,}")


def bounded(values: Iterable[Any], what: str, limit: int) -> Iterable[Any]:
    """The values of an argument that may be endless, to be read once. What is in memory already passes as it is."""
    if isinstance(values, _IN_MEMORY):
        return values
    try:
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise TypeError
        if isinstance(values, Sized) and len(values) > limit:
            raise OverflowError
        rest = iter(values)
    except OverflowError:  # as the length of a huge range raises, too
        raise _too_many(what, limit) from None
    except TypeError:
        raise InvalidInput(f"{what} must be a list, not {brief(values)}") from None

    def refuse_more() -> Iterator[Any]:
        for _ in rest:
            raise _too_many(what, limit)
        yield from ()

    return chain(islice(rest, limit), refuse_more())


def _too_many(what: str, limit: int) -> LimitExceeded:
    return LimitExceeded(f"there are too many {what.removeprefix('the ')}: the limit is {limit:,}")


def check_text(text: object, what: str, limit: int = MAX_TEXT_BYTES) -> str:
    """Accept text that every store and the wire can carry: valid Unicode without NUL."""
    if not isinstance(text, str):
        raise InvalidInput(f"{what} must be text, not {brief(text)}")
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise InvalidInput(f"{what} is not valid Unicode: {brief(text)}") from None
    if size > limit:
        check_limit(size, limit, f"bytes in {what} ({brief(text)})")
    if "\0" in text:
        raise InvalidInput(f"{what} contains a NUL character: {brief(text)}")
    return text


def check_name(text: object, what: str) -> str:
    if not (name := check_text(text, what)):
        raise InvalidInput(f"{what} must not be empty")
    return name


def label_text(label: object, what: str) -> str:
    """A label as text. None is the absent label, the same as ""; a whole number stands for its digits."""
    if label is None:
        return ""
    return "".join(check_text(spelled(label, what), what))  # plain text, also from a subclass such as a StrEnum


def spelled(value: object, what: str) -> object:
    """A whole number as its digits, and anything else as it is."""
    if type(value) is str or not is_whole(value):
        return value
    if isinstance(value, int) and abs(value) >= _PAST_ANY_TEXT:
        raise LimitExceeded(f"{what} is {brief(value)}: the limit is {MAX_TEXT_BYTES:,} bytes")
    return str(value)


def is_whole(value: object) -> bool:
    """numpy counts its durations as integral, but they have no index."""
    return isinstance(value, Integral) and not isinstance(value, bool) and hasattr(value, "__index__")


def is_number(value: object) -> bool:
    return is_whole(value) or (isinstance(value, Real) and not isinstance(value, Integral))


def check_amount(value: object, what: str) -> float:
    if (type(value) in (int, float) or is_number(value)) and value >= 0:  # type: ignore[operator]
        is_huge = isinstance(value, float | Rational) and value > 1e300  # type: ignore[operator]
        return math.inf if is_huge else float(value)  # type: ignore[arg-type]
    raise InvalidInput(f"{what} must be a number that is 0 or more, not {brief(value)}")


def check_count(value: object, what: str) -> int:
    if (type(value) is int or is_whole(value)) and (count := int(value)) >= 1:  # type: ignore[call-overload]
        return min(count, 2**62)
    raise InvalidInput(f"{what} must be a whole number that is 1 or more, not {brief(value)}")


def check_flag(value: object, what: str) -> bool:
    try:
        return bool(value)
    except (TypeError, ValueError):  # an array, or a missing value of pandas
        raise InvalidInput(f"{what} must be True or False, not {brief(value)}") from None


def is_among(value: object, choices: Iterable[str | None]) -> bool:
    """Unlike `in`, it asks no array whether it is equal."""
    return (value is None or isinstance(value, str)) and value in choices


class _Abridged(reprlib.Repr):
    """Looks only at the start of a value, however long or deep that is."""

    def __init__(self) -> None:
        super().__init__()
        self.maxlevel, self.maxstring, self.maxlong, self.maxother = 3, 200, 200, 200
        self.maxlist = self.maxtuple = self.maxset = self.maxfrozenset = self.maxdict = 20

    def repr_int(self, x: int, level: int) -> str:
        return repr(x) if x.bit_length() < 190 else f"a number of about {round(math.log10(abs(x))):,} digits"

    def repr_dict(self, x: dict[Any, Any], level: int) -> str:
        return super().repr_dict(dict(islice(x.items(), self.maxdict + 1)), level)


_abridged = _Abridged().repr


def brief(value: object) -> str:
    """A value as it is quoted in an error message."""
    try:
        text = repr(value[:61]) if type(value) is str else _abridged(value)
    except (TypeError, AttributeError):  # reprlib goes by the name of a type, which another may share
        text = f"<{type(value).__name__}>"
    return text if len(text) <= 60 else text[:57] + "..."
