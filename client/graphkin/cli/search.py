"""The search commands."""

import io
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from graphkin import EditCosts, InvalidInput, Pair, ScoreMatrix
from graphkin.cli.asking import Asking, Looking, Showing, end, flags_of, run
from graphkin.cli.columns import columns_of
from graphkin.cli.options import Format, Reading
from graphkin.cli.output import note, print_rows
from graphkin.formats.scores import read_scores
from graphkin.progress import progress
from graphkin.text import REASONS, counted
from graphkin_engine.model.join import check_join
from graphkin_engine.model.limits import brief
from graphkin_engine.model.search import Ged, Subgraph, Superimposed
from graphkin_protos.serving.flags import grouped

Within = Annotated[float | None, Option(help="The greatest distance.")]
Nearest = Annotated[int | None, Option("-k", "--k", help="How many of the nearest graphs.")]
ScoreFile = Annotated[Path | None, Option(metavar="CSV", help="A matrix of costs: query labels down, others across.")]
Cost = Annotated[float, Option(metavar="COST", help="What such an edit costs.")]
Factors = Annotated[
    list[str] | None,
    Option(metavar="NAME=FACTOR,...", help="Add the distance between these attributes, as in x,y or x=0.5,y=0.5."),
]
Names = Annotated[bool, Option("--names", help="In tsv, csv and jsonl, add columns with the names of the vertices.")]


def _scores(path: Path | None, default: float | None, reading: Reading) -> ScoreMatrix | None:
    return read_scores(path, default, reading.encoding) if path else None


def _factors(given: list[str] | None) -> dict[str, float] | None:
    factors = {}
    for part in ",".join(given).split(",") if given else ():
        name, _, factor = part.rpartition("=") if "=" in part else (part, "", "1")
        try:
            factors[name.strip()] = float(factor)
        except ValueError:
            raise InvalidInput(f"the factor of {brief(name)} must be a number, not {brief(factor)}") from None
    return factors or None


@dataclass
class Pricing:
    """The fields of `EditCosts`."""

    vertex_insertion: Cost = 1.0
    vertex_deletion: Cost = 1.0
    vertex_substitution: Cost = 1.0
    edge_insertion: Cost = 1.0
    edge_deletion: Cost = 1.0
    edge_substitution: Cost = 1.0
    vertex_scores: ScoreFile = None
    edge_scores: ScoreFile = None
    vertex_attributes: Factors = None
    edge_attributes: Factors = None

    def costs(self, reading: Reading) -> EditCosts:
        scores = {name: _scores(getattr(self, name), None, reading) for name in ("vertex_scores", "edge_scores")}
        factors = {name: _factors(getattr(self, name)) for name in ("vertex_attributes", "edge_attributes")}
        return EditCosts(**(vars(self) | scores | factors))


@grouped
def ged(
    asking: Asking,
    within: Within = None,
    k: Nearest = None,
    *,
    own: Annotated[Any, flags_of(Ged)],
    pricing: Pricing,
    names: Names = False,
    showing: Showing,
    reading: Reading,
) -> None:
    """Find the graphs within some edits of each query, or the k nearest. Its own plan is segos.

    Example: graphkin ged library.gk --smiles 'CC(=O)Nc1ccccc1' --within 2 --report out.html

    Example: graphkin ged programs.gk query.graphml -k 5 --edge-substitution 0.5 --explain

    Example: graphkin ged letters.gk query.gxl -k 5 --vertex-attributes x,y --edits
    """
    search = Ged(within=within, k=k, costs=pricing.costs(reading), **vars(own), **asking.options())
    run(asking, showing, reading, search, *columns_of(search, asking.format, names))


@grouped
def subgraph(
    asking: Asking, *, own: Annotated[Any, flags_of(Subgraph)], names: Names = False, showing: Showing, reading: Reading
) -> None:
    """Find the graphs that contain each query. Its own plan is sing.

    Example: graphkin subgraph library.gk --smiles 'c1ccccc1N' --matches count --unique

    Example: graphkin subgraph compounds.sdf --smarts 'c1ccccc1[Cl,Br]' --show name,mass
    """
    search = Subgraph(**vars(own), **asking.options())
    run(asking, showing, reading, search, *columns_of(search, asking.format, names))


@grouped
def superimposed(
    asking: Asking,
    within: Within = None,
    k: Nearest = None,
    vertex_scores: ScoreFile = None,
    edge_scores: ScoreFile = None,
    default_score: Annotated[float | None, Option(help="The cost of two labels that a matrix lacks.")] = None,
    vertex_attributes: Factors = None,
    edge_attributes: Factors = None,
    *,
    own: Annotated[Any, flags_of(Superimposed)],
    names: Names = False,
    showing: Showing,
    reading: Reading,
) -> None:
    """Find the graphs that contain each query's shape, with labels that differ little. Its own plan is pis.

    Example: graphkin superimposed library.gk --smiles 'c1ccccc1C(=O)O' --within 1
    """
    on_vertices, on_edges = (_scores(file, default_score, reading) for file in (vertex_scores, edge_scores))
    search = Superimposed(
        within=within,
        k=k,
        vertex_scores=on_vertices,
        edge_scores=on_edges,
        vertex_attributes=_factors(vertex_attributes),
        edge_attributes=_factors(edge_attributes),
        **vars(own),
        **asking.options(),
    )
    run(asking, showing, reading, search, *columns_of(search, asking.format, names))


@grouped
def join(
    looking: Looking,
    within: Annotated[float, Option(help="The greatest distance.")],
    *,
    pricing: Pricing,
    reading: Reading,
) -> None:
    """List each pair of graphs that are within some edits of each other. The timeout is for each graph.

    Example: graphkin join library.gk --within 1 --format tsv
    """
    search = check_join(Ged(within=within, costs=pricing.costs(reading), **looking.options()))
    shortfalls, found = list[str](), 0

    def pairs() -> Iterator[Pair]:
        nonlocal found
        with progress("Comparing", len(graphs)) as update:
            for step in graphs._joined(search):
                shortfalls.extend(
                    f"incomplete: graph {id}: {REASONS.get(why, why)}" for id, why in step.shortfalls.items()
                )
                found += len(step.pairs)
                yield from step.pairs
                update(advance=step.graphs)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    with looking.opened(reading) as graphs:
        print_rows(looking.format, Pair._fields, pairs())
    if looking.format is Format.table:
        note(counted(found, "pair"))
    end(shortfalls)
