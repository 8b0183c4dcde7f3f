"""Vertices that a file declares by mentioning them. A later line, or a table of vertices, may say more about one."""

from collections.abc import Iterable

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.graphs.edges import check_size
from graphkin.formats.networks.vertex_table import table_of
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import as_text
from graphkin_engine.model.limits import MAX_VERTICES, brief, check_limit

_ENTRY = 16  # an attribute of a vertex counts for so many characters, beside its own


class Mentions(Draft):
    def __init__(self, source: Source, options: Options, line: int, names_labels: bool = True) -> None:
        super().__init__(source, options, line, is_text=True, names_labels=names_labels)
        self.mentioned: dict[str, tuple[Attributes, int]] = {}
        self.sorts_numbers = False  # whether vertices that all have whole numbers for names come in their order

    def mention(self, name: str, line: int, own: Attributes | None = None, may_change: bool = False) -> None:
        if name not in self.mentioned:
            self.mentioned[self.texts[name]] = {}, line
            if len(self.mentioned) > MAX_VERTICES:
                check_size(self._source, line, len(self.mentioned), 0, self.texts)
        if not own:
            return
        known = self.mentioned[name][0]
        for key, value in own.items():
            if key in known and known[key] != value and not may_change:
                here, there = brief(as_text(value)), brief(as_text(known[key]))
                raise self._source.error(
                    line, f"the {brief(key)} of vertex {brief(name)} is {here} here, and was {there}"
                )
            self.texts.size += _ENTRY * (key not in known)
            known[self.texts[key]] = self.texts[value] if isinstance(value, str) else value
        with self._source.at(line):
            self.texts.check()

    def mention_all(self, numbers: range, line: int) -> None:
        with self._source.at(line):
            check_limit(numbers.stop - numbers.start, MAX_VERTICES, "vertices in a graph")
        for number in numbers:
            self.mention(str(number), line)

    def link(self, u: str, v: str, attributes: Attributes, line: int) -> None:
        """An edge, with its ends."""
        for name in (u, v):
            if name not in self.mentioned:
                self.mention(name, line)
        self.add_edge(u, v, attributes, line)

    def finish(self, id: str | None, fields: Attributes, says_directed: bool | None) -> Record:
        for name in self._described(id):
            self.add_vertex(name, *self.mentioned[name])
        return super().finish(id, fields, says_directed)

    def _described(self, id: str | None) -> Iterable[str]:
        """The names in their order. Those of a table of vertices come first."""
        listed = []
        if table := table_of(self._options):
            self.vertices.names_labels = self.vertices.names_labels and any(own for own, _ in self.mentioned.values())
            for name, own in table.rows_for(id, self.mentioned, self._source):
                self.mention(name, self.line, own)
                listed.append(name)
        names = list(self.mentioned)
        if self.sorts_numbers and all(name.isascii() and name.isdecimal() for name in names):
            names.sort(key=lambda name: (len(name), name))
        return dict.fromkeys(listed + names)


def whole_numbers(source: Source, line: int, words: list[str], what: str) -> list[int]:
    if not all(word.isascii() and word.isdecimal() and len(word) < 19 for word in words):
        raise source.error(line, f"expected {what}, not {brief(' '.join(words[:30]))}")
    return list(map(int, words))


def vertex_among(source: Source, line: int, word: str, numbers: range) -> str:
    """The name of a vertex in a format that numbers them."""
    if not (word.isascii() and word.isdecimal() and len(word) < 19 and int(word) in numbers):
        known = f"from {numbers.start} to {numbers.stop - 1}"
        raise source.error(line, f"expected the number of a vertex, {known}, not {brief(word)}")
    return word if word[0] != "0" else str(int(word))
