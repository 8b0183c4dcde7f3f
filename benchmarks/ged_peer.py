"""Edit distance search against AStar-BMao, one thread, timing the whole Python call."""

import gzip
import re
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import graphkin
from benchmarks.common import arguments, print_table, read_tsv, require, timed

THRESHOLDS = {"aids": (1, 3, 5, 7), "pubchem": (1, 3, 5)}


def run_peer(program: Path, graphs: Path, queries: Path, within: int) -> tuple[float, int]:
    """Its own figure for the seconds of all queries, which leaves out loading; and its number of hits."""
    options = ["-m", "search", "-p", "astar", "-l", "BMao", "-t", str(within)]
    output = subprocess.run(
        [program, "-d", graphs, "-q", queries, *options], capture_output=True, text=True, check=True
    )
    found = re.search(r"Total time: ([\d,]+).*#matches: (\d+)", output.stdout, re.DOTALL)
    if found is None:
        raise SystemExit(f"{program} printed no total: is it AStar-BMao?")
    return int(found[1].replace(",", "")) / 1e6, int(found[2])


def rows(folder: Path, program: Path, rounds: int) -> Iterator[tuple[object, ...]]:
    queries, answers = list(graphkin.read(folder / "ged-queries.txt")), read_tsv(folder / "ged-answers.tsv")
    with tempfile.TemporaryDirectory() as scratch, graphkin.open(scratch, threads=1) as database:
        plain = Path(scratch, "graphs.txt")
        plain.write_bytes(gzip.decompress((folder / "graphs.txt.gz").read_bytes()))
        graphs = database.create("graphs", indexes=["ged"])
        graphs.upsert(graphkin.read(plain))
        graphs.ged(queries[0], within=0)
        for within in THRESHOLDS[folder.name]:
            expected = {(a["query"], a["graph"], int(a["distance"])) for a in answers if int(a["distance"]) <= within}
            ours, theirs = [], []
            for _ in range(rounds):
                seconds, hits = run_peer(program, plain, folder / "ged-queries.txt", within)
                require(hits == len(expected), f"the peer on {folder.name} at {within}")
                theirs.append(seconds)
                seconds, results = timed(lambda within=within: [graphs.ged(q, within=within) for q in queries])
                found = {(q.id, hit.id, hit.distance) for q, r in zip(queries, results, strict=True) for hit in r}
                require(found == expected and all(r.complete for r in results), f"{folder.name} at {within}")
                ours.append(seconds)
            mine, peer = (1000 * statistics.median(times) / len(queries) for times in (ours, theirs))
            yield folder.name, within, len(expected), mine, peer, f"{peer / mine:.1f}×"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--astar", type=Path, required=True, help="the executable of AStar-BMao")
    parser.add_argument("--rounds", type=int, default=3, help="the median of this many is reported")
    given = parser.parse_args()
    table = (row for name in THRESHOLDS for row in rows(given.data / name, given.astar, given.rounds))
    print_table(["Data", "τ", "Hits", "Graphkin, ms", "AStar-BMao, ms", "Ratio"], table)


if __name__ == "__main__":
    main()
