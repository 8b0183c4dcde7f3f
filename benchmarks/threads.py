"""What a second thread gains for batches, `join` and `screen`, embedded, in alternating rounds."""

import random
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import graphkin
from benchmarks.common import arguments, print_table, require, timed
from benchmarks.scale import fragment

Work = Callable[[graphkin.Collection], object]


def batch(name: str, queries: Sequence[graphkin.Graph], **options: object) -> Work:
    return lambda graphs: getattr(graphs.batch, name)(queries, **options)


def comparable(outcome: object) -> object:
    if isinstance(outcome, graphkin.Screening):
        return outcome.hits
    return [(each.ids, each.distances) if isinstance(each, graphkin.Result) else each for each in outcome]


def compare(stored: Sequence[graphkin.Graph], works: dict[str, Callable[[], Work]], rounds: int) -> Iterator[Sequence]:
    with graphkin.open(threads=1) as one, graphkin.open(threads=2) as two:
        both = one.create("graphs"), two.create("graphs")
        for graphs in both:
            graphs.upsert(stored)
        for title, new_work in works.items():
            times = []
            for at in range(rounds + 1):
                work = new_work()
                runs = {side: timed(partial(work, both[side])) for side in (at % 2, 1 - at % 2)}
                require(comparable(runs[0][1]) == comparable(runs[1][1]), title)
                times.append((1000 * runs[0][0], 1000 * runs[1][0], runs[0][0] / runs[1][0]))
                time.sleep(at == 0)  # the first round builds the index, and upkeep follows
            alone, together, gain = map(statistics.median, zip(*times[1:], strict=True))
            yield title, alone, together, f"{gain:.2f}×"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    given, rng = parser.parse_args(), random.Random(1)
    aids, hiv = (list(graphkin.read(given.data / name)) for name in ("aids/graphs.txt.gz", "molecules/hiv.csv.gz"))
    usual = [graph for graph in aids if 16 <= len(graph.edges) <= 40]

    def fragments(count: int, edges: int) -> list[graphkin.Graph]:
        return [fragment(rng, graph, edges) for graph in rng.sample(usual, count)]

    header = ["Work", "One thread, ms", "Two, ms", "Gain"]
    on_aids = {
        "2,000 × `ged`, τ=2": lambda: batch("ged", rng.sample(aids, 2000), within=2),
        "200 × `ged`, τ=5": lambda: batch("ged", rng.sample(aids, 200), within=5),
        "`join`, τ=2": lambda: lambda graphs: list(graphs.join(within=2)),
        "500 × `subgraph`, 8 edges": lambda: batch("subgraph", fragments(500, 8)),
        "50 × `superimposed`, σ=1": lambda: batch("superimposed", fragments(50, 16), within=1),
        "500 × `kernel`, k=10": lambda: batch("kernel", rng.sample(aids, 500), k=10),
    }
    print_table(header, compare(aids, on_aids, given.rounds))
    from rdkit import RDConfig

    pains = Path(RDConfig.RDDataDir, "Pains", "wehi_pains.csv")
    print_table(header, compare(hiv, {"`screen`, PAINS": lambda: lambda graphs: graphs.screen(pains)}, given.rounds))


if __name__ == "__main__":
    main()
