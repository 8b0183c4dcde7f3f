"""What the text of a cell or an attribute stands for."""

import json
import math
import re
from typing import NamedTuple, NoReturn

from graphkin_engine.model.errors import LimitExceeded
from graphkin_engine.model.limits import MAX_METADATA_BYTES, brief
from graphkin_engine.model.values import Value

ERRORS = frozenset(["#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?", "#NULL!"])  # of a spreadsheet's formulas
# How R, pandas, SQL, spreadsheets and BioGRID write a number that is missing.
MISSING = ERRORS.union(["", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N", "-"])
_PLAIN = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?([eE][-+]?[0-9]{1,3})?")
_LOOSE = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]{0,17})(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")


class Spelled(NamedTuple):
    """A number that Python would write otherwise. As a label it stays as it was written."""

    text: str
    number: int | float


def field_value(text: str) -> Value:
    """A number if the text is plainly one. "007", "1,5" and "NaN" stay text."""
    if (match := _PLAIN.fullmatch(text)) is None:
        return text
    if match.lastindex == 1:
        return int(text)
    return number if math.isfinite(number := float(text)) else text


def attribute_value(text: str) -> Value:
    """As `field_value`, but also for numbers such as ".5" and "+1"."""
    if _LOOSE.fullmatch(text) is None:
        return text
    if text.lstrip("+-").isdecimal():
        return int(text)
    return number if math.isfinite(number := float(text)) else text


def is_number(text: str) -> bool:
    return _LOOSE.fullmatch(text) is not None


def declared_number(text: str) -> Value | Spelled:
    """Of text that its file declares to be a number."""
    try:
        number = int(text) if text.lstrip("+-").isdecimal() else float(text)
    except ValueError:
        return text
    return number if repr(number) == text and math.isfinite(number) else Spelled(text, number)


def as_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Spelled):
        return value.text
    return str(value) if type(value) is int else "" if value is None else _as_json(value)


def as_field(value: object) -> Value:
    value = value.number if isinstance(value, Spelled) else value
    is_number = (isinstance(value, int) and abs(value) < 2**63) or (isinstance(value, float) and math.isfinite(value))
    return value if is_number else as_text(value)  # type: ignore[return-value]


def _refuse_long_list(listed: object) -> NoReturn:
    raise LimitExceeded(f"a field holds {brief(listed)}: the limit is {MAX_METADATA_BYTES:,} bytes of metadata")


_as_json = json.JSONEncoder(ensure_ascii=False, default=_refuse_long_list).encode
