"""The shard's Prometheus metrics. No label holds users' text: a collection appears by its uid."""

from collections.abc import Iterator
from functools import cache

from prometheus_client import REGISTRY, Counter, Gauge, Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from graphkin_engine.model.result import Stats
from graphkin_engine.node import Node
from graphkin_engine.running.list_cache import ListCache

RUNNING = Gauge("graphkin_shard_searches_running", "Search calls in progress")
SLOW = Gauge("graphkin_shard_slow_searches", "Searches that have worked for over 0.1 s, and take turns")
LAG = Gauge("graphkin_shard_lag_seconds", "The time since the shard was last known to have every write")
REDIS_ERRORS = Counter("graphkin_redis_errors", "Failed calls to Redis, and values that failed their check", ["kind"])
for _kind in ("call", "bad_value"):
    REDIS_ERRORS.labels(_kind)  # so that the first error is a rise from 0
_CANDIDATES = Counter("graphkin_stage_candidates", "Candidates that a stage let through", ["search", "stage"])
_SECONDS = Counter("graphkin_stage_seconds", "Time spent in a stage", ["search", "stage"])


def count_stages(search: str, stats: Stats | None) -> None:
    for name, stage in stats.stages.items() if stats else ():
        candidates, seconds = _of_stage(search, name)
        candidates.inc(stage.candidates)
        seconds.inc(stage.seconds)


@cache
def _of_stage(search: str, stage: str) -> tuple[Counter, Counter]:
    return _CANDIDATES.labels(search, stage), _SECONDS.labels(search, stage)


class _State(Collector):
    def __init__(self, node: Node, lists: ListCache) -> None:
        self._node, self._lists = node, lists

    def collect(self) -> Iterator[Metric]:
        lookups = CounterMetricFamily("graphkin_list_lookups", "Lists by where they were found", labels=["found"])
        for found, count in self._lists.lookups.items():
            lookups.add_metric([found], count)
        graphs = GaugeMetricFamily("graphkin_shard_graphs", "Live graphs", labels=["uid"])
        segments = GaugeMetricFamily("graphkin_shard_segments", "Segments", labels=["uid"])
        version = GaugeMetricFamily("graphkin_shard_version", "The applied version", labels=["uid"])
        for uid, snapshot in self._node.snapshots().items():
            graphs.add_metric([uid], sum(int(view.live.sum()) for view in snapshot.views))
            segments.add_metric([uid], len(snapshot.views))
            version.add_metric([uid], snapshot.position.version)
        problems = GaugeMetricFamily(
            "graphkin_shard_index_problems", "Indexes that cannot be built, or leave a graph out", labels=["uid"]
        )
        for uid, listed in self._node.problems().items():
            problems.add_metric([uid], len(listed))
        yield from (lookups, graphs, segments, version, problems)


def watch(node: Node, lists: ListCache) -> None:
    REGISTRY.register(_State(node, lists))
