"""Faults in a replicated cluster on PostgreSQL, under writes and searches that are checked against a model."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

import graphkin
from graphkin import Graph
from tests.support.cluster import Redis, Server, eventually, free_port, shard
from tests.support.postgres import Postgres

IDS = 12  # of each writer


class Writer:
    """Rewrites its own graphs again and again. A graph's distance from the empty one tells which write it is from."""

    def __init__(self, name, address):
        self.name, self.graphs = name, graphkin.connect(address)["g"]
        self.ids = sorted(f"{name}{at}" for at in range(IDS))
        self.generation, self.rounds, self.failures = 0, 0, []
        self.possible = set()  # the last write that was acknowledged, and later ones whose fate is unknown
        self.write()

    def write(self):
        self.generation += 1
        order = self.generation % 17
        self.possible.add(order)
        self.graphs.upsert(Graph(["v"] * order, id=id, metadata={"writer": self.name}) for id in self.ids)
        self.possible = {order}

    def check(self):
        ask = {"within": 99, "where": {"writer": self.name}, "plan": "segos", "timeout": 60}
        stream = self.graphs.stream.ged(Graph(["v"]), k=IDS, **ask)
        for hits in (self.graphs.ged(Graph(["v"]), **ask), list(stream)):
            assert getattr(hits, "complete", stream.complete)
            assert sorted(hit.id for hit in hits) == self.ids
            assert {hit.distance for hit in hits} <= {abs(order - 1) for order in self.possible}

    def run(self, stopping):
        deadline = time.monotonic() + 120
        while not stopping.is_set() and time.monotonic() < deadline:
            try:
                self.check()  # before writing again, so that a lost write would show
                self.write()
                self.check()
                self.rounds += 1
            except (graphkin.Unavailable, graphkin.StoreError) as error:
                self.failures.append(error)
            stopping.wait(0.01)


class Cluster:
    """Two coordinators, and two copies of each of two shards. Three more addresses are listed, and not yet in use."""

    def __init__(self, stack, folder):
        self.start, self.folder = stack.enter_context, folder
        self.postgres, self.redis = self.start(Postgres()), self.start(Redis(folder))
        self.store = self.postgres.new_database()
        self.ports = [free_port() for _ in range(7)]
        self.shards = {}
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda at: self.start_shard(at, at % 2, 2), range(4)))
            self.coordinators = list(pool.map(self.start_coordinator, (0, 0)))
        graphkin.connect(self.coordinators[0].address).create("g")
        self.writers = [
            Writer(name, server.address) for name, server in zip("abcd", self.coordinators * 2, strict=True)
        ]

    def start_shard(self, at, number, count):
        options = ["--redis", self.redis.url, "--list-cache-mb", 0, "--index-folder", self.folder / str(at)]
        self.shards[at] = self.start(shard(self.store, number, count, *options, port=self.ports[at]))

    def start_coordinator(self, port):
        addresses = ",".join(f"127.0.0.1:{each}" for each in self.ports)
        return self.start(Server("coordinator", self.store, "--shards", addresses, port=port))

    def wait_for_progress(self):
        before = [writer.rounds for writer in self.writers]

        def has_progressed():
            for run in self._runs:
                assert not run.done() or run.result()
            return all(writer.rounds >= rounds + 5 for writer, rounds in zip(self.writers, before, strict=True))

        eventually(has_progressed, 60)

    @contextmanager
    def under_load(self, may_fail=False):
        stopping = threading.Event()
        with ThreadPoolExecutor(len(self.writers)) as pool:
            self._runs = [pool.submit(writer.run, stopping) for writer in self.writers]
            try:
                self.wait_for_progress()
                yield
                self.wait_for_progress()
            finally:
                stopping.set()
        for run in self._runs:
            run.result()
        failures = [writer.failures.pop() for writer in self.writers for _ in list(writer.failures)]
        assert bool(failures) == may_fail, failures[:3]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("faults"))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["killed", "drained"])
def test_losing_a_replica_fails_nothing_and_it_returns_from_truncated_files(cluster, how):
    with cluster.under_load():
        eventually(lambda: list((cluster.folder / "0").rglob("*.segment")))
        cluster.shards[0].stop(how)
        cluster.wait_for_progress()
        for path in (cluster.folder / "0").rglob("*.segment"):
            path.write_bytes(path.read_bytes()[:100])
        cluster.start_shard(0, 0, 2)
        cluster.shards[2].stop(how)  # so that the returned one must answer
        cluster.wait_for_progress()
        cluster.start_shard(2, 0, 2)


def test_a_frozen_replica_fails_nothing(cluster):
    with cluster.under_load():
        cluster.shards[1].process.send_signal(signal.SIGSTOP)
        cluster.wait_for_progress()
        cluster.shards[1].process.send_signal(signal.SIGCONT)


def test_a_garbled_frozen_or_killed_redis_fails_nothing(cluster):
    with cluster.under_load():
        for _ in range(20):
            cluster.redis.client.mset(dict.fromkeys(eventually(cluster.redis.client.keys), b"garbage"))
        for how in (signal.SIGSTOP, signal.SIGKILL):
            cluster.redis.process.send_signal(how)
            cluster.wait_for_progress()


def test_a_killed_coordinator_loses_no_acknowledged_write(cluster):
    with cluster.under_load(may_fail=True):
        cluster.coordinators[0].stop(signal.SIGKILL)
        cluster.coordinators[0] = cluster.start_coordinator(cluster.coordinators[0].port)


def test_a_killed_postgres_loses_no_acknowledged_write(cluster):
    with cluster.under_load(may_fail=True):
        cluster.postgres.stop(signal.SIGKILL)
        eventually(lambda: all(writer.failures for writer in cluster.writers))
        cluster.postgres.start()


def test_the_shard_count_changes_under_load_and_nothing_is_refused(cluster):
    with cluster.under_load():
        for number in range(3):
            cluster.start_shard(4 + number, number, 3)
        for at in range(4):
            cluster.shards[at].stop()
            cluster.wait_for_progress()
