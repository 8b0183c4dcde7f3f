"""Subgraph search against RDKit's SubstructLibrary, VEQ_S and VEQ_M: one thread, all hits, the whole Python call."""

import csv
import gzip
import re
import statistics
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from rdkit import Chem, RDLogger
from rdkit.Chem import rdSubstructLibrary

import graphkin
from benchmarks.common import arguments, print_table, read_tsv, require, timed

MOST_MATCHES = 100_000
Row = Sequence[object]


def median_seconds(call: partial[object]) -> float:
    return statistics.median(timed(call)[0] for _ in range(5))


def by_size(title: str, queries: Sequence[graphkin.Graph], ours: list[float], theirs: list[float]) -> Iterator[Row]:
    """The queries come in four groups of rising size."""
    quarter = len(queries) // 4
    for group in [*(slice(start, start + quarter) for start in range(0, len(queries), quarter)), slice(None)]:
        edges = sorted({len(query.edges) for query in queries[group]})
        size = str(edges[0]) if len(edges) == 1 else f"{edges[0]} to {edges[-1]}"
        mine, peer = (1000 * statistics.mean(times[group]) for times in (ours, theirs))
        yield title, size, mine, peer, f"{peer / mine:.1f}×"


def against_rdkit(data: Path) -> Iterator[Row]:
    folder = data / "molecules"
    library = rdSubstructLibrary.SubstructLibrary(rdSubstructLibrary.MolHolder(), rdSubstructLibrary.PatternHolder())
    rows = []
    with gzip.open(folder / "hiv.csv.gz", "rt") as file:
        for at, row in enumerate(csv.DictReader(file)):
            if molecule := Chem.MolFromSmiles(row["smiles"]):
                library.AddMol(molecule)
                rows.append(at)
    expected: dict[str, set[str]] = {}
    for answer in read_tsv(folder / "hiv-answers.tsv.gz"):
        expected.setdefault(answer["query"], set()).add(f"hiv:{answer['row']}")
    queries, ours, theirs = list(graphkin.read(folder / "hiv-queries.smi")), [], []
    with graphkin.open(threads=1) as database:
        graphs = database.create("hiv")
        graphs.upsert(graphkin.read(folder / "hiv.csv.gz"))
        for query, line in zip(queries, (folder / "hiv-queries.smi").read_text().splitlines(), strict=True):
            peer = partial(library.GetMatches, Chem.MolFromSmiles(line.split()[0]), numThreads=1, maxResults=-1)
            found = {f"hiv:{rows[at]}" for at in peer()}
            require(set(graphs.subgraph(query).ids) == found == expected[query.id], f"HIV query {query.id}")
            theirs.append(median_seconds(peer))
            ours.append(median_seconds(partial(graphs.subgraph, query)))
    return by_size("HIV, RDKit", queries, ours, theirs)


def write_gfu(path: Path, graphs: Iterable[graphkin.Graph]) -> Path:
    with path.open("w") as file:
        for at, graph in enumerate(graphs):
            edges = [f"{u} {v}" for u, v, _ in graph.edges]
            print(f"#{at}", len(graph.vertices), *graph.vertices, len(edges), *edges, sep="\n", file=file)
    return path


def run_veq(program: Path, stored: Path, query: graphkin.Graph, counted: str) -> tuple[float, int]:
    """Its own figure for the seconds of filtering and verification, which leaves out loading; and what it counted."""
    files = ["-dg", stored, "-qg", write_gfu(stored.with_name("query.gfu"), [query]), "-o", stored.with_name("out")]
    output = subprocess.run([program, *files], capture_output=True, text=True, check=True, timeout=700).stdout
    seconds, count = (re.search(rf"{name}: ([\d.e+]+)", output) for name in (r"Processing Time \(ms\)", counted))
    if seconds is None or count is None:
        raise SystemExit(f"{program} printed no time or no count: is it VEQ?")
    return float(seconds[1]) / 1000, int(float(count[1]))


def without_edge_labels(path: Path) -> list[graphkin.Graph]:
    return [graphkin.Graph(g.vertices, [edge[:2] for edge in g.edges], id=g.id) for g in graphkin.read(path)]


def against_veq_s(data: Path, program: Path) -> Iterator[Row]:
    stored, queries = (without_edge_labels(data / "aids" / name) for name in ("graphs.txt.gz", "subgraph-queries.txt"))
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder, graphkin.open(threads=1) as database:
        graphs, file = database.create("aids"), write_gfu(Path(folder, "aids.gfu"), stored)
        graphs.upsert(stored)
        for query in queries:
            seconds, count = run_veq(program, file, query, r"Number of Answer Graphs")
            require(len(graphs.subgraph(query)) == count, f"AIDS query {query.id}")
            theirs.append(seconds)
            ours.append(median_seconds(partial(graphs.subgraph, query)))
    return by_size("AIDS without edge labels, VEQ_S", queries, ours, theirs)


def against_veq_m(data: Path, program: Path) -> Iterator[Row]:
    for name in ("yeast", "human"):
        (network,), ours, theirs = graphkin.read(data / f"networks/{name}.gfu.gz"), [], []
        with tempfile.TemporaryDirectory() as folder, graphkin.open(threads=1) as database:
            graphs, file = database.create(name), write_gfu(Path(folder, "network.gfu"), [network])
            graphs.upsert(network)
            for query in graphkin.read(data / f"networks/{name}-queries.gfu"):
                seconds, count = run_veq(program, file, query, "Number of Matches")
                search = partial(graphs.subgraph, query, max_matches=MOST_MATCHES)
                require(search().counts == [min(count, MOST_MATCHES)], f"{name} query {query.id}")
                theirs.append(seconds)
                ours.append(median_seconds(search))
        yield name, 1000 * max(ours), 1000 * sum(ours), 1000 * sum(theirs), f"{sum(theirs) / sum(ours):.1f}×"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--veq-s", type=Path, help="the executable of VEQ_S")
    parser.add_argument("--veq-m", type=Path, help="the executable of VEQ_M, built to stop at 100,000 matches")
    given = parser.parse_args()
    RDLogger.DisableLog("rdApp.*")
    rows = [*against_rdkit(given.data), *(against_veq_s(given.data, given.veq_s) if given.veq_s else ())]
    print_table(["Data and peer", "Query edges", "Graphkin, ms", "Peer, ms", "Ratio"], rows)
    if given.veq_m:
        header = ["Network", "Slowest query, ms", "All 50, ms", "VEQ_M, ms", "Ratio"]
        print_table(header, against_veq_m(given.data, given.veq_m))


if __name__ == "__main__":
    main()
