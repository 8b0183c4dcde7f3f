"""How long a first use compiles, how quick the command line is afterwards, and how soon a search stops."""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import graphkin
from benchmarks.common import print_table, require, timed
from benchmarks.versions import importing_from
from tests.support.cluster import Up
from tests.support.graphs import hard_pair, random_graph

COMMANDS = {"ged": ["--within", "1"], "subgraph": [], "superimposed": ["--within", "1"], "kernel": ["-k", "1"]}
TRIES = 10


def first_and_later(checkout: Path, name: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "mols.smi")).write_text("CCO ethanol\nCCN ethylamine\nc1ccccc1 benzene\n")
        command = [sys.executable, "-P", "-m", "graphkin", name, str(file), "--smiles", "CCO", *COMMANDS[name]]
        fresh = importing_from(checkout) | {"GRAPHKIN_KERNEL_CACHE": folder}
        runs = [timed(partial(subprocess.run, command, env=fresh, capture_output=True, text=True)) for _ in range(6)]
    for _, ended in runs:
        require(ended.returncode == 0 and "ethanol" in ended.stdout, ended.stderr)
    return runs[0][0], statistics.median(seconds for seconds, _ in runs[1:])


def command_line(checkouts: Sequence[Path]) -> Iterator[Sequence[object]]:
    for name in COMMANDS:
        yield f"`graphkin {name}`", *(seconds for each in checkouts for seconds in first_and_later(each, name))


def stopping() -> Iterator[tuple[str, float]]:
    """On searches that no deadline is long enough for."""
    rng = random.Random(1)
    query, hard = hard_pair(rng)
    dense, clique = (random_graph(rng, n, (1, 1), n, least=n, density=share) for n, share in ((200, 0.5), (18, 1)))
    with tempfile.TemporaryDirectory() as folder, Up(folder) as up:
        for where, database in (("embedded", graphkin.open()), ("on two shards", up.connect())):
            graphs = database.create("graphs")
            graphs.upsert([query, hard, dense])
            searches = {
                "ged": partial(graphs.ged, query, k=2),
                "subgraph": partial(graphs.subgraph, clique),
                "superimposed": partial(graphs.superimposed, clique, within=1),
            }
            for name, search in searches.items():
                search(timeout=0.3)  # builds the index
                calls = [timed(partial(search, timeout=0.3)) for _ in range(TRIES)]
                require(all(result.reason == "deadline" for _, result in calls), f"{name} should run out of time")
                yield f"`{name}` past its deadline, {where}", 1000 * max(seconds - 0.3 for seconds, _ in calls)
        delays = []
        for _ in range(TRIES):
            with graphs.stream.ged(query, k=2, timeout=None) as stream:
                next(stream)
                time.sleep(0.1)
                require(up.on_shards("graphkin_shard_searches_running") > 0, "a search that should be running")
            started = time.perf_counter()
            while up.on_shards("graphkin_shard_searches_running") and time.perf_counter() < started + 10:
                pass
            delays.append(time.perf_counter() - started)
        yield "From cancelling until the shards' metrics show them idle", 1000 * max(delays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="another checkout, whose command line is timed too")
    others = list(filter(None, [parser.parse_args().other]))
    header = ["On a small file", "First use, s", "Later, s", *["The other's first, s", "Later, s"] * len(others)]
    print_table(header, command_line([Path.cwd(), *others]))
    print_table(["What", "ms"], stopping())


if __name__ == "__main__":
    main()
