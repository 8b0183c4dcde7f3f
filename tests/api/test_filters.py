"""Metadata filters on all four searches, embedded and remote alike."""

import itertools
import operator
import random

import pytest

import graphkin
from graphkin import Graph
from graphkin_engine.model.search import Subgraph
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


def test_a_field_is_the_name_as_typed(graphs):
    """Python's parser would turn each name into the one after it."""
    names = ["dose_\u00b5g", "dose_\u03bcg", "\ufb01t", "fit", "d_\u212b", "d_\u00c5", "\uff46ield", "field"]
    graphs.upsert(Graph(id=at, metadata={name: 1, "é": "ü"}) for at, name in enumerate(names))
    for at, name in enumerate(names):
        for form in ("{} < 2", "é == 'ü' and 0 < {}", "é in ('ü')  # ß\r\n and\r\f (\n{} == True)", "field('{}') != 0"):
            assert graphs.subgraph(Graph(), where=form.format(name)).ids == [str(at)], (form, name)


def test_a_mapping_takes_any_iterable_of_values(graphs):
    graphs.upsert(Graph(id=n, metadata={"$n": n, "sign": "<="[n % 2]}) for n in range(100))
    assert graphs.subgraph(Graph(), where={"$n": range(97, 5000), "sign": ("<", ">")}).ids == ["98"]
    assert graphs.subgraph(Graph(), where={"$n": iter([3.0, "4", 5])}).ids == ["3", "5"]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"n": {"$gte": 3}}, 'takes an expression, such as where="mass < 300'),
        ({"n": {}}, "takes an expression"),
        ({"$or": [{"n": 1}, {"n": 2}]}, "takes an expression"),
        ({"$and": ["n < 1", "n > 2"]}, "takes an expression"),
        ({"n": ("<", 3)}, "takes an expression"),
        ({"n": [[1, 2]]}, "takes an expression"),
        ({"n": bytearray(b"a")}, "must be text or"),
        ({"n": range(10**12)}, "too many values for 'n': the limit is 5,000,000"),
        ({"n": itertools.repeat(1)}, "too many values"),
        ({"n": 10**5000}, "not a number of about 5,000 digits"),
        ({f"n{at}": 1 for at in range(10_001)}, "conditions in a filter: the limit is 10,000"),
        ("kind in 'abc'", "no part of a text"),
        ("kind not in {'a': 1}", "takes a list of values"),
        ("kind in ('a' 'b', 'c')", "a comma is missing"),
        ("0 < ring# < 5", "starts a comment"),
        ("\uff46ield('n') == 1", "is no condition"),
        ("n < 1e999", "finite"),
        ("n > 1e-999", "too small to tell from 0"),
        ("n == nan", "is no condition"),
        ("n is 0x" + "f" * 5000, "is no condition"),
        ("n < 1,000", "is no condition"),
        ("n < 1] or [n > 2", "is no condition"),
    ],
    ids=itertools.count(),
)
def test_a_filter_that_would_not_mean_what_it_seems_to_is_refused(where, message):
    with pytest.raises(graphkin.InvalidInput, match=message):
        Subgraph(where=where)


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
