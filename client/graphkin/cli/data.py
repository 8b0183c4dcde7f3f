"""The commands `load` and `info`."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import graphkin
from graphkin.cli.options import CollectionName, Format, OutputFormat, Reading, open_target
from graphkin.cli.output import counted, print_rows, printable
from graphkin_engine.model.limits import brief
from graphkin_protos.flags import grouped

_USUAL = graphkin.IndexOptions()

Target = Annotated[str, Argument(metavar="TARGET", help="A database folder, grpc://HOST:PORT, or a postgresql:// URL.")]


@grouped
def load(
    target: Target,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Files of graphs or molecules.")],
    collection: CollectionName = "default",
    indexes: Annotated[
        str | None, Option(metavar="NAME,...", help="Index only these searches, and now.  [default: each at first use]")
    ] = None,
    path_length: Annotated[
        int, Option(help="For a new collection, the most vertices on an indexed path.")
    ] = _USUAL.path_length,
    fragment_size: Annotated[
        int, Option(help="For a new collection, the most vertices in an indexed fragment.")
    ] = _USUAL.fragment_size,
    *,
    reading: Reading,
) -> None:
    """Store the graphs of some files, all or none. The database and the collection are created if need be.

    Example: graphkin load library.gk compounds.smi -c mols
    """
    started = time.perf_counter()
    options = graphkin.IndexOptions(path_length=path_length, fragment_size=fragment_size)
    readers = [(path, reading.read(path)) for path in files]
    with open_target(target, creates=True) as database:
        is_new = collection not in database
        chosen = None if indexes is None else indexes.replace(",", " ").split()
        graphs = database.create(collection, indexes=chosen, options=options, exist_ok=True)
        before = len(graphs)
        try:
            written = graphs.upsert(_all_graphs(readers))
        except (graphkin.InvalidInput, graphkin.Unsupported):
            if is_new and not graphs.describe().version:
                database.drop(collection)
            raise
        graphs._backend.index(graphs._ref, [name for name in graphs.describe().indexes if name in (chosen or ())])
        after = len(graphs)
    others = {"replaced": before + written.graphs - after, "skipped": sum(len(reader.skipped) for _, reader in readers)}
    notes = "".join(f", {count:,} {what}" for what, count in others.items() if count > 0)
    done = f"Loaded {counted(written.graphs, 'graph')} into {printable(collection)}"
    print(f"{done} in {time.perf_counter() - started:.1f} s{notes}. It holds {after:,}.")


def _all_graphs(readers: list[tuple[Path, graphkin.Reader]]) -> Iterator[graphkin.Graph]:
    file_of: dict[str | None, Path] = {}
    for path, reader in readers:
        for graph in reader:
            if len(readers) > 1:  # a reader checks its own file
                if graph.id in file_of:
                    raise graphkin.InvalidInput(f"{path}: the id {brief(graph.id)} is also used in {file_of[graph.id]}")
                file_of[graph.id] = path
            yield graph


def info(
    target: Target,
    collection: Annotated[str | None, Option("--collection", "-c", metavar="NAME", help="Only this one.")] = None,
    format: OutputFormat = Format.table,
) -> None:
    """List the collections of a database."""
    with open_target(target) as database:
        found = database.collections() if collection is None else [database[collection].describe()]
    rows = [(each.name, each.count, each.version, each.indexes, each.uid) for each in found]
    print_rows(format, ("collection", "graphs", "version", "indexes", "uid"), rows)
