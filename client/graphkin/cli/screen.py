"""The command `screen`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import graphkin
from graphkin.cli.asking import Looking, end
from graphkin.cli.options import Format, Reading
from graphkin.cli.output import note, print_rows
from graphkin.result import field_of
from graphkin.screening import alerts_of, run_screen, usable
from graphkin.text import REASONS, counted
from graphkin_engine.model.search import Subgraph
from graphkin_protos.serving.flags import grouped

_AT_A_TIME = 1000  # graphs that are read for their fields


@grouped
def screen(
    looking: Looking,
    patterns: Annotated[Path, Argument(metavar="PATTERNS", help="A table or list of SMARTS with their names.")],
    clean: Annotated[bool, Option("--clean", help="List the graphs that have none of the patterns.")] = False,
    stereo: Annotated[bool, Option("--stereo", help="Keep each pattern's stereochemistry.")] = False,
    show: Annotated[str, Option(metavar="FIELD,...", help="Columns for these metadata fields, or smiles.")] = "",
    *,
    reading: Reading,
) -> None:
    """Tell which of many SMARTS patterns each molecule has.

    A bad pattern is reported by its line, and the rest run; the exit code is then 3.

    Example: graphkin screen library.gk pains.csv --clean
    """
    if looking.target == str(patterns) == "-":
        raise graphkin.InvalidInput("standard input can be the TARGET or the PATTERNS, but not both")
    Subgraph(**looking.options())  # refuse bad options before anything is read
    alerts, bad = usable(alerts_of(patterns, reading.encoding))
    for each in bad:
        note(f"{patterns}, line {each.line}: skipped: {each.cause}")
    if not alerts:
        raise graphkin.InvalidInput(f"{patterns} has no pattern that can be used")
    shown = [name.strip() for name in show.split(",") if name.strip()]
    with looking.opened(reading) as graphs:
        found = run_screen(graphs, alerts, bad, stereo, looking.options())
        flagged, unflagged = found.flagged, found.clean(allow_incomplete=True)
        if looking.format is Format.table and "smiles" not in shown:
            shown.append("smiles")
        own = ["graph"] if clean else ["graph", "patterns"]
        rows = [[id] for id in unflagged] if clean else [[id, names] for id, names in flagged.items()]
        header = own + [f"{name}_" if name in own else name for name in shown]
        print_rows(looking.format, header, _with_fields(graphs, rows, shown))
    if looking.format is Format.table:
        total = counted(len(flagged) + len(unflagged), "graph")
        note(f"{len(flagged):,} of {total} flagged by {counted(len(alerts), 'pattern')}")
    cut = [f"incomplete: pattern {name}: {REASONS.get(reason, reason)}" for name, reason in found.incomplete.items()]
    end(cut + [f"incomplete: {each}, so no graph is proved clean" for each in found._shortfalls()])


def _with_fields(
    graphs: graphkin.Collection, rows: Sequence[Sequence[Any]], names: list[str]
) -> Iterator[list[object]]:
    for start in range(0, len(rows), _AT_A_TIME):
        some = rows[start : start + _AT_A_TIME]
        stored = graphs.get_many(row[0] for row in some) if names else {}
        yield from ([*row, *(field_of(stored.get(row[0]), name) for name in names)] for row in some)
