"""The command `up`."""

import signal
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import graphkin
from graphkin.cli.cluster import LocalCluster
from graphkin.cli.compiling import compile_if_needed
from graphkin.text import counted
from graphkin_engine.model.system.platform import require_fcntl, require_numba


def up(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The database folder, which is created if need be.")],
    shards: Annotated[int, Option(min=1, max=64, help="How many shard processes.")] = 2,
    port: Annotated[int, Option(min=0, max=65535, help="The coordinator's port; 0 picks a free one.")] = 7460,
    host: Annotated[str, Option(help="The coordinator's address. The shards stay on loopback.")] = "127.0.0.1",
    redis: Annotated[
        str | None, Option(metavar="URL", help="The cache server, or none.  [default: start one, if one is installed]")
    ] = None,
    metrics_port: Annotated[
        int, Option(min=0, max=65000, help="The coordinator's; the shards take the next ones. 0 picks free ports.")
    ] = 0,
    threads: Annotated[int | None, Option(min=1, help="Threads for one search on a shard.")] = None,
    hit_cache: Annotated[bool, Option(envvar="GRAPHKIN_HIT_CACHE", help="Keep the hits of dear searches.")] = True,
    api_keys: Annotated[Path | None, Option(help="A file of lines `read KEY` and `write KEY`.")] = None,
    insecure: Annotated[bool, Option("--insecure", help="Listen beyond loopback without keys.")] = False,
) -> None:
    """Run a local cluster until Ctrl-C or SIGTERM. The port opens once it is ready."""
    from graphkin_protos.serving.security import check_exposure  # gRPC is slow to import

    require_fcntl()
    require_numba()
    check_exposure(host, api_keys is not None, insecure)
    graphkin.open(folder).close()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    cluster = LocalCluster(folder, {"API_KEYS": api_keys, "INSECURE": insecure, "HIT_CACHE": hit_cache})
    try:
        cluster.check_port(host, port)
        compile_if_needed()
        url, description = cluster.find_cache(redis)
        print(description, flush=True)
        cluster.start_shards(shards, url, metrics_port, threads)
        address = cluster.start_coordinator(host, port, metrics_port)
        for server in cluster.servers:
            print(f"{server.name}: pid {server.process.pid}, on {server.address}, metrics on {server.metrics}")
        print(f"Ready on grpc://{address} with {counted(shards, 'shard')}. Ctrl-C stops it.", flush=True)
        cluster.watch()
    except KeyboardInterrupt:
        pass
    finally:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)
        cluster.stop()
