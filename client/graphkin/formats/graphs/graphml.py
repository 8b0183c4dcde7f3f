"""GraphML, with yEd's labels and groups."""

from collections.abc import Iterator

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.graphs.keys import OWNERS, Keys
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.markup import Element, elements, one_direction, required
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import declared_number

_STOCK_ID = "G"  # what most programs call every graph
_OF_THE_FORMAT = {"id", "source", "target", "directed", "sourceport", "targetport", "xmlns"}
_DRAWN_LABELS = ("nodelabel", "edgelabel", "label.text")


def parse(source: Source, options: Options) -> Iterator[Record]:
    keys, key, is_drawing, stream = Keys(source), "", False, elements(source, "graphml")
    for element in stream:
        given = element.attributes
        if element.text is not None:
            if element.name == "default" and element.parent == "key":
                keys.set_default(element, key, element.text)
            continue
        _refuse_other_structure(source, element)
        if element.name == "key":
            key, owner = required(source, element, "id"), given.get("for", "all")
            is_drawn = "yfiles.type" in given or "y:attr.uri" in given  # such a key of yEd's gets no name
            name, is_drawing = "" if is_drawn else given.get("attr.name", key).strip(), is_drawing or is_drawn
            owners = () if not name else OWNERS if owner == "all" else (owner,)
            keys.declare(element, key, name, given.get("attr.type", ""), owners)
        elif element.name == "graph":
            yield _Graph(source, options, keys, element, is_drawing).read(stream)


class _Graph:
    """The members of a nested graph become vertices like the others."""

    def __init__(self, source: Source, options: Options, keys: Keys, start: Element, is_drawing: bool) -> None:
        self._source, self._options, self._keys, self._start = source, options, keys, start
        self._draft = Draft(source, options, start.line, names_labels=is_drawing)
        self._open: list[tuple[Element, Attributes]] = []  # graphs, nodes and edges
        self._default_directions: list[bool] = []  # of the graphs that are open
        self._directions: set[bool] = set()
        self._enter(start)

    def read(self, stream: Iterator[Element]) -> Record:
        (_, fields), (is_directed,) = self._open[0], self._default_directions
        for element in stream:
            if element.text is None:
                _refuse_other_structure(self._source, element)
                if element.name in OWNERS:
                    self._enter(element)
            elif element.name not in OWNERS:
                self._describe(element, element.text, self._open[-1][1])
            elif len(self._open) > 1:
                self._leave(*self._open.pop())
            else:
                break
        id, line = self._start.attributes.get("id"), self._start.line
        says = one_direction(self._source, line, self._directions, is_directed, self._options.directed)
        return self._draft.finish(None if id == _STOCK_ID else id, fields, says)

    def _enter(self, element: Element) -> None:
        own, given = dict(self._keys.defaults[element.name]), element.attributes
        if element.name == "graph":
            inherited = "directed" if any(self._default_directions[-1:]) else ""
            self._default_directions.append(given.get("edgedefault", inherited).strip().lower() == "directed")
        elif not given.keys() <= _OF_THE_FORMAT:  # as TinkerPop and Neo4j give labels
            stated = {name: text for name, text in given.items() if name not in _OF_THE_FORMAT}
            self._add_incidental(element.name, own, {k: v for k, v in stated.items() if not {".", ":"} & set(k)})
        if element.name == "node" and len(self._open) > 2:
            self._add_incidental("node", own, {"group": required(self._source, self._open[-2][0], "id")})
        self._open.append((element, own))

    def _add_incidental(self, owner: str, own: Attributes, more: Attributes) -> None:
        own.update(more)
        (self._draft.vertices if owner == "node" else self._draft.edges).incidental.update(more)

    def _describe(self, element: Element, text: str, own: Attributes) -> None:
        name, given, owner = element.name, element.attributes, self._open[-1][0].name
        if name == "data" and element.parent == owner:
            id = required(self._source, element, "key")
            key, value = self._keys.value(id, owner, text, id)
            if key and (text or not self._draft.vertices.names_labels):
                own[key] = value
        elif label := text if name in _DRAWN_LABELS else given.get("Text", "").strip() if name == "label" else "":
            own.setdefault("label", label)
        elif name == "geometry" and owner == "node":
            corner = {axis: declared_number(given[axis]) for axis in "xy" if axis in given and axis not in own}
            self._add_incidental(owner, own, corner)

    def _leave(self, element: Element, own: Attributes) -> None:
        source, given = self._source, element.attributes
        if element.name == "graph":
            self._default_directions.pop()
            message = "the vertices of a nested graph join the others, with the attribute `group`"
            self._options.notice("nested graph", source.error(element.line, message))
        elif element.name == "node":
            self._draft.add_vertex(required(source, element, "id"), own, element.line)
        else:
            stated = given.get("directed")
            self._directions.add(stated.strip().lower() in ("true", "1") if stated else self._default_directions[-1])
            ends = required(source, element, "source"), required(source, element, "target")
            self._draft.add_edge(*ends, own, element.line)


def _refuse_other_structure(source: Source, element: Element) -> None:
    name, parent = element.name, element.parent
    if name in ("hyperedge", "locator") or (name == "graph" and parent not in ("graphml", "node")):
        what = f"nested graph in <{parent}>" if name == "graph" else name
        raise source.error(element.line, f"a {what} has no counterpart in a plain graph")
    if name in ("node", "edge") and parent != "graph":
        raise source.error(element.line, f"<{name}> stands outside a <graph>")
