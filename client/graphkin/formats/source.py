"""A file as lines of text: the one place that decompresses and decodes."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Metadata, Packed

_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_BLOCK = 1 << 20  # characters
_UNDECODED = re.compile("[\0\udc80-\udcff]")


class Record(NamedTuple):
    line: int
    id: str | None
    structure: Packed | InvalidInput  # an error stands for a molecule that may be skipped
    metadata: Metadata | None = None


@dataclass
class Source:
    path: Path
    encoding: str | None = None
    id_column: str | None = None
    smiles_column: str | None = None
    merge_edges: bool = False
    weights: str | None = None
    longest_line: int = 1 << 22  # characters

    def __post_init__(self) -> None:
        if self.path.is_dir() or not self.path.exists():
            raise InvalidInput(f"{self.path} {'is a folder, not a file' if self.path.is_dir() else 'does not exist'}")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InvalidInput(f"there is no text encoding {brief(self.encoding)}") from None
        name = Path(self.path.stem if self.path.suffix.lower() in _COMPRESSED_SUFFIXES else self.path.name)
        self.stem, self.suffix = name.stem, name.suffix.lower()

    @cached_property
    def _opened(self) -> tuple[list[str], Iterator[list[str]]]:
        """The file is read once, because it may be a pipe. Its first block is kept for telling the format."""
        blocks = self._blocks()
        return next(blocks, []), blocks

    def head(self) -> list[str]:
        """The first lines that are not blank."""
        return [line for line in self._opened[0][:1000] if line.strip()]

    def lines(self) -> Iterator[str]:
        """Every line, without its end. Call it once."""
        first, rest = self._opened
        return chain(first, chain.from_iterable(rest))

    def _blocks(self) -> Iterator[list[str]]:
        line, unfinished = 1, ""
        try:
            with ExitStack() as stack:
                text = self._decoded(stack)
                while block := text.read(_BLOCK):
                    block = unfinished + block
                    if ("\0" in block or not block.isascii()) and (bad := _UNDECODED.search(block)):
                        line += block.count("\n", 0, bad.start())
                        is_nul = bad[0] == "\0"
                        raise self.error(line, "a NUL is no text") if is_nul else self._not_text(line, text.encoding)
                    *lines, unfinished = block.replace("\ufeff", "").split("\n")
                    line += len(lines)
                    if len(unfinished) > self.longest_line:
                        raise self.error(line, f"the line is longer than {self.longest_line:,} characters")
                    if len(block) < _BLOCK:  # the last block
                        lines, unfinished = [*lines, unfinished.rstrip("\x1a")], ""
                    yield lines
        except UnicodeError:
            raise self._not_text(line, self.encoding or "UTF-16") from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InvalidInput(f"{self.path} cannot be read: {getattr(error, 'strerror', None) or error}") from None
        yield [unfinished]

    def _decoded(self, stack: ExitStack) -> io.TextIOWrapper:
        stream: Any = stack.enter_context(self.path.open("rb"))
        for magic, decompress in _DECOMPRESSORS.items():
            if stream.peek(8).startswith(magic):
                stream = stack.enter_context(decompress(stream))
                break
        start = stream.peek(4)[:4]
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        unmarked = {(False, True): "utf-16-le", (True, False): "utf-16-be"}.get(
            (start[:1] == b"\0", start[1:2] == b"\0")
        )
        encoding = "utf-8" if start.startswith(codecs.BOM_UTF8) else marked or self.encoding or unmarked or "utf-8"
        return stack.enter_context(io.TextIOWrapper(stream, encoding, errors="surrogateescape"))

    def _not_text(self, line: int, encoding: str) -> InvalidInput:
        hint = "if it is in a legacy code page, name that, as in --encoding cp1252 or encoding='cp1252'"
        return self.error(line, f"this is not text in {encoding}: {hint}")

    def error(self, line: int, message: str) -> InvalidInput:
        return InvalidInput(f"{self.path}, line {line}: {message}")

    def at(self, line: int) -> "_Place":
        """A context in which errors get the file and this line."""
        return _Place(self.path, line)


class _Place(NamedTuple):
    path: Path
    line: int

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, InvalidInput | Unsupported):
            raise type(error)(f"{self.path}, line {self.line}: {error}") from None


_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


def field_value(text: str) -> str | int | float:
    """A number if the text is plainly one. "007", "1,5" and "NaN" stay text."""
    if (match := _NUMBER.fullmatch(text)) is None:
        return text
    return int(text) if match.lastindex == 1 else float(text)
