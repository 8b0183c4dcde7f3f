"""Workbooks, Parquet files and data frames as the lines of a CSV file, so that all tables are read alike."""

import datetime
import importlib
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import islice
from typing import IO, Any

from graphkin.formats.text.values import ERRORS
from graphkin_engine.model.errors import Error, InvalidInput, Unsupported
from graphkin_engine.model.limits import brief, check_limit

WORKBOOK, PARQUET, FRAME = "Excel", "Parquet", "DataFrame"
_LARGEST = 1 << 31  # bytes of a workbook, unpacked
_ANY_RATIO, _HIGHEST_RATIO = 1 << 24, 100  # above so many bytes, how much larger than its file it may be
_MOST_ROWS = 1 << 20  # of a sheet, as in Excel
_BATCH = 256  # rows
_NEEDS_QUOTES = re.compile(r'[,"\n]|^\s*[#%/]')
_PANDAS_INDEX = "__index_level_0__"


class Sheet:
    """Call `lines` once. `sheet` names one of a workbook; without it, the first that `usual` matches is taken."""

    def __init__(self, kind: str, sheet: str | None = None, usual: str = "") -> None:
        self.kind, self._sheet, self._usual = kind, sheet, usual
        self.has_header: bool | None = None
        self.text_columns: set[str] = set()  # those whose type says that they hold no numbers
        self.title = ""
        self.other_titles: list[str] = []

    def lines(self, given: Any) -> Iterator[str]:
        """Of a binary stream, or of a data frame."""
        try:
            with ExitStack() as stack:
                if self.kind == FRAME:
                    rows = self._of_frame(given)
                else:
                    read = self._of_workbook if self.kind == WORKBOOK else self._of_parquet
                    rows = read(_seekable(given, stack), stack)
                yield from (",".join(map(_cell, row)) + "\n" for row in rows)
        except Error:
            raise
        except Exception as error:  # the libraries raise all kinds for a damaged file
            raise InvalidInput(
                f"it cannot be read as {self.kind}: {brief(str(error) or type(error).__name__)}"
            ) from None

    def _of_workbook(self, file: IO[bytes], stack: ExitStack) -> Iterator[Iterable[Any]]:
        parts = zipfile.ZipFile(file).infolist() if zipfile.is_zipfile(file) else []
        if not any(part.filename == "xl/workbook.xml" for part in parts):
            raise Unsupported("it is a zip archive or a workbook, but no whole .xlsx: unpack it, or save it as one")
        largest = min(max(_ANY_RATIO, _HIGHEST_RATIO * file.seek(0, 2)), _LARGEST)
        check_limit(sum(part.file_size for part in parts), largest, "bytes in this workbook when it is unpacked")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            book = _library("openpyxl", "excel").load_workbook(file, read_only=True, data_only=True, keep_links=False)
        stack.enter_context(closing(book))
        sheet = self._chosen(book.worksheets)
        sheet.reset_dimensions()  # many programs write them wrongly
        for count, row in enumerate(sheet.iter_rows(values_only=True), 1):
            check_limit(count, _MOST_ROWS, "rows in a sheet")
            yield (None if cell in ERRORS else cell for cell in row)

    def _chosen(self, sheets: list[Any]) -> Any:
        titles = [sheet.title for sheet in sheets]
        if self._sheet is not None:
            found = [sheet for sheet in sheets if sheet.title.lower() == self._sheet.lower()]
            if not found:
                raise InvalidInput(f"no sheet is named {brief(self._sheet)}; there are {', '.join(map(brief, titles))}")
        else:
            shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
            found = [sheet for sheet in shown if re.fullmatch(self._usual, sheet.title, re.IGNORECASE)]
            found = found or list(islice(filter(_has_a_table, shown), 1)) or shown
            self.other_titles = [sheet.title for sheet in shown if sheet is not found[0]]
        self.title = found[0].title
        return found[0]

    def _of_parquet(self, file: IO[bytes], _: ExitStack) -> Iterator[Iterable[Any]]:
        table = _library("pyarrow.parquet", "parquet").ParquetFile(file)
        self.has_header, schema = True, table.schema_arrow
        self.text_columns = {each.name for each in schema if "string" in str(each.type)}
        names = [name for name in schema.names if name != _PANDAS_INDEX or name in self.text_columns]
        yield [_index_name(names) if name == _PANDAS_INDEX else name for name in names]
        for batch in table.iter_batches(_BATCH, columns=names, use_threads=False):
            yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)

    def _of_frame(self, frame: Any) -> Iterator[Iterable[Any]]:
        index, names = frame.index, list(frame.columns)
        is_square = len(index) == len(names) > 1 and list(index) == names
        is_numbered = index.dtype.kind in "iu" and index.name is None
        if is_square and not (is_numbered and len(names) < 4):  # as `networkx.to_pandas_adjacency` makes it
            leading = [""]
        else:
            leading = [] if is_numbered else [name or _index_name(names) for name in index.names]
        self.has_header = bool(leading) or names != list(range(len(names)))
        for at, name in enumerate(names):
            if (column := frame.iloc[:, at]).dtype.kind == "O" and all(type(each) is str for each in column.dropna()):
                self.text_columns.add(str(name))
        if self.has_header:
            yield leading + names
        for key, *cells in frame.itertuples(name=None):
            yield [*(() if not leading else key if len(leading) > 1 else [key]), *cells]


def _has_a_table(sheet: Any) -> bool:
    """A cover has few rows with more than one cell."""
    sheet.reset_dimensions()
    filled = [sum(cell is not None for cell in row) for row in islice(sheet.iter_rows(values_only=True), 30)]
    return sum(count > 1 for count in filled) > 1 or sum(map(bool, filled)) > 10


def is_frame(value: object) -> bool:
    """Without importing pandas."""
    return any(kind.__name__ == "DataFrame" and kind.__module__.startswith("pandas") for kind in type(value).__mro__)


def _index_name(columns: Sequence[object]) -> str:
    return "index" if "id" in (str(name).lower() for name in columns) else "id"


def _library(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        name = module.partition(".")[0]
        raise Unsupported(f"it needs {name}: pip install {name}, or install Graphkin's extra `{extra}`") from None


def _seekable(stream: Any, stack: ExitStack) -> IO[bytes]:
    """These formats are read from their end, which a pipe or a compressed file cannot do."""
    if hasattr(stream, "raw") and stream.seekable():
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while block := stream.read(1 << 20):
        copy.write(block)
        check_limit(copy.tell(), _LARGEST, "bytes in a table that is compressed or comes through a pipe")
    return copy


def _cell(value: Any) -> str:
    text = value.replace("\r\n", "\n").replace("\r", "\n") if isinstance(value, str) else _text(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _text(value: Any) -> str:
    """A whole number has no point, since pandas makes floats of a column with a gap."""
    kind = type(value).__name__
    if value is None or kind in ("NAType", "NaTType"):
        return ""
    if kind.startswith("float"):
        return "" if value != value else str(int(value)) if abs(value) < 2**53 and value % 1 == 0 else str(value)
    if kind in ("bool", "bool_"):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if kind == "Mol":  # RDKit's, as its PandasTools keep them
        return importlib.import_module("rdkit.Chem").MolToSmiles(value)
    return str(value)
