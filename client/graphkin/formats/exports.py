"""The records of a file that `graphkin export` wrote."""

from collections.abc import Iterator
from typing import Any

from graphkin.formats.text.json_values import NotJson, records
from graphkin.formats.text.source import Source

_LONGEST_RECORD = 1 << 30  # characters


def export_records(source: Source) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each with its line."""
    line = 0
    try:
        for line, record in records(source, _LONGEST_RECORD):
            if not isinstance(record, dict):
                break
            yield line, record
        else:
            return
    except NotJson:
        line += 1
    raise source.error(line, "this is no line of an export; `graphkin load` reads other files")
