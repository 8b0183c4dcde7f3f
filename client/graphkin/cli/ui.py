"""The command `ui`."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from typer import Argument, Option

import graphkin
from graphkin.cli.asking import Looking
from graphkin.cli.options import Reading, is_file_of_graphs, open_target
from graphkin_protos.serving.flags import grouped

# Of the options for reading: those that give the queries the same meaning as the stored graphs, and those that the page
# has its own controls for. The rest describe one file.
_SHARED = (
    *("encoding", "vertex_label", "edge_label", "vertex_weight", "edge_weight", "weights", "merge_edges"),
    *("directed", "multigraph", "standardize", "tautomer"),
)
_OF_THE_PAGE = ("wildcards", "as_query", "query_vertex_table")


@grouped
def ui(
    target: Annotated[
        str, Argument(metavar="TARGET", help="A file or folder of graphs, a database folder, or grpc://HOST:PORT.")
    ],
    collection: Annotated[
        str | None, Option("--collection", "-c", metavar="NAME", help="The collection that the page opens with.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="The page's port; 0 picks a free one.")] = 7470,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="A further name that browsers reach it by. May be repeated.")
    ] = None,
    api_keys: Annotated[Path | None, Option(help="A file of lines `read KEY` and `write KEY`.")] = None,
    insecure: Annotated[bool, Option("--insecure", help="Listen beyond loopback without keys.")] = False,
    tls_cert: Annotated[Path | None, Option(help="Serve HTTPS with this certificate chain, in PEM.")] = None,
    tls_key: Annotated[Path | None, Option(help="Its private key.")] = None,
    threads: Annotated[int | None, Option(help="Threads for a search in this process.  [default: all cores]")] = None,
    *,
    reading: Reading,
) -> None:
    """Serve a page for browsing and searching, until Ctrl-C or SIGTERM. It changes no graph.

    Example: graphkin ui compounds.sdf

    Example: graphkin ui grpc://localhost:7460 -c mols
    """
    if missing := [name for name in ("starlette", "uvicorn") if find_spec(name) is None]:
        raise graphkin.Unsupported(
            f"the page needs {' and '.join(missing)}: pip install {' '.join(missing)}, or install Graphkin's extra `ui`"
        )
    from graphkin.ui.guard import Access
    from graphkin.ui.server import Listener
    from graphkin.ui.site import Site

    of_queries = _for_queries(reading, is_file_of_graphs(target))
    access = Access(host, allow_host or [], api_keys, insecure)
    with (
        Listener(host, port, tls_cert, tls_key) as listener,
        _opened(target, collection, threads, reading) as database,
        suppress(KeyboardInterrupt),
    ):
        for number in (signal.SIGINT, signal.SIGTERM):  # so that the database is closed
            signal.signal(number, signal.default_int_handler)
        listener.serve(Site(database, _title(target), collection, of_queries), access)


def _for_queries(reading: Reading, has_file: bool) -> dict[str, Any]:
    for name in (each.name for each in fields(reading) if getattr(reading, each.name) != each.default):
        flag = f"--{name.replace('_', '-')}"
        if name in _OF_THE_PAGE:
            raise graphkin.InvalidInput(f"{flag} is for a query, and ui takes its queries from the page")
        if name not in _SHARED and not has_file:
            raise graphkin.InvalidInput(f"{flag} is for a TARGET that is a file of graphs, and this one is not")
    return {name: getattr(reading, name) for name in _SHARED}


@contextmanager
def _opened(target: str, collection: str | None, threads: int | None, reading: Reading) -> Iterator[graphkin.Database]:
    if collection is not None or is_file_of_graphs(target):
        with Looking(target, collection or "default", threads=threads).opened(reading) as graphs:
            yield graphs._database
    else:
        with open_target(target, threads) as database:
            database.collections()  # a cluster that is out of reach, or refuses the key, shows now
            yield database


def _title(target: str) -> str:
    """Without the folders of a path, or the password of a URL."""
    if "://" not in target:
        return "standard input" if target == "-" else Path(target).absolute().name
    return target if target.startswith("grpc") else f"PostgreSQL {urlsplit(target).path.rpartition('/')[2]}".strip()
