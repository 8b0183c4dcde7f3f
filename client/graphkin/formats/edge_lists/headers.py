"""The names that programs give to the two ends of an edge."""

import re

_CERTAIN = (("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("start", "end"), ("head", "tail"))
_LIKELY = (
    *(("caller", "callee"), ("parent", "child"), ("pre", "post"), ("subject", "object"), ("citing", "cited")),
    *(("origin", "destination"), ("origin", "dest"), ("source", "destination"), ("source", "sink"), ("src", "tgt")),
    *(("sender", "receiver"), ("sender", "recipient"), ("tf", "target"), ("regulator", "target"), ("ego", "alter")),
)
_LETTERS = (["u", "v"], ["i", "j"])
_SIDES = {"source": ["target"], "from": ["to"], "src": ["dst", "dest", "tgt"], "start": ["end"], "1": ["2"], "a": ["b"]}
_THINGS = "node|vertex|protein|gene|interactor|participant|id|item|entity|user|drug|symbol|name|person|author|var|v"
_WORD = re.compile(rf"(?i:{_THINGS})(?=[ab]$)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")
_NO_VERTICES = {"time", "date", "year", "day", "pos", "position", "line", "lat", "lon", "lng", "x", "y"}


def certain_ends(names: list[str]) -> tuple[int, int] | None:
    return _exact(names, _CERTAIN)


def likely_ends(names: list[str]) -> tuple[int, int] | None:
    """Also the first two that differ only by their side: `FromNodeId` and `ToNodeId`, or `Gene A` and `Gene B`."""
    if found := _exact(names, _CERTAIN + _LIKELY):
        return found
    words = [tuple(map(str.lower, _WORD.findall(name[:200]))) for name in names[:200]]
    for at, own in enumerate(words):
        is_thing = any(re.fullmatch(_THINGS, word) for word in own)
        for place, side in enumerate(own if _NO_VERTICES.isdisjoint(own) else ()):
            for other in _SIDES.get(side, ()) if len(side) > 1 or is_thing else ():
                if (twin := (*own[:place], other, *own[place + 1 :])) in words:
                    return at, words.index(twin)
    return (0, 1) if [name.lower() for name in names[:2]] in _LETTERS else None


def _exact(names: list[str], pairs: tuple[tuple[str, str], ...]) -> tuple[int, int] | None:
    lowered = [name.lower() for name in names]
    return next(((lowered.index(u), lowered.index(v)) for u, v in pairs if u in lowered and v in lowered), None)
