"""The limits on input, and the checks that name them."""

import math
from numbers import Integral, Real

from graphkin_engine.model.errors import InvalidInput, LimitExceeded

MAX_VERTICES = 200_000
MAX_EDGES = 2_000_000
MAX_QUERY_VERTICES = 1_024
MAX_K = 10_000
MAX_TEXT_BYTES = 1_024
MAX_METADATA_BYTES = 65_536
MAX_SCORED_LABELS = 2_048
MAX_EDIT_COST = 1_000_000
MAX_SMILES_BYTES = 1 << 20
MAX_HOPS = 6
MAX_FILTER_DEPTH = 24
MAX_PAGE = 10_000
DEFAULT_PAGE = 1_000


def check_limit(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise LimitExceeded(f"{amount:,} {what}: the limit is {limit:,}")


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
    if isinstance(label, Integral) and not isinstance(label, bool):
        label = str(label)
    return "".join(check_text(label, what))  # plain text, also from a subclass such as a StrEnum


def check_amount(value: object, what: str) -> float:
    if (type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))) and value >= 0:  # type: ignore[operator]
        return math.inf if value > 1e300 else float(value)  # type: ignore[operator,arg-type]
    raise InvalidInput(f"{what} must be a number that is 0 or more, not {brief(value)}")


def check_count(value: object, what: str) -> int:
    if (type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))) and int(value) >= 1:
        return min(int(value), 2**62)
    raise InvalidInput(f"{what} must be a whole number that is 1 or more, not {brief(value)}")


def brief(value: object) -> str:
    """A value as it is quoted in an error message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
