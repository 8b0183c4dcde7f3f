"""Narrows the candidates of a query on molecules by the types of their atoms, and gives the query its constraints."""

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.graphs import Encoded
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.run import Run, clock
from graphkin_engine.smarts.fitting import Fitting
from graphkin_engine.subgraph.bounds.constraints import NO_CONSTRAINTS, chemical_constraints
from graphkin_engine.subgraph.bounds.pattern import NO_RARITY, Pattern, prepare

FEW = 128  # candidates, which are quicker to verify than to screen


def fitted(fitting: Fitting, query: Encoded, rows: Array, is_listed: bool, run: Run) -> Steps[tuple[Pattern, Array]]:
    """The order of listed matches follows the domains. Narrowing depends on the segment, so it then only screens."""
    started, rarity = clock(), NO_RARITY
    yield from fitting.prepare()
    if len(rows) > FEW:
        yield from fitting.narrow()
        passes, rarity = yield from fitting.screen()
        rows = rows[passes.take(rows)]
    rows = rows[:0] if fitting.is_impossible else rows
    run.count("types", len(rows), (screened := clock()) - started)
    constraints = NO_CONSTRAINTS
    if len(rows):
        atoms, rows = yield from fitting.exact(rows, is_narrowed=not is_listed)
        constraints = chemical_constraints(fitting.pattern, atoms, fitting.bonds)
    if fitting.is_open:
        run.count("recursion", len(rows), clock() - screened)
    return prepare(query, constraints, rarity), rows
