"""What the first rows of an edge list show: its delimiter, its header, its two end columns and its direction."""

import re
from collections.abc import Callable

from graphkin.formats.edge_lists.headers import certain_ends, likely_ends
from graphkin.formats.text.attributes import listing
from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import (
    COMMENTS,
    TITLE_LINES,
    Row,
    cells_of,
    column_at,
    delimiter_of,
    first_rows,
    without_mark,
)
from graphkin.formats.text.values import MISSING, is_number
from graphkin_engine.model.limits import brief

END_OPTIONS = "--source-column and --target-column, or source_column= and target_column=,"
_INDEX = ("", "Unnamed: 0")  # as pandas and R head their row numbers, and as pandas reads that back
_DIRECTION = re.compile(r"(?:(directed)|undirected) (?:graph|network)|(?:(asym)|sym|bip) [a-z]+(?: |$)", re.IGNORECASE)
_HEADING = re.compile(r"[^\W\d]{2,}(?:[ .-][^\W\d]+){0,4}")
_OF_BARE_LISTS = (".edges", ".edgelist", ".el", ".ncol")
_DIGITS = re.compile("[0-9]+")


class Layout:
    def __init__(self, source: Source, options: Options) -> None:
        self._source, self._options, self.delimiter = source, options, delimiter_of(source)
        listed = first_rows(source, self.delimiter)
        self._targets = {row.cells[1] for row in listed if row.cells[1:] and not row.text.lstrip().startswith(COMMENTS)}
        self.rows = [row for row in listed if not self.is_comment(row.text)]  # without the header, once that is found
        first = next((row for row in self.rows[:TITLE_LINES] if any(row.cells[1:])), None)  # past a title
        self._comments = [row for row in listed if (not first or row.line < first.line) and self.is_comment(row.text)]
        self.ends, self.has_named_ends = (0, 1), False
        self.is_guessed = False  # whether the header is one only because its words are no vertices
        self.header = self._find_header(options.header if options.header is not None else source.has_header)
        if self.header:
            self.rows = [row for row in self.rows if row.line > self.header.line]
        self.names: list[str] = list(self.header.cells) if self.header else []
        if self.header and self.rows and all(len(row.cells) == len(self.names) + 1 for row in self.rows):
            self.names[:0] = [""] * (self.header.text.lstrip()[:1] == '"' or self.is_running(0))  # as R writes
        self.has_index = len(self.names) > 2 and self.names[0] in _INDEX
        self._find_ends()

    def is_comment(self, text: str) -> bool:
        """A row may well start with a name such as `#tag`, if that is also the other end of some edge."""
        return text.lstrip().startswith(COMMENTS) and cells_of(text, self.delimiter)[0] not in self._targets

    @property
    def is_commented(self) -> bool:
        return self.header is not None and self.header.line in {row.line for row in self._comments}

    @property
    def width(self) -> int:
        return len(self.names) or max((len(row.cells) for row in self.rows), default=0)

    def column(self, at: int, start: int = 0) -> list[str]:
        return [row.cells[at] for row in self.rows[start:] if at < len(row.cells) and row.cells[at]]

    def is_running(self, at: int) -> bool:
        """Whether a column counts the rows."""
        column = self.column(at)
        return len(column) > 1 and any(column == list(map(str, range(n, n + len(column)))) for n in (0, 1))

    def are_linked(self, first: int, second: int) -> bool:
        """Whether some name is in both columns, as a vertex with two edges often is."""
        pairs = [(row.cells[first], row.cells[second]) for row in self.rows if row.cells[max(first, second) :]]
        pairs = [(u, v) for u, v in pairs if u != v and not {u, v} & MISSING]
        return not {u for u, _ in pairs}.isdisjoint(v for _, v in pairs)

    def says(self) -> tuple[bool | None, bool]:
        """Whether the graph is directed, by SNAP's or KONECT's comment; and whether each end is numbered by itself."""
        for text in (without_mark(row.text) for row in self._comments[:3]):
            if found := _DIRECTION.match(text):
                return bool(found[1] or found[2]), text.startswith("bip ")
        return (True if any(name == "~from" or name.startswith(":START_ID") for name in self.names) else None), False

    def _find_header(self, is_there: bool | None) -> Row | None:
        if is_there is False:
            return None
        options = self._options
        given = [each for each in (options.source_column, options.target_column) if not _is_position(each)]
        comments = [row._replace(cells=cells_of(without_mark(row.text), self.delimiter)) for row in self._comments[-2:]]
        width = next((len(row.cells) for row in self.rows if any(row.cells[1:])), None)
        comments = [row for row in comments if not any(map(is_number, row.cells))]  # which a disabled edge has
        comments = [row for row in reversed(comments) if len(row.cells) > 1 and width in (None, len(row.cells))]
        first, titled = self.rows[:1], [row for row in self.rows[:TITLE_LINES] if self._may_follow_a_title(row)]
        is_cut_alike = self.delimiter == "\t" or (
            self.delimiter and not any(row.text[1:2].isspace() for row in comments)
        )
        # From the best evidence to the least: the rows that could be the header, and what shows that one is.
        tests: list[tuple[list[Row], Callable[[Row], object]]] = [
            (titled + comments, lambda row: given and self._has_names(row, given)),
            (first, lambda row: self.delimiter and certain_ends(row.cells)),
            (titled, lambda row: self._heads(row, certain_ends(row.cells))),
            (first, lambda _: self._source.has_header),
            (titled, self._is_likely_header),
            (comments, lambda row: self._heads(row, likely_ends(row.cells))),
            (comments[:1], lambda row: is_cut_alike and self._heads(row, (0, 1))),
            (first, lambda row: is_there or self._is_unlike_the_rest(row)),
        ]
        return next((row for rows, test in tests for row in rows if test(row)), None)

    @staticmethod
    def _has_names(row: Row, names: list[str | int | None]) -> bool:
        return all(column_at(row.cells, str(name), 0) is not None for name in names)

    def _later(self, row: Row) -> list[list[str]]:
        return [each.cells for each in self.rows if each.line > row.line and each.cells != row.cells]

    def _may_follow_a_title(self, row: Row) -> bool:
        """The rows above it are passed over, so they must be no edges of the same vertices."""
        earlier = [each.cells for each in self.rows[:TITLE_LINES] if each.line < row.line and any(each.cells[1:])]
        above = {cell for cells in earlier for cell in cells[:2]} - MISSING
        return not above or all(above.isdisjoint(each.cells[:2]) for each in self.rows[:100] if each.line >= row.line)

    def _heads(self, row: Row, ends: tuple[int, int] | None) -> bool:
        """Whether the two cells are no vertices: none of them is in a later row, nor is one that is numbered alike."""
        if ends is None:
            return False
        own = {_DIGITS.sub("0", row.cells[at]) for at in ends}
        later = {cells[at] for cells in self._later(row) for at in ends if at < len(cells)}
        return own.isdisjoint(_DIGITS.sub("0", cell) for cell in later)

    def _is_likely_header(self, row: Row) -> bool:
        """By its names; or by words over numbers."""
        later = self._later(row)
        if len(row.cells) < 2 or (len(row.cells) - len(later[-1]) not in (0, -1) if later else self.delimiter is None):
            return False
        if any(len(each.cells) == len(row.cells) for each in self.rows if each.line < row.line):  # they are no title
            return False
        if any(map(is_number, row.cells)):
            return False
        return self._heads(row, likely_ends(row.cells)) or bool(later and all(_are_whole(cells[:2]) for cells in later))

    def _is_unlike_the_rest(self, row: Row) -> bool:
        cells, later = row.cells, self._later(row)
        if cells == list(map(str, range(len(cells)))) and later:  # as pandas heads columns that have no names
            return not any(is_number(cell) for each in later for cell in each[:2])
        if len(cells) < 2 or not later or ({*cells} - MISSING) & {cell for each in later for cell in each}:
            return cells[0] == "" and len(cells) > 2
        if cells[0] in _INDEX or any(map(is_number, cells)):
            return cells[0] in _INDEX
        for at, name in enumerate(cells):
            values = set(self.column(at, 1)) - MISSING
            if values and name not in MISSING and all(map(is_number, values)):
                return True
        is_named_a_list = self._options.format is not None or self._source.suffix in _OF_BARE_LISTS
        is_table = self.delimiter is not None and not is_named_a_list
        is_quoted_by_r = row.text.startswith('"') and all(len(each) == len(cells) + 1 for each in later)
        are_capitals_usual = any(cell.isupper() for each in later for cell in each[:2])  # as of genes
        are_words = all(
            _HEADING.fullmatch(cell) and not (cell.isupper() and are_capitals_usual) for cell in cells if cell
        )
        self.is_guessed = is_table and are_words and all(cells[:2])
        return self.is_guessed or is_quoted_by_r

    def _find_ends(self) -> None:
        options, found = self._options, likely_ends(self.names)
        self.has_named_ends = found is not None
        self.ends = found or (int(self.has_index), 1 + self.has_index)
        if options.source_column is None or options.target_column is None:
            return
        given = options.source_column, options.target_column
        first, second = (column_at(self.names, each, self.width) for each in given)
        if first is not None and second is not None and first != second:
            self.ends, self.has_named_ends = (first, second), True
        elif not options.may_lack_columns:
            there = listing(self.names or (self.rows[0].cells if self.rows else []))
            wanted = " and ".join(map(brief, given))
            raise self._source.error(1, f"there are no two columns {wanted}; the first row has {there}")

    def is_certain(self) -> bool:
        """Whether the file can only be an edge list."""
        ends = [[row.cells[at] for at in self.ends if at < len(row.cells)] for row in self.rows]
        is_numbered = all(map(_are_whole, ends)) and any(len(pair) == 2 for pair in ends)
        has_dictionaries = bool(self.rows) and all(row.text.rstrip().endswith("}") for row in self.rows)
        return self.has_named_ends or is_numbered or has_dictionaries

    def is_likely(self) -> bool:
        """Whether it is a table in which names recur, or for which options were given."""
        widths = {len(row.cells) for row in self.rows if len(row.cells) > 1}
        is_prose = len(widths) > 1 and any(row.cells[0].count(" ") > 4 for row in self.rows)
        is_table = not is_prose if self.delimiter else len(widths) == 1 and self.width <= 4
        is_asked = self._options.header is not None or self._options.vertex_table is not None
        pairs = [self.ends, (0, 2), (1, 2)]
        return bool(widths) and (is_asked or (is_table and any(self.are_linked(*pair) for pair in pairs)))


def _is_position(column: str | int | None) -> bool:
    return column is None or column_at([], column, 10**6) is not None


def _are_whole(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells)
