"""`graphkin load` of the MOSES molecules, embedded and into a cluster, against RDKit's parse on one core."""

import random
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from rdkit import Chem

import graphkin
from benchmarks.common import moses, print_table, require, timed
from benchmarks.scale import load
from graphkin import Graph
from tests.support.cluster import Up
from tests.support.commands import graphkin as command

_ALL = ("--indexes", "ged,subgraph,superimposed,kernel")
_BATCHES = 4
_SAMPLE = 30_000  # molecules that RDKit parses before and after each load


def check(database: graphkin.Database, smiles: Sequence[str]) -> None:
    require(len(graphs := database["default"]) == len(smiles), "the count")
    for row in random.Random(1).sample(range(len(smiles)), min(200, len(smiles))):
        require(graphs.get(id := f"moses:{row}") == Graph.from_smiles(smiles[row], id), f"the graph {id}")


def embedded(options: Sequence[object], file: Path, folder: Path, smiles: Sequence[str]) -> float:
    seconds, _ = timed(partial(command, "load", folder, file, *options, timeout=None))
    with graphkin.open(folder) as database:
        check(database, smiles)
    return seconds


def on_a_cluster(options: Sequence[object], file: Path, folder: Path, smiles: Sequence[str]) -> float:
    with Up(folder, "--threads", 1, "--redis", "none") as up, up.connect() as database:
        _, seconds, _ = load(up, file, *options)
        check(database, smiles)
    return seconds


def rows(smiles: Sequence[str]) -> Iterator[Sequence[object]]:
    sample, in_batches = smiles[:_SAMPLE], ("--batch-size", -(-len(smiles) // _BATCHES))

    def parsing() -> float:
        return timed(lambda: sum(1 for each in sample if Chem.MolFromSmiles(each)))[0] * len(smiles) / len(sample)

    before = parsing()
    for title, way in (
        ("Embedded, stored", partial(embedded, ())),
        ("Embedded, stored and indexed", partial(embedded, (*_ALL, *in_batches))),
        ("On two shards, stored and indexed", partial(on_a_cluster, in_batches)),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            (file := Path(scratch, "moses.smi")).write_text("\n".join(smiles))
            seconds = way(file, Path(scratch, "db"), smiles)
        peer = (before + (before := parsing())) / 2
        yield title, seconds, peer, f"{seconds / peer:.2f}×"


def main() -> None:
    smiles, sizes = moses(__doc__)
    random.Random(0).shuffle(smiles)  # the file has related molecules together
    command("compile", timeout=None)
    for some in (smiles[:size] for size in sizes):
        print_table([f"{len(some):,} molecules", "s", "RDKit's parse, s", "To RDKit's time"], rows(some))


if __name__ == "__main__":
    main()
