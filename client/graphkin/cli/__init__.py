"""The command `graphkin`."""

import io
import logging
import os
import signal
import sys

import typer

from graphkin import AlreadyExists, Error, InvalidInput, NotFound, Unsupported, __version__
from graphkin.cli import compiling, data, identity, matrices, nearest, operate, screen, search, transfer, ui, up
from graphkin.text import printable
from graphkin_engine.model.system.collector import collect_seldom
from graphkin_protos.serving.signals import end_at_sigterm

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    data.load,
    search.ged,
    search.subgraph,
    screen.screen,
    search.superimposed,
    nearest.kernel,
    identity.lookup,
    identity.duplicates,
    search.join,
    nearest.classify,
    matrices.gram,
    matrices.distances,
    data.convert,
    data.info,
    transfer.export,
    transfer.import_,
    compiling.compile_,
    ui.ui,
    up.up,
    operate.status,
    operate.bench,
):
    app.command(command.__name__.rstrip("_"))(command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"graphkin {__version__}")
        raise typer.Exit


@app.callback()
def graphkin(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Exact structural search over collections of labelled graphs.

    Exit codes: 0 complete, 1 failed, 2 bad usage or input, 3 incomplete, 130 interrupted.

    Example: graphkin ged compounds.smi --smiles CCO --within 2
    """


def main() -> None:
    collect_seldom()
    if os.getpid() == 1:
        end_at_sigterm(128 + signal.SIGTERM)
    logging.basicConfig(format="%(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a locale that lacks a character of some id
    try:
        try:
            app(prog_name="graphkin")
        finally:
            sys.stdout.flush()
    except Error as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, AlreadyExists | InvalidInput | NotFound | Unsupported) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit would complain
        sys.exit(1)
