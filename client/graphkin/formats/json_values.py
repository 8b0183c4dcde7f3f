"""JSON values from a file, one at a time: a single one, one on each line, or the elements of a list."""

import json
import re
from collections.abc import Iterator
from typing import Any

from graphkin.formats.source import Source

_LONGEST_VALUE = 1 << 28  # characters
_CONTENT = re.compile(r"\S")
_decode = json.JSONDecoder().raw_decode


def values(source: Source) -> Iterator[tuple[int, Any]]:
    """Each with the line on which it starts."""
    text = _Text(source)
    while start := text.peek():
        if start != "[":
            yield text.line, text.value()
            continue
        text.skip()
        while text.peek() != "]":
            yield text.line, text.value()
            if text.peek() == ",":
                text.skip()
            elif text.peek() != "]":
                raise source.error(text.line, "the JSON is not valid: the list needs a comma, or its closing bracket")
        text.skip()


class _Text:
    def __init__(self, source: Source) -> None:
        self._source, self._blocks = source, source.blocks()
        self._held, self._at, self.line = "", 0, 1

    def _move_to(self, at: int) -> None:
        self.line += self._held.count("\n", self._at, at)
        self._at = at

    def _read_more(self) -> bool:
        """Doubles what is held, so that a long value is not parsed too often."""
        parts, wanted = [self._held[self._at :]], len(self._held) - self._at
        while wanted >= 0 and (block := next(self._blocks, None)) is not None:
            parts.append(block)
            wanted -= len(block)
        if len(parts) > 1:
            self._held, self._at = "".join(parts), 0
        return len(parts) > 1

    def peek(self) -> str:
        """The next character that is no white space, or "" at the end."""
        while (found := _CONTENT.search(self._held, self._at)) is None:
            self._move_to(len(self._held))
            if not self._read_more():
                return ""
        self._move_to(found.start())
        return found[0]

    def skip(self) -> None:
        self._at += 1

    def value(self) -> Any:
        while True:
            try:
                value, end = _decode(self._held, self._at)
                break
            except json.JSONDecodeError as error:
                may_be_cut = error.pos > len(self._held) - 16 or error.msg.startswith("Unterminated")
                if may_be_cut and len(self._held) - self._at > _LONGEST_VALUE:
                    raise self._source.error(
                        self.line, f"the record is longer than {_LONGEST_VALUE:,} characters"
                    ) from None
                if not (may_be_cut and self._read_more()):
                    self._move_to(error.pos)
                    raise self._source.error(self.line, f"the JSON is not valid: {error.msg.lower()}") from None
            except RecursionError:
                raise self._source.error(self.line, "the JSON is nested too deeply") from None
            except ValueError:
                raise self._source.error(self.line, "a number of the JSON has too many digits") from None
        self._move_to(end)
        return value
