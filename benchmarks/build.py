"""Time and size of loading and indexing, for each search on its own."""

import itertools
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import graphkin
from benchmarks.common import arguments, print_table, require, timed

FIND = {
    "ged": lambda graphs, query: graphs.ged(query, within=0),
    "subgraph": lambda graphs, query: graphs.subgraph(query),
    "superimposed": lambda graphs, query: graphs.superimposed(query, within=0),
    "kernel": lambda graphs, query: graphs.kernel(query, within=0),
}
_WARMING = 300  # graphs, on which the code is loaded first
AIDS = "aids/graphs.txt.gz"
NETWORKS = ("yeast.gfu.gz", "human.gfu.gz", "hprd.graph.gz", "imdb-multi.gfu.gz")
# The search, the file, and how many of its graphs.
CASES = [("ged", AIDS, None), ("subgraph", AIDS, None), ("superimposed", AIDS, 10_000), ("kernel", AIDS, None)]
CASES += [("subgraph", f"networks/{name}", None) for name in NETWORKS]


def measure(data: Path, name: str, file: str, count: int | None) -> tuple[object, ...]:
    """The index is built by the first search, which must find a vertex of the first graph, or all of a small one."""
    first = next(graphkin.read(data / file))
    query = first if len(first.vertices) < 100 else graphkin.Graph(first.vertices[:1])
    with graphkin.open() as compiling:
        compiling.create("graphs").upsert(graphkin.Graph(query.vertices, query.edges, at) for at in range(_WARMING))
        FIND[name](compiling["graphs"], query)
    with tempfile.TemporaryDirectory() as folder:
        with graphkin.open(folder, threads=1) as database:
            graphs = database.create("graphs", indexes=[name])
            loading, written = timed(lambda: graphs.upsert(itertools.islice(graphkin.read(data / file), count)))
            indexing, result = timed(lambda: FIND[name](graphs, query))
            require(first.id in result.ids, f"{name} does not find a stored graph")
        own, shared = (size(folder, pattern) / written.graphs for pattern in (f"*.{name}-*", "*.segment"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    title = Path(file).name.partition(".")[0].replace("graphs", "aids")
    return name, title, f"{written.graphs:,}", loading, indexing, own, shared, peak


def size(folder: str, pattern: str) -> int:
    return sum(path.stat().st_size for path in Path(folder).rglob(pattern))


def main() -> None:
    data = arguments(__doc__).parse_args().data
    sizes = ["Index, B a graph", "Segment, B a graph", "Peak of the process, MB"]
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        rows = (fresh.submit(measure, data, *case).result() for case in CASES)
        print_table(["Search", "Data", "Graphs", "Read and store, s", "Index, s", *sizes], rows)


if __name__ == "__main__":
    main()
