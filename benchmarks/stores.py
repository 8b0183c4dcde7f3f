"""Loads the same MOSES molecules into SQLite and into PostgreSQL, each as one batch from a file."""

import random
import tempfile
from collections.abc import Sequence
from pathlib import Path

import graphkin
from benchmarks.common import moses, print_table, require, timed
from graphkin import Graph
from tests.support.postgres import Postgres, ask

CHECKED = 1_000  # graphs, drawn at random
EARLIER = 60  # graphs that the statistics of PostgreSQL know of


def load(target: str, file: Path) -> float:
    with graphkin.open(target) as database:
        seconds, _ = timed(lambda: database.create("moses", exist_ok=True).upsert(graphkin.read(file)))
    print(f"{file.name} took {seconds:.1f} s", flush=True)
    return seconds


def check(target: str, smiles: Sequence[str]) -> None:
    with graphkin.open(target) as database:
        graphs = database["moses"]
        require(len(graphs) == len(smiles), "the count")
        for row in random.Random(1).sample(range(len(smiles)), min(CHECKED, len(smiles))):
            require(graphs.get(f"m{row}") == Graph.from_smiles(smiles[row], f"m{row}"), f"the graph m{row}")


def measure(smiles: Sequence[str]) -> tuple[int, float, float, str]:
    """Each store holds a few of them already, and PostgreSQL has analysed those: the worst case for its planner."""
    with tempfile.TemporaryDirectory() as name, Postgres(is_durable=True) as postgres:
        few, whole = Path(name, "few.smi"), Path(name, "whole.smi")
        for file, some in (few, smiles[:EARLIER]), (whole, smiles):
            file.write_text("".join(f"{each} m{row}\n" for row, each in enumerate(some)))
        targets = [str(Path(name, "store")), postgres.new_database()]
        for target in targets:
            load(target, few)
        ask(targets[1], "ANALYZE")
        seconds = [load(target, whole) for target in targets]
        for target in targets:
            check(target, smiles)
    return len(smiles), seconds[0], seconds[1], f"{seconds[1] / seconds[0]:.2f}×"


def main() -> None:
    smiles, sizes = moses(__doc__)
    print_table(["Graphs", "SQLite, s", "PostgreSQL, s", "To SQLite"], (measure(smiles[:size]) for size in sizes))


if __name__ == "__main__":
    main()
