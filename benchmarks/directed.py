"""Subgraph search in directed, edge-labelled graphs, against rustworkx and igraph: one thread, all hits.

The graphs are the syntax trees of the functions in this Python's standard library. Each query is a random connected
part of one, and is timed the first time that it is asked. A few would take VF2 minutes, and are left out.
"""

import argparse
import ast
import multiprocessing
import operator
import random
import statistics
import sysconfig
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import rustworkx

import graphkin
from benchmarks.common import print_table, require, timed
from graphkin import Graph

SIZES = (4, 8, 16, 32)  # edges
Peer = Callable[[Graph], Callable[[], list[str]]]  # converts a query, and gives the call that is timed
_LEFT_OUT = {"site-packages", "dist-packages", "test", "tests", "idle_test"}  # not every Python has them
_PEERS: dict[str, Peer] = {}  # which a forked process inherits
_COLOURS = defaultdict[str, int](count().__next__)


def syntax_tree(function: ast.AST, id: str) -> Graph:
    """A vertex has the type of its node, and an edge the field that holds the child."""
    nodes, edges = [function], []
    for parent, node in enumerate(nodes):  # it grows meanwhile
        for field, value in ast.iter_fields(node):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and not isinstance(child, ast.expr_context):
                    edges.append((parent, len(nodes), field))
                    nodes.append(child)
    return Graph([type(node).__name__ for node in nodes], edges, id, directed=True)


def standard_library() -> Iterator[Graph]:
    root = Path(sysconfig.get_path("stdlib"))
    for name in sorted(path.relative_to(root) for path in root.rglob("*.py")):
        if _LEFT_OUT.isdisjoint(name.parts):
            with warnings.catch_warnings(action="ignore"):
                module = ast.parse((root / name).read_bytes())
            for node in ast.walk(module):
                if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
                    yield syntax_tree(node, f"{name}:{node.lineno}")


def fragment(graphs: Sequence[Graph], size: int, rng: random.Random) -> Graph:
    """Grown from a random vertex, by a random edge at a time."""
    while len((graph := rng.choice(graphs)).edges) < size:
        pass
    labels, arcs = graph.vertices, graph.edges
    number, edges = {rng.randrange(len(labels)): 0}, []
    while len(edges) < size:
        u, v, label = rng.choice([arc for arc in arcs if (arc[0] in number) != (arc[1] in number)])
        edges.append((number.setdefault(u, len(number)), number.setdefault(v, len(number)), label))
    return Graph([labels[v] for v in number], edges, directed=True)


def distinct_fragments(graphs: Sequence[Graph], size: int, wanted: int, rng: random.Random) -> list[Graph]:
    """No two have the same labelled edges, so none is another in a different numbering."""
    found: dict[frozenset[Any], Graph] = {}
    while len(found) < wanted:
        query = fragment(graphs, size, rng)
        labels = query.vertices
        found.setdefault(frozenset(Counter((labels[u], labels[v], e) for u, v, e in query.edges).items()), query)
    return list(found.values())


def rarest_first(query: Graph, frequency: Counter[str]) -> Graph:
    """Numbered as suits VF2, which goes by the numbers: from the rarest label on, and always next to an earlier one."""
    labels, arcs, number = query.vertices, query.edges, dict[int, int]()
    while len(number) < len(labels):
        near = {end for u, v, _ in arcs if u in number or v in number for end in (u, v)} or set(range(len(labels)))
        number[min(near - set(number), key=lambda v: (frequency[labels[v]], v))] = len(number)
    return Graph([labels[v] for v in number], [(number[u], number[v], label) for u, v, label in arcs], directed=True)


def colours(graph: Graph) -> tuple[list[int], list[int]]:
    return [_COLOURS[label] for label in graph.vertices], [_COLOURS[label] for _, _, label in graph.edges]


def with_igraph(graphs: Sequence[Graph], screens: bool) -> Peer:
    """VF2 over integer colours, which stops at the first match. The screen is ours, and counts each label."""

    def built(graph: Graph) -> tuple[Any, list[int], list[int]]:
        return igraph.Graph(len(graph.vertices), [edge[:2] for edge in graph.edges], True), *colours(graph)

    def tally(vertices: list[int], edges: list[int]) -> Any:
        return np.bincount(vertices + edges, minlength=len(_COLOURS))

    stored = [(str(graph.id), *built(graph)) for graph in graphs]
    counts = np.array([tally(*each[2:]) for each in stored], np.int32).T.copy()

    def search(query: Any, vertices: list[int], edges: list[int]) -> list[str]:
        candidates = stored
        if screens:
            (own,) = (needed := tally(vertices, edges)).nonzero()
            candidates = [stored[at] for at in (counts[own] >= needed[own, None]).all(axis=0).nonzero()[0].tolist()]
        return [
            id
            for id, graph, on_vertices, on_edges in candidates
            if len(on_edges) >= len(edges) and graph.subisomorphic_vf2(query, on_vertices, vertices, on_edges, edges)
        ]

    return lambda query: partial(search, *built(query))


def with_rustworkx(graphs: Sequence[Graph]) -> Peer:
    """VF2 in the order of the vertices, here quicker than VF2++. It calls its matchers, so they are builtins."""

    def built(graph: Graph) -> Any:
        (vertices, edges), result = colours(graph), rustworkx.PyDiGraph(multigraph=False)
        result.add_nodes_from(vertices)
        result.add_edges_from([(u, v, colour) for (u, v, _), colour in zip(graph.edges, edges, strict=True)])
        return result

    stored = [(str(graph.id), len(graph.edges), built(graph)) for graph in graphs]

    def search(query: Any) -> list[str]:
        contains, least = rustworkx.digraph_is_subgraph_isomorphic, query.num_edges()
        return [
            id
            for id, size, graph in stored
            if size >= least and contains(graph, query, operator.eq, operator.eq, id_order=True, induced=False)
        ]

    return lambda query: partial(search, built(query))


class Peers:
    """They run in a process of their own, since nothing else can stop VF2."""

    def __init__(self, graphs: Sequence[Graph]) -> None:
        _PEERS.update(
            rustworkx=with_rustworkx(graphs), igraph=with_igraph(graphs, False), screened=with_igraph(graphs, True)
        )
        self._frequency = Counter(label for graph in graphs for label in graph.vertices)
        self._start()

    def _start(self) -> None:
        self._pool = multiprocessing.get_context("fork").Pool(1)
        self._pool.apply(_ask_each, [Graph(["Return"], directed=True)])  # so that it has copied the pages that it uses

    def ask(self, query: Graph, patience: float) -> dict[str, tuple[float, list[str]]] | None:
        """The seconds and hits of each; None if together they take too long."""
        try:
            return self._pool.apply_async(_ask_each, [rarest_first(query, self._frequency)]).get(patience)
        except multiprocessing.TimeoutError:
            self._pool.terminate()
            self._start()
            return None


def _ask_each(query: Graph) -> dict[str, tuple[float, list[str]]]:
    return {name: timed(peer(query)) for name, peer in _PEERS.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queries", type=int, default=20, help="of each size")
    parser.add_argument(
        "--patience", type=float, default=4, help="seconds of the peers, past which a query is left out"
    )
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    graphs, rng = list(standard_library()), random.Random(given.seed)
    print(f"{len(graphs):,} functions, with {statistics.mean(len(each.vertices) for each in graphs):.0f} vertices each")
    peers, left_out = Peers(graphs), list[float]()
    seconds, hits = defaultdict[tuple[str, object], list[float]](list), defaultdict[object, list[int]](list)
    with graphkin.open(threads=1) as database:
        functions = database.create("functions", indexes=["subgraph"], directed=True)
        functions.upsert(graphs)
        for size in SIZES:
            first, *queries = distinct_fragments(graphs, size, given.queries + 1, rng)
            functions.subgraph(first, timeout=None)  # builds the index, and loads the compiled code
            ours = [timed(lambda query=query: functions.subgraph(query).ids) for query in queries]
            for query, (own, ids) in zip(queries, ours, strict=True):
                if (answers := peers.ask(query, given.patience)) is None:
                    left_out.append(own)
                    continue
                for name, (_, found) in answers.items():
                    require(sorted(found) == ids, f"{name} differs on {query.vertices}, {query.edges}")
                for group in (size, "all"):
                    hits[group].append(len(ids))
                    for name, (time, _) in (answers | {"Graphkin": (own, ids)}).items():
                        seconds[name, group].append(time)
    if left_out:
        print(f"Left out: {len(left_out)} too slow for the peers. Graphkin took up to {1000 * max(left_out):.1f} ms.")

    def row(group: object) -> list[object]:
        own, *others, screened = (1000 * statistics.mean(seconds[name, group]) for name in ("Graphkin", *_PEERS))
        ratios = f"{min(others) / own:,.0f}×", screened, f"{screened / own:,.0f}×"
        return [group, round(statistics.mean(hits[group])), own, *others, *ratios]

    header = ["Query edges", "Hits", "Graphkin, ms", "rustworkx, ms", "igraph, ms", "Ratio to the faster"]
    print_table([*header, "igraph behind a screen, ms", "Ratio"], map(row, filter(hits.get, (*SIZES, "all"))))


if __name__ == "__main__":
    main()
