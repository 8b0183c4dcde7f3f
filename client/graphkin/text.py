"""Words and numbers for people, on a terminal or in a report."""

import html
import re
from itertools import count, filterfalse, islice

from graphkin_engine.model.edits import OPERATIONS
from graphkin_engine.model.mappings import Mappings
from graphkin_engine.model.result import Hit

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")

REASONS = {
    "deadline": "the deadline passed; a longer timeout may find more",
    "limit": "there are more hits than the limit, or more matches than can be counted",
    "unavailable": "part of the collection was unavailable",
}


def printable(text: str) -> str:
    """Control characters as escapes, so that text cannot steer a terminal or break a line."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def escaped(text: object, most: int = 200) -> str:
    shown = printable(str(text))
    return html.escape(shown if len(shown) <= most else shown[: most - 1] + "…")


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def number_text(number: float) -> str:
    return repr(number).removesuffix(".0")


def has_names(mappings: Mappings | None) -> bool:
    return mappings is not None and bool(mappings.names or mappings.own_names)


def mapping_text(mappings: Mappings, at: int = 0) -> str:
    """By name, and with - for a deleted vertex. If the query has no names, the images stand in its order."""
    images = {own: "-" if image is None else str(image) for own, image in mappings.named(at).items()}
    if mappings.own_names:
        return "; ".join(f"{own}: {image}" for own, image in images.items())
    return ("; " if any(" " in image for image in images.values()) else " ").join(images.values())


def inserted_vertices(hit: Hit) -> list[int]:
    """Of the stored graph. The edits number them in this order, after the query's vertices."""
    insertions = sum(edit.op == "insert_vertex" for edit in hit.edits or ())
    return list(islice(filterfalse(set(hit.mapping or ()).__contains__, count()), insertions))


def edit_texts(hit: Hit) -> list[str]:
    """A vertex goes by the query's name for it, else by the stored graph's, and else by its number in the edits."""
    if hit.mappings is None or not has_names(hit.mappings):
        return list(map(str, hit.edits or ()))
    own, stored, taken = hit.mappings.own_names, hit.mappings.names or {}, set(hit.mappings.own_names)
    names, stored_names = [], set(stored.values())
    for u, v in enumerate([*(hit.mapping or ()), *inserted_vertices(hit)]):
        name = own[u] if u < len(own) else None
        if name is None:
            name = str(u) if v is None else stored.get(v, str(u))
            while name in taken or (v not in stored and name in stored_names):  # it means another vertex
                name += "'"
        names.append(name)
    texts, new = [], iter(names[len(hit.mapping or ()) :])
    for edit in hit.edits or ():
        parts = [names[u or 0] for u in (edit.u, edit.v)[: OPERATIONS[edit.op]]]
        parts += [] if edit.label is None else [repr(edit.label)]
        parts += [] if edit.old_label is None else [f"old_label={edit.old_label!r}"]
        texts.append(f"{edit.op}({', '.join(parts)})" + (f" as {next(new)}" if edit.op == "insert_vertex" else ""))
    return texts
