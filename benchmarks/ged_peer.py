"""Edit distance search against the C++ programs, one thread, timing the whole Python call."""

import argparse
import gzip
import random
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import graphkin
from benchmarks.common import arguments, figure, print_table, read_tsv, require, timed
from benchmarks.peers import PEERS, run_peer, write_for_peers

THRESHOLDS = {"aids": (1, 3, 5, 7), "pubchem": (1, 3, 5)}
FAR_QUERIES = {9: 10, 11: 3}  # by τ; only GSSDH runs these, as the others take minutes for each
DENSE_THRESHOLDS = (1, 3, 5, 7)
Row = Sequence[object]


def compare(
    graphs: graphkin.Collection, stored: Path, file: Path, within: int, given: argparse.Namespace, peers: Sequence[str]
) -> tuple[Row, set[tuple[object, ...]]]:
    """The row of the table, and the hits. A peer is stopped once it is far behind the fastest so far."""
    queries, ours = list(graphkin.read(file)), []
    theirs: dict[str, list[float]] = {name: [] for name in peers if getattr(given, PEERS[name].option)}
    given_up: dict[str, float] = {}
    for _ in range(given.rounds):
        seconds, results = timed(lambda: [graphs.ged(query, within=within, timeout=None) for query in queries])
        ours.append(seconds)
        for name, times in theirs.items():
            fastest = min((min(each) for each in theirs.values() if each), default=given.patience)
            if name in given_up or (times and times[0] > max(1.5 * fastest, 2)) or sum(times) > 40:
                continue
            patience = min(1.5 * fastest + 8, given.patience)
            ended = run_peer(PEERS[name], getattr(given, PEERS[name].option), stored, file, within, patience)
            if ended is None:
                given_up[name] = patience
                continue
            require(ended[1] == sum(map(len, results)), f"{name} and Graphkin differ on {stored.stem} at {within}")
            times.append(ended[0])
    mine, each = statistics.median(ours), 1000 / len(queries)
    medians = {name: statistics.median(times) for name, times in theirs.items() if times}
    cells = [figure(each * medians[name]) if name in medians else "stopped" * (name in given_up) for name in peers]
    ratio = f"{min(medians.values()) / mine:.1f}×" if medians else ""
    found = {(query.id, hit.id, hit.distance) for query, result in zip(queries, results, strict=True) for hit in result}
    return (within, f"{len(found):,}", each * mine, *cells, ratio), found


def molecules(database: graphkin.Database, scratch: Path, given: argparse.Namespace) -> Iterator[Row]:
    order = sorted(PEERS, key=lambda name: name != "GSSDH")  # the fastest at high thresholds sets the others' patience
    for name, thresholds in THRESHOLDS.items():
        folder, stored = given.data / name, scratch / f"{name}.txt"
        stored.write_bytes(gzip.decompress((folder / "graphs.txt.gz").read_bytes()))
        graphs, answers = loaded(database, name, stored), read_tsv(folder / "ged-answers.tsv")
        for within in thresholds:
            row, found = compare(graphs, stored, folder / "ged-queries.txt", within, given, order)
            known = {(a["query"], a["graph"], int(a["distance"])) for a in answers if int(a["distance"]) <= within}
            require(found == known, f"{name} at {within}")
            yield name, *row
    listed = list(graphkin.read(given.data / "aids/ged-queries.txt"))
    for within, count in FAR_QUERIES.items():
        few = write_for_peers(scratch / "few.txt", listed[:: len(listed) // count][:count])
        *row, ratio = compare(database["aids"], scratch / "aids.txt", few, within, given, order[:1])[0]
        yield f"aids, {count} queries", *row, *[""] * len(order[1:]), ratio


def dense(database: graphkin.Database, scratch: Path, given: argparse.Namespace) -> Iterator[Row]:
    listed = list(graphkin.read(given.data / "networks/imdb-multi.gfu.gz"))
    graphs = loaded(database, "imdb", stored := write_for_peers(scratch / "imdb.txt", listed))
    queries = write_for_peers(scratch / "imdb-queries.txt", random.Random(1).sample(listed, 100))
    for within in DENSE_THRESHOLDS:
        yield compare(graphs, stored, queries, within, given, ["AStar-BMao"])[0]


def threads(folder: str, data: Path) -> Iterator[Row]:
    """The query that takes longest at τ=7, at τ=9."""
    with graphkin.open(folder, threads=1) as one, graphkin.open(folder, threads=2) as two:
        queries = list(graphkin.read(data / "aids/ged-queries.txt"))
        for each in (one, two):
            each["aids"].ged(queries[0], k=1)
        query = max(queries, key=lambda query: timed(partial(one["aids"].ged, query, within=7))[0])
        rounds = [[timed(partial(each["aids"].ged, query, within=9)) for each in (one, two)] for _ in range(7)]
    require(
        all(a.complete and (a.ids, a.distances) == (b.ids, b.distances) for (_, a), (_, b) in rounds), "two threads"
    )
    alone, together = (1000 * statistics.median(seconds for seconds, _ in calls) for calls in zip(*rounds, strict=True))
    yield alone, together, f"{alone / together:.2f}×"


def loaded(database: graphkin.Database, name: str, file: Path) -> graphkin.Collection:
    graphs = database.create(name, indexes=["ged"])
    graphs.upsert(graphkin.read(file))
    graphs.ged(graphkin.Graph(), k=1)
    return graphs


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--astar", type=Path, required=True, help="the executable of AStar-BMao and AStar-LSa")
    parser.add_argument("--nass", type=Path, help="that of Nass, which must read its queries from its third argument")
    parser.add_argument("--gssdh", type=Path, help="that of GSSDH")
    parser.add_argument("--rounds", type=int, default=3, help="the median of this many is reported")
    parser.add_argument("--patience", type=float, default=100, help="the most seconds for one run of a peer")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        with graphkin.open(scratch, threads=1) as database:
            names = sorted(PEERS, key=lambda name: name != "GSSDH")
            print_table(
                ["Data", "τ", "Hits", "Graphkin", *names, "To the fastest"], molecules(database, Path(scratch), given)
            )
            print_table(["τ", "Hits", "Graphkin", "AStar-BMao", "Ratio"], dense(database, Path(scratch), given))
        print_table(["One thread, ms", "Two threads, ms", "Ratio"], threads(scratch, given.data))


if __name__ == "__main__":
    main()
