"""The command `graphkin-coordinator`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from graphkin_coordinator.service import Service
from graphkin_coordinator.topology import Topology
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.store.store import Store
from graphkin_protos import rpc, server

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command(context_settings={"auto_envvar_prefix": "GRAPHKIN"})
def coordinator(
    store: Annotated[Path, Option(help="The database folder.")],
    shards: Annotated[str, Option(metavar="HOST:PORT,...", help="The addresses of the shard servers.")],
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free port.")] = rpc.DEFAULT_PORT,
    metrics_port: Annotated[int | None, Option(min=0, max=65535, help="Serve Prometheus metrics here.")] = None,
) -> None:
    """Serve Graphkin's public gRPC service in front of some shard servers."""
    addresses = list(dict.fromkeys(shards.replace(",", " ").split()))
    if not addresses or not all(address.rpartition(":")[2].isdigit() and ":" in address for address in addresses):
        raise InvalidInput(f"--shards needs addresses such as 127.0.0.1:7461,127.0.0.1:7462, not {shards!r}")
    with closing(Store(store)) as truth, closing(Topology(addresses)) as topology:
        server.serve(Service(truth, topology), rpc.PUBLIC_SERVICE, host, port, metrics_port)


def main() -> None:
    server.run(app)


if __name__ == "__main__":
    main()
