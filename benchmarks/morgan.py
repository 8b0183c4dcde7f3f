"""Morgan fingerprints on HIV: the nearest molecules beside FPSim2, on one thread; then look-up and duplicates.

Both sides get each query as a SMILES that they have not seen, and parse it within the timing.
"""

import gc
import random
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from rdkit import Chem, DataStructs, RDLogger
from rdkit.Chem import rdFingerprintGenerator

import graphkin
from benchmarks.common import arguments, print_table, require, timed
from benchmarks.kernel import fpsim2_search
from graphkin import Graph, identity

QUERIES, TURN = 1000, 50  # the two sides take turns, so that a drift of the machine meets both


def race(searches: Sequence[Callable[[str], Any]], queries: Sequence[str]) -> tuple[list[float], list[list[Any]]]:
    """Each search's milliseconds of processor time for a query, and its answers."""
    seconds, answers = [0.0] * len(searches), [list[Any]() for _ in searches]
    for start in range(0, len(queries), TURN):
        for at, search in enumerate(searches):
            started = time.thread_time()
            answers[at] += map(search, queries[start : start + TURN])
            seconds[at] += time.thread_time() - started
    return [1000 * each / len(queries) for each in seconds], answers


def nearest(mols: graphkin.Collection, smiles: dict[str, str], molecules: list[Any]) -> Iterator[Sequence[object]]:
    generator = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=2048)
    prints, texts = generator.GetFingerprints(molecules), list(smiles.values())
    unseen, place = random.Random(1).sample(texts, 3 * QUERIES), {id: at for at, id in enumerate(smiles)}
    with tempfile.TemporaryDirectory() as folder:
        by_fpsim2 = fpsim2_search(texts, folder)
        by_fpsim2("CCO", 1)
        gc.freeze()  # or a collection would walk all that the checks hold, on the time of either side
        for number, k in enumerate((1, 10, 100)):
            queries = unseen[number::3]
            searches = [
                lambda text, k=k: mols.kernel(Graph.from_smiles(text), k, kernel="morgan"),
                lambda text, k=k: by_fpsim2(text, k),
            ]
            (ours, theirs), (results, peers) = race(searches, queries)
            for at, (text, result, peer) in enumerate(zip(queries, results, peers, strict=True)):
                require(result.complete and len(result) == k, f"the search for {text} was cut short")
                require(np.allclose(result.distances, 1 - peer["coeff"], atol=1e-6), f"{text} differs from FPSim2")
                if at % 10 == 0:
                    own = generator.GetFingerprint(Chem.MolFromSmiles(text))
                    truth = np.array(DataStructs.BulkTanimotoSimilarity(own, prints, returnDistance=True))
                    of_hits = truth[[place[id] for id in result.ids]].tolist()
                    require(result.distances == of_hits == np.sort(truth)[:k].tolist(), f"{text} differs from RDKit")
            yield k, ours, theirs, f"{theirs / ours:.1f}×"


def sameness(mols: graphkin.Collection, smiles: dict[str, str], molecules: list[Any]) -> Iterator[Sequence[object]]:
    groups = defaultdict[str, list[str]](list)
    for id, molecule in sorted(zip(smiles, molecules, strict=True)):
        groups[Chem.MolToSmiles(molecule)].append(id)
    seconds, found = timed(lambda: identity.duplicates(mols))
    require(found == [ids for ids in groups.values() if len(ids) > 1], "the duplicates differ from RDKit's")
    yield "duplicates, s", seconds
    yield "the first lookup, which builds its index, s", timed(lambda: identity.lookup(mols, "CCO"))[0]
    queries = random.Random(2).sample(list(smiles.values()), QUERIES)
    seconds, results = timed(lambda: [identity.lookup(mols, text) for text in queries])
    wanted = [groups[Chem.CanonSmiles(text)] for text in queries]
    require([result.ids for result in results] == wanted, "a lookup differs from RDKit's")
    yield "lookup, ms", 1000 * seconds / QUERIES


def main() -> None:
    data = arguments(__doc__).parse_args().data
    RDLogger.DisableLog("rdApp.*")
    stored = list(graphkin.read(data / "molecules/hiv.csv.gz"))
    smiles = {str(graph.id): str(graph.smiles) for graph in stored}
    molecules = list(map(Chem.MolFromSmiles, smiles.values()))
    with graphkin.open(threads=1) as database:
        (mols := database.create("hiv")).upsert(stored)
        mols.kernel(stored[0], k=1, kernel="wl")  # compiles
        building = timed(lambda: mols.kernel(Graph.from_smiles("CCO"), k=1, kernel="morgan"))[0]
        print_table(["k", "Graphkin, ms", "FPSim2, ms", "Ratio"], nearest(mols, smiles, molecules))
        steps = [("the first morgan search, which builds its index, s", building), *sameness(mols, smiles, molecules)]
        print_table(["Step", "Time"], steps)


if __name__ == "__main__":
    main()
