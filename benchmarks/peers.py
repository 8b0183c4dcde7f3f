"""The C++ programs for edit distance search: how each is called, and what it prints."""

import re
import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import graphkin


class Peer(NamedTuple):
    option: str  # of the benchmark, that gives its executable
    arguments: Callable[[Path, Path, int], list[object]]  # from the graphs, the queries and the threshold
    time: str  # patterns of its output
    hits: str
    seconds: float  # in its unit of time


def _astar(bound: str) -> Peer:
    def arguments(graphs: Path, queries: Path, within: int) -> list[object]:
        return ["-d", graphs, "-q", queries, "-m", "search", "-p", "astar", "-l", bound, "-t", within]

    return Peer("astar", arguments, r"Total time: ([\d,]+)", r"#matches: (\d+)", 1e-6)


PEERS = {
    "AStar-BMao": _astar("BMao"),
    "AStar-LSa": _astar("LSa"),
    "Nass": Peer("nass", lambda g, q, t: [t, g, q], r"Processing time: ([\d.]+)", r"total results: (\d+)", 1),
    "GSSDH": Peer(
        "gssdh", lambda g, q, t: ["-d", g, "-q", q, "-t", t], r"TOTAL_TIME\s*: ([\d.]+)", r"Ans\s*: (\d+)", 1e-3
    ),
}


def run_peer(
    peer: Peer, program: Path, graphs: Path, queries: Path, within: int, patience: float
) -> tuple[float, int] | None:
    """Its own figure for the seconds of all queries, which leaves out loading, and its hits; None if it is too slow."""
    command = [program, *map(str, peer.arguments(graphs, queries, within))]
    try:
        output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=patience).stdout
    except subprocess.TimeoutExpired:
        return None
    time, hits = re.search(peer.time, output), re.search(peer.hits, output)
    if time is None or hits is None:
        raise SystemExit(f"{program} printed no time or no count: is it the program for --{peer.option}?")
    return float(time[1].replace(",", "")) * peer.seconds, int(hits[1])


def write_for_peers(path: Path, graphs: Iterable[graphkin.Graph]) -> Path:
    """They need a label on every edge."""
    labelled = (
        graphkin.Graph(g.vertices, [(u, v, label or 1) for u, v, label in g.edges], at) for at, g in enumerate(graphs)
    )
    graphkin.write(path, labelled, format="tve")
    return path
