"""The commands `load`, `convert` and `info`."""

import time
from collections.abc import Iterator
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import graphkin
from graphkin.cli.options import CollectionName, Format, OutputFormat, Reading, is_directed, is_multigraph, open_target
from graphkin.cli.output import note, print_rows
from graphkin.cli.progress import reading_shown
from graphkin.formats.writers import WRITERS
from graphkin.text import counted, printable
from graphkin_engine.model.limits import brief
from graphkin_engine.store.ledger import Ledger
from graphkin_protos.serving.flags import grouped

_USUAL = graphkin.IndexOptions()

Target = Annotated[str, Argument(metavar="TARGET", help="A database folder, grpc://HOST:PORT, or a postgresql:// URL.")]


@grouped
def load(
    target: Target,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Files or folders of graphs, or - for standard input.")
    ],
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

    Example: graphkin load programs.gk calls.csv --directed --edge-label kind
    """
    started = time.perf_counter()
    options = graphkin.IndexOptions(path_length=path_length, fragment_size=fragment_size)
    readers = list(map(reading.read, files))  # first, so that a mistyped name leaves no database behind
    with open_target(target, creates=True) as database, closing(Ledger()) as ledger:
        is_new = collection not in database
        if not is_new:
            _read_as(database[collection].describe(), readers)
        directed, listed = is_directed(_all_graphs(files, readers, ledger))
        multigraph, listed = is_multigraph(listed)
        chosen = None if indexes is None else indexes.replace(",", " ").split()
        kind = {"directed": directed or bool(reading.directed), "multigraph": multigraph or bool(reading.multigraph)}
        graphs = database.create(collection, indexes=chosen, options=options, exist_ok=True, **kind)
        before = len(graphs)
        try:
            with reading_shown(readers, listed) as shown:
                written = graphs.upsert(shown)
        except (graphkin.InvalidInput, graphkin.Unsupported, KeyboardInterrupt):
            if is_new and not graphs.describe().version:
                database.drop(collection)
            raise
        with nullcontext() if chosen else suppress(graphkin.Unsupported):  # a machine that cannot search can store
            graphs._backend.index(graphs._ref, [name for name in graphs.describe().indexes if name in (chosen or ())])
        after = len(graphs)
    others = {"replaced": before + written.graphs - after, "skipped": sum(len(reader.skipped) for reader in readers)}
    notes = "".join(f", {count:,} {what}" for what, count in others.items() if count > 0)
    done = f"Loaded {counted(written.graphs, 'graph')} into {printable(collection)}"
    print(f"{done} in {time.perf_counter() - started:.1f} s{notes}. It holds {after:,}.")


def _read_as(collection: graphkin.CollectionInfo, readers: list[graphkin.Reader]) -> None:
    for options in (reader._options for reader in readers):
        options.assumes_directed, options.assumes_multigraph = collection.directed, collection.multigraph
        if options.multigraph is None and not collection.multigraph:  # whatever a file says
            options.multigraph = False


def _all_graphs(files: list[Path], readers: list[graphkin.Reader], ledger: Ledger) -> Iterator[graphkin.Graph]:
    for number, reader in enumerate(readers):
        for graph in reader:
            # A reader checks its own file.
            if len(readers) > 1 and (earlier := ledger.enter(str(graph.id), number)) is not None:
                raise graphkin.InvalidInput(
                    f"{files[number]}: the id {brief(graph.id)} is also used in {files[earlier]}"
                )
            yield graph


@grouped
def convert(
    source: Annotated[Path, Argument(metavar="FROM", help="A file or folder of graphs, or - for standard input.")],
    result: Annotated[Path, Argument(metavar="TO", help="The file to write, or - for standard output.")],
    output_format: Annotated[str | None, Option(help=f"Where its name does not tell: {', '.join(WRITERS)}.")] = None,
    *,
    reading: Reading,
) -> None:
    """Write the graphs of a file in another format, as Graphkin has read them.

    Example: graphkin convert proteins/ proteins.jsonl.gz --vertex-label type
    """
    with reading_shown([reader := reading.read(source)], reader) as graphs:
        count = graphkin.write(result, graphs, format=output_format)
    note(f"Wrote {counted(count, 'graph')}.")


def info(
    target: Target,
    collection: Annotated[str | None, Option("--collection", "-c", metavar="NAME", help="Only this one.")] = None,
    format: OutputFormat = Format.table,
) -> None:
    """List the collections of a database.

    Example: graphkin info library.gk
    """
    with open_target(target) as database:
        found = database.collections() if collection is None else [database[collection].describe()]
    rows = [(each.name, each.count, each.version, each.indexes, each.uid, each.directed) for each in found]
    print_rows(format, ("collection", "graphs", "version", "indexes", "uid", "directed"), rows)
