"""The commands `lookup` and `duplicates`."""

from graphkin import identity
from graphkin.cli.asking import Asking, Looking, Showing, run
from graphkin.cli.options import Format, Reading
from graphkin.cli.output import note, print_rows
from graphkin.result import field_of
from graphkin.text import counted
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.search import Kernel
from graphkin_protos.serving.flags import grouped


@grouped
def lookup(asking: Asking, *, showing: Showing, reading: Reading) -> None:
    """Find the molecules that are each query, with its charges, isotopes and stereochemistry.

    Example: graphkin lookup library.gk --smiles 'C[C@H](N)C(=O)O'
    """
    run(asking, showing, reading, Kernel(within=0, kernel="identity", **asking.options()), (), lambda _: [()])


@grouped
def duplicates(looking: Looking, *, reading: Reading) -> None:
    """List the molecules that occur more than once, with equal charges, isotopes and stereochemistry.

    Example: graphkin duplicates compounds.sdf --standardize
    """
    if looking.options() | {"where": None} != Looking(looking.target).options():
        raise InvalidInput("duplicates reads every graph, so it takes no --plan, --timeout or --allow-partial")
    with looking.opened(reading) as graphs:
        groups = identity.duplicates(graphs, where=looking.where)
        stored = graphs.get_many(id for ids in groups for id in ids)
    rows = ((at, id, field_of(stored.get(id), "smiles")) for at, ids in enumerate(groups, 1) for id in ids)
    print_rows(looking.format, ("group", "graph", "smiles"), rows)
    if looking.format is Format.table:
        note(f"{counted(sum(map(len, groups)), 'molecule')} in {counted(len(groups), 'group')}")
