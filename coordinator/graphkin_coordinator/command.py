"""The command `graphkin-coordinator`."""

import logging
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from graphkin_coordinator.readers import Readers
from graphkin_coordinator.service import Service
from graphkin_coordinator.topology import Dialling, Topology
from graphkin_engine.model.errors import InvalidInput, StoreError
from graphkin_engine.store.store import Store
from graphkin_protos import rpc
from graphkin_protos.serving import security, server
from graphkin_protos.serving.flags import Serving, StoreFlag, grouped

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command(context_settings={"auto_envvar_prefix": "GRAPHKIN"})
@grouped
def coordinator(
    store: StoreFlag,
    shards: Annotated[str, Option(metavar="HOST:PORT,...", help="The shards. A name stands for all of its addresses.")],
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free port.")] = rpc.DEFAULT_PORT,
    shard_ca: Annotated[Path | None, Option(help="Use TLS to the shards, and trust this authority.")] = None,
    shard_cert: Annotated[Path | None, Option(help="The certificate to show the shards.")] = None,
    shard_key: Annotated[Path | None, Option(help="Its private key.")] = None,
    slow_query_seconds: Annotated[float, Option(min=0, help="Log each query that takes longer.")] = 1.0,
    *,
    serving: Serving,
) -> None:
    """Serve Graphkin's public gRPC service in front of some shard servers."""
    frame = server.Frame(serving)
    addresses = list(dict.fromkeys(shards.replace(",", " ").split()))
    if not addresses or not all(address.rpartition(":")[2].isdigit() and ":" in address for address in addresses):
        raise InvalidInput(f"--shards needs addresses such as 127.0.0.1:7461,127.0.0.1:7462, not {shards!r}")
    tls = security.channel_tls(shard_ca, shard_cert, shard_key) if shard_ca or shard_cert or shard_key else None
    dialling = Dialling(tls, security.key_metadata(frame.keys.weakest if frame.keys else None))
    with (
        closing(Store(store)) as truth,
        closing(Topology(addresses, dialling)) as topology,
        closing(Readers()) as readers,
        closing(Service(truth, topology, readers, slow_query_seconds)) as service,
    ):
        threading.Thread(target=_add_slot_index, args=(truth,), name="graphkin-slots", daemon=True).start()
        frame.serve(service, rpc.PUBLIC_SERVICE, port)


def _add_slot_index(store: Store) -> None:
    try:
        store.add_slot_index()
    except StoreError as error:
        message = "The store has no index by slot, so a shard that rebuilds makes it scan the whole collection: %s"
        logging.getLogger("graphkin").warning(message, error)
