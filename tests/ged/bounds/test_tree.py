"""The tree bound and the scan by classes never refuse a graph that is near enough."""

import os
import random
import subprocess
import sys

import numpy as np
import pytest

import graphkin
from graphkin import Graph
from graphkin_engine.ged.bounds import classes, counts, tree
from graphkin_engine.ged.bounds.query import prepare_query
from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.index.build import segment_of
from graphkin_engine.model.graph import packed
from tests.support import oracles
from tests.support.graphs import near, path, random_graph, shuffled, sparse


def segment_with(graphs, largest=200):
    """The last graph gives the others room for whole vectors, and its labels may make the arrays wide."""
    graphs = [*graphs, Graph([f"v{at}" for at in range(largest)], path(largest).edges)]
    return segment_of([f"{at:04}" for at in range(len(graphs))], [0] * len(graphs), list(map(packed, graphs)))


def passing(segment, query, within):
    rows = np.arange(len(segment) - 1, dtype=np.int32)
    count = tree.sift(segment.graphs, prepare_query(segment, packed(query)).graph, rows, len(rows), within)
    return set(map(int, segment.ids(rows[:count])))


@pytest.mark.parametrize(("alphabet", "largest"), [((1, 1), 200), ((2, 2), 200), ((4, 7), 200), ((300, 2), 400)])
def test_it_is_a_lower_bound_and_mostly_a_close_one(alphabet, largest):
    rng, far, refused = random.Random(alphabet[0]), 0, 0
    stored = [random_graph(rng, 6, alphabet, density=rng.choice([0.2, 0.4, 0.8])) for _ in range(60)]
    segment = segment_with(stored, largest)
    for query in [Graph(), *(near(rng, graph, rng.randrange(3), alphabet) for graph in stored[:14])]:
        if len(query.vertices) > 6:
            continue
        true = [oracles.ged(query, graph) for graph in stored]
        for within in range(9):
            found = passing(segment, query, within)
            assert found >= {at for at, distance in enumerate(true) if distance <= within}
            far, refused = far + sum(distance > within for distance in true), refused + len(stored) - len(found)
    assert refused > 0.6 * far


@pytest.mark.parametrize("alphabet", [(1, 1), (3, 2), (5, 6)])
def test_a_graph_passes_within_the_edits_that_made_it(alphabet):
    rng = random.Random(2)
    for order in (12, 24, 31, 32, 33, 50, 63, 64, 65):
        query = sparse(rng, order, alphabet)
        edits = [at % 8 for at in range(120)]
        made = [shuffled(rng, near(rng, query, count, alphabet)) for count in edits]
        segment = segment_with(made + [sparse(rng, order, alphabet) for _ in range(20)])
        for within in range(8):
            assert passing(segment, query, within) >= {at for at, count in enumerate(edits) if count <= within}
        assert (len(passing(segment, query, 0)) < 140) == (order <= 64)


@pytest.mark.slow
@pytest.mark.parametrize("processor", ["generic", "x86-64-v3"])
def test_each_way_to_permute_gives_the_same_bound(processor, tmp_path):
    if processor != "generic" and "avx2" not in open("/proc/cpuinfo").read():  # noqa: SIM115
        pytest.skip("needs AVX2")
    settings = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": "", "GRAPHKIN_KERNEL_CACHE": str(tmp_path)}
    program = f"from {__name__} import some_verdicts; print(some_verdicts())"
    assert subprocess.check_output(
        [sys.executable, "-c", program], env=os.environ | settings, text=True
    ).strip() == str(some_verdicts())


def some_verdicts():
    rng = random.Random(3)
    queries = [sparse(rng, order, (3, 2)) for order in (28, 58)]
    segment = segment_with([near(rng, query, at % 9, (3, 2)) for query in queries for at in range(60)])
    return [sorted(passing(segment, query, within)) for query in queries for within in range(6)]


def test_classes_list_the_rows_that_the_plain_scan_does(monkeypatch):
    rng = random.Random(4)
    stored = [random_graph(rng, 5, (2, 2), id) for id in range(3000)]
    segment = segment_with(stored)
    table, shared = segment.index(SCREEN).counts, segment.index(classes.CLASSES)
    live, out = np.array([rng.random() < 0.8 for _ in range(len(segment))], np.uint8), np.empty(len(segment), np.int32)
    assert len(shared.rows)
    for query in stored[:30]:
        own, order, within = prepare_query(segment, packed(query)).counts, len(query.vertices), rng.randrange(4)
        window = range(segment.first_row(order - within), segment.first_row(order + within + 1))
        count, _ = counts.scan(table, live, own, (window.start, window.stop, 1), within, out)
        assert classes.scan(shared, table, live, own, window, within).tolist() == out[:count].tolist()

    monkeypatch.setitem(vars(classes.CLASSES), "pays_from", 0)
    graphs = graphkin.open().create("g")
    graphs.upsert(stored)
    for query, options in zip(stored, [{"within": 1}, {"k": 300}] * 3, strict=False):
        assert oracles.pairs(graphs.ged(query, **options)) == oracles.pairs(graphs.ged(query, plan="scan", **options))
