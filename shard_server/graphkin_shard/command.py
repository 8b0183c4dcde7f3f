"""The command `graphkin-shard`."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.slots import SLOTS, slots_of_shard
from graphkin_engine.model.system.cores import usable_cores
from graphkin_engine.node import METHODS, Node, compiled_method
from graphkin_engine.running.list_cache import ListCache
from graphkin_engine.store.store import Store
from graphkin_protos import rpc
from graphkin_protos.serving import server
from graphkin_protos.serving.flags import Serving, StoreFlag, grouped
from graphkin_shard import metrics
from graphkin_shard.pacing import Pacer
from graphkin_shard.poller import Poller
from graphkin_shard.redis_lists import RedisLists
from graphkin_shard.service import ShardService

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command(context_settings={"auto_envvar_prefix": "GRAPHKIN"})
@grouped
def shard(
    store: StoreFlag,
    shard: Annotated[int, Option(min=0, help="Which shard this is, from 0.")] = 0,
    shard_count: Annotated[int, Option(min=1, max=SLOTS, help="How many shards share the slots.")] = 1,
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free port.")] = rpc.DEFAULT_PORT + 1,
    index_folder: Annotated[Path | None, Option(help="Where to save segments.  [default: FOLDER/index]")] = None,
    redis: Annotated[str | None, Option(metavar="URL", help="A Redis or Valkey server to share lists through.")] = None,
    list_cache_mb: Annotated[int, Option(min=0, help="Memory for lists in this process.")] = 64,
    hit_cache: Annotated[bool, Option(help="Keep the hits of dear searches among those lists.")] = True,
    threads: Annotated[int | None, Option(min=1, help="Threads for one search.  [default: all cores]")] = None,
    *,
    serving: Serving,
) -> None:
    """Serve one shard of a Graphkin cluster. The port opens once the index and the compiled code are ready."""
    frame = server.Frame(serving)
    if shard >= shard_count:
        raise InvalidInput(f"--shard {shard} must be below --shard-count {shard_count}")
    with ExitStack() as stack:
        shared = stack.enter_context(closing(RedisLists(redis))) if redis else None
        lists = ListCache(list_cache_mb << 20, shared)
        truth = stack.enter_context(closing(Store(store)))
        node = Node(truth, index_folder or truth.index_folder, slots_of_shard(shard, shard_count), threads, lists)
        stack.enter_context(closing(node))
        # Shards that start together each begin with another search, and find the rest in the cache.
        names = list(METHODS)
        first = shard * len(names) // shard_count
        for name in names[first:] + names[:first]:
            compiled_method(name)
        stack.enter_context(closing(Poller(truth, node)))
        metrics.watch(node, lists)
        pacer = Pacer(serving.max_calls, max(usable_cores() // (threads or usable_cores()), 1))
        frame.serve(ShardService(node, pacer, hit_cache), rpc.SHARD_SERVICE, port)
