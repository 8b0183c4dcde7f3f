"""The MOSES molecules on two shards with all four indexes: loading, memory, restart and latency."""

import random
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
from rdkit import Chem

import graphkin
from benchmarks.common import moses, print_table, require, timed
from graphkin import Graph
from tests.support.cluster import Up

Search = Callable[..., graphkin.Result]
QUERIES = 100
CHECKED = 8  # queries of each search against the scan
RDKIT_ROWS = 20_000  # drawn at random, against which every subgraph answer is checked
WRITES_A_SECOND, GRAPHS_A_WRITE = 5, 10


def fragment(rng: random.Random, graph: Graph, size: int) -> Graph:
    """Some connected edges."""
    edges = [rng.choice(graph.edges)]
    while len(edges) < size:
        reached = {end for edge in edges for end in edge[:2]}
        next_to = [edge for edge in graph.edges if edge not in edges and reached & {*edge[:2]}]
        if not next_to:
            break
        edges.append(rng.choice(next_to))
    ends = sorted({end for edge in edges for end in edge[:2]})
    return Graph([graph.vertices[u] for u in ends], [(ends.index(u), ends.index(v), label) for u, v, label in edges])


def workload(graphs: graphkin.Collection, smiles: Sequence[str]) -> dict[str, tuple[Search, list[Graph]]]:
    rng = random.Random(1)
    whole = [Graph.from_smiles(each) for each in rng.sample(smiles, QUERIES)]
    parts = [fragment(rng, graph, 16) for graph in whole]
    return {
        "ged, τ=3": (lambda query, **more: graphs.ged(query, within=3, **more), whole),
        "subgraph": (graphs.subgraph, parts),
        "superimposed, σ=1": (lambda query, **more: graphs.superimposed(query, within=1, **more), parts),
        "kernel, k=10": (lambda query, **more: graphs.kernel(query, k=10, **more), whole),
    }


def percentiles(search: Search, queries: Sequence[Graph], seconds: float = 3) -> tuple[float, float, float]:
    """p50 and p99 in milliseconds, over whole rounds of the queries; and the mean of the hits."""
    calls, started = [], time.monotonic()
    while time.monotonic() < started + seconds:
        for query in queries:
            spent, result = timed(lambda query=query: search(query))
            require(result.complete, "a search was cut short")
            calls.append((1000 * spent, len(result)))
    times, hits = np.transpose(calls)
    return float(np.percentile(times, 50)), float(np.percentile(times, 99)), float(hits.mean())


def check(work: dict[str, tuple[Search, list[Graph]]], smiles: Sequence[str]) -> None:
    for name, (search, queries) in work.items():
        for query in queries[:CHECKED]:
            usual, scanned = search(query), search(query, plan="scan", timeout=None)
            require(scanned.complete and (usual.ids, usual.distances) == (scanned.ids, scanned.distances), name)
    search, queries = work["subgraph"]
    rows = random.Random(2).sample(range(len(smiles)), min(RDKIT_ROWS, len(smiles)))
    sample = {row: Chem.MolFromSmiles(smiles[row]) for row in rows}
    for query in queries[:CHECKED]:
        pattern, found = query.to_rdkit(), {int(id.partition(":")[2]) for id in search(query).ids}
        require(
            all(Chem.MolFromSmiles(smiles[row]).HasSubstructMatch(pattern) for row in sorted(found)[:2000]), "a hit"
        )
        require(all(row in found for row, each in sample.items() if each.HasSubstructMatch(pattern)), "a miss")


def memory(pid: int, field: str) -> int:
    """Bytes: VmRSS now, or VmHWM at the peak."""
    line = next(line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith(field))
    return 1024 * int(line.split()[1])


def load(up: Up, file: Path, *options: object) -> tuple[float, float, float]:
    """The seconds until it is stored, and until all indexes are built; and the peak of the command in MB."""
    started, peak = time.perf_counter(), 0
    arguments = [sys.executable, "-m", "graphkin", "load", up.url, file, *map(str, options)]
    command = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
    while command.poll() is None:
        with suppress(StopIteration, OSError):
            peak = memory(command.pid, "VmHWM")
        time.sleep(0.1)
    require(command.returncode == 0, "the load failed")
    stored = time.perf_counter() - started
    while up.on_shards("graphkin_shard_lag_seconds") > 1 or time.perf_counter() < started + stored + 1:
        time.sleep(0.25)
    return stored, time.perf_counter() - started, peak / 1e6


def write_steadily(graphs: graphkin.Collection, smiles: Sequence[str], stopping: threading.Event) -> float:
    """Half of each write replaces stored graphs, and half is new. Returns the writes a second that it reached."""
    rng, started, pool = random.Random(3), time.monotonic(), [Graph.from_smiles(each) for each in smiles[:1000]]
    for write in range(1, 100_000):
        ids = [f"moses:{row}" for row in rng.sample(range(len(smiles)), GRAPHS_A_WRITE // 2)]
        ids += [f"new:{write}:{at}" for at in range(GRAPHS_A_WRITE // 2)]
        graphs.upsert(Graph(g.vertices, g.edges, id) for g, id in zip(rng.sample(pool, len(ids)), ids, strict=True))
        if stopping.wait(max(started + write / WRITES_A_SECOND - time.monotonic(), 0)):
            break
    return write / (time.monotonic() - started)


def measure(
    smiles: Sequence[str], first: Sequence[str], folder: Path
) -> tuple[Sequence[object], list[Sequence[object]]]:
    """Queries come from `first`, so that they are the same at every size."""
    (file := folder / "moses.smi").write_text("\n".join(smiles))
    count = f"{len(smiles):,}"
    parsing, _ = timed(lambda: sum(1 for each in smiles if Chem.MolFromSmiles(each)))
    with Up(folder / "db", "--threads", 1, "--redis", "none") as up, up.connect() as database:
        empty = sum(memory(pid, "VmRSS") for pid in up.pids)
        stored, indexed, loader = load(up, file)
        require(len(graphs := database["default"]) == len(smiles), "the count")
        work = workload(graphs, first)
        check(work, smiles)
        idle = [percentiles(*each) for each in work.values()]
        held, peak = (sum(memory(pid, field) for pid in up.pids) for field in ("VmRSS", "VmHWM"))
        stopping = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            writer = pool.submit(write_steadily, up.connect()["default"], smiles, stopping)
            try:
                busy = [percentiles(*each) for each in work.values()]
            finally:
                stopping.set()
        require(writer.result() > 0.9 * WRITES_A_SECOND, "the writes fell behind")
        before = [search(queries[0]).ids for search, queries in work.values()]
    started = time.perf_counter()
    with Up(folder / "db", "--threads", 1, "--redis", "none") as up, up.connect() as database:
        restart = time.perf_counter() - started
        require(before == [s(q[0]).ids for s, q in workload(database["default"], first).values()], "after the restart")
    on_disk = [
        sum(path.stat().st_size for path in (folder / "db").rglob(name)) / len(smiles)
        for name in ("store.*", "*.*-*", "*.segment")
    ]
    loading = (
        count,
        parsing,
        stored,
        indexed,
        f"{indexed / parsing:.2f}×",
        loader,
        peak / 1e6,
        held / 1e6,
        empty / 1e6,
    )
    latency = [
        (name, count, hits, p50, p99, busy_p50, busy_p99, f"{busy_p50 / p50:.2f}×, {busy_p99 / p99:.2f}×")
        for name, (p50, p99, hits), (busy_p50, busy_p99, _) in zip(work, idle, busy, strict=True)
    ]
    return (*loading, held / len(smiles), on_disk[0], on_disk[1] + on_disk[2], restart), latency


def main() -> None:
    smiles, sizes = moses(__doc__)
    random.Random(0).shuffle(smiles)  # the file has related molecules together
    with tempfile.TemporaryDirectory() as folder, Up(folder, "--redis", "none"):
        pass  # so that no measured server compiles
    loading, latency = [], []
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            row, rows = measure(smiles[:size], smiles[: min(sizes)], Path(folder))
        loading.append(row)
        latency += rows
    titles = ["RDKit parses them on one core, s", "Stored, s", "Stored and indexed, s", "To RDKit's time"]
    titles += [
        "Peak of the load command, MB",
        "Peaks of the servers, summed, MB",
        "Servers afterwards, MB",
        "Servers when empty, MB",
    ]
    titles += [
        "Servers afterwards, B a graph",
        "Store, B a graph",
        "Saved segments and indexes, B a graph",
        "Restart, s",
    ]
    counts, *columns = zip(*loading, strict=True)
    print_table(["Graphs", *counts], [(title, *values) for title, values in zip(titles, columns, strict=True)])
    header = ["Search", "Graphs", "Hits", "p50, ms", "p99, ms", "p50 with writes", "p99 with writes", "To idle"]
    print_table(header, sorted(latency, key=lambda row: [each[0] for each in latency].index(row[0])))


if __name__ == "__main__":
    main()
