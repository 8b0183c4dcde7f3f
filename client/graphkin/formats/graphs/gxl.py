"""GXL, as the IAM and GEDLIB collections write it. Their types are unreliable, so the text of a value decides."""

from collections.abc import Iterator

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.markup import elements, one_direction, required
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source

_PARENT = {"graph": "gxl", "node": "graph", "edge": "graph"}
_OF_THE_FORMAT = {"id", "edgeids", "edgemode", "hypergraph", "role"}


def parse(source: Source, options: Options) -> Iterator[Record]:
    held: dict[str, Attributes] = {owner: {} for owner in _PARENT}  # of the elements that are open
    draft, is_directed, directions = Draft(source, options, 1), True, set[bool]()
    values: list[str] = []
    open_attrs = 0
    for element in elements(source, "gxl"):
        name, given, text = element.name, element.attributes, element.text
        if name == "attr":
            open_attrs += 1 if text is None else -1
            if not open_attrs and element.parent in held:
                value = " ".join(values) or text or ""
                held[element.parent][required(source, element, "name").strip()] = value
            if not open_attrs:
                values = []
        elif open_attrs and name not in _PARENT:
            values += [text] if text and len(values) < 10_000 else []
        elif name == "rel" or open_attrs or _PARENT.get(name, element.parent) != element.parent:
            raise source.error(element.line, f"<{name}> in <{element.parent}> has no counterpart in a plain graph")
        elif text is None and name in held:
            held[name] = {}
            if name == "graph":
                draft, directions = Draft(source, options, element.line, is_text=True), set()
                is_directed = "undirected" not in given.get("edgemode", "").lower()
        elif name == "node":
            draft.add_vertex(required(source, element, "id"), held[name], element.line)
        elif name == "edge":
            directions.add(given["isdirected"].strip().lower() == "true" if "isdirected" in given else is_directed)
            draft.add_edge(required(source, element, "from"), required(source, element, "to"), held[name], element.line)
        elif name == "graph":
            fields = {key: value for key, value in given.items() if key not in _OF_THE_FORMAT and "xmlns" not in key}
            says = one_direction(source, element.line, directions, is_directed, options.directed)
            yield draft.finish(given.get("id", "").strip(), fields | held[name], says)
