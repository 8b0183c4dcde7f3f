"""The SMARTS lists in RDKit's wheel on HIV, against SubstructLibrary and FilterCatalog.

One thread, and each pattern once, with its parsing. The peers take many minutes for all of it, so by default both
sides get a seeded sample of the patterns, and FilterCatalog a sample of the molecules.
"""

import csv
import gzip
import random
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from rdkit import Chem, RDLogger
from rdkit.Chem import FilterCatalog, rdSubstructLibrary

import graphkin
from benchmarks.common import arguments, print_table, require
from graphkin.screening import screen
from tests.support.patterns import PAINS, published

T = TypeVar("T")
Row = Sequence[object]


def timed(call: Callable[[], T]) -> tuple[float, T]:
    """By this thread's processor time, as both sides work in it alone."""
    started = time.thread_time()
    result = call()
    return time.thread_time() - started, result


def against_library(graphs: graphkin.Collection, molecules: dict[str, Any], share: float, seed: int) -> Iterator[Row]:
    library = rdSubstructLibrary.SubstructLibrary(rdSubstructLibrary.MolHolder(), rdSubstructLibrary.PatternHolder())
    for molecule in molecules.values():
        library.AddMol(molecule)

    def ours(smarts: str) -> list[str]:
        return graphs.subgraph(graphkin.Graph.from_smarts(smarts), timeout=None).ids

    def theirs(smarts: str) -> Sequence[int]:
        query = Chem.MolFromSmarts(smarts, mergeHs=True)
        return library.GetMatches(query, useChirality=False, numThreads=1, maxResults=-1)

    def row(name: str, times: list[tuple[float, float]]) -> Row:
        mine, peer = (1000 * sum(side) / len(times) for side in zip(*times, strict=True))
        return name, len(times), mine, peer, f"{peer / mine:.0f}×"

    ids, rng, everything = list(molecules), random.Random(seed), []
    for name, patterns in published().items():
        times = []
        for smarts in rng.sample(patterns, max(round(share * len(patterns)), 1)):
            (mine, found), (peer, truth) = timed(partial(ours, smarts)), timed(partial(theirs, smarts))
            require(found == sorted(ids[at] for at in truth), smarts)
            times.append((mine, peer))
        everything += times
        yield row(name, times)
    yield row("All", everything)


def against_catalog(graphs: graphkin.Collection, molecules: dict[str, Any], share: float, seed: int) -> Row:
    """Its time is scaled up from the sample. RDKit's built-in PAINS differ a little from its file, so it gets that."""
    mine, screening = timed(lambda: screen(graphs, PAINS, timeout=None))
    flagged, catalog = screening.flagged, FilterCatalog.FilterCatalog()
    for name, smarts in zip(screening.hits, published()["PAINS"], strict=True):
        matcher = FilterCatalog.SmartsMatcher(name, Chem.MolFromSmarts(smarts, mergeHs=True))
        catalog.AddEntry(FilterCatalog.FilterCatalogEntry(name, matcher))
    sample = random.Random(seed).sample(list(molecules), round(share * len(molecules)))
    peer, entries = timed(lambda: [catalog.GetMatches(molecules[id]) for id in sample])
    for id, found in zip(sample, entries, strict=True):
        require(flagged.get(id, []) == [entry.GetDescription() for entry in found], f"PAINS in {id}")
    peer *= len(molecules) / len(sample)
    return len(flagged), len(sample), mine, peer, f"{peer / mine:.0f}×"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--patterns", type=float, default=0.15, help="the share of each list; 1 for all")
    parser.add_argument("--molecules", type=float, default=0.1, help="the share that FilterCatalog gets; 1 for all")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    RDLogger.DisableLog("rdApp.*")
    with gzip.open(path := given.data / "molecules" / "hiv.csv.gz", "rt") as file:
        parsed = enumerate(Chem.MolFromSmiles(row["smiles"]) for row in csv.DictReader(file))
        molecules = {f"hiv:{at}": molecule for at, molecule in parsed if molecule}
    with graphkin.open(threads=1) as database:
        (graphs := database.create("hiv")).upsert(graphkin.read(path))
        graphs.subgraph(graphkin.Graph.from_smiles("C"))
        started = time.perf_counter()
        graphs.subgraph(graphkin.Graph.from_smarts("[U+3]"))
        print(f"The first query that needs the atoms' facts took {time.perf_counter() - started:.1f} s.")
        rows = against_library(graphs, molecules, given.patterns, given.seed)
        print_table(["List", "Patterns", "Graphkin, ms", "SubstructLibrary, ms", "Ratio"], rows)
        header = ["Flagged by PAINS", "Molecules checked", "Graphkin, s", "FilterCatalog, s", "Ratio"]
        print_table(header, [against_catalog(graphs, molecules, given.molecules, given.seed)])


if __name__ == "__main__":
    main()
