"""The commands `kernel` and `classify`."""

from enum import StrEnum
from typing import Annotated, Any

import typer
from typer import Option

import graphkin
from graphkin.classify import voting_search
from graphkin.cli.asking import Asking, Showing, flags_of, run
from graphkin.cli.options import Reading
from graphkin.cli.output import note, print_rows
from graphkin.cli.search import Nearest, Pricing, Within
from graphkin_engine.model.search import Kernel
from graphkin_protos.serving.flags import grouped

KernelFlags = Annotated[Any, flags_of(Kernel)]


class Voter(StrEnum):
    kernel = "kernel"
    ged = "ged"


@grouped
def kernel(
    asking: Asking,
    within: Within = None,
    k: Nearest = None,
    *,
    own: KernelFlags,
    showing: Showing,
    reading: Reading,
) -> None:
    """Find the graphs nearest to each query under a graph kernel.

    Example: graphkin kernel library.gk --smiles 'CC(=O)Oc1ccccc1C(=O)O' -k 5
    """
    search = Kernel(within=within, k=k, **vars(own), **asking.options())
    run(asking, showing, reading, search, ("distance",), lambda hit: [(hit.distance,)])


@grouped
def classify(
    asking: Asking,
    field: Annotated[str, Option(help="The metadata field to predict.")],
    k: Annotated[int, Option("-k", "--k", help="How many neighbours vote.")] = 5,
    folds: Annotated[int | None, Option(help="Take no QUERY, and cross-validate on TARGET with so many folds.")] = None,
    by: Annotated[Voter, Option(help="The search that finds the neighbours, and whose options apply.")] = Voter.kernel,
    *,
    own: KernelFlags,
    pricing: Pricing,
    reading: Reading,
) -> None:
    """Predict a metadata field of each query from its nearest neighbours, under a graph kernel or by edit distance.

    Example: graphkin classify bace.csv --field Class --folds 5

    Example: graphkin classify letters.gk query.gxl --field class -k 1 --by ged --vertex-attributes x,y
    """
    if asking.limit is not None or asking.allow_partial:
        raise graphkin.InvalidInput("a vote needs all k neighbours, so classify takes no --limit or --allow-partial")
    if folds is not None and (asking.query or asking.smiles or asking.smarts):
        raise graphkin.InvalidInput("--folds tests the collection against itself, so it takes no query")
    options = {name: value for name, value in vars(own).items() if value != getattr(type(own), name)}
    options |= {"costs": pricing.costs(reading)} if pricing != Pricing() else {}
    options |= {"timeout": asking.timeout, "where": asking.where, "plan": asking.plan}
    voting_search(by, k, options)  # refuse bad options before anything is read
    options |= {"k": k, "by": by.value}
    if folds is None:
        with asking.with_queries(reading) as (graphs, queries):
            predictions = graphs.classify(queries, field, **options)
            rows = [
                (query.id, each.value, {str(value): count for value, count in each.votes.items()}, each.neighbours)
                for query, each in zip(queries, predictions, strict=True)
            ]
            print_rows(asking.format, ("query", "prediction", "votes", "neighbours"), rows)
            is_complete = all(each.complete for each in predictions)
    else:
        with asking.opened(reading) as graphs:
            found = graphs.cross_validate(field, folds, **options)
            shares = [
                (v, n, *(round(x, 4) for x in (found.precision[v], found.recall[v], found.accuracy)))
                for v, n in found.support.items()
            ]
            print_rows(asking.format, ("value", "graphs", "precision", "recall", "accuracy"), shares)
            is_complete = found.complete
    if not is_complete:
        note("incomplete: some searches were cut short; a longer --timeout may help")
        raise typer.Exit(3)
