"""Metadata filters on all four searches, embedded and remote alike."""

import operator
import random

import pytest

import graphkin
from graphkin import Graph
from tests.support import oracles
from tests.support.graphs import path

VALUES = [-1, 0, 0.5, 1, 1.0, 2**62, 2**62 + 1, "", "1", "a", "é", "it's"]
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def random_condition(rng, depth):
    """An expression, and the same as a function of the metadata."""
    if depth and (op := rng.choice(["and", "or", "not", None])):
        (first, passes), (second, also) = (random_condition(rng, depth - 1) for _ in range(2))
        if op == "not":
            return f"not ({first})", lambda m: not passes(m)
        return f"({first}) {op} ({second})", lambda m: {"and": all, "or": any}[op]([passes(m), also(m)])
    name, field = rng.choice([("x", "x"), ("field('class')", "class"), ("nowhere", "nowhere")])
    value, other, op = *rng.sample(VALUES, 2), rng.choice([*ORDERS, "==", "!=", "in", "not in"])
    if op in ORDERS:
        is_mirrored = rng.random() < 0.3

        def passes(m):
            is_alike = field in m and isinstance(m[field], str) == isinstance(value, str)
            return is_alike and (ORDERS[op](value, m[field]) if is_mirrored else ORDERS[op](m[field], value))

        return f"{value!r} {op} {name}" if is_mirrored else f"{name} {op} {value!r}", passes
    among = [value, other] if "in" in op else [value]
    text = f"{name} {op} {among if 'in' in op else value!r}"
    return text, lambda m: field in m and (m[field] in among) == (op in ("==", "in"))


def test_random_conditions_agree_with_python(graphs):
    rng = random.Random(1)
    stored = {str(id): {f: rng.choice(VALUES) for f in ("x", "class") if rng.random() < 0.8} for id in range(80)}
    for batch in (list(stored)[:60], list(stored)[40:]):  # so that segments merge
        graphs.upsert(Graph(id=id, metadata=stored[id]) for id in batch)
        graphs.subgraph(Graph())
    for _ in range(300):
        text, passes = random_condition(rng, 3)
        assert graphs.subgraph(Graph(), where=text).ids == sorted(id for id in stored if passes(stored[id])), text


def test_each_search_filters_before_it_ranks_and_verifies(graphs):
    graphs.upsert(Graph(path(n).vertices, path(n).edges, n, metadata={"n": n, "odd": n % 2}) for n in range(2, 9))
    assert oracles.pairs(graphs.ged(path(2), k=2, where={"odd": 1})) == [("3", 2), ("5", 6)]
    assert graphs.kernel(path(8), k=1, kernel="wl", where={"n": [2, 4], "odd": 0}).ids == ["4"]
    assert graphs.superimposed(path(3), within=0, where="3 < n <= 5").ids == ["4", "5"]
    found = graphs.subgraph(path(2), where="n >= 8")
    assert (found.ids, found.stats.stages["global"].candidates) == (["8"], 1)
    graphs.upsert(Graph(path(2).vertices, path(2).edges, 2, metadata={"n": 99}))
    assert graphs.subgraph(path(2), where="n >= 8").ids == ["2", "8"]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("n = 1", "is no condition"),
        ("n", "is no condition"),
        ("n < m", "'n < m' is no condition"),
        ("n == None", "is no condition"),
        ("print('run') == 1", "is no condition"),
        ("n == [1]", "field 'n' must be text or a finite"),
        ("not " * 40 + "n == 1", "levels of nesting in a filter: the limit is 24"),
        ("(" * 5000, "is no condition"),
        ({"n": None}, "field 'n' must be"),
        (7, "where must be an expression or a mapping"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_filter_is_named(graphs, where, message):
    with pytest.raises(graphkin.InvalidInput, match=message):
        graphs.ged(path(2), k=1, where=where)
