"""The commands `load`, `convert` and `info`."""

import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, nullcontext, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import graphkin
from graphkin.cli.options import (
    CollectionName,
    Format,
    OutputFormat,
    Reading,
    is_directed,
    is_file_of_graphs,
    is_multigraph,
    open_target,
)
from graphkin.cli.output import note, print_rows
from graphkin.cli.progress import reading_shown
from graphkin.formats.writers import WRITERS
from graphkin.text import counted, printable
from graphkin_engine.model.details import NO_DETAILS
from graphkin_engine.model.graph import assemble, packed
from graphkin_engine.model.limits import brief
from graphkin_engine.store.ledger import Ledger
from graphkin_protos.serving.flags import grouped

_USUAL = graphkin.IndexOptions()
_COMPARED, _COMPARED_SIZE = 1000, 200_000  # graphs, and their vertices and edges, that are looked up at once
_FIRST_GRAPHS, _FIRST_VALUES = 5, 4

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
    replace: Annotated[
        bool, Option("--replace", help="Let a numbered graph replace a different one that has its id.")
    ] = False,
    batch_size: Annotated[
        int | None,
        Option(
            min=1,
            help="Commit so many graphs at a time. They are indexed while the rest are read, and stay if those fail.",
        ),
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Store the graphs of some files, by default all or none. The database and the collection are created if need be.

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
        guarded = None if is_new or replace else database[collection]
        directed, listed = is_directed(_all_graphs(files, readers, ledger, guarded))
        multigraph, listed = is_multigraph(listed)
        chosen = None if indexes is None else indexes.replace(",", " ").split()
        kind = {"directed": directed or bool(reading.directed), "multigraph": multigraph or bool(reading.multigraph)}
        graphs = database.create(collection, indexes=chosen, options=options, exist_ok=True, **kind)
        before = len(graphs)
        try:
            with reading_shown(readers, listed) as shown:
                written = _store(graphs, shown, batch_size, chosen or ())
        except (graphkin.InvalidInput, graphkin.Unsupported, KeyboardInterrupt):
            if is_new and not graphs.describe().version:
                database.drop(collection)
            raise
        with nullcontext() if chosen else suppress(graphkin.Unsupported):  # a machine that cannot search can store
            graphs._backend.index(graphs._ref, [name for name in graphs.describe().indexes if name in (chosen or ())])
        after = len(graphs)
    others = {"replaced": before + written - after, "skipped": sum(len(reader.skipped) for reader in readers)}
    notes = "".join(f", {count:,} {what}" for what, count in others.items() if count > 0)
    done = f"Loaded {counted(written, 'graph')} into {printable(collection)}"
    print(f"{done} in {time.perf_counter() - started:.1f} s{notes}. It holds {after:,}.")


def _store(
    graphs: graphkin.Collection, listed: Iterator[graphkin.Graph], size: int | None, indexes: Sequence[str]
) -> int:
    """Returns how many. Shards index each batch by themselves, and embedded a thread does."""
    if size is None:
        return graphs.upsert(listed).graphs
    stored, names = 0, [name for name in graphs.describe().indexes if name in indexes]
    indexing: Future[None] | None = None
    with ThreadPoolExecutor(1) as pool:
        try:
            for first in listed:
                stored += graphs.upsert(chain([first], islice(listed, size - 1))).graphs
                if names and (indexing is None or indexing.done()):
                    indexing = pool.submit(graphs._backend.index, graphs._ref, names)
        except BaseException:
            if stored:
                note(f"The first {counted(stored, 'graph')} were stored, and stay.")
            raise
    return stored


def _read_as(collection: graphkin.CollectionInfo, readers: list[graphkin.Reader]) -> None:
    for options in (reader._options for reader in readers):
        options.assumes_directed, options.assumes_multigraph = collection.directed, collection.multigraph
        if options.multigraph is None and not collection.multigraph:  # whatever a file says
            options.multigraph = False


def _all_graphs(
    files: list[Path], readers: list[graphkin.Reader], ledger: Ledger, guarded: graphkin.Collection | None
) -> Iterator[graphkin.Graph]:
    """No graph of a `guarded` collection is replaced by another that only happens to get the same number."""
    for number, reader in enumerate(readers):
        numbered, size = list[graphkin.Graph](), 0
        for count, graph in enumerate(reader):
            if not count:
                note(str(reader._taken_for))
            # A reader checks its own file.
            if len(readers) > 1 and (earlier := ledger.enter(str(graph.id), number)) is not None:
                hint = "load them one by one, each with its own --id-prefix"
                hint = hint if reader._has_invented_id else "--id-column '' numbers the graphs of each file"
                raise graphkin.InvalidInput(
                    f"{files[number]}: the id {brief(graph.id)} is also used in {files[earlier]}: {hint}"
                )
            if guarded is not None and reader._has_invented_id:
                numbered.append(graph)
                if len(numbered) == _COMPARED or (size := size + sum(packed(graph)[:2])) > _COMPARED_SIZE:
                    _refuse_to_replace(guarded, files[number], numbered)
                    numbered, size = [], 0
            yield graph
        if guarded is not None and numbered:
            _refuse_to_replace(guarded, files[number], numbered)


def _refuse_to_replace(collection: graphkin.Collection, file: Path, graphs: list[graphkin.Graph]) -> None:
    stored = collection.get_many(str(graph.id) for graph in graphs)
    for graph in graphs:
        if (other := stored.get(str(graph.id))) is not None and not _are_alike(graph, other):
            raise graphkin.InvalidInput(
                f"{file}: its graphs are numbered, and the collection holds a different graph as {brief(graph.id)}: "
                "--id-prefix, as in --id-prefix new/, adds them beside the others, and --replace replaces those"
            )


def _are_alike(first: graphkin.Graph, second: graphkin.Graph) -> bool:
    """Their fields may differ, and either may lack what the other has: names, an attribute or a SMILES."""
    if assemble(packed(first), None, {}) != assemble(packed(second), None, {}):
        return False
    if first.smiles and second.smiles and first.smiles != second.smiles:
        return first.to_smiles() == second.to_smiles()
    own, other = _details(first), _details(second)
    return all(own[key] == other[key] for key in own.keys() & other.keys())


def _details(graph: graphkin.Graph) -> dict[tuple[str, str], object]:
    names, vertex, edge = packed(graph).details or NO_DETAILS
    columns = {"names": {"": names} if names else {}, "vertex": vertex, "edge": edge}
    return {(kind, name): column for kind, each in columns.items() for name, column in each.items()}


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
    if reader._taken_for:
        note(reader._taken_for)
    note(f"Wrote {counted(count, 'graph')}.")


@grouped
def info(
    target: Annotated[
        str, Argument(metavar="TARGET", help="A database folder, grpc://HOST:PORT, or a file or folder of graphs.")
    ],
    collection: Annotated[str | None, Option("--collection", "-c", metavar="NAME", help="Only this one.")] = None,
    format: OutputFormat = Format.table,
    *,
    reading: Reading,
) -> None:
    """List the collections of a database; or show how a file is read, and its first graphs, and store nothing.

    Example: graphkin info library.gk

    Example: graphkin info interactions.tsv --edge-weight combined_score
    """
    if is_file_of_graphs(target):
        try:
            _show_file(reading.read(Path(target)), format)
        except graphkin.InvalidInput as error:
            if not Path(target).is_dir():
                raise
            raise graphkin.InvalidInput(f"{target} is a folder that holds no database; as graphs: {error}") from None
        return
    with open_target(target) as database:
        found = database.collections() if collection is None else [database[collection].describe()]
    rows = [(each.name, each.count, each.version, each.indexes, each.uid, each.directed) for each in found]
    print_rows(format, ("collection", "graphs", "version", "indexes", "uid", "directed"), rows)


def _show_file(reader: graphkin.Reader, format: Format) -> None:
    graphs = list(islice(reader, _FIRST_GRAPHS + 1))
    if reader._taken_for:
        (print if format is Format.table else note)(printable(reader._taken_for))
    cells = list(map(_summary, graphs[:_FIRST_GRAPHS]))
    columns = [name for name in (cells[0] if cells else ()) if any(each[name] != [] for each in cells)]
    print_rows(format, columns, ([each[name] for name in columns] for each in cells))
    if len(graphs) > _FIRST_GRAPHS:
        note("More graphs follow, which were not read.")


def _summary(graph: graphkin.Graph) -> dict[str, object]:
    def first(values: Iterable[object], most: int = _FIRST_VALUES) -> list[str]:
        texts = [
            text if len(text := str(value)) <= 30 else text[:27] + "..."
            for value in islice(filter(None, values), most + 1)
        ]
        return texts[:most] + ["..."] * (len(texts) > most)

    structure = packed(graph)
    return {
        "graph": graph.id,
        "vertices": structure.order,
        "edges": structure.size,
        "smiles": graph.smiles or [],
        "names": first(graph.names or ()),
        "vertex_labels": first(structure.vertex_names),
        "edge_labels": first(structure.edge_names),
        "vertex_attributes": first(graph.vertex_attributes, 20),
        "edge_attributes": first(graph.edge_attributes, 20),
        "fields": first((f"{name}={value}" for name, value in graph.metadata.items()), 20),
    }
