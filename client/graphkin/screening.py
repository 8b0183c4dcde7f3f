"""Which of many patterns each graph has."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from graphkin.alerts import Alert, read_alerts
from graphkin.result import field_of
from graphkin.text import counted
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.filters import Where
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import MAX_DRAWN_QUERIES, bounded, brief, label_text
from graphkin_engine.model.search import DEFAULT_TIMEOUT, Subgraph, check_query

if TYPE_CHECKING:
    from graphkin.api import Collection

Patterns = Mapping[str, str | Graph] | Iterable[str | Graph] | str | os.PathLike[str]


class BadPattern(NamedTuple):
    """A pattern that a screen could not use. Its `line` is that of a file, or its place in a list, from 1.

    >>> mols = graphkin.open().create("mols")
    >>> mols.screen(["C=O", "C("]).bad
    [BadPattern(line=2, name='C(', cause="'C(' is not valid SMARTS: it ends too early, at position 3")]
    """

    line: int
    name: str
    cause: str


class Screening:
    """The outcome of `Collection.screen`.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CC=O", "OCC=O", "CCN"])
    >>> screening = mols.screen({"alcohol": "[OX2H]", "aldehyde": "[CH]=O"})
    >>> screening.hits
    {'alcohol': ['CCO', 'OCC=O'], 'aldehyde': ['CC=O', 'OCC=O']}
    >>> screening.flagged["OCC=O"], screening.complete
    (['alcohol', 'aldehyde'], True)
    """

    def __init__(self, collection: "Collection", everyone: list[str], missing: str | None) -> None:
        self.hits: dict[str, list[str]] = {}  # by the name of each pattern that ran, the ids of the graphs with it
        self.bad: list[BadPattern] = []
        self.incomplete: dict[str, str] = {}  # by name, why a pattern may have further hits, as `Result.reason` says
        self._collection, self._everyone, self._missing = collection, everyone, missing

    @property
    def flagged(self) -> dict[str, list[str]]:
        """By id, the names of the patterns of each graph that has any."""
        names: dict[str, list[str]] = {}
        for name, ids in self.hits.items():
            for id in ids:
                names.setdefault(id, []).append(name)
        return dict(sorted(names.items()))

    @property
    def complete(self) -> bool:
        """Whether every pattern was searched for, in every graph."""
        return not (self.bad or self.incomplete or self._missing)

    def clean(self, *, allow_incomplete: bool = False) -> list[str]:
        """The ids of the graphs that have none of the patterns.

        Unless the screening is `complete` that is not proved, and it takes `allow_incomplete` to get them.

        >>> screening.clean()
        ['CCN']
        """
        if not (self.complete or allow_incomplete):
            raise InvalidInput(
                f"no graph is proved clean, since {' and '.join(self._shortfalls())}: see `bad` and `incomplete`, or "
                "take the graphs without a hit by allow_incomplete=True"
            )
        flagged = set().union(*self.hits.values())
        return [id for id in self._everyone if id not in flagged]

    def _shortfalls(self) -> Iterator[str]:
        if self.bad:
            yield f"{counted(len(self.bad), 'pattern')} could not be used"
        if self.incomplete:
            yield f"the search for {counted(len(self.incomplete), 'pattern')} was cut short"
        if self._missing:
            yield self._missing

    def to_pandas(self, fields: Iterable[str] = ()) -> Any:
        """A row for each graph, by id: these metadata fields or "smiles", and whether it has each pattern.

        Where the search for a pattern was cut short, a graph without a hit has NA.

        >>> screening.to_pandas().loc["CC=O"].to_dict()
        {'alcohol': False, 'aldehyde': True}
        """
        try:
            import pandas
        except ImportError:
            raise Unsupported("to_pandas needs pandas: pip install pandas") from None
        index = pandas.Index(sorted(set(self._everyone).union(*self.hits.values())), object, name="id")
        names = [fields] if isinstance(fields, str) else list(fields)
        graphs = self._collection.get_many(index.tolist()) if names else {}
        columns: dict[str, Any] = {
            f"{name}_" if name in self.hits else name: [field_of(graphs.get(id), name) for id in index]
            for name in names
        }
        for name, ids in self.hits.items():
            has = pandas.Series(False, index)
            has.iloc[index.get_indexer(ids)] = True
            columns[name] = has.astype("boolean").where(has) if name in self.incomplete else has
        frame = pandas.DataFrame(columns, index)
        frame.attrs.update(complete=self.complete)
        return frame

    def __repr__(self) -> str:
        flagged = len(set().union(*self.hits.values()))
        found = f"{flagged:,} of {counted(len(self._everyone), 'graph')} flagged"
        state = f"incomplete: {'; '.join(self._shortfalls())}" if not self.complete else "complete"
        return f"<Screening: {found} by {counted(len(self.hits), 'pattern')}, {state}>"


def screen(
    collection: "Collection",
    patterns: Patterns,
    *,
    stereo: bool = False,
    where: Where | None = None,
    plan: str = "auto",
    timeout: float | None = DEFAULT_TIMEOUT,
    allow_partial: bool = False,
) -> Screening:
    """Search for each of many patterns: SMARTS or graphs, in a list, by name in a mapping, or in a file.

    A pattern that is bad is reported, and the rest run. The options are those of `subgraph`.
    """
    options: dict[str, Any] = {"where": where, "plan": plan, "timeout": timeout, "allow_partial": allow_partial}
    Subgraph(stereo=stereo, **options)  # refuse bad options before anything is read
    return run_screen(collection, *usable(alerts_of(patterns)), stereo, options)


def alerts_of(patterns: Patterns, encoding: str | None = None) -> list[Alert]:
    if isinstance(patterns, str | os.PathLike):
        if isinstance(patterns, str) and patterns != "-" and not os.path.exists(patterns):
            raise InvalidInput(f"there is no file {brief(patterns)}; a single SMARTS goes in a list")
        return read_alerts(Path(patterns), encoding)
    if hasattr(patterns, "columns"):
        raise InvalidInput("patterns cannot be a whole frame: pass dict(zip(frame['name'], frame['smarts']))")
    if isinstance(patterns, Mapping) or isinstance(getattr(patterns, "index", None), Iterable):  # or a pandas Series
        named = [(label_text(name, "a pattern's name"), each) for name, each in patterns.items()]  # type: ignore[attr-defined]
    else:
        named = [("", each) for each in bounded(patterns, "patterns", MAX_DRAWN_QUERIES)]
    return [Alert(line, name, each) for line, (name, each) in enumerate(named, 1)]


def usable(alerts: list[Alert]) -> tuple[list[Alert], list[BadPattern]]:
    """Those that can be searched for, each with a graph and a name of its own; and the others."""
    if not alerts:
        raise InvalidInput("there is no pattern to screen for")
    good, bad, names, search = [], [], set[str](), Subgraph()
    for line, given, pattern, least in alerts:
        own = pattern if isinstance(pattern, str) else pattern.id if isinstance(pattern, Graph) else None
        name = given or own or f"pattern {line}"
        while name in names:
            name += f" (line {line})"
        names.add(name)
        try:
            query = pattern if isinstance(pattern, Graph) else _as_query(pattern)
            good.append(Alert(line, name, check_query(query, search), _as_count(least)))
        except (InvalidInput, Unsupported) as error:
            bad.append(BadPattern(line, name, str(error)))
    return good, bad


def _as_query(pattern: Any) -> Graph:
    return Graph.from_rdkit(pattern) if hasattr(pattern, "GetAtoms") else Graph.from_smarts(pattern)


def _as_count(least: int | str) -> int:
    if not (text := str(least)).isdecimal() or len(text) > 9:
        raise InvalidInput(f"the least number of matches must be a whole number, not {brief(least)}")
    return max(int(text), 1)


def run_screen(
    collection: "Collection", alerts: list[Alert], bad: list[BadPattern], stereo: bool, options: dict[str, Any]
) -> Screening:
    """The graphs are listed first, so that one which is added meanwhile is never called clean unseen."""
    version = collection.describe().version
    everyone = collection.subgraph(Graph(), **options | {"timeout": None})
    found = {}
    for least in sorted({int(alert.least) for alert in alerts}):
        some = [alert for alert in alerts if alert.least == least]
        counting: dict[str, Any] = {"max_matches": least, "unique": True} if least > 1 else {}
        results = collection._each([alert.pattern for alert in some], Subgraph(stereo=stereo, **counting, **options))
        for alert, result in zip(some, results, strict=True):
            found[alert.name] = [hit.id for hit in result if hit.count == least] if counting else result.ids, result
    missing = None if everyone.complete else "a part of the collection could not be listed"
    if not missing and collection.describe().version != version:
        missing = "the collection was written to meanwhile"
    screening = Screening(collection, everyone.ids, missing)
    screening.bad = bad
    for alert in alerts:
        screening.hits[alert.name], result = found[alert.name]
        if result.reason:
            screening.incomplete[alert.name] = result.reason
    return screening
