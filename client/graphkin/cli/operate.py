"""The commands `status` and `bench`."""

import itertools
import math
import random
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from threading import BoundedSemaphore
from typing import Annotated, Any

import typer
from typer import Argument, Option

import graphkin
from graphkin.cli.data import Target
from graphkin.cli.options import CollectionName, Format, OutputFormat, Reading, open_target
from graphkin.cli.output import note, print_rows
from graphkin.text import counted
from graphkin_protos.serving.flags import grouped

_MOST_PENDING = 512  # requests; one that is due beyond them counts as an error
_WRITTEN_IDS = 100


def status(
    target: Annotated[str, Argument(metavar="TARGET", help="grpc://HOST:PORT")],
    format: OutputFormat = Format.table,
    min_replicas: Annotated[int, Option(min=1, help="How many live shards each slot must have.")] = 1,
    wait: Annotated[float, Option(min=0, metavar="SECONDS", help="How long to wait for them.")] = 0,
) -> None:
    """Show a cluster's shards, their slots, how many writes each is behind, and what it cannot index.

    Exits with 3 if some slot has too few live shards.

    Example: graphkin status grpc://localhost:7460
    """
    if not target.startswith(("grpc://", "grpcs://")):
        raise graphkin.InvalidInput("status needs a cluster, as in grpc://localhost:7460; `info` describes a folder")
    deadline = time.monotonic() + wait
    with open_target(target) as database:
        backend: Any = database._backend
        while time.monotonic() < deadline:
            with suppress(graphkin.Unavailable, graphkin.StoreError, graphkin.Overloaded):
                if backend.status().fewest_replicas >= min_replicas:
                    break
            time.sleep(0.2)
        found = backend.status()
    rows = [
        (each.address, "up", _span(each.slots), each.lag, each.running, _index_problems(each))
        if each.up
        else (each.address, "down", None, None, None, each.problem)
        for each in found.shards
    ]
    print_rows(format, ("shard", "state", "slots", "lag", "searches", "problem"), rows)
    if found.uncovered:
        note(f"incomplete: no shard serves the slots {', '.join(map(_span, found.uncovered))}")
        raise typer.Exit(3)
    if min_replicas > max(found.fewest_replicas, 1):  # an older coordinator does not count them
        note(f"some slots have {counted(found.fewest_replicas, 'live shard')}, where {min_replicas} were asked for")
        raise typer.Exit(3)


def _index_problems(shard: Any) -> str:
    return "; ".join(f"in {name!r}, {problem}" for name, problem in sorted(shard.index_problems.items()))


def _span(slots: Any) -> str:
    return f"{slots.start}-{slots.stop - 1}"


@grouped
def bench(
    target: Target,
    query: Annotated[Path, Argument(metavar="QUERY", help="A file of queries, which are drawn at random.")],
    collection: CollectionName = "default",
    rate: Annotated[float, Option(min=0.01, help="Requests a second, whether or not earlier ones have ended.")] = 100,
    seconds: Annotated[float, Option(min=0.01, max=86_400, help="How long to send them.")] = 10,
    mix: Annotated[str, Option(help="Which requests, in turn: searches by name, and write.")] = "ged",
    within: Annotated[float, Option(help="For ged and superimposed.")] = 2,
    k: Annotated[int, Option("-k", "--k", help="For kernel.")] = 10,
    timeout: Annotated[float, Option(help="Seconds for each query.")] = 5,
    format: OutputFormat = Format.table,
    *,
    reading: Reading,
) -> None:
    """Run an open-loop load test. Latency counts from when a request was due, so queueing shows.

    A write stores a query under one of 100 ids that start with `graphkin-bench:`. They are deleted at the end.

    Example: graphkin bench grpc://localhost:7460 queries.txt --rate 200 --mix ged,subgraph,write
    """
    ids = [f"graphkin-bench:{random.getrandbits(32):x}:{at}" for at in range(_WRITTEN_IDS)]
    with open_target(target) as database:
        graphs = database[collection]
        info = graphs.describe()
        if not (queries := list(reading.read(query, info.directed, info.multigraph))):
            raise graphkin.InvalidInput(f"{query} holds no graph")
        known: dict[str, Callable[[graphkin.Graph], object]] = {
            "ged": lambda each: graphs.ged(each, within=within, timeout=timeout),
            "subgraph": lambda each: graphs.subgraph(each, timeout=timeout),
            "superimposed": lambda each: graphs.superimposed(each, within=within, timeout=timeout),
            "kernel": lambda each: graphs.kernel(each, k=k, timeout=timeout),
            "write": lambda each: graphs.upsert(
                graphkin.Graph(each.vertices, each.edges, random.choice(ids), directed=each.directed)
            ),
        }
        kinds = mix.replace(",", " ").split()
        if not kinds or not known.keys() >= set(kinds):
            raise graphkin.InvalidInput(f"--mix needs some of {', '.join(known)}, not {mix!r}")
        try:
            for kind in set(kinds):  # bad options fail here, and indexes get built
                known[kind](queries[0])
            outcomes, elapsed = _send([(kind, known[kind]) for kind in kinds], queries, rate, seconds)
        finally:
            if "write" in kinds:
                graphs.delete(ids)
    groups = {kind: [each for each in outcomes if each[0] == kind] for kind in kinds}
    rows = [
        _summary(name, group, elapsed)
        for name, group in (groups | ({"all": outcomes} if len(groups) > 1 else {})).items()
    ]
    print_rows(format, ("request", "sent", "per_second", "p50_ms", "p99_ms", "incomplete", "errors"), rows)


Outcome = tuple[str, str, float]  # the kind of request; "complete", "incomplete" or an error's name; its seconds


def _send(
    requests: Sequence[tuple[str, Callable[[graphkin.Graph], object]]],
    queries: Sequence[graphkin.Graph],
    rate: float,
    seconds: float,
) -> tuple[list[Outcome], float]:
    outcomes: list[Outcome] = []
    room, rng, started = BoundedSemaphore(_MOST_PENDING), random.Random(0), time.perf_counter()

    def one(kind: str, call: Callable[[graphkin.Graph], object], query: graphkin.Graph, due: float) -> None:
        try:
            ending = "complete" if getattr(call(query), "complete", True) else "incomplete"
        except graphkin.Error as error:
            ending = type(error).__name__
        outcomes.append((kind, ending, time.perf_counter() - due))
        room.release()

    with ThreadPoolExecutor(_MOST_PENDING) as pool:
        for at, (kind, call) in zip(range(math.ceil(rate * seconds)), itertools.cycle(requests)):
            time.sleep(max((due := started + at / rate) - time.perf_counter(), 0))
            if room.acquire(blocking=False):
                pool.submit(one, kind, call, rng.choice(queries), due)
            else:
                outcomes.append((kind, "TooManyPending", 0))
    return outcomes, max(time.perf_counter() - started, seconds)


def _summary(name: str, outcomes: list[Outcome], elapsed: float) -> Sequence[object]:
    """Throughput and latency are those of the requests that were answered."""
    times = sorted(1000 * took for _, ending, took in outcomes if ending in ("complete", "incomplete"))
    p50, p99 = (round(times[math.ceil(share * len(times)) - 1], 2) if times else None for share in (0.5, 0.99))
    errors = Counter(ending for _, ending, _ in outcomes if ending != "complete")
    return name, len(outcomes), round(len(times) / elapsed, 1), p50, p99, errors.pop("incomplete", 0), dict(errors)
