"""The values of metadata and of attributes: text, or a finite number."""

import json
import math
from collections.abc import Mapping
from typing import Any

from graphkin_engine.model import limits
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief, check_limit, check_name, check_text, is_number, is_whole

Value = str | int | float
Metadata = dict[str, Value]

compact_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def check_metadata(metadata: Mapping[str, Any] | None) -> Metadata:
    if metadata is None:
        return {}
    if not isinstance(metadata, Mapping):
        raise InvalidInput(f"metadata must be a mapping, not {brief(metadata)}")
    check_limit(len(metadata), limits.MAX_METADATA_BYTES, "fields of metadata")
    fields = {check_name(name, "a metadata name"): check_field(name, value) for name, value in metadata.items()}
    if fields:
        check_limit(len(metadata_json(fields).encode()), limits.MAX_METADATA_BYTES, "bytes of metadata")
    return fields


def metadata_json(metadata: Mapping[str, Any]) -> str:
    return compact_json(dict(metadata))


def _is_finite(number: float) -> bool:
    try:
        return math.isfinite(number)
    except OverflowError:  # a huge fraction
        return False


def check_field(name: str, value: Any, what: str = "metadata field") -> Value:
    if isinstance(value, str):
        return check_text(value, f"{what} {brief(name)}", limits.MAX_METADATA_BYTES)
    if isinstance(value, int) or (type(value) is not float and is_whole(value)):
        if -(2**63) <= int(value) < 2**63:
            return int(value)
    elif (type(value) is float or is_number(value)) and _is_finite(value):
        return float(value)
    raise InvalidInput(f"{what} {brief(name)} must be text or a finite 64-bit number, not {brief(value)}")
