"""The commands `gram` and `distances`."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import graphkin
from graphkin import Graph, InvalidInput
from graphkin.cli.asking import Looking, end
from graphkin.cli.options import CollectionName, Reading, is_file_of_graphs
from graphkin.cli.output import no_formula, note
from graphkin.cli.search import Pricing
from graphkin.formats.text.saving import saved
from graphkin.formats.text.source import STANDARD_STREAM, plain_name
from graphkin.text import counted, number_text
from graphkin_protos.serving.flags import grouped

_SOURCES = "A file or folder of graphs, a database folder, or grpc://HOST:PORT."


@dataclass
class Comparing:
    """Which graphs to compare, and where the matrix goes."""

    graphs: Annotated[str, Argument(metavar="GRAPHS", help=f"The rows. {_SOURCES}")]
    others: Annotated[str | None, Argument(metavar="OTHERS", help="The columns.  [default: GRAPHS]")] = None
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="A .csv or .npy file.")] = STANDARD_STREAM
    collection: CollectionName = "default"
    threads: Annotated[int | None, Option(min=1, help="How many threads to use.  [default: all cores]")] = None

    def read(self, reading: Reading) -> tuple[list[Graph], list[Graph]]:
        """Of the rows and of the columns."""
        _check_output(self.output)
        if self.graphs == self.others == "-":
            raise InvalidInput("standard input can be the GRAPHS or the OTHERS, but not both")
        rows = self._graphs_in(self.graphs, reading)
        return rows, rows if self.others is None else self._graphs_in(self.others, reading)

    def _graphs_in(self, source: str, reading: Reading) -> list[Graph]:
        if is_file_of_graphs(source):
            graphs = list(reading.read(Path(source)))
        else:
            with Looking(source, self.collection).opened(reading) as collection:
                graphs = list(collection)
        if not graphs:
            raise InvalidInput(f"{'the collection' if '://' in source else source} holds no graph")
        return graphs


@grouped
def gram(
    comparing: Comparing,
    kernel: Annotated[str, Option(help="wl, ghash or wavelet; for molecules also morgan or identity.")] = "wl",
    normalize: Annotated[bool, Option("--normalize/--no-normalize", help="Give cosines.")] = True,
    hops: Annotated[int | None, Option(help="How far each vertex sees.  [default: 2, and 3 for wl]")] = None,
    wavelet: Annotated[str, Option(help="haar or mexican-hat.")] = "haar",
    probe: Annotated[bool, Option("--probe", help="For ghash, count neighbouring cells too.")] = False,
    *,
    reading: Reading,
) -> None:
    """Write the matrix of a graph kernel's values for all pairs.

    Example: graphkin gram compounds.smi --kernel morgan -o tanimoto.npy
    """
    options: dict[str, Any] = {"kernel": kernel, "hops": hops, "wavelet": wavelet, "probe": probe}
    graphkin.gram([], **options)  # refuse bad options before anything is read
    rows, columns = comparing.read(reading)
    matrix = graphkin.gram(rows, columns, normalize=normalize, threads=comparing.threads, **options)
    _write(comparing.output, matrix, rows, columns)


@grouped
def distances(
    comparing: Comparing,
    lower: Annotated[Path | None, Option(metavar="FILE", help="Write the lower bounds too.")] = None,
    timeout: Annotated[float, Option(help="Seconds for each pair; inf for no deadline.")] = 1,
    *,
    pricing: Pricing,
    reading: Reading,
) -> None:
    """Write the matrix of edit distances for all pairs.

    A pair that is not settled in time gets the cost of the best edit path that was found; the exit code is then 3.

    Example: graphkin distances compounds.smi -o upper.csv --lower lower.csv --timeout 0.1
    """
    if lower is not None:
        _check_output(lower)
        if lower.resolve() == comparing.output.resolve():
            raise InvalidInput("--lower needs another file than --output")
    costs, (rows, columns) = pricing.costs(reading), comparing.read(reading)
    found = graphkin.distances(rows, columns, costs, timeout, threads=comparing.threads)
    _write(comparing.output, found.upper, rows, columns)
    if lower is not None:
        _write(lower, found.lower, rows, columns)
    if not found.complete:
        unproved = f"{(found.lower < found.upper).sum():,} of {counted(found.upper.size, 'entry', 'entries')}"
        end([f"incomplete: {unproved} are only upper bounds: see --lower, or give a longer --timeout"])


def _check_output(path: Path) -> None:
    """Before the long work."""
    if path != STANDARD_STREAM and path.suffix.lower() != ".npy" and plain_name(path).suffix.lower() != ".csv":
        raise InvalidInput(f"a matrix goes into a file that ends in .csv or .npy, and {path} does not")
    if not path.parent.is_dir():
        raise InvalidInput(f"{path} cannot be written: there is no folder {path.parent}")


def _write(path: Path, matrix: Any, rows: Sequence[Graph], columns: Sequence[Graph]) -> None:
    with saved(path) as file:
        if path.suffix.lower() == ".npy":
            import numpy as np

            np.save(file.buffer, matrix)
        else:
            writer = csv.writer(file)
            writer.writerow(["graph", *(no_formula(graph.id) for graph in columns)])
            for graph, values in zip(rows, matrix, strict=True):
                writer.writerow([no_formula(graph.id), *map(number_text, values.tolist())])
    if path != STANDARD_STREAM:
        note(f"Wrote {len(rows):,} by {len(columns):,} values to {path}")
