"""Injects faults in rounds while callers work. After each round the cluster must recover, and the store is audited."""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice

import graphkin
from tests.soak.callers import Searcher, Tally, Writer
from tests.soak.cluster import Cluster
from tests.soak.faults import FAULTS, clash, deck
from tests.soak.model import Model, Violation
from tests.soak.questions import Pool, questions
from tests.support.cluster import scrape
from tests.support.graphs import hard_pair

_WRITERS, _SEARCHERS, _IDS = 2, 4, 200  # the last for each writer
_RECOVERY_SECONDS = 60
_HAND = 8  # the next faults, from which a round takes some that can be at the same time


class Campaign:
    """The seed fixes the graphs, the questions and the faults, but not their timing against the calls."""

    def __init__(self, seed, folder, grace, planted=None):
        self._rng, self._folder, self._grace, self._planted = random.Random(seed), folder, grace, planted or {}
        self._may_call, self._runs = threading.Event(), []
        self.tally, self.injected, self.audits = Tally(), Counter(), 0

    def run(self, faults, on_round=print, target=None):
        """With a `target`, such as "shard", only its faults are injected."""
        with ExitStack() as stack:
            self._start(stack)
            cards, hand = (card for card in deck(self._rng) if target in (None, card[1])), []
            while left := faults - self.injected.total():
                hand += islice(cards, _HAND - len(hand))
                together, room = [], min(self._rng.choice([1, 2, 3, 4, 4, 5]), left)
                for fault in hand.copy():
                    if len(together) < room and not any(clash(fault, other) for other in together):
                        together.append(fault)
                        hand.remove(fault)
                on_round(self.injected.total(), together)
                self._inject(together)
                self._audit()
                self._await_answers()
        if late := self.tally.too_late:
            raise Violation(f"{len(late)} late calls: {'; '.join(late[:20])}")

    def _start(self, stack):
        pool, owned = Pool(self._rng), [[f"{writer}:{at}" for at in range(_IDS)] for writer in range(_WRITERS)]
        asked, self._model = list(questions(self._rng, pool)), Model(pool, [id for ids in owned for id in ids])
        self._cluster = cluster = Cluster(stack, self._folder, self._planted)
        with graphkin.open(cluster.direct_store) as database:
            database.create("graphs")
            database.create("hard").upsert(hard_pair(self._rng)[1])

        def common(at):
            return random.Random(self._rng.random()), cluster.fronts[at % 2], self._model, self.tally, self._grace

        self._callers = [Writer(ids, *common(at)) for at, ids in enumerate(owned)]
        self._callers += [Searcher(asked, *common(at)) for at in range(_SEARCHERS)]
        threads, stopping = stack.enter_context(ThreadPoolExecutor(len(self._callers))), threading.Event()
        stack.callback(stopping.set)
        self._runs = [threads.submit(caller.run, self._may_call, stopping) for caller in self._callers]
        self._await_answers()

    def _inject(self, faults):
        rng, cluster = self._rng, self._cluster
        hosts = {"shard": rng.sample(cluster.shards, len(cluster.shards)), "coordinator": rng.sample(cluster.fronts, 2)}
        with ThreadPoolExecutor(len(faults)) as pool:
            running = []
            for kind, target in faults:
                if hosts.get(target) != []:  # there may be more faults than servers
                    host = hosts[target].pop() if target in hosts else None
                    running.append(pool.submit(FAULTS[kind, target][1], random.Random(rng.random()), cluster, host))
                    self.injected[kind] += 1
                    time.sleep(rng.uniform(0, 0.1))
        for fault in running:
            fault.result()

    def _audit(self):
        """A write whose caller gave up may still be on its way, so the coordinators must first come to rest."""
        self._may_call.clear()
        with ExitStack() as stack:
            for caller in self._callers:
                if not caller.busy.acquire(timeout=2 * _RECOVERY_SECONDS):
                    raise Violation("a late call: it has not ended two minutes after the faults did")
                stack.callback(caller.busy.release)
            metrics = [front.server.metrics for front in self._cluster.fronts]
            for _ in range(2):
                time.sleep(0.05)
                self._await(lambda: not any(scrape(url, "graphkin_rpc_in_progress") for url in metrics), "come to rest")
            with graphkin.open(self._cluster.direct_store) as database:
                database["graphs"].delete("no graph")  # it waits for a commit that is in progress
                self._model.audit({graph.id: graph for graph in database["graphs"]})
        self.audits += 1

    def _await_answers(self):
        before = [caller.answered for caller in self._callers]
        self._may_call.set()
        self._await(lambda: all(c.answered >= n + 1 for c, n in zip(self._callers, before, strict=True)), "answer")
        for host in (*self._cluster.shards, *self._cluster.fronts):
            if (code := host.server.process.poll()) is not None:
                raise Violation(f"{host.name} ended by itself, with {code}")

    def _await(self, condition, what):
        deadline = time.monotonic() + _RECOVERY_SECONDS
        while True:
            for run in self._runs:
                if run.done():
                    run.result()
            if condition():
                return
            if time.monotonic() > deadline:
                raise Violation(f"the cluster does not {what} within {_RECOVERY_SECONDS} s of the last fault")
            time.sleep(0.01)
