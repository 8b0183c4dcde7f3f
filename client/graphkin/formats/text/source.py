"""A file as text: the one place that decompresses and decodes."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from graphkin.formats.text import sheets
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import brief

COMPRESSORS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
STANDARD_STREAM = Path("-")
_MAGIC = {b"\x1f\x8b": ".gz", b"BZh": ".bz2", b"\xfd7zXZ": ".xz"}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or an encrypted workbook, which cannot be read: save it as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "zstd data, which cannot be read: unpack it",
    b"ARRO": "an Arrow file, which cannot be read: save it as Parquet or CSV",
}
_SHEETS = {b"PK\3\4": sheets.WORKBOOK, b"PAR1\x15": sheets.PARQUET}
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_BY_ZERO_BYTES = {(False, True): "utf-16-le", (True, False): "utf-16-be"}  # of the first two, without a mark
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([-\w]+)""")
_BLOCK = 1 << 20  # characters
_FIRST_LINES = 1000
_LONGEST_BLANK = 8 * _BLOCK
LONGEST_LINE = 4 * _BLOCK
_UNDECODED = re.compile("[\0\udc80-\udcff]")


def plain_name(path: Path) -> Path:
    """Without the suffix of a compression."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSORS else path


class Source:
    """Of `blocks` and `lines`, call one, once: the file may be a pipe. A workbook or a data frame shows as CSV."""

    def __init__(self, given: Any, encoding: str | None = None, sheet: str | None = None, usual_sheet: str = "edges"):
        self._given, self._encoding, self._wanted = given, encoding, (sheet, usual_sheet)
        self.sheet = sheets.Sheet(sheets.FRAME) if sheets.is_frame(given) else None  # for a file, once it is opened
        self.matrix = None if self.sheet or isinstance(given, Path) else given  # one of scipy or numpy has no text
        if not _is_encoding(encoding or "utf-8"):
            raise InvalidInput(f"there is no text encoding {brief(encoding)}")
        if not isinstance(given, Path):
            self.name, self.stem = ("the DataFrame", "frame") if self.sheet else ("the matrix", "matrix")
            self.suffix = ".csv"
        elif given == STANDARD_STREAM:
            self.name, self.stem, self.suffix = "standard input", "stdin", ""
        elif given.is_dir() or not given.exists():
            raise InvalidInput(f"{given} {'is a folder, not a file' if given.is_dir() else 'does not exist'}")
        else:
            self.name, self.stem, self.suffix = str(given), plain_name(given).stem, plain_name(given).suffix.lower()
        self.bytes_read = 0  # as stored; it stays 0 for a pipe
        self.characters_read, self._is_one_block, self.is_first_line_cut = 0, True, False
        self.taken: dict[str, str] = {}  # what its columns or attributes were taken for, to tell the user
        self.known_rows: dict[object, list[Any]] = {}  # the first, as `tables.first_rows` has split them
        self.after_block: Callable[[], None] | None = None  # where the graph that is being read checks its size

    @cached_property
    def _opened(self) -> tuple[str, Generator[str, None, None]]:
        blocks = self._decode()
        return next(blocks, ""), blocks

    def close(self) -> None:
        """For one that is not read to its end."""
        if "_opened" in vars(self):
            self._opened[1].close()

    @cached_property
    def _start(self) -> tuple[list[str], bool]:
        *lines, rest = self._opened[0].split("\n", _FIRST_LINES)
        is_short = self._is_one_block and "\n" not in rest.rstrip()
        self.is_first_line_cut = not is_short and not any(map(str.strip, lines)) and "\n" not in rest.strip()
        if is_short or not any(map(str.strip, lines)):
            return [*lines, *rest.rstrip("\n").split("\n", _FIRST_LINES)[:_FIRST_LINES]], is_short
        return lines, is_short

    @property
    def is_short(self) -> bool:
        """Whether the first lines are all."""
        return self._start[1]

    @property
    def has_header(self) -> bool | None:
        """If the kind of file says."""
        return self.sheet.has_header if self._opened and self.sheet else None

    def first_lines(self) -> list[str]:
        return self._start[0]

    def head(self) -> list[str]:
        """Those that are not blank, for telling the format."""
        return [line for line in self.first_lines() if line.strip()]

    def blocks(self) -> Iterator[str]:
        """All of the text, in pieces. Every line ends in a newline alone."""
        blank = 0
        for block in chain(self._opened[:1], self._opened[1]):
            if (blank := blank + len(block) if block.isspace() else 0) > _LONGEST_BLANK:
                raise InvalidInput(f"{self.name} has more than {_LONGEST_BLANK:,} blank characters in a row")
            self.characters_read += len(block)
            yield block
            if self.after_block:
                self.after_block()

    def lines(self) -> Iterator[str]:
        """Every line, without its end."""
        return chain.from_iterable(self._lines_of_blocks())

    def _lines_of_blocks(self) -> Iterator[list[str]]:
        line, unfinished = 1, ""
        for block in self.blocks():
            *lines, unfinished = (unfinished + block).split("\n")
            line += len(lines)
            if len(unfinished) > LONGEST_LINE:
                raise self.error(line, f"the line is longer than {LONGEST_LINE:,} characters")
            yield lines
        yield [unfinished]

    def _decode(self) -> Generator[str, None, None]:
        line = 1
        try:
            with ExitStack() as stack:
                stored = None if self.sheet else self._stored(stack)
                text = self._as_text(stored, stack) if stored else _Joined(self._sheet_lines(self._given))
                while block := text.read(_BLOCK):
                    if ("\0" in block or not block.isascii()) and (bad := _UNDECODED.search(block)):
                        line += block.count("\n", 0, bad.start())
                        is_nul = bad[0] == "\0"
                        raise self.error(line, "a NUL is no text") if is_nul else self._not_text(line, text.encoding)
                    line += block.count("\n")
                    self._is_one_block &= len(block) < _BLOCK
                    self.bytes_read = stored.tell() if stored and stored.seekable() else 0
                    yield (block if len(block) == _BLOCK else block.rstrip("\x1a")).replace("\ufeff", "")
        except UnicodeError:
            raise self._not_text(line, self._encoding or "UTF-16") from None
        except MemoryError:  # xz may ask for gigabytes
            raise InvalidInput(f"{self.name} cannot be read: there is not enough memory to unpack it") from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InvalidInput(f"{self.name} cannot be read: {getattr(error, 'strerror', None) or error}") from None

    def _stored(self, stack: ExitStack) -> Any:
        return sys.stdin.buffer if self._given == STANDARD_STREAM else stack.enter_context(self._given.open("rb"))

    def _sheet_lines(self, given: Any) -> Generator[str, None, None]:
        assert self.sheet is not None
        try:
            yield from self.sheet.lines(given)
        except (InvalidInput, Unsupported) as error:
            raise type(error)(f"{self.name}: {error}") from None

    def _as_text(self, stream: Any, stack: ExitStack) -> "io.TextIOWrapper | _Joined":
        for magic, suffix in _MAGIC.items():
            if stream.peek(8).startswith(magic):
                stream = stack.enter_context(COMPRESSORS[suffix].open(stream))
                break
        start = stream.peek(256)[:256]
        if kind := _FOREIGN.get(start[:4]):
            raise Unsupported(f"{self.name} is {kind}")
        if kind := next((kind for magic, kind in _SHEETS.items() if start.startswith(magic)), None):
            self.sheet = sheets.Sheet(kind, *self._wanted)
            return _Joined(stack.enter_context(closing(self._sheet_lines(stream))))
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        unmarked = _BY_ZERO_BYTES.get((start[:1] == b"\0", start[1:2] == b"\0"))
        declared = found[1].decode() if (found := _DECLARED.match(start)) else "utf-8"
        if not _is_encoding(declared):
            raise self.error(1, f"the file declares the unknown encoding {brief(declared)}")
        if "<".encode(declared) != b"<":  # the declaration was legible, so the file was saved anew without its change
            declared = "utf-8"
        encoding = "utf-8" if start.startswith(codecs.BOM_UTF8) else marked or self._encoding or unmarked or declared
        text = io.TextIOWrapper(stream, encoding, errors="surrogateescape")
        stack.callback(lambda: text.closed or text.detach())  # standard input stays open
        return text

    def _not_text(self, line: int, encoding: str) -> InvalidInput:
        hint = "if it is in a legacy code page, name that, as in --encoding cp1252 or encoding='cp1252'"
        return self.error(line, f"this is not text in {encoding}: {hint}")

    def error(self, line: int, message: str) -> InvalidInput:
        return InvalidInput(f"{self.name}, line {line}: {message}")

    def at(self, line: int) -> "_Place":
        """A context in which errors get the file and this line."""
        return _Place(self.name, line)


class _Joined:
    """Pieces of text, read as a file is."""

    encoding = "utf-8"

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces, self._rest = pieces, ""

    def read(self, size: int) -> str:
        held, length = [self._rest], len(self._rest)
        while length < size and (piece := next(self._pieces, None)) is not None:
            held.append(piece)
            length += len(piece)
        text = "".join(held)
        self._rest = text[size:]
        return text[:size]


def _is_encoding(name: str) -> bool:
    try:
        return bool("<".encode(name))
    except (LookupError, ValueError):
        return False


class _Place(NamedTuple):
    name: str
    line: int

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, InvalidInput | Unsupported):
            raise type(error)(f"{self.name}, line {self.line}: {error}") from None
