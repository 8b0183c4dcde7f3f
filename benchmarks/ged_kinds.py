"""What edit costs, directions and a join take, on the AIDS graphs and one thread."""

import random
import statistics
from collections.abc import Iterator, Sequence
from functools import partial

import graphkin
from benchmarks.common import arguments, print_table, read_tsv, require, timed
from graphkin import EditCosts, Graph
from graphkin_engine.model.costs import FLAT_COSTS

WITHIN = 3
# Each with its threshold. Doubling all costs changes no answer, and so can be checked against the known ones.
COSTS = {
    "All 1": (None, WITHIN),
    "All 2, within 6": (EditCosts(**dict.fromkeys(FLAT_COSTS, 2)), 2 * WITHIN),
    "Substitutions 0.5": (EditCosts(vertex_substitution=0.5, edge_substitution=0.5), WITHIN),
}


def row(
    title: str, graphs: graphkin.Collection, queries: Sequence[Graph], known: set[tuple[str, str]], **ask: object
) -> Sequence[object]:
    """Every known pair must be a hit."""
    rounds = [timed(partial(graphs.batch.ged, queries, **ask)) for _ in range(4)][1:]
    found = {(query.id, id) for query, result in zip(queries, rounds[0][1], strict=True) for id in result.ids}
    require(found >= known and all(result.complete for result in rounds[0][1]), title)
    return title, len(found), 1000 * statistics.median(seconds for seconds, _ in rounds) / len(queries)


def directed(graph: Graph) -> Graph:
    """Each edge runs both ways, so an edge's edit counts twice."""
    return Graph(
        graph.vertices, [*graph.edges, *((v, u, label) for u, v, label in graph.edges)], graph.id, directed=True
    )


def rows(
    database: graphkin.Database, stored: list[Graph], queries: list[Graph], distances: dict[tuple[str, str], int]
) -> Iterator[Sequence[object]]:
    (graphs := database.create("plain")).upsert(stored)
    known = {pair for pair, distance in distances.items() if distance <= WITHIN}
    for title, (costs, within) in COSTS.items():
        yield row(title, graphs, queries, known, within=within, costs=costs)
    (arcs := database.create("directed", directed=True)).upsert(map(directed, stored))
    near = {pair for pair, distance in distances.items() if 2 * distance <= WITHIN}
    yield row("All 1, with each edge as two arcs", arcs, list(map(directed, queries)), near, within=WITHIN)

    seconds, pairs = timed(lambda: list(graphs.join(1)))
    for graph in random.Random(1).sample(stored, 500):
        partners = {a if b == graph.id else b for a, b, _ in pairs if graph.id in (a, b)}
        require(partners == set(graphs.ged(graph, within=1).ids) - {graph.id}, "the join")
    yield "The join within 1, for each graph", len(pairs), 1000 * seconds / len(stored)


def main() -> None:
    folder = arguments(__doc__).parse_args().data / "aids"
    stored, queries = (list(graphkin.read(folder / name)) for name in ("graphs.txt.gz", "ged-queries.txt"))
    distances = {(a["query"], a["graph"]): int(a["distance"]) for a in read_tsv(folder / "ged-answers.tsv")}
    with graphkin.open(threads=1) as database:
        print_table([f"Costs, within {WITHIN}", "Hits", "ms"], rows(database, stored, queries, distances))


if __name__ == "__main__":
    main()
