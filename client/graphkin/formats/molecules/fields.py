"""The cells of a table of molecules as their metadata."""

import re
from collections.abc import Iterable

from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import typed_cell
from graphkin.formats.text.values import MISSING, Spelled, field_value
from graphkin_engine.model.limits import brief
from graphkin_engine.model.values import Metadata, Value

_LOCAL_NUMBER = re.compile(r"[-−]?\d+([,.'\s]\d+)*,\d+(\.\d+)?")
_MOST_NOTICES = 20


class Fields:
    """A mark such as NA is no value in a column of numbers. The `first` rows show which those are."""

    def __init__(
        self, source: Source, options: Options, delimiter: str | None, first: Iterable[dict[str, str]]
    ) -> None:
        self._source, self._options, self._delimiter = source, options, delimiter
        self._textual = source.sheet.text_columns if source.sheet else set()
        self._is_numeric: dict[str, bool] = {}
        self._notices = 0
        for cells in first:
            for name, cell in cells.items():
                if cell not in MISSING:
                    is_number = cell != field_value(cell) or cell != typed_cell(cell, delimiter)
                    self._is_numeric[name] = is_number and self._is_numeric.get(name, True)

    def of(self, line: int, cells: dict[str, str]) -> Metadata:
        """Of those that are not empty."""
        values: Metadata = {}
        for name, cell in cells.items():
            if name in self._textual or not ("," in cell or cell in MISSING):
                values[name] = cell if name in self._textual else field_value(cell)
            elif (meant := self._meant(line, name, cell)) is not None:
                values[name] = meant
        return values

    def _meant(self, line: int, name: str, cell: str) -> Value | None:
        if cell in MISSING and self._is_numeric.get(name):
            self._notice(line, name, cell, "is taken as a missing number")
            return None
        if isinstance(typed := typed_cell(cell, self._delimiter), Spelled):
            self._notice(line, name, cell, f"is taken as {typed.number}, since the table has semicolons")
            return typed.number
        if _LOCAL_NUMBER.fullmatch(cell):
            self._notice(line, name, cell, "is kept as text; a number needs a decimal point and no separators")
        return cell

    def _notice(self, line: int, name: str, cell: str, what: str) -> None:
        if (topic := f"column {name}") not in self._options.noticed and self._notices < _MOST_NOTICES:
            self._notices += 1
            self._options.notice(topic, self._source.error(line, f"{brief(cell)} in the column {brief(name)} {what}"))
