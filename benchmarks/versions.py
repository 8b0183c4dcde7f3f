"""This checkout beside another one, on AIDS: each search in alternating rounds of new queries, with equal hits."""

import itertools
import json
import os
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import graphkin
from benchmarks.common import arguments, print_table, require
from benchmarks.scale import fragment

_PACKAGES = ("client", "coordinator", "engine", "protos", "shard_server")
_QUERIES = 40  # in a round
_BATCH, _IN_A_BATCH = "a batch of ged, τ=2", 1000
_COSTS = graphkin.EditCosts(vertex_substitution=0.5)

# By name: the edges of a query that is a fragment, or 0 for a whole graph; and the search.
SEARCHES: dict[str, tuple[int, Callable[[graphkin.Collection, graphkin.Graph], graphkin.Result]]] = {
    "ged, τ=1": (0, lambda graphs, query: graphs.ged(query, within=1)),
    _BATCH: (0, lambda graphs, query: graphs.ged(query, within=2)),
    "ged, τ=3": (0, lambda graphs, query: graphs.ged(query, within=3)),
    "ged, τ=5": (0, lambda graphs, query: graphs.ged(query, within=5)),
    "ged with costs, within 1": (0, lambda graphs, query: graphs.ged(query, within=1, costs=_COSTS)),
    "subgraph, 8 edges": (8, lambda graphs, query: graphs.subgraph(query)),
    "subgraph, 16 edges": (16, lambda graphs, query: graphs.subgraph(query)),
    "superimposed, σ=1": (16, lambda graphs, query: graphs.superimposed(query, within=1)),
    "kernel, k=10": (0, lambda graphs, query: graphs.kernel(query, k=10)),
}


def serve() -> None:
    """For each line `[search, seed]`, print the mean seconds of a round's queries, and its hits."""
    if (source := Path(sys.argv[1])).is_dir():
        graphs = graphkin.open(source, threads=1)["default"]
        stored = list(itertools.islice(graphs, 20_000))
    else:
        graphs, stored = graphkin.open(threads=1).create("aids"), list(graphkin.read(source))
        graphs.upsert(stored)
    usual = [graph for graph in stored if 10 <= len(graph.edges) <= 40]
    for line in sys.stdin:
        name, seed = json.loads(line)
        (edges, search), rng = SEARCHES[name], random.Random(seed)
        chosen = rng.sample(usual, _IN_A_BATCH if name == _BATCH else _QUERIES)
        queries = [fragment(rng, graph, edges) if edges else graph for graph in chosen]
        started = time.perf_counter()
        results = search(graphs.batch, queries) if name == _BATCH else [search(graphs, query) for query in queries]
        answers = [(result.ids, result.distances, result.complete) for result in results]
        print(json.dumps([(time.perf_counter() - started) / len(queries), answers]), flush=True)


def importing_from(checkout: Path) -> dict[str, str]:
    """The environment of a process that runs this checkout."""
    folders = [*(checkout.absolute() / package for package in _PACKAGES), Path.cwd()]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}


def start(checkout: Path, data: Path) -> "subprocess.Popen[str]":
    command = [sys.executable, "-P", "-c", "from benchmarks.versions import serve; serve()", str(data)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=importing_from(checkout), text=True, **pipes)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("other", type=Path, help="the other checkout, such as a git worktree of a release")
    parser.add_argument("--rounds", type=int, default=41)
    parser.add_argument(
        "--folders", type=Path, nargs=2, help="in place of AIDS: equal databases, one for each checkout"
    )
    parser.add_argument("--only", nargs="+", choices=SEARCHES, default=SEARCHES, metavar="SEARCH")
    given, rows, seeds = parser.parse_args(), [], itertools.count()
    if hasattr(os, "sched_setaffinity"):  # the two take turns, and cores differ
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    own_data, other_data = given.folders or [given.data / "aids/graphs.txt.gz"] * 2
    with start(Path.cwd(), own_data) as ours, start(given.other, other_data) as theirs:
        for name in given.only:
            times = []
            for at, seed in zip(range(given.rounds + 2), seeds, strict=False):
                outcomes = {}
                for process in (ours, theirs)[:: 1 if at % 2 else -1]:
                    print(json.dumps([name, seed]), file=process.stdin, flush=True)
                    outcomes[process] = json.loads(process.stdout.readline())
                require(outcomes[ours][1] == outcomes[theirs][1], f"the hits of {name}")
                times.append([1000 * outcomes[process][0] for process in (ours, theirs)])
                time.sleep(3 * (at == 0))  # the first round builds the index, and upkeep follows
            medians = map(statistics.median, zip(*times[2:], strict=True))
            rows.append((name, *medians, f"{statistics.median(own / other for own, other in times[2:]):.3f}"))
    print_table(["Search", "This checkout, ms", "The other, ms", "Ratio"], rows)


if __name__ == "__main__":
    main()
