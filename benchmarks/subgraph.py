"""Subgraph search against RDKit's SubstructLibrary, VEQ_S and VEQ_M: one thread, all hits, the whole Python call."""

import csv
import gzip
import random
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
from benchmarks.common import arguments, print_table, require, timed

MOST_MATCHES = 100_000
SIZES = (range(4, 8), range(8, 13), range(16, 21), range(24, 29))  # edges
_OTHERS = 50  # fragments of each size
Row = Sequence[object]


def by_size(title: str, queries: Sequence[graphkin.Graph], ours: list[float], theirs: list[float]) -> Iterator[Row]:
    """The queries come in four groups of rising size."""
    quarter = len(queries) // 4
    for group in [*(slice(start, start + quarter) for start in range(0, len(queries), quarter)), slice(None)]:
        edges = sorted({len(query.edges) for query in queries[group]})
        size = str(edges[0]) if len(edges) == 1 else f"{edges[0]} to {edges[-1]}"
        mine, peer = (1000 * statistics.mean(times[group]) for times in (ours, theirs))
        yield title, size, mine, peer, f"{peer / mine:.1f}×"


def fragments(molecules: Sequence[Chem.Mol], rng: random.Random) -> Iterator[str]:
    """Connected bonds that make a SMILES without charges or radicals, in the sizes of the known queries."""
    for sizes in SIZES:
        found: dict[str, None] = {}
        while len(found) < _OTHERS:
            molecule, size = rng.choice(molecules), rng.choice(sizes)
            if molecule.GetNumBonds() < size:
                continue
            bonds, atoms = set[int](), {rng.randrange(molecule.GetNumAtoms())}
            while len(bonds) < size:
                near = {bond.GetIdx() for atom in atoms for bond in molecule.GetAtomWithIdx(atom).GetBonds()} - bonds
                if not near:
                    break
                bonds.add((bond := molecule.GetBondWithIdx(rng.choice(sorted(near)))).GetIdx())
                atoms |= {bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()}
            text = Chem.MolFragmentToSmiles(molecule, sorted(atoms), sorted(bonds), isomericSmiles=False)
            if len(bonds) == size and "[" not in text.replace("[nH]", "") and Chem.MolFromSmiles(text):
                found[text] = None
        yield from found


def against_rdkit(data: Path) -> Iterator[Row]:
    folder = data / "molecules"
    library = rdSubstructLibrary.SubstructLibrary(rdSubstructLibrary.MolHolder(), rdSubstructLibrary.PatternHolder())
    with gzip.open(folder / "hiv.csv.gz", "rt") as file:
        parsed = enumerate(Chem.MolFromSmiles(row["smiles"]) for row in csv.DictReader(file))
        ids, molecules = zip(*((f"hiv:{at}", each) for at, each in parsed if each), strict=True)
    for molecule in molecules:
        library.AddMol(molecule)
    published = [line.split()[0] for line in (folder / "hiv-queries.smi").read_text().splitlines()]
    first, others, cold = (list(fragments(molecules, random.Random(seed))) for seed in range(3))
    with graphkin.open(threads=1) as database:
        graphs = database.create("hiv")
        graphs.upsert(graphkin.read(folder / "hiv.csv.gz"))
        for text in first[::5]:  # they build the index and load the code
            graphs.subgraph(graphkin.Graph.from_smiles(text))

        def peer(pattern: Chem.Mol) -> Sequence[int]:
            return library.GetMatches(pattern, numThreads=1, maxResults=-1)

        for title, texts, turn in (("Known", published, 25), ("Others", others, 25), ("Others, cold", cold, 1)):
            queries, ours, theirs = list(map(graphkin.Graph.from_smiles, texts)), [], []
            patterns = list(map(Chem.MolFromSmiles, texts))
            for at in range(0, len(texts), turn):
                theirs += [timed(partial(peer, each)) for each in patterns[at : at + turn]]
                ours += [timed(partial(graphs.subgraph, each)) for each in queries[at : at + turn]]
            for text, (_, result), (_, rows) in zip(texts, ours, theirs, strict=True):
                require(set(result.ids) == {ids[row] for row in rows}, f"HIV query {text}")
            yield from by_size(title, queries, *([seconds for seconds, _ in each] for each in (ours, theirs)))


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
    ours, theirs, counts = [], [], []
    with tempfile.TemporaryDirectory() as folder, graphkin.open(threads=1) as database:
        graphs, file = database.create("aids"), write_gfu(Path(folder, "aids.gfu"), stored)
        graphs.upsert(stored)
        for query in queries:
            seconds, count = run_veq(program, file, query, r"Number of Answer Graphs")
            theirs.append(seconds)
            counts.append(count)
        graphs.subgraph(stored[0])
        for query, count in zip(queries, counts, strict=True):
            seconds, result = timed(partial(graphs.subgraph, query))
            require(len(result) == count, f"AIDS query {query.id}")
            ours.append(seconds)
    return by_size("AIDS without edge labels", queries, ours, theirs)


def against_veq_m(data: Path, program: Path) -> Iterator[Row]:
    for name in ("yeast", "human"):
        (network,), ours, theirs = graphkin.read(data / f"networks/{name}.gfu.gz"), [], []
        with tempfile.TemporaryDirectory() as folder, graphkin.open(threads=1) as database:
            graphs, file = database.create(name), write_gfu(Path(folder, "network.gfu"), [network])
            graphs.upsert(network)
            graphs.subgraph(graphkin.Graph(network.vertices[:1]), max_matches=1)
            for query in graphkin.read(data / f"networks/{name}-queries.gfu"):
                seconds, count = run_veq(program, file, query, "Number of Matches")
                own, result = timed(partial(graphs.subgraph, query, max_matches=MOST_MATCHES))
                require(result.counts == [min(count, MOST_MATCHES)], f"{name} query {query.id}")
                theirs.append(seconds)
                ours.append(own)
        yield name, 1000 * max(ours), 1000 * sum(ours), 1000 * sum(theirs), f"{sum(theirs) / sum(ours):.1f}×"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--veq-s", type=Path, help="the executable of VEQ_S")
    parser.add_argument("--veq-m", type=Path, help="the executable of VEQ_M, built to stop at 100,000 matches")
    given = parser.parse_args()
    RDLogger.DisableLog("rdApp.*")
    print_table(["Queries", "Edges", "Graphkin, ms", "RDKit, ms", "Ratio"], against_rdkit(given.data))
    if given.veq_s:
        print_table(["Data", "Edges", "Graphkin, ms", "VEQ_S, ms", "Ratio"], against_veq_s(given.data, given.veq_s))
    if given.veq_m:
        header = ["Network", "Slowest query, ms", "All 50, ms", "VEQ_M, ms", "Ratio"]
        print_table(header, against_veq_m(given.data, given.veq_m))


if __name__ == "__main__":
    main()
