"""Candidates and time for each stage and plan of edit distance search, on molecules and on label-rich graphs."""

import statistics
import tempfile
from collections.abc import Iterable, Iterator, Sequence

import graphkin
from benchmarks.common import arguments, figure, print_table, require, timed
from benchmarks.generated import label_rich, one_shape

STAGES = ("window", "ta", "ca", "counts", "tree", "dc", "branch", "verify")
PLANS = ("scan", "segos", "auto")


def measure(
    folder: str, queries: Sequence[graphkin.Graph], within: int, plan: str
) -> tuple[float, list[graphkin.Result]]:
    """In a newly opened database, so that no list is cached from an earlier round."""
    with graphkin.open(folder, threads=1) as database:
        graphs = database["graphs"]
        graphs.ged(graphkin.Graph(), within=0, plan=plan)
        for query in queries:  # touch the mapped index
            graphs.ged(query, within=1, plan="scan")
        seconds, results = timed(lambda: [graphs.ged(query, within=within, plan=plan) for query in queries])
    return 1000 * seconds / len(queries), results


def rows(
    name: str,
    graphs: Iterable[graphkin.Graph],
    queries: Sequence[graphkin.Graph],
    thresholds: Sequence[int],
    rounds: int,
) -> Iterator[tuple[object, ...]]:
    with tempfile.TemporaryDirectory() as folder:
        with graphkin.open(folder) as database:
            database.create("graphs", indexes=["ged"]).upsert(graphs)
            database["graphs"].ged(queries[0], within=0)
        for within in thresholds:
            runs = [{plan: measure(folder, queries, within, plan) for plan in PLANS} for _ in range(rounds)]
            totals = {plan: statistics.median(run[plan][0] for run in runs) for plan in PLANS}
            answers = [
                [(r.ids, r.distances, r.complete) for r in results] for run in runs for _, results in run.values()
            ]
            require(all(answer == answers[0] for answer in answers), f"the plans differ on {name} at {within}")
            for plan in PLANS:
                results = runs[-1][plan][1]
                share = sum(r.stats.plan == "segos" for r in results) / len(results)
                label = f"auto ({share:.0%} segos)" if plan == "auto" else plan
                to_best = f"{totals[plan] / min(totals['scan'], totals['segos']):.2f}"
                yield name, within, label, *(stage_cell(results, stage) for stage in STAGES), totals[plan], to_best


def stage_cell(results: Sequence[graphkin.Result], name: str) -> str:
    stages = [result.stats.stages[name] for result in results if name in result.stats.stages]
    if not stages:
        return ""
    candidates, seconds = (sum(column) / len(results) for column in zip(*stages, strict=True))
    return f"{figure(candidates)} / {1000 * seconds:.2f}"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="the median of this many is reported")
    given = parser.parse_args()
    aids = graphkin.read(given.data / "aids/graphs.txt.gz"), list(graphkin.read(given.data / "aids/ged-queries.txt"))
    workloads = [
        ("AIDS", *aids, (1, 3, 5)),
        ("label-rich", *label_rich(200_000, 200_000, 100), (2, 6)),
        ("one shape", *one_shape(200_000, 200_000, 100), (2, 4)),
    ]
    table = (row for workload in workloads for row in rows(*workload, given.rounds))
    print_table(["Data", "τ", "Plan", *STAGES, "Call, ms", "To the better"], table)


if __name__ == "__main__":
    main()
