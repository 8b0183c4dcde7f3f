"""Far graphs, on one thread: pairs with published optima, and the ten nearest."""

import statistics
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import graphkin
from benchmarks.common import arguments, print_table, read_tsv, require, timed
from benchmarks.fori import relaxation_bound

COSTS = graphkin.EditCosts(
    vertex_insertion=2.75,
    vertex_deletion=2.75,
    vertex_substitution=5.5,
    edge_insertion=0.825,
    edge_deletion=0.825,
    edge_substitution=0.825,
)
SMALL = 40  # vertices; such pairs get 10 s as well
BY_HIGHS = 3  # pairs of each class
Row = Sequence[object]


def pairs(data: Path, every: int) -> Iterator[Row]:
    graphs = {graph.id: graph for graph in graphkin.read(data / "pairs/aids-graphs.txt.gz")}
    listed = read_tsv(data / "pairs/aids-optima.tsv")
    graphkin.distance(graphkin.Graph(), graphkin.Graph(), costs=COSTS)
    for name in dict.fromkeys(row["vertices"] for row in listed):
        rows = [row for row in listed if row["vertices"] == name][::every]
        known = [(graphs[row["first"]], graphs[row["second"]], float(row["distance"])) for row in rows]
        calls = [timed(partial(graphkin.distance, a, b, costs=COSTS, timeout=1)) for a, b, _ in known]
        found = [(each, optimum) for (_, each), (*_, optimum) in zip(calls, known, strict=True)]
        require(all(each.lower - 1e-6 <= optimum <= each.upper + 1e-6 for each, optimum in found), name)
        low = statistics.mean(1 - each.lower / optimum for each, optimum in found if optimum)
        high = statistics.mean(each.upper / optimum - 1 for each, optimum in found if optimum)
        proved, later = [each.complete for each, _ in found], ""
        if int(name.partition("-")[2]) <= SMALL:
            left = [pair for pair, is_proved in zip(known, proved, strict=True) if not is_proved]
            again = [(graphkin.distance(a, b, costs=COSTS, timeout=10), optimum) for a, b, optimum in left]
            require(all(each.lower - 1e-6 <= optimum <= each.upper + 1e-6 for each, optimum in again), name)
            later = f"{(sum(proved) + sum(each.complete for each, _ in again)) / len(known):.0%}"
        some = known[:: -(-len(known) // BY_HIGHS)]
        highs = [timed(partial(relaxation_bound, a, b, COSTS)) for a, b, _ in some]
        require(all(bound <= optimum + 1e-4 for (_, bound), (*_, optimum) in zip(highs, some, strict=True)), "HiGHS")
        times = (1000 * statistics.median(seconds for seconds, _ in each) for each in (calls, highs))
        yield name, len(known), f"{low:.2%}", f"{abs(high):.2%}", f"{statistics.mean(proved):.0%}", later, *times


def nearest(data: Path, every: int) -> Iterator[Row]:
    """A query that the first second leaves open is asked again with ten, which gives the true tenth distance."""
    for name in ("aids", "pubchem"):
        (graphs := graphkin.open(threads=1).create(name, indexes=["ged"])).upsert(
            graphkin.read(data / name / "graphs.txt.gz")
        )
        graphs.ged(graphkin.Graph(), k=1)
        queries, answers = (
            list(graphkin.read(data / name / "ged-queries.txt"))[::every],
            read_tsv(data / name / "ged-answers.tsv"),
        )
        seconds, quick, ended, within = [], 0, 0, []
        for query in queries:
            first, early = timed(partial(graphs.ged, query, k=10, best_effort=True, timeout=1))
            exact = early if early.complete else graphs.ged(query, k=10, timeout=10)
            known = sorted((int(a["distance"]), a["graph"]) for a in answers if a["query"] == query.id)[:10]
            found = list(zip(exact.distances, exact.ids, strict=True))
            require(len(early) == 10 and (found[: len(known)] == known or not exact.complete), f"query {query.id}")
            seconds, quick, ended = [*seconds, first], quick + early.complete, ended + exact.complete
            tenth = exact.distances[-1] if exact.complete else -1  # so that an open query counts against us
            within += [hit.distance <= tenth or _is_within(query, graphs.get(hit.id), tenth) for hit in early]
        shares = quick / len(queries), ended / len(queries), statistics.mean(within)
        yield name, len(queries), 1000 * statistics.median(seconds), *(f"{share:.0%}" for share in shares)


def _is_within(query: graphkin.Graph, graph: graphkin.Graph, distance: float) -> bool:
    return distance >= 0 and graphkin.distance(query, graph, timeout=0.1).upper <= distance


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--every", type=int, default=1, help="take only one in so many pairs and queries")
    parser.add_argument("--only", choices=["pairs", "nearest"])
    given = parser.parse_args()
    if given.only != "nearest":
        header = ["Vertices", "Pairs", "Lower, below", "Upper, above", "Proved in 1 s", "In 10 s", "Median, ms"]
        print_table([*header, "HiGHS, ms"], pairs(given.data, given.every))
    if given.only != "pairs":
        header = ["Top 10", "Queries", "Median, ms", "Exact in 1 s", "In 10 s", "Best effort in 1 s: within the tenth"]
        print_table(header, nearest(given.data, given.every))


if __name__ == "__main__":
    main()
