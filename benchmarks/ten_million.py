"""A large library of molecules on a coordinator and two shards: loading, memory, restart and each search.

It reads a file from `benchmarks.library`, and prints each table as soon as it has it.
"""

import argparse
import random
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from rdkit import Chem, DataStructs
from rdkit.Chem import rdFingerprintGenerator

import graphkin
from benchmarks.common import print_table, require, timed
from benchmarks.scale import fragment, load, memory
from graphkin import Graph
from tests.support.cluster import Up

Row = Sequence[object]
Search = Callable[..., graphkin.Result]
_QUERIES, _CHECKED = 100, 5  # of each search
_SAMPLE = 30_000  # molecules, on which RDKit is timed and asked
_BATCH = 350_000  # graphs of one write: about a full segment for each shard
_MORGAN = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=2048)


class Library:
    def __init__(self, file: Path) -> None:
        with file.open() as lines:
            self.smiles = np.fromiter((line.split()[0] for line in lines), "S96")
        self._rng = random.Random(1)
        rows = self._rng.sample(range(len(self.smiles)), min(_SAMPLE, len(self.smiles)))
        texts = [self.smiles[row].decode() for row in rows]
        self.parsing = timed(lambda: sum(1 for each in texts if Chem.MolFromSmiles(each)))[0] / len(rows)
        self.sample = {f"made:{row}": Chem.MolFromSmiles(each) for row, each in zip(rows, texts, strict=True)}

    def molecule(self, id: str) -> Chem.Mol:
        return Chem.MolFromSmiles(self.smiles[int(id.partition(":")[2])].decode())

    def whole(self) -> list[Graph]:
        return [Graph.from_smiles(self.smiles[self._rng.randrange(len(self.smiles))].decode()) for _ in range(_QUERIES)]

    def parts(self) -> list[Graph]:
        return [fragment(self._rng, graph, 16) for graph in self.whole()]

    def patterns(self) -> list[str]:
        """Of 12 bonds. Each atom states its aromaticity, whether it is in a ring, and its hydrogens."""
        found = []
        for molecule in (graph.to_rdkit() for graph in self.whole()):
            bonds = {self._rng.randrange(molecule.GetNumBonds())}
            while len(bonds) < min(12, molecule.GetNumBonds()):
                ends = [
                    end
                    for bond in map(molecule.GetBondWithIdx, bonds)
                    for end in (bond.GetBeginAtom(), bond.GetEndAtom())
                ]
                bonds.add(self._rng.choice([each.GetIdx() for end in ends for each in end.GetBonds()]))
            atoms = [
                f"[#{a.GetAtomicNum()};{'Aa'[a.GetIsAromatic()]};{'!' * (not a.IsInRing())}R;H{a.GetTotalNumHs()}]"
                for a in molecule.GetAtoms()
            ]
            used = {
                end for b in map(molecule.GetBondWithIdx, bonds) for end in (b.GetBeginAtomIdx(), b.GetEndAtomIdx())
            }
            found.append(Chem.MolFragmentToSmiles(molecule, used, bonds, atoms, allBondsExplicit=True))
        return found

    def check_matches(self, pattern: Chem.Mol, result: graphkin.Result) -> None:
        found = set(result.ids)
        require(
            all(self.molecule(id).HasSubstructMatch(pattern) for id in result.ids[:: len(found) // 500 + 1]), "a hit"
        )
        require(all(id in found for id, each in self.sample.items() if each.HasSubstructMatch(pattern)), "a miss")

    def check_neighbours(self, query: Graph, result: graphkin.Result) -> None:
        own = _MORGAN.GetFingerprint(query.to_rdkit())

        def distance(molecule: Chem.Mol) -> float:
            return 1 - DataStructs.TanimotoSimilarity(own, _MORGAN.GetFingerprint(molecule))

        require(np.allclose([distance(self.molecule(id)) for id in result.ids], result.distances), "a Tanimoto")
        nearer = (id for id, each in self.sample.items() if distance(each) < result.distances[-1] - 1e-9)
        require(set(nearer) <= set(result.ids), "a nearer molecule")


def latency(title: str, search: Search, queries: Sequence[Graph], check: Callable[..., None] | None = None) -> Row:
    """The first query also reads or builds the index. Each of the others is asked once."""
    first, _ = timed(partial(search, queries[0], timeout=None))
    calls = [timed(partial(search, query)) for query in queries[1:]]
    require(all(result.complete for _, result in calls), f"{title} was cut short")
    for at, (_, result) in enumerate(calls[:_CHECKED], 1):
        scanned = search(queries[at], plan="scan", timeout=None)
        require((result.ids, result.distances) == (scanned.ids, scanned.distances), title)
        if check:
            check(at, result)
    p50, p99 = np.percentile([1000 * seconds for seconds, _ in calls], [50, 99]).tolist()
    return title, float(np.mean([len(result) for _, result in calls])), p50, p99, first


def searches(graphs: graphkin.Collection, library: Library) -> Iterator[Row]:
    yield latency("ged, τ=3", partial(graphs.ged, within=3), library.whole())
    yield latency("ged, τ=5", partial(graphs.ged, within=5), library.whole())
    parts = library.parts()
    yield latency(
        "subgraph", graphs.subgraph, parts, lambda at, hits: library.check_matches(parts[at].to_rdkit(), hits)
    )
    yield latency("superimposed, σ=1", partial(graphs.superimposed, within=1), library.parts())
    yield latency("kernel, k=10", partial(graphs.kernel, k=10), library.whole())


def chemistry(graphs: graphkin.Collection, library: Library) -> Iterator[Row]:
    texts, whole = library.patterns(), library.whole()
    queries = list(map(Graph.from_smarts, texts))
    yield latency(
        "SMARTS", graphs.subgraph, queries, lambda at, hits: library.check_matches(Chem.MolFromSmarts(texts[at]), hits)
    )
    nearest = partial(graphs.kernel, k=10, kernel="morgan")
    yield latency("Morgan, k=10", nearest, whole, lambda at, hits: library.check_neighbours(whole[at], hits))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--folder", type=Path, help="for the database, which is loaded unless it is there")
    given = parser.parse_args()
    count = len((library := Library(given.file)).smiles)

    def resident(up: Up, moment: str) -> Row:
        held, peak = (sum(memory(pid, field) for pid in up.pids) for field in ("VmRSS", "VmHWM"))
        return moment, held / 1e6, held / count, peak / 1e6

    with tempfile.TemporaryDirectory() as scratch:
        folder, of_memory = given.folder or Path(scratch), ["The servers", "Resident, MB", "B a graph", "Peaks, MB"]
        start = partial(Up, folder, "--threads", 1, "--redis", "none")
        if not (folder / "store.sqlite").exists():
            with start() as up:
                rows = [resident(up, "Empty")]
                stored, indexed, _ = load(up, given.file, "--batch-size", _BATCH)
                parsing = library.parsing * count
                header = ["Graphs", "RDKit parses them on one core, s", "Stored, s", "Indexed, s", "To RDKit's time"]
                print_table(header, [(f"{count:,}", parsing, stored, indexed, f"{indexed / parsing:.2f}×")])
                time.sleep(10)  # the last segments are being saved
                print_table(of_memory, [*rows, resident(up, "Loaded")])
        seconds, up = timed(start)
        with up, up.connect() as database:
            require(len(graphs := database["default"]) == count, "the count")
            print_table(["Restart, s"], [[seconds]])
            print_table(of_memory, [resident(up, "Restarted")])
            for rows_of, moment in ((searches, "After the four searches"), (chemistry, "After SMARTS and Morgan")):
                print_table(["Search", "Hits", "p50, ms", "p99, ms", "The first, s"], rows_of(graphs, library))
                print_table(of_memory, [resident(up, moment)])
        sizes = [sum(path.stat().st_size for path in folder.rglob(name)) / count for name in ("store.*", "slots-*/*")]
        print_table(["Store, B a graph", "Saved segments and indexes, B a graph"], [sizes])


if __name__ == "__main__":
    main()
