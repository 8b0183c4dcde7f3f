"""Starts a local cluster, loads the NCI compounds that come with RDKit, runs some searches, and stops."""

import logging
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rdkit import RDConfig

import graphkin
from graphkin import Graph

ASPIRIN = "CC(=O)Oc1ccccc1C(=O)O"
CAFFEINE = "Cn1cnc2c1c(=O)n(C)c(=O)n2C"


@contextmanager
def local_cluster() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        print("$ graphkin up FOLDER --shards 2", flush=True)
        command = [sys.executable, "-m", "graphkin", "up", folder, "--shards", "2", "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as up:
            try:
                for line in up.stdout or ():
                    print(" ", line.strip(), flush=True)
                    if line.startswith("Ready on"):
                        yield line.split()[2]
                        return
                sys.exit("The cluster did not start.")
            finally:
                up.terminate()


def show(mols: graphkin.Collection, title: str, search: Callable[[], graphkin.Result]) -> None:
    started = time.perf_counter()
    result = search()
    print(f"\n{title}: {len(result)} hits in {1000 * (time.perf_counter() - started):.1f} ms")
    for hit in result[:5]:
        details = "  ".join(map(str, hit.edits or ())) if hit.count is None else f"{hit.count} matches"
        print(f"  NCI {hit.id:>4}  distance {hit.distance:<5.3g} {mols.get(hit.id).to_smiles():<36} {details}")
    print("  candidates:", " → ".join(f"{name} {stage.candidates:,}" for name, stage in result.stats.stages.items()))
    if not result.complete or not result.ids:
        sys.exit(f"That search should have had a complete answer: {result}")


def main() -> None:
    logging.getLogger("graphkin").setLevel(logging.ERROR)  # the skipped molecules are counted below
    with local_cluster() as address, graphkin.connect(address) as db:
        mols = db.create("nci")
        compounds = graphkin.read(Path(RDConfig.RDDataDir, "NCI", "first_5K.smi"))
        mols.upsert(compounds)
        print(f"\nLoaded {len(mols):,} NCI compounds; RDKit rejects {len(compounds.skipped)} more.")
        aspirin, caffeine = Graph.from_smiles(ASPIRIN), Graph.from_smiles(CAFFEINE)
        for search in (mols.ged, mols.superimposed, mols.kernel):  # wait until the shards have indexed the load
            search(aspirin, within=0)
        mols.subgraph(aspirin)

        show(mols, "Within 2 edits of aspirin", lambda: mols.ged(aspirin, within=2, edits=True))
        show(mols, "The 5 nearest to caffeine, by SEGOS", lambda: mols.ged(caffeine, k=5, plan="segos"))
        acid = Graph.from_smiles("OC(=O)c1ccccc1O")
        show(mols, "Containing salicylic acid", lambda: mols.subgraph(acid, matches="count", unique=True))
        show(mols, "Containing caffeine's shape, up to 3 other labels", lambda: mols.superimposed(caffeine, within=3))
        show(mols, "The 5 nearest to aspirin under the G-Hash kernel", lambda: mols.kernel(aspirin, k=5))
    print("\nThe cluster has stopped. To search your own file: .venv/bin/graphkin ged FILE --smiles CCO -k 5")


if __name__ == "__main__":
    main()
