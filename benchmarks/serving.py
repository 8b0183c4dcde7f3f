"""A coordinator and two shards on AIDS at τ=3, beside servers that do nothing: latency, throughput and overload.

No query is repeated, and the shards keep no hits.
"""

import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import islice
from sys import executable

import graphkin
from benchmarks.common import arguments, print_table, require, timed
from benchmarks.open_loop import send_at
from graphkin_engine.model.search import Ged
from graphkin_protos import rpc
from graphkin_protos.graphs import graph_to_wire
from graphkin_protos.searches import search_to_wire
from graphkin_protos.v1 import service_pb2 as pb
from tests.support.cluster import Process, Up
from tests.support.commands import graphkin as command

Row = Sequence[object]
_SEARCH = "/graphkin.v1.GraphkinService/Search"
_CHECKED = 10  # every tenth answer is held against the embedded scan


class Queries:
    """Stored graphs with their vertices in a new order."""

    def __init__(self, stored: Sequence[graphkin.Graph], local: graphkin.Collection) -> None:
        self._local, self._fresh = local, self._shuffled(stored, random.Random(1))

    @staticmethod
    def _shuffled(stored: Sequence[graphkin.Graph], rng: random.Random) -> Iterator[graphkin.Graph]:
        while True:
            for graph in rng.sample(stored, len(stored)):
                order = rng.sample(range(len(graph.vertices)), len(graph.vertices))
                place = {old: new for new, old in enumerate(order)}
                edges = [(place[u], place[v], label) for u, v, label in graph.edges]
                yield graphkin.Graph([graph.vertices[old] for old in order], edges)

    def take(self, count: int) -> tuple[list[graphkin.Graph], list[pb.SearchRequest]]:
        graphs, asked = list(islice(self._fresh, count)), {"collection": {"name": "default"}}
        asked["search"] = search_to_wire(Ged(within=3))
        return graphs, [pb.SearchRequest(**asked, query=graph_to_wire(graph)) for graph in graphs]

    def check(self, graphs: Sequence[graphkin.Graph], responses: Sequence[pb.SearchResponse | None]) -> None:
        for graph, response in zip(graphs[::_CHECKED], responses[::_CHECKED], strict=True):
            if response is not None:
                expected = self._local.ged(graph, within=3, plan="scan")
                found = response.hits.ids[:], response.hits.distances[:], response.outcome.complete
                require(found == (expected.ids, expected.distances, True), "the hits at τ=3")


def per_second(call: Callable[[pb.SearchRequest], object], requests: Sequence[pb.SearchRequest], callers: int):
    with ThreadPoolExecutor(callers) as pool:
        shares = [requests[at::callers] for at in range(callers)]
        seconds, answers = timed(lambda: list(pool.map(lambda share: list(map(call, share)), shares)))
    return len(requests) / seconds, [answers[at % callers][at // callers] for at in range(len(requests))]


def closed_loop(address: str, queries: Queries, rounds: int) -> Iterator[Row]:
    with ExitStack() as stack:

        def empty(*shards: str) -> str:
            server = Process([executable, "-m", "benchmarks.empty_servers", *shards], "listening on")
            return stack.enter_context(server).output.split()[-1]

        ours, idle = (rpc.stub(rpc.open_channel(at), rpc.PUBLIC_SERVICE) for at in (address, empty(empty(), empty())))
        for callers, count in ((1, 200), (32, 1280)):
            rates = []
            for _ in range(rounds + 1):
                graphs, requests = queries.take(count)
                (own, responses), (nothing, _) = (per_second(each.Search, requests, callers) for each in (ours, idle))
                queries.check(graphs, responses)
                rates.append((own, nothing, own / nothing))
            own, nothing, ratio = map(statistics.median, zip(*rates[1:], strict=True))
            yield callers, own, 1000 * callers / own, nothing, 1000 * callers / nothing, f"{ratio:.2f}"


def offered(address: str, queries: Queries, rate: float, seconds: float) -> tuple[float, float, float, int]:
    """The answers a second, their p50 and p99 in milliseconds, and how many calls were refused."""
    graphs, requests = queries.take(int(rate * seconds))
    calls = send_at(rate, address, _SEARCH, [each.SerializeToString() for each in requests])
    queries.check(graphs, [call.response and pb.SearchResponse.FromString(call.response) for call in calls])
    answered = [call.seconds for call in calls if call.response is not None]
    took = max(at / rate + call.seconds for at, call in enumerate(calls))
    cuts = statistics.quantiles(answered, n=100)
    return len(answered) / took, 1000 * cuts[49], 1000 * cuts[98], len(calls) - len(answered)


def overload(address: str, queries: Queries, start: float, seconds: float) -> Iterator[Row]:
    """Capacity is the most that is answered a second, as the rate rises until calls are refused."""
    at_rate, rate, capacity = partial(offered, address, queries), start, 0.0
    while True:
        answered, *_, refused = at_rate(rate, 2)
        capacity = max(capacity, answered)
        if refused > 0.1 * 2 * rate or answered < 0.85 * rate:
            break
        rate *= 1.12
    for title, share in (("Half of capacity", 0.5), ("Twice capacity", 2), ("Half again", 0.5)):
        answered, *rest = at_rate(share * capacity, seconds)
        yield title, share * capacity, answered, f"{answered / capacity:.0%}", *rest


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--seconds", type=float, default=8, help="of each rate; 0 leaves overload out")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        command("load", folder, file := given.data / "aids/graphs.txt.gz")
        stored, local = list(graphkin.read(file)), graphkin.open(threads=1).create("aids", indexes=[])
        local.upsert(stored)
        queries = Queries(stored, local)
        with Up(folder, "--threads", 1) as up:
            address = up.url.removeprefix("grpc://")
            time.sleep(2)  # the indexes are being saved
            rows = list(closed_loop(address, queries, given.rounds))
            header = ["Callers", "Answers a second", "ms", "Doing nothing, a second", "ms", "Ratio of throughput"]
            print_table(header, rows)
            if given.seconds:
                header = ["Load", "Sent a second", "Answered", "Of capacity", "p50, ms", "p99, ms", "Refused"]
                print_table(header, overload(address, queries, rows[-1][1], given.seconds))


if __name__ == "__main__":
    main()
