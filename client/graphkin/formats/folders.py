"""Which files of a folder are read, and the classes that the lists of the IAM collections give them."""

import logging
import os
from contextlib import closing, suppress
from itertools import filterfalse
from pathlib import Path

from graphkin.formats.detect import can_be_told, format_named
from graphkin.formats.graphs import tudataset
from graphkin.formats.text.markup import elements, root_name
from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source, plain_name
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import brief, check_limit

_UNTELLING_SUFFIXES = {".txt", ".xml", ".graph", ".lg", ".data", ".dat", ".tab"}
_OF_MANY_USES = {".xml", ".xlsx", ".xlsm", ".parquet", ".net", ".gml", ".dot", ".col", ".gr"}  # these have to show it
_MOST_LISTED = 2_000_000
_log = logging.getLogger("graphkin")


class Folder:
    """At any depth, in the order of their names. A TUDataset is its file of edges."""

    def __init__(self, path: Path, format: str | None, options: Options) -> None:
        self.files: list[Path] = []
        self.classes: dict[Path, str] = {}
        self._format, self._options = format, options
        if not path.is_dir():
            self._take_listed(path)
            return
        listed = [each for each in sorted(path.rglob("*")) if each.is_file() and not _is_hidden(each.relative_to(path))]
        sets, passed = list(filter(tudataset.is_adjacency, listed)), list[Path]()
        for file in listed:
            if file in sets or any(tudataset.is_part(file, each) for each in sets):
                self.files += [file] * (file in sets)
            elif is_class_list(file):
                self.classes |= _classes(file, options)
            else:
                (self.files if self._is_wanted(file) else passed).append(file)
        if not self.files:
            raise InvalidInput(f"the folder {path} holds no file of graphs")
        if passed:
            _log.warning("%s: %d other files were passed over, such as %s", path, len(passed), passed[0].name)

    def _take_listed(self, path: Path) -> None:
        self.classes = _classes(path, self._options)
        self.files = list(self.classes)
        if not self.files:
            raise InvalidInput(f"{path} lists no file")
        for file in filterfalse(os.path.isfile, self.files):
            raise InvalidInput(f"{path} lists {brief(file.name)}, which is not beside it")

    def _is_wanted(self, file: Path) -> bool:
        suffix = plain_name(file).suffix.lower()
        named = format_named(suffix)
        if file.name.upper().startswith(("README", "LICENSE", "LICENCE")) or self._format == "tudataset":
            return False
        if isinstance(table := self._options.vertex_table, Path) and table.exists() and table.samefile(file):
            return False
        if self._format:
            return named in (None, self._format) or (named == "csv" and self._format in ("edges", "matrix"))
        if suffix in _OF_MANY_USES:
            with closing(Source(file, self._options.encoding, self._options.sheet)) as source:
                return can_be_told(source, self._options)
        return bool(named) or suffix in _UNTELLING_SUFFIXES


def _is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) for part in path.parts)


def is_class_list(path: Path) -> bool:
    """IAM's .cxl, or GEDLIB's .xml."""
    if plain_name(path).suffix.lower() in (".cxl", ".xml") and path.is_file():
        with suppress(InvalidInput, Unsupported), closing(Source(path)) as source:
            return root_name(source.head()) == "graphcollection"
    return False


def _classes(path: Path, options: Options) -> dict[Path, str]:
    """A list names the files beside it, and no others."""
    source, found = Source(path, options.encoding), dict[Path, str]()
    for element in elements(source, "graphcollection", is_flat=True):
        if element.text is None and (name := Path(element.attributes.get("file", "")).name):
            found[path.parent / name[:255]] = element.attributes.get("class", "")[:1024]
            with source.at(element.line):
                check_limit(len(found), _MOST_LISTED, "files in a list of classes")
    return found
