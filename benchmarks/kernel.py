"""Kernel search: 5-NN accuracy beside Morgan fingerprints, and top-k time beside FPSim2 and a scipy sparse product."""

import csv
import gzip
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from rdkit import Chem, DataStructs, RDLogger
from rdkit.Chem import rdFingerprintGenerator
from scipy import sparse

import graphkin
from benchmarks.common import arguments, print_table, require, timed
from graphkin_engine.kernel.index import query_cells
from graphkin_engine.model.graph import packed
from graphkin_engine.model.search import Kernel

SETS = {"bace": "Class", "bbbp": "p_np"}
KERNELS = {"ghash": {}, "ghash, probing": {"probe": True}, "wavelet": {"kernel": "wavelet"}, "wl": {"kernel": "wl"}}
KERNELS |= {"morgan": {"kernel": "morgan"}}
FOLDS, QUERIES, ROUNDS = 5, 200, 7


def morgan_accuracy(path: Path, field: str) -> float:
    """Radius 2, 2,048 bits, Tanimoto. A molecule's fold is its position among the readable ones, modulo 5."""
    with path.open() as file:
        rows = [(Chem.MolFromSmiles(row["smiles"]), int(row[field])) for row in csv.DictReader(file)]
    generator = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=2048)
    prints, classes = zip(*((generator.GetFingerprint(mol), value) for mol, value in rows if mol), strict=True)
    right = 0
    for at, own in enumerate(prints):
        similarity = np.array(DataStructs.BulkTanimotoSimilarity(own, prints))
        similarity[at % FOLDS :: FOLDS] = -1
        right += (sum(classes[other] for other in np.argsort(-similarity, kind="stable")[:5]) > 2) == classes[at]
    return right / len(prints)


def accuracy(data: Path) -> Iterator[Sequence[object]]:
    with graphkin.open() as database:
        for name in SETS:
            database.create(name).upsert(graphkin.read(data / f"molecules/{name}.csv"))
        for title, options in KERNELS.items():
            found = [database[name].cross_validate(field, FOLDS, 5, **options) for name, field in SETS.items()]
            require(all(each.complete for each in found), "a search was cut short")
            yield title, *(f"{each.accuracy:.1%}" for each in found)
    shares = [morgan_accuracy(data / f"molecules/{name}.csv", field) for name, field in SETS.items()]
    yield "Morgan, by RDKit", *(f"{share:.1%}" for share in shares)


def scipy_search(stored: Sequence[graphkin.Graph]) -> Callable[[graphkin.Graph, int], list[float]]:
    """The same cells in a CSR matrix with a row for each cell, so that a product reads only the query's cells."""

    def cells(graph: graphkin.Graph) -> np.ndarray:
        return query_cells(packed(graph), ask)

    ask = Kernel(k=1)
    keys = [cells(graph) for graph in stored]
    known, numbers = np.unique(np.concatenate(keys), return_inverse=True)
    owners = np.repeat(np.arange(len(stored)), list(map(len, keys)))
    table = sparse.csr_array((np.ones(len(numbers)), (numbers.astype(np.int32), owners.astype(np.int32))))
    norms = table.multiply(table).sum(axis=0)

    def search(query: graphkin.Graph, k: int) -> list[float]:
        own, counts = np.unique(cells(query), return_counts=True)
        columns, ends = np.searchsorted(known, own).astype(np.int32), np.array([0, len(own)], np.int32)
        vector = sparse.csr_array((counts.astype(float), columns, ends), shape=(1, len(known)))
        squares = counts @ counts + norms - 2 * (vector @ table).toarray()[0]
        return np.sqrt(np.sort(squares[np.argpartition(squares, k)[:k]])).tolist()

    return search


def fpsim2_search(smiles: Sequence[str], folder: str) -> Callable[[str, int], Sequence[object]]:
    from FPSim2 import FPSim2Engine
    from FPSim2.io import create_db_file

    path, molecules = f"{folder}/prints.h5", [[text, at] for at, text in enumerate(smiles)]
    create_db_file(molecules, path, "smiles", "Morgan", {"radius": 2, "fpSize": 2048})
    engine = FPSim2Engine(path)
    return lambda query, k: engine.top_k(query, k, 0.0, n_workers=1)


def speed(data: Path) -> Iterator[Sequence[object]]:
    stored = list(graphkin.read(data / "molecules/hiv.csv.gz"))
    with gzip.open(data / "molecules/hiv.csv.gz", "rt") as file:
        texts = [row["smiles"] for row in csv.DictReader(file)]
    smiles = [texts[int(graph.id.partition(":")[2])] for graph in stored]
    step = len(stored) // QUERIES
    queries, query_smiles = stored[::step][:QUERIES], smiles[::step][:QUERIES]
    with tempfile.TemporaryDirectory() as folder, graphkin.open(threads=1) as database:
        graphs = database.create("hiv")
        graphs.upsert(stored)
        by_scipy, by_fpsim2 = scipy_search(stored), fpsim2_search(smiles, folder)
        for k in (5, 10, 100):
            contenders = [
                (graphs.kernel, queries),
                (by_scipy, queries),
                (lambda text, k: graphs.kernel(graphkin.Graph.from_smiles(text), k), query_smiles),
                (by_fpsim2, query_smiles),
            ]
            runs = [[timed(partial(each, search, asked, k)) for search, asked in contenders] for _ in range(ROUNDS)]
            ours, theirs, _, fingerprints = (answers for _, answers in runs[-1])
            require([result.distances for result in ours] == theirs, "ghash differs from the sparse product")
            require(all(len(found) == k for found in fingerprints), "FPSim2 found too few")
            ms = [1000 * statistics.median(run[at][0] for run in runs) / QUERIES for at in range(len(contenders))]
            yield k, ms[0], ms[1], f"{ms[1] / ms[0]:.1f}×", ms[2], ms[3], f"{ms[3] / ms[2]:.1f}×"


def each(search: Callable[..., object], queries: Sequence[object], k: int) -> list[object]:
    return [search(query, k) for query in queries]


def main() -> None:
    data = arguments(__doc__).parse_args().data
    RDLogger.DisableLog("rdApp.*")
    print_table(["5-NN accuracy", "BACE", "BBBP"], accuracy(data))
    header = ["k", "ghash, ms", "scipy, ms", "Ratio", "ghash from SMILES, ms", "FPSim2 from SMILES, ms", "Ratio"]
    print_table(header, speed(data))


if __name__ == "__main__":
    main()
