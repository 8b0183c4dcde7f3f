"""What the search commands share: their target, their queries, and how an answer is shown."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, make_dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from typer import Argument, Option

import graphkin
from graphkin import Graph, Result
from graphkin.cli.columns import Cells
from graphkin.cli.options import (
    CollectionName,
    Format,
    OutputFormat,
    Reading,
    is_directed,
    is_file_of_graphs,
    is_multigraph,
    open_target,
)
from graphkin.cli.output import note, print_rows, table_lines
from graphkin.cli.progress import reading_shown
from graphkin.formats.text.saving import saved
from graphkin.formats.text.source import plain_name
from graphkin.formats.writers import BY_SUFFIX
from graphkin.progress import progress
from graphkin.result import SHOWN, field_of
from graphkin.text import REASONS, counted
from graphkin_engine.model.graph import packed
from graphkin_engine.model.limits import brief
from graphkin_engine.model.result import Stats, sum_stats
from graphkin_engine.model.search import DEFAULT_TIMEOUT, Search

_MOST_REPORTED = 100  # queries
_DROPPED = {"a charge": r"\[[^\]]*[-+](?!0)", "an isotope": r"\[0*[1-9]", "a *": r"\*"}  # as a SMILES has them

# Is told how to read the queries, and whether the collection is directed and has multigraphs.
Before = Callable[[Reading, bool, bool], None]


@dataclass
class Looking:
    """Where to search, and how."""

    target: Annotated[
        str, Argument(metavar="TARGET", help="A database folder, grpc://HOST:PORT, or a file or folder of graphs.")
    ]
    collection: CollectionName = "default"
    format: OutputFormat = Format.table
    where: Annotated[str | None, Option(help="Only graphs whose metadata passes, as in 'mass < 300'.")] = None
    plan: Annotated[str, Option(help="auto, scan, or the search's own method.")] = "auto"
    timeout: Annotated[float, Option(help="Seconds for each query; inf for no deadline.")] = DEFAULT_TIMEOUT
    allow_partial: Annotated[bool, Option("--allow-partial", help="Go on where a shard is out of reach.")] = False
    threads: Annotated[int | None, Option(help="Threads for a search in this process.  [default: all cores]")] = None

    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("where", "plan", "timeout", "allow_partial")}

    @contextmanager
    def opened(self, reading: Reading, before: Before = lambda *_: None) -> Iterator[graphkin.Collection]:
        """`before` is called before the slow work of loading a file."""
        if is_file_of_graphs(self.target):
            directed, graphs = is_directed(reader := reading.for_target().read(Path(self.target)))
            multigraph, graphs = is_multigraph(graphs)
            before(reading.beside_target(), directed, multigraph)
            with graphkin.open(threads=self.threads) as database:
                collection = database.create(self.collection, directed=directed, multigraph=multigraph)
                with reading_shown([reader], graphs) as shown:
                    collection.upsert(shown)
                yield collection
            return
        with open_target(self.target, self.threads) as database:
            if self.collection not in (names := list(database)):
                others = f"choose with -c from {', '.join(map(brief, names))}" if names else "the database is empty"
                raise graphkin.NotFound(f"there is no collection named {brief(self.collection)}: {others}")
            info = (collection := database[self.collection]).describe()
            before(reading, info.directed, info.multigraph)
            yield collection


@dataclass
class Asking(Looking):
    """What every search command takes."""

    query: Annotated[
        Path | None, Argument(metavar="QUERY", help="A file or folder of graphs, or - for standard input.")
    ] = None
    smiles: Annotated[list[str] | None, Option(help="A molecule as the query. May be repeated.")] = None
    smarts: Annotated[list[str] | None, Option(help="A pattern as the query of subgraph or superimposed.")] = None
    limit: Annotated[int | None, Option(help="The most hits for each query.")] = None

    def options(self) -> dict[str, Any]:
        return {**super().options(), "limit": self.limit}

    @contextmanager
    def with_queries(self, reading: Reading) -> Iterator[tuple[graphkin.Collection, list[Graph]]]:
        if (self.query is None) == (not self.smiles and not self.smarts):
            raise graphkin.InvalidInput("give either a QUERY file or --smiles or --smarts")
        if self.target == str(self.query) == "-":
            raise graphkin.InvalidInput("standard input can be the TARGET or the QUERY, but not both")
        queries = [reading.molecule(smiles, smiles[:200] or "query") for smiles in self.smiles or ()]
        queries += [Graph.from_smarts(smarts, id=smarts[:200]) for smarts in self.smarts or ()]

        def read(reading: Reading, directed: bool, multigraph: bool) -> None:
            queries.extend(reading.read(self.query, directed, multigraph) if self.query else ())
            if not queries:
                raise graphkin.InvalidInput(f"{self.query} holds no graph")

        with self.opened(reading, read) as graphs:
            yield graphs, queries


@dataclass
class Showing:
    """What to show of an answer."""

    show: Annotated[str, Option(metavar="FIELD,...", help="Columns for these metadata fields, or smiles.")] = ""
    explain: Annotated[bool, Option("--explain", help="Show the plan, and each stage's candidates and time.")] = False
    report: Annotated[Path | None, Option(metavar="HTML", help="Write a page that draws the query and hits.")] = None
    report_hits: Annotated[int, Option(min=1, max=10_000, help="How many hits of each query the page draws.")] = SHOWN
    save: Annotated[Path | None, Option(metavar="FILE", help="Write the hits with their fields, as in hits.sdf.")] = (
        None
    )


def flags_of(kind: type[Search]) -> type:
    """A group of flags for those of a search's options that are annotated with their help."""

    def flag(name: str, value: Any, help: str) -> Any:
        for choices in (get_args(each) for each in get_args(value) if get_origin(each) is Literal):
            value = StrEnum(name, [(choice.upper(), choice) for choice in choices]) | None  # type: ignore[operator]
        return Annotated[value, Option(f"--{name.replace('_', '-')}", help=help)]

    listed = [field for field in fields(kind) if get_origin(field.type) is Annotated]
    return make_dataclass(
        "Flags", [(each.name, flag(each.name, *get_args(each.type)), each.default) for each in listed]
    )


def run(
    asking: Asking,
    showing: Showing,
    reading: Reading,
    search: Search,
    columns: Sequence[str],
    cells: Cells,
) -> None:
    """Print the rows of each hit: the query, the graph, and then one of its `cells` under `columns`."""
    shown = [name.strip() for name in showing.show.split(",") if name.strip()]
    shortfalls, sections, stats, hits, unseen = list[str](), list[str](), Stats(), 0, set(shown)
    results: list[Result] = []
    if reading.as_query and not search.takes_wildcards:
        raise graphkin.InvalidInput("--as-query makes a pattern, which only subgraph and superimposed take")
    if showing.save and plain_name(showing.save).suffix.lower() not in BY_SUFFIX:
        raise graphkin.InvalidInput(f"the file of --save must end in one of {', '.join(BY_SUFFIX)}")

    def rows(graphs: graphkin.Collection, queries: list[Graph]) -> Iterator[Sequence[object]]:
        nonlocal hits, stats
        with progress("Searching", len(queries)) as update:
            for query, result in zip(queries, graphs._each(queries, search), strict=True):
                hits += len(result)
                results.extend([result] if showing.save else [])
                stats = sum_stats([stats, result.stats]) if showing.explain else stats
                if result.reason is not None:
                    shortfalls.append(f"incomplete: query {query.id}: {REASONS.get(result.reason, result.reason)}")
                if showing.report and len(sections) < _MOST_REPORTED:
                    sections.append(result._section(showing.report_hits))
                for hit, values in zip(result, _fields(graphs, result, shown), strict=True):
                    unseen.difference_update(
                        name for name, value in zip(shown, values, strict=True) if value is not None
                    )
                    yield from ((query.id, hit.id, *row, *values) for row in cells(hit))
                update(advance=1)

    with asking.with_queries(reading) as (graphs, queries):
        _tell_dropped(queries, search)
        is_table = asking.format is Format.table
        if is_table and "smiles" not in shown and any(each.smiles for each in graphs.page(size=1).graphs):
            shown.insert(0, "smiles")
        own = ("query", "graph", *columns)
        header = (*own, *(f"{name}_" if name in own else name for name in shown))
        print_rows(asking.format, header, rows(graphs, queries))
        if showing.save:
            written = graphkin.write(showing.save, results[0] if len(results) == 1 else results)
            note(f"Wrote {counted(written, 'hit')} to {showing.save}")
    if is_table:
        note(f"{counted(hits, 'hit')} for {counted(len(queries), 'query', 'queries')}")
    for name in sorted(unseen) if hits else ():
        note(f"no hit has the field {brief(name)}")
    if showing.explain:
        _explain(stats, len(queries))
    if showing.report:
        _write_report(showing.report, sections, len(queries))
    end(shortfalls)


def _tell_dropped(queries: Sequence[Graph], search: Search) -> None:
    """A plain molecule is its elements and bonds, which is seldom what was meant by one that says more."""
    if getattr(search, "kernel", None) in ("morgan", "identity"):
        return
    plain = [query for query in queries if query.smiles and not packed(query).has_wildcards]
    found = {what: [q.id for q in plain if re.search(pattern, q.smiles or "")] for what, pattern in _DROPPED.items()}
    if ids := list(dict.fromkeys(id for each in found.values() for id in each)):
        which = f"the query {ids[0]} has" if len(ids) == 1 else f"{len(ids):,} queries, such as {ids[0]}, have"
        things = " and ".join(what for what in found if found[what])
        where = "" if search.takes_wildcards else " in subgraph and superimposed"
        note(
            f"{which} {things}, but a plain query is only elements and bonds: with --as-query{where}, charges and "
            "isotopes count, and * is any atom"
        )


def end(shortfalls: Sequence[str]) -> None:
    for shortfall in shortfalls:
        note(shortfall)
    if shortfalls:
        raise typer.Exit(3)


def _fields(graphs: graphkin.Collection, result: Result, names: Sequence[str]) -> Iterator[list[object]]:
    for start in range(0, len(result), 1000):
        ids = result.ids[start : start + 1000]
        found = graphs.get_many(ids) if names else {}
        yield from ([field_of(found.get(id), name) for name in names] for id in ids)


def _explain(stats: Stats, queries: int) -> None:
    note(f"plan: {stats.plan or 'none was needed'}" + f", summed over {queries:,} queries" * (queries > 1))
    rows = [(name, f"{stage.candidates:,}", f"{1000 * stage.seconds:.3f}") for name, stage in stats.stages.items()]
    for line in table_lines(("stage", "candidates", "ms"), rows):
        note(line)


def _write_report(path: Path, sections: list[str], queries: int) -> None:
    from graphkin.report.page import document

    rest = [f"<p>{counted(queries - len(sections), 'further query is', 'further queries are')} not shown.</p>"]
    with saved(path) as file:
        file.write(document(sections + rest * (queries > len(sections))))
    note(f"Wrote {path}")
