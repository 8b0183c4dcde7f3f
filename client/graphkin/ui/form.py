"""What a call says: the page's fields, each as the text that was typed."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief
from graphkin_engine.model.search import DEFAULT_TIMEOUT, SEARCHES, Search

MAX_UPLOAD_BYTES = 8 << 20
_LONGEST_TIMEOUT = 3600
# What each search is asked for, so that its hits can be drawn.
_FOR_DRAWING: dict[str, dict[str, Any]] = {
    "ged": {"edits": True},
    "subgraph": {"matches": "all", "max_matches": 1},
    "superimposed": {"mapping": True},
    "kernel": {},
}


@dataclass(frozen=True)
class Form:
    """A field that is not given is empty. A checkbox is empty, or "on"."""

    collection: str = ""
    after: str = ""  # the id before a page of graphs

    kind: str = ""  # of the query
    text: str = ""  # a SMILES, a SMARTS, an edge list, or the id of a stored graph
    pattern: str = ""
    file_name: str = ""
    file_data: str = ""  # in base64
    file_format: str = ""
    file_graph: str = ""  # which of them, from 1
    vertex_label: str = ""
    edge_label: str = ""

    search: str = ""
    within: str = ""
    k: str = ""
    where: str = ""
    timeout: str = ""
    allow_partial: str = ""
    max_matches: str = ""
    induced: str = ""
    stereo: str = ""
    kernel: str = ""
    normalize: str = ""

    answer: str = ""  # its token
    page: str = ""  # of its hits, from 1
    format: str = ""  # of a download

    @classmethod
    def of(cls, given: object) -> Self:
        if not isinstance(given, dict):
            raise InvalidInput("the body of a call must be a JSON object")
        known = {field.name for field in fields(cls)}
        for name, value in given.items():
            if name not in known:
                raise InvalidInput(f"there is no field {brief(name)}")
            if not isinstance(value, str):
                raise InvalidInput(f"the field {name} must be text, not {brief(value)}")
        return cls(**given)

    def is_on(self, name: str) -> bool:
        if (text := getattr(self, name)) not in ("", "on"):
            raise InvalidInput(f"{name} must be 'on' or empty, not {brief(text)}")
        return bool(text)

    def count(self, name: str, what: str) -> int | None:
        if not (text := getattr(self, name).strip()):
            return None
        if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text)):
            raise InvalidInput(f"{what} must be a whole number from 1 to 999999999, not {brief(text)}")
        return int(text)

    def _amount(self, name: str, what: str) -> float | None:
        if not (text := getattr(self, name).strip()):
            return None
        try:
            if 0 <= (number := float(text)) < math.inf:
                return number
        except ValueError:
            pass
        raise InvalidInput(f"{what} must be a number from 0 up, such as 2 or 0.5, not {brief(text)}")

    @property
    def method(self) -> type[Search]:
        if self.search not in _FOR_DRAWING:
            raise InvalidInput(f"there is no search {brief(self.search)}: choose from {', '.join(_FOR_DRAWING)}")
        return SEARCHES[self.search]

    def options(self) -> dict[str, Any]:
        """The keywords of the search's method."""
        if self.kind == "smarts" and not self.method.takes_wildcards:
            raise InvalidInput("a SMARTS is a pattern, which only subgraph and superimposed take")
        timeout = self._amount("timeout", "the timeout")
        if timeout is not None and timeout > _LONGEST_TIMEOUT:
            raise InvalidInput(f"the timeout can be at most {_LONGEST_TIMEOUT:,} seconds")
        given: dict[str, Any] = {
            "within": self._amount("within", "the greatest distance"),
            "k": self.count("k", "k, the number of the nearest,"),
            "max_matches": self.count("max_matches", "the number of matches in each graph"),
            "where": self.where.strip() or None,
            "kernel": self.kernel or None,
            "timeout": DEFAULT_TIMEOUT if timeout is None else timeout,
        } | {name: self.is_on(name) or None for name in ("allow_partial", "induced", "stereo", "normalize")}
        options = {name: value for name, value in given.items() if value is not None}
        own = {field.name for field in fields(self.method)}
        if foreign := sorted(options.keys() - (own - {"within", "k"} if self.search == "subgraph" else own)):
            raise InvalidInput(f"{self.search} does not take {' or '.join(foreign)}")
        is_many = options.get("max_matches", 1) > 1  # symmetric ones would look alike
        return _FOR_DRAWING[self.search] | options | ({"unique": True} if is_many else {})
