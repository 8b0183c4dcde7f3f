"""The attributes that GraphML and GEXF declare, with their types and defaults."""

from typing import Any, NamedTuple

from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.markup import Element
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import Spelled, declared_number
from graphkin_engine.model.limits import check_limit

OWNERS = ("graph", "node", "edge")
_NUMBERS = {"byte", "short", "int", "integer", "long", "biginteger", "float", "double", "bigdecimal"}
_LONGEST_KEYS = 1 << 24  # characters, where each key counts for 100 more
_MOST_DEFAULTS = 256  # as every element gets a copy of them


class _Key(NamedTuple):
    name: str
    type: str = ""
    owners: tuple[str, ...] = ()


class Keys:
    def __init__(self, source: Source) -> None:
        self._source, self._keys, self._size = source, dict[str, _Key](), 0
        self.defaults: dict[str, Attributes] = {owner: {} for owner in OWNERS}

    def declare(self, element: Element, id: str, name: str, type: str, owners: tuple[str, ...]) -> None:
        self._keys[id] = _Key(name.strip(), type.lower(), owners)
        self._grow(element, 100 + sum(map(len, element.attributes.values())))

    def set_default(self, element: Element, id: str, text: str) -> None:
        for owner in self.defaults.keys() & self._keys[id].owners:
            self.defaults[owner].update([self.value(id, owner, text, id)])
        self._grow(element, len(text))

    def _grow(self, element: Element, size: int) -> None:
        self._size += size
        with self._source.at(element.line):
            check_limit(self._size, _LONGEST_KEYS, "characters in the keys of a file")
            check_limit(max(map(len, self.defaults.values())), _MOST_DEFAULTS, "keys with a default")

    def value(self, id: str, owner: str, text: str, own_name: str) -> tuple[str, Any]:
        """With its name. One that nothing declares is text, under `own_name`."""
        name, type, _ = self._keys.get(id) or _Key(own_name)
        if type == "boolean" and owner != "graph" and text.lower() in ("true", "false", "1", "0"):
            return name, Spelled(text, int(text.lower() in ("true", "1")))
        if type in _NUMBERS:
            return name, declared_number(text) if text or owner == "graph" else None
        return name, text
