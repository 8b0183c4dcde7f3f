"""A long run of all searches and of writes on a coordinator and two shards, with AIDS."""

import json
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.common import arguments, print_table
from tests.support.cluster import Up, scrape
from tests.support.commands import graphkin as command

Row = Sequence[object]


def load(up: Up, queries: Path, *options: object) -> dict[str, Any]:
    """The last row of `graphkin bench`."""
    return json.loads(
        command("bench", up.url, queries, "--format", "jsonl", *options, timeout=None).stdout.splitlines()[-1]
    )


def summary(row: dict[str, Any]) -> Row:
    errors = ", ".join(f"{name}: {count}" for name, count in row["errors"].items())
    return row["per_second"], row["p50_ms"], row["p99_ms"], row["incomplete"], errors or "none"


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
    parser.add_argument("--seconds", type=int, default=300)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        command("load", folder, given.data / "aids/graphs.txt.gz")
        with Up(folder, "--threads", 1) as up:  # it is ready once all four indexes are built
            mixed(up, given.data / "aids/ged-queries.txt", given.seconds)


if __name__ == "__main__":
    main()
