"""Words and numbers for people, on a terminal or in a report."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")

REASONS = {
    "deadline": "the deadline passed; a longer timeout may find more",
    "limit": "there are more hits than the limit, or more matches than can be counted",
    "unavailable": "part of the collection was unavailable",
}


def printable(text: str) -> str:
    """Control characters as escapes, so that text cannot steer a terminal or break a line."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def number_text(number: float) -> str:
    return repr(number).removesuffix(".0")
