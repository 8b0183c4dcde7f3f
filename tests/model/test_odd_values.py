"""Whatever an argument is, it is taken or gets an error of ours, and soon."""

import itertools
from decimal import Decimal
from fractions import Fraction
from functools import reduce

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphkin
from graphkin import EditCosts, Graph, IndexOptions, LimitExceeded, ScoreMatrix, Wildcard
from graphkin_engine.model.graph import check_ids
from graphkin_engine.model.search import Ged, Kernel, Subgraph, Superimposed, check_indexes, check_queries
from graphkin_protos.filters import filter_from_wire
from graphkin_protos.graphs import graph_from_wire, graph_to_wire
from graphkin_protos.searches import search_to_wire
from graphkin_protos.v1 import graph_pb2, search_pb2

HUGE = 10**5000
ODD = [
    *(None, True, -1, 2**64, HUGE, -HUGE, Fraction(HUGE), Fraction(1, HUGE), Decimal("sNaN"), 1j, float("nan")),
    *("", "a\0", "\ud800", "x" * 5000, b"ab", object(), int, nx.Graph, slice(HUGE), range(10**9), range(HUGE)),
    *([], [HUGE], {HUGE}, {HUGE: HUGE}, {0, 1}, (0, HUGE), reduce(lambda inner, _: [inner] * 9, range(5000), [])),
    *(np.array(1), np.zeros((2, 2)), np.array(["a", "b"]), np.timedelta64(1, "D"), np.broadcast_to(0, 10**10)),
    *(np.uint64(2**63), np.int8(2), pd.NA, pd.Series([0, 1], ["u", "v"]), pd.DataFrame({"a": [1, 2]})),
]
SHARED = ("within", "k", "plan", "timeout", "limit", "allow_partial", "where")
OPTIONS = {
    Ged: ("edits", "costs"),
    Subgraph: ("matches", "max_matches", "induced", "unique"),
    Superimposed: ("mapping", "linear", "vertex_cost", "edge_cost"),
    Kernel: ("kernel", "normalize", "hops", "wavelet", "probe"),
}


def graph(**parts):
    return graph_to_wire(Graph(**{"vertices": ["a", "b"], "edges": [(0, 1)], **parts}))


def calls(odd, file):
    for name in ("vertices", "edges", "id", "metadata", "vertex_weights", "edge_weights", "directed"):
        yield graph, (), {name: odd}
        yield graph, (), {name: [odd, odd]}
    for edge in ((0, odd), (0, 1, odd)):
        yield graph, (), {"edges": [edge]}
    yield graph, (), {"metadata": {"a": odd}}
    makers = (Graph.from_smiles, Graph.from_smarts, Graph.from_rdkit, Graph.from_networkx, graphkin.Edit.insert_vertex)
    for make in (*makers, Wildcard, ScoreMatrix, check_ids, check_indexes, graphkin.read):
        yield from ((make, (value,), {}) for value in (odd, [odd]))
    yield from ((ScoreMatrix, given, {}) for given in (({("a", "b"): odd},), ({"a": {"b": odd}},), ({}, odd)))
    yield from ((Graph.from_networkx, (nx.path_graph(2),), {name: odd}) for name in ("id", "label", "weight"))
    yield from ((EditCosts, (), {name: odd}) for name in ("vertex_insertion", "edge_substitution", "edge_scores"))
    yield IndexOptions, (), {"path_length": odd}
    yield check_queries, (odd, Subgraph()), {}
    for kind, names in OPTIONS.items():
        for option in (*({name: odd} for name in SHARED + names), {"where": {"a": odd}}, {"where": {"a": [odd, odd]}}):
            yield lambda kind, **given: search_to_wire(kind(**given)), (kind,), {"k": 1} | option
    for name in graphkin.read.__kwdefaults__:
        yield lambda **given: list(graphkin.read(file, **given)), (), {name: odd}
    yield graphkin.write, (file.with_name("out.json"), Graph()), {"format": odd}
    yield graphkin.write, (file.with_name("out.json"), odd), {}


@pytest.mark.parametrize("odd", ODD, ids=itertools.count())
def test_no_bare_exception_escapes(odd, tmp_path):
    (file := tmp_path / "f.json").write_text('{"nodes": [{"id": 0, "a": 1}], "links": [{"source": 0, "target": 0}]}')
    messages = []
    for call, arguments, options in calls(odd, file):
        try:
            call(*arguments, **options)
        except graphkin.Error as error:
            messages.append(str(error))
    assert 0 < max(map(len, messages)) < 500


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Graph(range(10**9)), "too many vertices: the limit is 200,000"),
        (lambda: Graph(itertools.count()), "too many vertices"),
        (lambda: Graph(["a"], itertools.repeat((0, 0))), "too many edges: the limit is 4,000,000"),
        (lambda: Graph(["a"], vertex_weights=itertools.repeat(1)), "too many vertex weights"),
        (lambda: Wildcard(itertools.repeat("a")), "too many labels of a set"),
        (lambda: check_ids(itertools.repeat("a")), "too many ids: the limit is 10,000,000"),
        (lambda: check_indexes(itertools.repeat("ged")), "too many indexes"),
        (lambda: Graph([HUGE]), "a vertex label is a number of about 5,000 digits"),
        (lambda: Graph(id=HUGE), "a graph id is a number"),
        (lambda: ScoreMatrix(dict.fromkeys(range(9999), dict.fromkeys(range(9999), 1))), "2,049 labels"),
        (lambda: graph_from_wire(graph_pb2.Graph(edge_sources=bytes(4_000_001))), "4,000,001 edges listed"),
        (lambda: filter_from_wire(search_pb2.Filter(any={"filters": [{}] * 10_001})), "10,001 conditions"),
    ],
    ids=itertools.count(),
)
def test_what_is_endless_or_huge_meets_a_limit(call, message):
    with pytest.raises(LimitExceeded, match=message):
        call()


def test_an_iterator_may_go_right_up_to_a_limit():
    assert len(Graph(itertools.repeat("a", 200_000)).vertices) == 200_000
    assert Graph([10**1023]).vertices == ["1" + "0" * 1023]
