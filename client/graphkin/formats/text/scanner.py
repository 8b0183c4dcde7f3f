"""Text as tokens, for the formats that do not go by lines."""

import html
import re

from graphkin.formats.text.source import LONGEST_LINE, Source
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief

DEEPEST = 64  # levels of nesting
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,30});")


class Scanner:
    """It holds enough of the text ahead for the longest token. `blank` matches a piece of white space or a comment."""

    def __init__(self, source: Source, blank: re.Pattern[str]) -> None:
        self._source, self._blank, self._blocks = source, blank, source.blocks()
        self._text, self._at, self._has_more = "", 0, True
        self.line = 1

    def _fill(self) -> None:
        blocks = [self._text[self._at :]]
        while sum(map(len, blocks)) < 2 * LONGEST_LINE and self._has_more:
            blocks.append(block := next(self._blocks, ""))
            self._has_more = bool(block)
        self._text, self._at = "".join(blocks), 0

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Takes what the pattern matches at this very place."""
        if self._has_more and len(self._text) - self._at <= LONGEST_LINE:
            self._fill()
        if found := pattern.match(self._text, self._at):
            if found.end() - self._at > LONGEST_LINE:
                raise self.error(f"a name or a text is longer than {LONGEST_LINE:,} characters")
            self.line += self._text.count("\n", self._at, found.end())
            self._at = found.end()
        return found

    def token(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """The next one, or None at the end of the file."""
        while self.match(self._blank):
            pass
        if (found := self.match(pattern)) is None and self._at < len(self._text):
            rest = self._text[self._at : self._at + 100].partition("\n")[0]
            raise self.error(f"{brief(rest)} cannot be read; is a quote or a comment left open?")
        return found

    def error(self, message: str) -> InvalidInput:
        return self._source.error(self.line, message)


def unescaped(text: str) -> str:
    """Without HTML's entities. One that lacks its semicolon, as in `a&notes`, is plain text."""
    return _ENTITY.sub(lambda found: html.unescape(found[0]), text) if "&" in text else text
