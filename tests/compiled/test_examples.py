"""Compiling takes seconds, so a shard may leave none for a search."""

import subprocess
import sys

from graphkin_engine.compiled import aside
from tests.compiled.signatures import as_text, signatures

SCRIPT = """
import gc, random, numba, graphkin
from graphkin import EditCosts, Graph
from graphkin_engine.node import METHODS, compiled_method
from tests.support.graphs import clique, fragment, random_graph, star, with_arcs, with_wildcards

def entry_points():
    kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    kernels = [each for each in kernels if each.targetoptions.get("nogil")]
    return {(each.__name__, str(types)) for each in kernels for types in each.signatures}

for name in METHODS:
    compiled_method(name)
before, rng, alphabet = entry_points(), random.Random(1), (3, 2)
for directed in (False, True):
    graphs = graphkin.open().create("g", directed=directed)
    stored = [random_graph(rng, 7, alphabet, id, least=3) for id in range(300)]
    stored += [clique(70, "clique"), star(300, "star")]
    stored = [with_arcs(rng, graph, alphabet, directed) for graph in stored]
    stored = [Graph(g.vertices, g.edges, g.id, vertex_weights=[1] * len(g.vertices), directed=directed) for g in stored]
    graphs.upsert(stored)
    query = stored[0]
    wild = with_wildcards(rng, fragment(rng, query, 3), alphabet)
    for plan in ("auto", "segos"):
        graphs.ged(query, k=3, edits=True, plan=plan)
    graphs.ged(query, k=3, edits=True, costs=EditCosts(vertex_scores={("v0", "v1"): 0.5}))
    for matches in (None, "count", "all"):
        for each in (query, wild):
            graphs.subgraph(each, matches=matches, unique=True, limit=5, timeout=0.2)
    for options in ({}, {"plan": "pis"}, {"plan": "pis", "linear": True}):
        graphs.superimposed(query, k=3, mapping=True, timeout=0.2, **options)
    for options in ({}, {"probe": True, "normalize": True}, {"kernel": "wl"}, {"kernel": "wavelet", "hops": 3}):
        for each in (query, stored[-1]):
            graphs.kernel(each, k=3, **options)
print(sorted(name for name, _ in entry_points() - before))
"""


def test_the_examples_of_each_search_compile_all_that_it_calls(pytestconfig):
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True, cwd=pytestconfig.rootpath) == "[]\n"


def test_the_recorded_types_are_those_of_the_verifiers():
    assert aside.SIGNATURES.read_text() == as_text(), "run `make signatures`"
    for signature in signatures().values():
        assert tuple(aside._type_of(aside.described(each)) for each in signature) == signature
