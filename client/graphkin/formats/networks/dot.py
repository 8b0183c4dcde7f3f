"""Graphviz's DOT. Subgraphs are flattened, and a label is the text that Graphviz would show."""

import re
import zlib
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from graphkin.formats.networks.mentions import Mentions
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.scanner import DEEPEST, Scanner, unescaped
from graphkin.formats.text.source import LONGEST_LINE, Source
from graphkin_engine.model.limits import MAX_LISTED_EDGES, MAX_TEXT_BYTES, MAX_VERTICES, brief, check_limit

_COMMENT = r"//[^\n]*|\#[^\n]*|/\*.*?\*/"
_BLANK = re.compile(rf"\s{{1,9999}}|{_COMMENT}", re.DOTALL)
_TOKEN = re.compile(
    r"""(?P<sign>->|--|[{}\[\];,=:+<])
    | "(?P<quoted>(?:[^"\\]++|\\.)*+)"
    | (?P<word>-?(?:\.[0-9]+|[0-9]+\.?[0-9]*)(?:[eE][-+]?[0-9]+)?(?!\w) | [\w\x80-\U0010ffff]+)""",
    re.DOTALL | re.VERBOSE,
)
_START = re.compile(rf"(?>\s+|{_COMMENT})*+(strict\s+)?(di)?graph\b\s*(\"[^\"]*\"|[\w.-]*)\s*\{{", re.DOTALL | re.I)
_TO_A_BRACKET, _TAG, _ESCAPE = re.compile(r"[^<>]*+[<>]"), re.compile(r"<(/?\w*)[^<>]*>"), re.compile(r"\\(.)", re.S)
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_STOCK_IDS = ("G", "g", "%3")  # what people, and Graphviz, call any graph
_MOST_ATTRIBUTES = 256  # of one statement, with the defaults
_MOST_COPIES = 2 * MAX_LISTED_EDGES  # edges and their attributes, that stand for a subgraph's vertices
_MOST_STATEMENTS = MAX_LISTED_EDGES + 2 * MAX_VERTICES
_MOST_FIELD_TEXT = 16_000


class _Token(NamedTuple):
    kind: str  # a sign or a keyword; "text" or "html"; "" at the end
    text: str = ""


def recognises(head: list[str]) -> bool:
    return _START.match("\n".join(head)) is not None


def parse(source: Source, options: Options) -> Iterator[Record]:
    tokens = _Tokens(source)
    while tokens.next.kind:
        yield _Graph(source, options, tokens).read()
        tokens.skip(";")


class _Tokens:
    def __init__(self, source: Source) -> None:
        self.scanner = Scanner(source, _BLANK)
        self.next, self.line = self._read(), 1

    def _read(self) -> _Token:
        if (found := self.scanner.token(_TOKEN)) is None:
            return _Token("")
        if word := found["word"]:
            return _Token(word.lower() if word.lower() in _KEYWORDS else "text", word)
        if (text := found["quoted"]) is not None:
            return _Token("text", _ESCAPE.sub(lambda each: {'"': '"', "\n": ""}.get(each[1], each[0]), text))
        return self._html() if found[0] == "<" else _Token(found[0], found[0])

    def _html(self) -> _Token:
        depth, size, pieces = 1, 0, []
        while depth:
            if (found := self.scanner.match(_TO_A_BRACKET)) is None or (size := size + len(found[0])) > LONGEST_LINE:
                raise self.scanner.error(f"a label that starts with < does not end within {LONGEST_LINE:,} characters")
            depth += 1 if found[0].endswith("<") else -1
            pieces.append(found[0])
        return _Token("html", "".join(pieces)[:-1])

    def skip(self, *kinds: str) -> _Token | None:
        if (token := self.next).kind not in kinds:
            return None
        self.line, self.next = self.scanner.line, self._read()
        return token

    def take(self, what: str, *kinds: str) -> _Token:
        if (token := self.skip(*kinds)) is None:
            raise self.scanner.error(f"expected {what}, not {brief(self.next.text) if self.next.kind else 'the end'}")
        return token

    def value(self, what: str = "a name") -> _Token:
        token = self.take(what, "text", "html")
        while self.skip("+"):
            token = token._replace(text=token.text + self.take("text after +", "text").text)
            if len(token.text) > 64 * MAX_TEXT_BYTES:
                raise self.scanner.error(f"text that is joined by + is longer than {64 * MAX_TEXT_BYTES:,} characters")
        return token


class _Scope(NamedTuple):
    """A graph or a subgraph."""

    node: Attributes  # the defaults
    edge: Attributes
    members: dict[str, None]
    depth: int


class _Graph:
    def __init__(self, source: Source, options: Options, tokens: _Tokens) -> None:
        self._source, self._options, self._tokens = source, options, tokens
        self._is_strict = bool(tokens.skip("strict"))
        self._is_directed = tokens.take("`graph` or `digraph`", "graph", "digraph").kind == "digraph"
        self._draft = Mentions(source, options, tokens.line)
        self._fields: Attributes = {}
        self._strict_edges: dict[tuple[str, str], tuple[Attributes, int]] = {}  # a repeat adds to the first
        self._copies = self._statements = 0

    def read(self) -> Record:
        id = None if self._tokens.next.kind == "{" else self._shown(self._tokens.value(), escapes=False)
        self._body(_Scope({}, {}, {}, 0))
        for name, (own, _) in self._draft.mentioned.items():
            self._fit_label(own, name, "vertex")
        for (u, v), (own, line) in self._strict_edges.items():
            self._draft.add_edge(u, v, self._fit_label(own, "", "edge"), line)
        return self._draft.finish(None if id in _STOCK_IDS else id, self._fields, self._is_directed)

    def _body(self, scope: _Scope) -> None:
        tokens = self._tokens
        tokens.take("{", "{")
        while not tokens.skip("}"):
            self._statements += 1
            if self._statements > _MOST_STATEMENTS:
                raise tokens.scanner.error(f"the graph has too many statements: the limit is {_MOST_STATEMENTS:,}")
            if owner := tokens.skip("graph", "node", "edge"):
                given = self._attributes({} if owner.kind == "graph" else getattr(scope, owner.kind))
                self._add_fields(given if owner.kind == "graph" and not scope.depth else {})
            elif not tokens.skip(";", ","):
                self._statement(scope)
                tokens.skip(";")

    def _add_fields(self, given: Attributes) -> None:
        for name, text in given.items():
            if sum(len(key) + len(value) for key, value in [*self._fields.items(), (name, text)]) < _MOST_FIELD_TEXT:
                self._fields |= {name: text} if name and text else {}
            else:
                message = f"the graph's attribute {brief(name)} is left out, as its fields would be too long"
                self._options.notice("fields left out", self._source.error(self._tokens.line, message))

    def _statement(self, scope: _Scope) -> None:
        tokens = self._tokens
        first = tokens.value() if tokens.next.kind in ("text", "html") else None
        if first and tokens.skip("="):
            value = self._value(first.text)
            self._add_fields({} if scope.depth else {first.text: value})
            return
        ends = [self._end(scope, first)]
        while arrow := tokens.skip("->", "--"):
            if (arrow.kind == "->") != self._is_directed:
                raise tokens.scanner.error(f"{arrow.kind} cannot stand in a {'di' * self._is_directed}graph")
            ends.append(self._end(scope))
            self._count(len(ends[-1]) if len(ends) > 2 else 0)
        line, own = tokens.line, self._attributes(dict(scope.edge) if len(ends) > 1 else {})
        if len(ends) == 1 and first:
            for name in ends[0]:
                self._draft.mention(name, line, own, may_change=True)
        for tails, heads in pairwise(ends):
            self._count((len(tails) * len(heads) - (len(ends) == 2)) * (1 + len(own)))
            for (u, tail_port), (v, head_port) in product(tails.items(), heads.items()):
                ports = {name: port for name, port in (("tailport", tail_port), ("headport", head_port)) if port}
                self._add_edge(u, v, own | ports, line)

    def _count(self, copies: int) -> None:
        self._copies += max(copies, 0)
        with self._source.at(self._tokens.line):
            check_limit(self._copies, _MOST_COPIES, "edges and attributes from chains and subgraphs")

    def _add_edge(self, u: str, v: str, own: Attributes, line: int) -> None:
        if not self._is_strict:
            self._draft.add_edge(u, v, self._fit_label(own, "", "edge"), line)
            return
        texts, pair = self._draft.texts, (v, u) if not self._is_directed and (v, u) in self._strict_edges else (u, v)
        known, _ = self._strict_edges.setdefault((texts[pair[0]], texts[pair[1]]), ({}, line))
        texts.size += 16 * len(own.keys() - known.keys())
        known.update((texts[name], texts[value]) for name, value in own.items())
        with self._source.at(line):
            texts.check()
            check_limit(len(self._strict_edges), MAX_LISTED_EDGES, "edges listed for a graph")

    def _end(self, scope: _Scope, first: _Token | None = None) -> dict[str, str | None]:
        """The vertices on one side of an arrow, with their ports."""
        tokens, found = self._tokens, dict[str, str | None]()
        if first is None and tokens.next.kind in ("subgraph", "{"):
            return dict(self._subgraph(scope))
        while True:
            name, ports = (first or tokens.value("a vertex, or }")).text, list[str]()
            while len(ports) < 2 and tokens.skip(":"):
                ports.append(tokens.value("a port").text)
            if name not in self._draft.mentioned:
                self._draft.mention(name, tokens.line, scope.node)
            found[name], scope.members[name], first = ":".join(ports), None, None
            if not (tokens.skip(",") and tokens.next.kind in ("text", "html")):
                return found

    def _subgraph(self, outer: _Scope) -> dict[str, None]:
        tokens = self._tokens
        name = tokens.value().text if tokens.skip("subgraph") and tokens.next.kind != "{" else ""
        if outer.depth == DEEPEST:
            raise tokens.scanner.error(f"the subgraphs are nested more than {DEEPEST} levels deep")
        cluster = {"cluster": name} if name.startswith("cluster") else {}
        self._body(scope := _Scope(cluster | outer.node, dict(outer.edge), {}, outer.depth + 1))
        outer.members.update(scope.members)
        return scope.members

    def _attributes(self, known: Attributes) -> Attributes:
        """Adds those in brackets."""
        tokens = self._tokens
        while tokens.skip("["):
            while not tokens.skip("]"):
                if tokens.skip(",", ";"):
                    continue
                name = tokens.value("an attribute, or ]").text
                known[name] = self._value(name) if tokens.skip("=") else "true"
                with self._source.at(tokens.line):
                    check_limit(len(known), _MOST_ATTRIBUTES, "attributes in a statement")
        return known

    def _value(self, name: str) -> str:
        token = self._tokens.value("a value")
        return self._shown(token) if name.endswith("label") else token.text

    @staticmethod
    def _shown(token: _Token, escapes: bool = True) -> str:
        """\\N, the vertex's name, is left for later."""
        text = token.text
        if token.kind == "html":
            text = _TAG.sub(lambda tag: {"br": "\n", "/tr": "\n", "/td": " ", "sub": " "}.get(tag[1].lower(), ""), text)
        elif escapes:
            text = _ESCAPE.sub(lambda each: "\n" if each[1] in "nlr" else each[0 if each[1] == "N" else 1], text)
        return unescaped(text).strip()

    def _fit_label(self, own: Attributes, name: str, kind: str) -> Attributes:
        """A compiler puts a whole block of code there. A checksum keeps those apart that start alike."""
        if (label := own.get("label")) == "\\N":  # which Graphviz gives every vertex
            del own["label"]
        elif label:
            own["label"] = label = label.replace("\\N", name[:MAX_TEXT_BYTES], 4)
            if len(data := label.encode()) > MAX_TEXT_BYTES:
                start = data[: MAX_TEXT_BYTES - 12].decode(errors="ignore")
                own.update(label=f"{start}...{zlib.crc32(data):08x}", whole_label=label)
                message = f"{kind} labels are cut to {MAX_TEXT_BYTES:,} bytes; the attribute `whole_label` has the rest"
                self._options.notice(f"long {kind} labels", f"{self._source.name}: {message}")
        return own
