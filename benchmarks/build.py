"""Time and size of loading and indexing, for each search on its own."""

import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import graphkin
from benchmarks.common import arguments, print_table, require, timed

# The search, the file, how many of its graphs, and a call that needs the index and finds its query.
CASES = [
    ("ged", "aids/graphs.txt.gz", None, lambda graphs, query: graphs.ged(query, within=0)),
]


def rows(data: Path) -> Iterator[tuple[object, ...]]:
    for name, file, count, search in CASES:
        query = next(graphkin.read(data / file))
        with graphkin.open() as compiling:
            search(compiling.create("graphs"), graphkin.Graph(["a"]))
        with tempfile.TemporaryDirectory() as folder:
            with graphkin.open(folder, threads=1) as database:
                graphs = database.create("graphs", indexes=[name])
                source = itertools.islice(graphkin.read(data / file), count)
                loading, written = timed(lambda graphs=graphs, source=source: graphs.upsert(source))
                indexing, result = timed(lambda graphs=graphs, query=query, search=search: search(graphs, query))
                require(query.id in result.ids, f"{name} does not find a stored graph")
            own, shared = (size(folder, pattern) / written.graphs for pattern in (f"*.{name}-*", "*.segment"))
            yield name, file, f"{written.graphs:,}", loading, indexing, own, shared


def size(folder: str, pattern: str) -> int:
    return sum(path.stat().st_size for path in Path(folder).rglob(pattern))


def main() -> None:
    header = ["Search", "Data", "Graphs", "Read and store, s", "Index, s", "Index, B a graph", "Segment, B a graph"]
    print_table(header, rows(arguments(__doc__).parse_args().data))


if __name__ == "__main__":
    main()
