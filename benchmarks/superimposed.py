"""Superimposed distance search: the paper's count of candidates, and each plan against listing with RDKit."""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from rdkit import Chem

import graphkin
from benchmarks.common import arguments, figure, print_table, read_tsv, require, timed

GRAPHS = 10_000
ROUNDS = 11
GROUPS = (0, 300, 750, 1500, 3000, 5000, GRAPHS + 1)  # the paper's, by topoPrune's candidates
COSTS = {"edges_only": 0, "vertices_and_edges": 1}  # the column of the answers, and its vertex_cost
Answers = dict[tuple[str, str], int]


def shape(graph: graphkin.Graph) -> Chem.Mol:
    molecule = Chem.RWMol()
    for _ in graph.vertices:
        molecule.AddAtom(Chem.Atom(6))
    for u, v, _ in graph.edges:
        molecule.AddBond(u, v, Chem.BondType.SINGLE)
    return molecule.GetMol()


def table(graph: graphkin.Graph) -> np.ndarray:
    """Vertex labels on the diagonal, and edge labels off it. The data's labels are numbers."""
    cells = np.diag(list(map(int, graph.vertices)))
    for u, v, label in graph.edges:
        cells[u, v] = cells[v, u] = int(label)
    return cells


def embeddings(shapes: Sequence[Chem.Mol], pattern: Chem.Mol) -> list[tuple[tuple[int, ...], ...]]:
    return [each.GetSubstructMatches(pattern, False, maxMatches=10**9) for each in shapes]


def least_distances(stored: Sequence[graphkin.Graph], queries: Sequence[graphkin.Graph]) -> list[Answers]:
    """Over RDKit's embeddings, for each of `COSTS`."""
    shapes, tables = list(map(shape, stored)), list(map(table, stored))
    answers: list[Answers] = [{}, {}]
    for query in queries:
        found, own = embeddings(shapes, shape(query)), table(query)
        sources, targets = np.array([edge[:2] for edge in query.edges]).T
        for graph, cells, images in zip(stored, tables, map(np.array, found), strict=True):
            if len(images):
                edges = (cells[images[:, sources], images[:, targets]] != own[sources, targets]).sum(axis=1)
                vertices = (cells[images, images] != own.diagonal()).sum(axis=1)
                answers[0][query.id, graph.id], answers[1][query.id, graph.id] = edges.min(), (edges + vertices).min()
    return answers


def run(folder: str, queries: Sequence[graphkin.Graph], **options: object) -> tuple[float, list[graphkin.Result]]:
    """In a newly opened database, so that no list is cached from an earlier round."""
    with graphkin.open(folder, threads=1) as database:
        graphs = database["aids"]
        graphs.superimposed(graphkin.Graph(["?"] * 3, [(0, 1), (1, 2)]), within=0, plan="pis")
        search = partial(graphs.superimposed, **options)
        return timed(lambda: list(map(search, queries)))


def times(
    folder: str, stored: Sequence[graphkin.Graph], queries: Sequence[graphkin.Graph], answers: list[Answers]
) -> Iterator[Sequence[object]]:
    """A share of RDKit's pass comes before each row, so that the machine's drift is the same for both sides."""
    shapes, patterns = list(map(shape, stored)), list(map(shape, queries))
    truths = dict(zip(COSTS, answers, strict=True))
    rows = {case: dict.fromkeys(("scan", "pis", "auto"), 0.0) for case in itertools.product(COSTS, (0, 1, 2, 4))}
    peer = 0.0
    for _, (at, (column, within)) in itertools.product(range(ROUNDS), enumerate(rows)):
        peer += sum(timed(partial(embeddings, shapes, pattern))[0] for pattern in patterns[at :: len(rows)])
        for plan in rows[column, within]:
            spent, results = run(folder, queries, within=within, vertex_cost=COSTS[column], plan=plan)
            found = {(q.id, hit.id): hit.distance for q, result in zip(queries, results, strict=True) for hit in result}
            require(found == {pair: d for pair, d in truths[column].items() if d <= within}, f"{plan} at {within}")
            rows[column, within][plan] += spent
    for (column, within), seconds in rows.items():
        means = (1000 * total / ROUNDS / len(queries) for total in (*seconds.values(), peer))
        yield column.replace("_", " "), within, *means, f"{peer / seconds['auto']:.0f}×"


def candidates(folder: str, queries: Sequence[graphkin.Graph]) -> Iterator[Sequence[object]]:
    for column, cost in COSTS.items():
        runs = [run(folder, queries, within=within, vertex_cost=cost, plan="pis")[1] for within in (1, 2, 4)]
        topo = np.array([result.stats.stages["shape"].candidates for result in runs[0]])
        left = np.array([[r.stats.stages.get("partition", (0,))[0] for r in results] for results in runs])
        for low, high in itertools.pairwise(GROUPS):
            if (group := (low <= topo) & (topo < high)).any():
                mean = topo[group].mean()
                cells = [
                    f"{figure(each)} ({mean / each:.1f}×)" if each else "0" for each in left[:, group].mean(axis=1)
                ]
                yield column.replace("_", " "), f"{low:,} to {high - 1:,}", int(group.sum()), mean, *cells


def main() -> None:
    data = arguments(__doc__).parse_args().data / "aids"
    stored = list(itertools.islice(graphkin.read(data / "graphs.txt.gz"), GRAPHS))
    queries = list(graphkin.read(data / "superimposed-queries.txt"))
    known = read_tsv(data / "superimposed-answers.tsv.gz")
    answers = least_distances(stored, queries)
    require(answers == [{(row["query"], row["graph"]): int(row[column]) for row in known} for column in COSTS], "RDKit")
    with tempfile.TemporaryDirectory() as folder:
        with graphkin.open(folder) as database:
            database.create("aids").upsert(stored)
        header = ["Costs", "topoPrune's count", "Queries", "topoPrune", "PIS, σ=1", "σ=2", "σ=4"]
        print_table(header, candidates(folder, queries))
        header = ["Costs", "σ", "scan, ms", "pis, ms", "auto, ms", "RDKit, ms", "RDKit to auto"]
        print_table(header, times(folder, stored, queries, answers))


if __name__ == "__main__":
    main()
