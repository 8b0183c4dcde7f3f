"""SMARTS files: on each line a pattern and, after white space, perhaps its name."""

from collections.abc import Iterator

from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.chem.smarts import pack_smarts


def parse(source: Source, options: Options) -> Iterator[Record]:
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if text and not text.startswith("#"):
            pattern, *name = text.split(maxsplit=1)
            with source.at(line):
                structure = pack_smarts(pattern)
            yield Record(line, "".join(name), structure)
