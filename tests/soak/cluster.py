"""The cluster of a campaign: PostgreSQL, Redis, two coordinators and two sets of shards, with a proxy on every link."""

import math
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.support.cluster import Redis, Server, free_port
from tests.support.postgres import Postgres
from tests.support.proxy import Proxy

MOST_SHARDS = 3  # in a set


class Host:
    """A port, the link that leads to it, and the server that may be running there."""

    def __init__(self, cluster, name):
        self.cluster, self.name, self.port, self.server = cluster, name, free_port(), None
        self.link, self.folder = cluster.keep(Proxy(self.port)), cluster.folder / name
        self.address, self._sound_since = f"127.0.0.1:{self.link.port}", 0
        cluster.stack.callback(self.stop, signal.SIGKILL)

    def start(self, kind=None, *arguments):
        """As it last ran, unless it is told otherwise."""
        self._command = (kind, self.cluster.store, *arguments) if kind else self._command
        planted = self.cluster.planted.get(self._command[0], "")
        if self._command[0] == "shard":  # one that starts must not take the cores from the coordinators and the callers
            planted += "\nimport os; os.nice(5)"
        with (self.cluster.folder / f"{self.name}.log").open("a") as log:
            self.server = Server(*self._command, "--drain-seconds", 2, port=self.port, planted=planted, stderr=log)

    def stop(self, how):
        if self.server:
            server, self.server = self.server, None
            return server.stop(how)
        return None

    @contextmanager
    def faulty(self):
        self._sound_since = math.inf
        yield
        self._sound_since = time.monotonic() + 1  # clients wait up to so long before they dial again

    def is_sound_since(self, moment):
        return self._sound_since <= moment


class Cluster:
    """`planted` has code to run in each "shard" or "coordinator"."""

    def __init__(self, stack, folder, planted):
        self.stack, self.keep, self.folder, self.planted = stack, stack.enter_context, folder, planted
        self.postgres, self.redis = self.keep(Postgres()), Redis(folder)
        stack.callback(lambda: self.redis.stop(signal.SIGKILL))
        self.store_link, self.direct_store = self.keep(Proxy(self.postgres.port)), self.postgres.new_database()
        self.store = self.direct_store.replace(f":{self.postgres.port}/", f":{self.store_link.port}/")
        # Two sets serve, and the third is for a change of the shard count.
        self.sets = [[Host(self, f"shard-{name}{at}") for at in range(MOST_SHARDS)] for name in "abc"]
        self.fronts = [Host(self, f"coordinator-{at}") for at in range(2)]
        for hosts in self.sets[:2]:
            self.start_set(hosts, 2)
        addresses = ",".join(host.address for hosts in self.sets for host in hosts)
        for front in self.fronts:
            front.start("coordinator", "--shards", addresses)

    def start_set(self, hosts, count):
        def start(number):
            options = ["--shard", number, "--shard-count", count, "--index-folder", hosts[number].folder]
            hosts[number].start("shard", *options, "--redis", self.redis.url, "--list-cache-mb", 0, "--hit-cache")

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(start, range(count)))

    @property
    def shards(self):
        return [host for hosts in self.sets for host in hosts if host.server]
