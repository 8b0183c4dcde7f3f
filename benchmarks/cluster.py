"""A coordinator and two shards on AIDS: the cost of the wire, batches, Redis, overload, and a long mixed run."""

import json
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from sys import executable
from typing import Any

import graphkin
from benchmarks.common import arguments, print_table, read_tsv, require, timed
from graphkin_protos import rpc
from graphkin_protos.v1 import service_pb2
from tests.support.cluster import Process, Redis, Up, coordinator, scrape, shard
from tests.support.commands import graphkin as command
from tests.support.graphs import random_graph

Row = Sequence[object]
Queries = Sequence[graphkin.Graph]
Search = Callable[[graphkin.Graph], object]
REDIS_ROUNDS = 16
SETTLE_SECONDS = 0.3  # for the shards' writes to reach Redis


def mean_ms(call: Search, queries: Queries) -> float:
    return 1000 * timed(lambda: list(map(call, queries)))[0] / len(queries)


def in_turns(first: Search, second: Search, queries: Queries, turn: int) -> list[float]:
    """The mean milliseconds of each. They alternate query by query, and so does which leads, as that one is slower."""
    totals = [0.0, 0.0]
    for at, query in enumerate(queries, turn):
        for side in (at % 2, 1 - at % 2):
            totals[side] += mean_ms((first, second)[side], [query]) / len(queries)
    return totals


def wire(folder: str, up: Up, queries: Queries, expected: int) -> Iterator[Row]:
    with ExitStack() as stack:

        def empty(*shards: str) -> str:
            server = Process([executable, "-m", "benchmarks.empty_servers", *shards], "listening on")
            return stack.enter_context(server).output.split()[-1]

        nothing = rpc.stub(rpc.open_channel(empty(empty(), empty())), rpc.PUBLIC_SERVICE)
        remote, local = up.connect()["default"], graphkin.open(folder, threads=1)["default"]
        for graphs in (remote, local):
            require(sum(map(len, graphs.batch.ged(queries, within=3))) == expected, "the hits at τ=3")
        time.sleep(2)  # the embedded index is being saved
        calls = {
            "A do-nothing fan-out of unary calls": partial(
                mean_ms, lambda _: nothing.ClusterStatus(service_pb2.ClusterStatusRequest()), queries
            ),
            "A do-nothing fan-out of streams": partial(
                mean_ms, lambda _: nothing.Search(service_pb2.SearchRequest()), queries
            ),
            "The search, embedded": partial(mean_ms, partial(local.ged, within=3), queries),
            "The search, on the cluster": partial(mean_ms, partial(remote.ged, within=3), queries),
            "The same in a batch of 100": lambda: (
                1000 * timed(lambda: remote.batch.ged(queries, within=3))[0] / len(queries)
            ),
        }
        rounds = [[call() for call in calls.values()] for _ in range(15)]
        yield from zip(calls, map(statistics.median, zip(*rounds, strict=True)), strict=True)


def redis(folder: str, data: Path) -> Iterator[Row]:
    """The shards keep no list in memory, so each comes from Redis or is computed."""
    searches = [
        ("ged", "ged-queries.txt", {"within": 3}, ("auto", "segos")),
        ("subgraph", "subgraph-queries.txt", {}, ("auto",)),
        ("superimposed", "superimposed-queries.txt", {"within": 2}, ("auto", "pis")),
        ("kernel", "ged-queries.txt", {"k": 10}, ("auto",)),
    ]
    rng = random.Random(1)
    dense = [random_graph(rng, 24, (20, 1), at, least=20, density=0.3) for at in range(10_000)]
    with graphkin.open(folder) as database:
        database.create("dense", indexes=["ged"]).upsert(dense)
    cases = [
        ("AIDS", "default", name, list(graphkin.read(data / "aids" / file))[::4], *rest)
        for name, file, *rest in searches
    ]
    cases.append(("Generated", "dense", "ged", dense[:10], {"within": 2}, ("auto", "segos")))
    with ExitStack() as stack:
        cache, databases = stack.enter_context(Redis(folder)), []
        for options in ([], ["--redis", cache.url]):
            shards = [stack.enter_context(shard(folder, at, 2, "--list-cache-mb", 0, *options)) for at in range(2)]
            databases.append(graphkin.connect(stack.enter_context(coordinator(folder, *shards)).address))
        for title, collection, name, queries, options, plans in cases:
            clusters = [database[collection] for database in databases]
            for plan in plans:
                without, with_redis = (partial(getattr(each, name), plan=plan, **options) for each in clusters)
                require([without(q).ids for q in queries] == [with_redis(q).ids for q in queries], f"{name} with Redis")
                rounds = []
                for turn in range(REDIS_ROUNDS):
                    time.sleep(SETTLE_SECONDS)
                    cache.client.flushall()
                    cold = in_turns(without, with_redis, queries, turn)
                    time.sleep(SETTLE_SECONDS)
                    warm = in_turns(without, with_redis, queries, turn)
                    rounds.append(((cold[0] + warm[0]) / 2, cold[1] / cold[0] - 1, warm[1] / warm[0] - 1))
                absent, *changes = map(statistics.median, zip(*rounds, strict=True))
                yield title, name, plan, absent, *(f"{change:+.0%}" for change in changes)


def load(up: Up, queries: Path, *options: object) -> dict[str, Any]:
    """The last row of `graphkin bench`."""
    return json.loads(
        command("bench", up.url, queries, "--format", "jsonl", *options, timeout=None).stdout.splitlines()[-1]
    )


def summary(row: dict[str, Any]) -> Row:
    errors = ", ".join(f"{name}: {count}" for name, count in row["errors"].items())
    return row["per_second"], row["p50_ms"], row["p99_ms"], row["incomplete"], errors or "none"


def overload(up: Up, file: Path, queries: Queries) -> Iterator[Row]:
    graphs = up.connect()["default"]
    with ThreadPoolExecutor(8) as pool:
        capacity = round(
            10 * len(queries) / timed(lambda: list(pool.map(partial(graphs.ged, within=3), queries * 10)))[0]
        )
    for title, rate in (
        ("Half of capacity", capacity // 2),
        ("Twice capacity", 2 * capacity),
        ("Half again", capacity // 2),
    ):
        yield title, rate, *summary(load(up, file, "--within", 3, "--rate", rate, "--seconds", 10))


def mixed(up: Up, file: Path, seconds: int) -> None:
    options = [
        "--mix",
        "ged,subgraph,superimposed,kernel,ged,kernel,write",
        "--within",
        2,
        "--rate",
        40,
        "--seconds",
        seconds,
    ]
    memory = []
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(load, up, file, *options)
        for fifth in range(1, 6):
            time.sleep(seconds / 5)
            used = (scrape(url, "process_resident_memory_bytes") / 2**20 for url in up.metrics.values())
            memory.append((fifth * seconds // 5, *used))
    print_table(["Mixed run, answered a second", "p50, ms", "p99, ms", "Incomplete", "Errors"], [summary(run.result())])
    print_table(["After, s", *(f"{name}, MiB" for name in up.metrics)], memory)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=int, default=300, help="of the mixed run; 0 leaves it out")
    given = parser.parse_args()
    file = given.data / "aids/ged-queries.txt"
    queries = list(graphkin.read(file))
    expected = sum(int(row["distance"]) <= 3 for row in read_tsv(given.data / "aids/ged-answers.tsv"))
    with tempfile.TemporaryDirectory() as folder:
        command("load", folder, given.data / "aids/graphs.txt.gz")
        with Up(folder, "--threads", 1) as up:  # it is ready once all four indexes are built
            print_table(["τ=3", "ms a query"], wire(folder, up, queries, expected))
            header = ["Load", "Sent a second", "Answered a second", "p50, ms", "p99, ms", "Incomplete", "Errors"]
            print_table(header, overload(up, file, queries))
            header = ["Data", "Search", "Plan", "Without Redis, ms", "Cold", "Warm"]
            print_table(header, redis(folder, given.data))
            if given.seconds:
                mixed(up, file, given.seconds)


if __name__ == "__main__":
    main()
