"""What Redis and the kept hits gain on dear queries that repeat, and what they cost where nothing does."""

import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import graphkin
from benchmarks.common import arguments, print_table, require, timed
from benchmarks.scale import fragment
from tests.support.cluster import Redis, coordinator, shard

Row = Sequence[object]
Search = Callable[[graphkin.Collection, graphkin.Graph], graphkin.Result]
_DISTINCT, _ASKED = 100, 300
_DEAR: dict[str, Search] = {
    "The nearest 10": lambda graphs, query: graphs.ged(query, k=10, timeout=None),
    "Within 8 edits": lambda graphs, query: graphs.ged(query, within=8, timeout=None),
}
# With the edges of a query that is a fragment, or 0 for a whole graph.
_NEW: dict[str, tuple[int, Search]] = {
    "ged, τ=3": (0, lambda graphs, query: graphs.ged(query, within=3)),
    "ged, τ=3, plan segos": (0, lambda graphs, query: graphs.ged(query, within=3, plan="segos")),
    "ged, τ=6": (0, lambda graphs, query: graphs.ged(query, within=6)),
    "subgraph": (10, lambda graphs, query: graphs.subgraph(query)),
    "superimposed, σ=2": (12, lambda graphs, query: graphs.superimposed(query, within=2)),
    "kernel, k=10": (0, lambda graphs, query: graphs.kernel(query, k=10)),
}


def replica(stack: ExitStack, folder: str, *options: object) -> graphkin.Collection:
    """Two shards that have just started, behind a coordinator."""
    shards = [stack.enter_context(shard(folder, at, 2, "--threads", 1, *options)) for at in range(2)]
    return stack.enter_context(graphkin.connect(stack.enter_context(coordinator(folder, *shards)).address))["default"]


def hits(results: Sequence[graphkin.Result]) -> list[object]:
    return [(each.ids, each.distances, each.complete) for each in results]


def repeated(folder: str, cache: Redis, stored: Sequence[graphkin.Graph]) -> Iterator[Row]:
    """One replica has served a stream of queries. A fresh one gets another stream, drawn from the same Zipf law."""
    rng = random.Random(1)
    for title, search in _DEAR.items():
        queries, weights = rng.sample(stored, _DISTINCT), [1 / rank for rank in range(1, _DISTINCT + 1)]
        with ExitStack() as stack:
            earlier = replica(stack, folder, "--hit-cache", "--redis", cache.url)
            for query in rng.choices(queries, weights, k=10 * _ASKED):
                search(earlier, query)
        asked, runs = rng.choices(queries, weights, k=_ASKED), []
        for options in (["--no-hit-cache"], ["--hit-cache"], ["--hit-cache", "--redis", cache.url]):
            with ExitStack() as stack:
                ask = partial(search, replica(stack, folder, *options))
                runs.append(timed(lambda ask=ask, asked=asked: list(map(ask, asked))))
        require(all(hits(results) == hits(runs[0][1]) for _, results in runs), title)
        yield title, *(1000 * seconds / _ASKED for seconds, _ in runs), f"{runs[1][0] / runs[2][0]:.1f}×"


def never_repeated(folder: str, cache: Redis, stored: Sequence[graphkin.Graph]) -> Iterator[Row]:
    """The two clusters take turns query by query, and so does which leads."""
    rng = random.Random(2)
    with ExitStack() as stack:
        both = replica(stack, folder, "--no-hit-cache"), replica(stack, folder, "--hit-cache", "--redis", cache.url)
        for title, (edges, search) in _NEW.items():
            rounds = []
            for _ in range(9):
                totals = [0.0, 0.0]
                for at, graph in enumerate(rng.sample(stored, 40)):
                    query, results = fragment(rng, graph, edges) if edges else graph, []
                    for side in (at % 2, 1 - at % 2):
                        seconds, result = timed(partial(search, both[side], query))
                        totals[side], results = totals[side] + seconds, [*results, result]
                    require(hits(results[:1]) == hits(results[1:]), title)
                rounds.append((1000 * totals[0] / 40, totals[1] / totals[0] - 1))
            without, change = map(statistics.median, zip(*rounds, strict=True))
            yield title, without, f"{change:+.0%}"


def main() -> None:
    data: Path = arguments(__doc__).parse_args().data
    stored = list(graphkin.read(data / "molecules/hiv.csv.gz"))
    usual = [graph for graph in stored if 15 <= len(graph.edges) <= 35]
    with tempfile.TemporaryDirectory() as folder, Redis(folder) as cache:
        with graphkin.open(folder) as database:
            database.create("default").upsert(stored)
        with ExitStack() as stack:  # builds and saves the indexes
            replica(stack, folder)
            time.sleep(1)
        header = ["Zipf mix", "No hits kept, ms", "In memory alone, ms", "With warm Redis, ms", "Gain from Redis"]
        print_table(header, repeated(folder, cache, usual))
        print_table(["New queries", "Without, ms", "With hits kept and Redis"], never_repeated(folder, cache, usual))


if __name__ == "__main__":
    main()
