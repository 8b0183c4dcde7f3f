"""The search commands."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import graphkin
from graphkin import Graph, Hit
from graphkin.cli.options import CollectionName, Format, OutputFormat, Reading, open_target
from graphkin.cli.output import counted, note, print_rows
from graphkin.formats.scores import read_scores
from graphkin_engine.model.limits import brief
from graphkin_engine.model.search import DEFAULT_TIMEOUT, Ged, Search, Subgraph, Superimposed
from graphkin_protos.flags import grouped

Within = Annotated[float | None, Option(help="The greatest distance.")]
Nearest = Annotated[int | None, Option("-k", "--k", help="How many of the nearest graphs.")]


@dataclass
class Asking:
    """What every search command takes."""

    target: Annotated[
        str, Argument(metavar="TARGET", help="A database folder, grpc://HOST:PORT, or a file of graphs to search.")
    ]
    query: Annotated[Path | None, Argument(metavar="QUERY", help="A file of one or many graphs.")] = None
    smiles: Annotated[list[str] | None, Option(help="A molecule as the query. May be repeated.")] = None
    collection: CollectionName = "default"
    format: OutputFormat = Format.table
    where: Annotated[str | None, Option(help="Only graphs whose metadata passes, as in 'mass < 300'.")] = None
    plan: Annotated[str, Option(help="auto, scan, or the search's own method.")] = "auto"
    timeout: Annotated[float, Option(help="Seconds for each query; inf for no deadline.")] = DEFAULT_TIMEOUT
    limit: Annotated[int | None, Option(help="The most hits for each query.")] = None
    allow_partial: Annotated[bool, Option("--allow-partial", help="Go on where a shard is out of reach.")] = False
    threads: Annotated[int | None, Option(help="Threads for a search in this process.  [default: all cores]")] = None

    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("where", "plan", "timeout", "limit", "allow_partial")}

    def queries(self, reading: Reading) -> list[Graph]:
        if (self.query is None) == (not self.smiles):
            raise graphkin.InvalidInput("give either a QUERY file or --smiles")
        if self.query is None:
            return [Graph.from_smiles(smiles, id=smiles[:200] or "query") for smiles in self.smiles or ()]
        if not (queries := list(reading.read(self.query))):
            raise graphkin.InvalidInput(f"{self.query} holds no graph")
        return queries

    @contextmanager
    def opened(self, reading: Reading) -> Iterator[graphkin.Collection]:
        path = Path(self.target)
        if "://" not in self.target and path.exists() and not path.is_dir():
            with graphkin.open(threads=self.threads) as database:
                graphs = database.create(self.collection)
                graphs.upsert(reading.read(path))
                yield graphs
            return
        with open_target(self.target, self.threads) as database:
            if self.collection not in (names := list(database)):
                others = f"choose with -c from {', '.join(map(brief, names))}" if names else "the database is empty"
                raise graphkin.NotFound(f"there is no collection named {brief(self.collection)}: {others}")
            yield database[self.collection]


@grouped
def ged(
    asking: Asking,
    within: Within = None,
    k: Nearest = None,
    edits: Annotated[bool, Option("--edits", help="Show each hit's vertex mapping and edits.")] = False,
    *,
    reading: Reading,
) -> None:
    """Find the graphs within some edits of each query, or the k nearest. Its own plan is segos.

    Example: graphkin ged library.gk --smiles 'CC(=O)Nc1ccccc1' --within 2
    """
    search = Ged(within=within, k=k, edits=edits, **asking.options())
    if edits:
        columns = ("distance", "mapping", "edits")
        run(asking, reading, search, columns, lambda hit: [(hit.distance, hit.mapping, [*map(str, hit.edits or ())])])
    else:
        run(asking, reading, search, ("distance",), lambda hit: [(hit.distance,)])


class Matches(StrEnum):
    counted = "count"
    listed = "all"


@grouped
def subgraph(
    asking: Asking,
    matches: Annotated[Matches | None, Option(help="Count the matches in each graph, or list them too.")] = None,
    max_matches: Annotated[int | None, Option(help="Stop at this many matches in each graph.")] = None,
    induced: Annotated[bool, Option("--induced", help="Forbid further edges among the matched vertices.")] = False,
    unique: Annotated[bool, Option("--unique", help="One match for each set of vertices and edges.")] = False,
    *,
    reading: Reading,
) -> None:
    """Find the graphs that contain each query. Its own plan is sing.

    Example: graphkin subgraph library.gk --smiles 'c1ccccc1N' --matches count --unique
    """
    mode = matches and matches.value
    search = Subgraph(matches=mode, max_matches=max_matches, induced=induced, unique=unique, **asking.options())
    if search.matches == "all":
        run(asking, reading, search, ("mapping",), lambda hit: [(mapping,) for mapping in hit.mappings or ()])
    elif search.matches == "count":
        run(asking, reading, search, ("count",), lambda hit: [(hit.count,)])
    else:
        run(asking, reading, search, (), lambda hit: [()])


ScoreFile = Annotated[Path | None, Option(metavar="CSV", help="A matrix of costs: query labels down, others across.")]


@grouped
def superimposed(
    asking: Asking,
    within: Within = None,
    k: Nearest = None,
    mapping: Annotated[bool, Option("--mapping", help="Show each hit's best mapping.")] = False,
    vertex_cost: Annotated[float, Option(help="Multiplies the cost of each vertex; 0 ignores them.")] = 1.0,
    edge_cost: Annotated[float, Option(help="Multiplies the cost of each edge; 0 ignores them.")] = 1.0,
    vertex_scores: ScoreFile = None,
    edge_scores: ScoreFile = None,
    default_score: Annotated[float | None, Option(help="The cost of two labels that a matrix lacks.")] = None,
    linear: Annotated[bool, Option("--linear", help="Compare weights, and not labels.")] = False,
    *,
    reading: Reading,
) -> None:
    """Find the graphs that contain each query's shape, with labels that differ little. Its own plan is pis.

    Example: graphkin superimposed library.gk --smiles 'c1ccccc1C(=O)O' --within 1
    """
    scores = [
        read_scores(path, default_score, reading.encoding) if path else None for path in (vertex_scores, edge_scores)
    ]
    search = Superimposed(
        within=within,
        k=k,
        mapping=mapping,
        vertex_cost=vertex_cost,
        edge_cost=edge_cost,
        vertex_scores=scores[0],
        edge_scores=scores[1],
        linear=linear,
        **asking.options(),
    )
    if mapping:
        run(asking, reading, search, ("distance", "mapping"), lambda hit: [(hit.distance, hit.mapping)])
    else:
        run(asking, reading, search, ("distance",), lambda hit: [(hit.distance,)])


def run(
    asking: Asking, reading: Reading, search: Search, columns: Sequence[str], cells: Callable[[Hit], list[Any]]
) -> None:
    """Print the rows of each hit: the query, the graph, and then one of its `cells` under `columns`."""
    queries = asking.queries(reading)
    shortfalls: list[str] = []
    hits = 0

    def rows(graphs: graphkin.Collection) -> Iterator[Sequence[object]]:
        nonlocal hits
        for query, result in zip(queries, graphs._each(queries, search), strict=True):
            hits += len(result)
            if result.reason is not None:
                shortfalls.append(f"incomplete: query {query.id}: {_REASONS.get(result.reason, result.reason)}")
            yield from ((query.id, hit.id, *row) for hit in result for row in cells(hit))

    with asking.opened(reading) as graphs:
        print_rows(asking.format, ("query", "graph", *columns), rows(graphs))
    if asking.format is Format.table:
        note(f"{counted(hits, 'hit')} for {counted(len(queries), 'query', 'queries')}")
    for shortfall in shortfalls:
        note(shortfall)
    if shortfalls:
        raise typer.Exit(3)


_REASONS = {
    "deadline": "the deadline passed; a longer --timeout may find more",
    "limit": "there are more hits than --limit, or more matches than can be counted",
    "unavailable": "part of the collection was unavailable",
}
