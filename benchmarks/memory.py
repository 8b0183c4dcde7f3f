"""Bytes a graph of each index, and of resident memory, for a sample of the MOSES molecules."""

import gc
import os
import random
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import graphkin
from benchmarks.common import moses, print_table, require
from benchmarks.scale import memory
from graphkin import Graph
from graphkin_engine.upkeep.memory import release_free_memory

_WARMING = 5000  # molecules, on which the code is loaded before memory is counted
_CHUNK = 10_000  # molecules of one write


def search_all(graphs: graphkin.Collection, smiles: str) -> None:
    query = Graph.from_smiles(smiles)
    found = [
        graphs.ged(query, within=1, timeout=None),
        graphs.subgraph(query, timeout=None),
        graphs.superimposed(query, within=0, timeout=None),
        graphs.kernel(query, k=1, timeout=None),
        graphs.subgraph(Graph.from_smarts("[$(C=O)][NH][CX4]"), limit=1, timeout=None),
    ]
    require(all(map(len, found)), "a search does not find a stored molecule")


def fill(graphs: graphkin.Collection, smiles: list[str]) -> None:
    for first in range(0, len(smiles), _CHUNK):
        rows = enumerate(smiles[first : first + _CHUNK], first)
        graphs.upsert(Graph.from_smiles(each, id=f"moses:{row}") for row, each in rows)


def resident() -> int:
    gc.collect()
    release_free_memory()
    return memory(os.getpid(), "VmRSS")


def measure(folder: str, smiles: list[str], is_new: bool) -> list[int]:
    """What the process gains once the four indexes are built or checked, as by a shard, and once all are read."""
    with graphkin.open() as small:
        fill(small.create("graphs"), smiles[:_WARMING])
        search_all(small["graphs"], smiles[0])
    with graphkin.open(folder, threads=1) as database:
        before = resident()
        if is_new:
            fill(database.create("graphs"), smiles)
        graphs, node = database["graphs"], database._backend._started_node()
        node.index(graphs.describe(), graphs.describe().indexes)
        node.tidy()
        unread = resident()
        search_all(graphs, smiles[0])
        node.tidy()
        return [unread - before, resident() - before]


def sizes(smiles: list[str]) -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        gains = [gain for is_new in (True, False) for gain in fresh.submit(measure, folder, smiles, is_new).result()]
        files = Counter[str]()
        for path in sorted(Path(folder).rglob("slots-*/*.*"), key=lambda path: path.suffix):
            files[path.suffix[1:].rsplit("-", 1)[0]] += path.stat().st_size
    moments = [f"Resident after a {start}, {read}" for start in ("load", "restart") for read in ("unread", "all read")]
    found = {**files, "All files": files.total(), **dict(zip(moments, gains, strict=True))}
    return {name: size / len(smiles) for name, size in found.items()}


def main() -> None:
    smiles, counts = moses(__doc__)
    os.environ["MALLOC_ARENA_MAX"] = "1"  # other arenas keep what the warming freed, and would hide part of the gain
    for count in counts:
        sample = random.Random(1).sample(smiles, min(count, len(smiles)))
        print_table([f"{len(sample):,} molecules", "B a graph"], sizes(sample).items())


if __name__ == "__main__":
    main()
