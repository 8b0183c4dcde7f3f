"""What Redis and the kept hits gain on dear queries that repeat, and what they cost where nothing does."""

import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import islice
from pathlib import Path

import graphkin
from benchmarks.common import arguments, print_table, require, timed
from benchmarks.scale import fragment
from tests.support.cluster import Redis, coordinator, shard

Row = Sequence[object]
Search = Callable[..., graphkin.Result]
_DISTINCT, _ASKED, _DEAR_SECONDS = 50, 100, 0.1
_DEAR: dict[str, Search] = {
    "The nearest 10": lambda graphs, query, timeout=1.5: graphs.ged(query, k=10, timeout=timeout),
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
    """One replica has answered some queries. A fresh one gets a stream of those that were dear, by Zipf's law."""
    rng = random.Random(1)
    for title, search in _DEAR.items():
        with ExitStack() as stack:
            earlier = replica(stack, folder, "--hit-cache", "--redis", cache.url)
            timings = ((query, *timed(partial(search, earlier, query))) for query in rng.sample(stored, len(stored)))
            dear = (query for query, seconds, result in timings if result.complete and _DEAR_SECONDS < seconds < 1.5)
            queries = list(islice(dear, _DISTINCT))
        asked, runs = rng.choices(queries, [1 / rank for rank in range(1, _DISTINCT + 1)], k=_ASKED), []
        for options in ([], ["--redis", cache.url]):
            with ExitStack() as stack:
                ask = partial(search, replica(stack, folder, "--hit-cache", *options), timeout=None)
                runs.append(timed(lambda ask=ask, asked=asked: list(map(ask, asked))))
        require(hits(runs[0][1]) == hits(runs[1][1]), title)
        yield title, *(1000 * seconds / _ASKED for seconds, _ in runs), f"{runs[0][0] / runs[1][0]:.1f}×"


def never_repeated(folder: str, cache: Redis, stored: Sequence[graphkin.Graph]) -> Iterator[Row]:
    """The two clusters take turns query by query, and so does which leads."""
    rng = random.Random(2)
    with ExitStack() as stack:
        both = replica(stack, folder, "--no-hit-cache"), replica(stack, folder, "--hit-cache", "--redis", cache.url)
        for title, (edges, search) in _NEW.items():
            rounds = []
            for _ in range(11):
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
    usual = [graph for graph in stored if 15 <= len(graph.edges) <= 40]
    with tempfile.TemporaryDirectory() as folder, Redis(folder) as cache:
        with graphkin.open(folder) as database:
            database.create("default").upsert(stored)
        with ExitStack() as stack:  # builds and saves the indexes
            replica(stack, folder)
            time.sleep(1)
        header = ["Zipf mix", "Without Redis, ms", "With warm Redis, ms", "Gain from Redis"]
        print_table(header, repeated(folder, cache, usual))
        print_table(["New queries", "Without, ms", "With hits kept and Redis"], never_repeated(folder, cache, usual))


if __name__ == "__main__":
    main()
