"""Cytoscape's SIF: on each line a vertex, a kind of interaction, and the vertices that it has so."""

from collections.abc import Iterator

from graphkin.formats.networks.mentions import Mentions
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.model.limits import brief


def parse(source: Source, options: Options) -> Iterator[Record]:
    """Where a file has tabs, names may have spaces."""
    delimiter = "\t" if any("\t" in line.strip() for line in source.head()) else None
    draft = Mentions(source, options, 1)
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if not text or text.startswith("# "):
            continue
        name, *rest = filter(None, map(str.strip, text.split("\t" if "\t" in text else delimiter)))
        if len(rest) == 1:
            hint = "--input-format edges reads pairs of vertices"
            raise source.error(line, f"expected a vertex, an interaction and other vertices, not {brief(text)}: {hint}")
        draft.mention(name, line)
        for other in rest[1:]:
            draft.link(name, other, {"label": rest[0]}, line)
    if draft.mentioned:
        yield draft.finish(None, {}, None)
