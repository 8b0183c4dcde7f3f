"""Results as data frames and as pages."""

import pickle
import re
from html.parser import HTMLParser

import pytest

import graphkin
from graphkin import Graph
from graphkin.report import drawing, marks
from graphkin.text import edit_texts
from tests.support.graphs import path

MARKUP = "<script>alert(1)</script><img src=x>&\"'"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def mols(graphs):
    graphs.upsert(
        Graph.from_smiles(s, s, metadata={"atoms": at}) for at, s in enumerate(["CCO", "CCN", "c1cc[nH]c1CO"])
    )
    return graphs


def test_a_result_as_a_frame(mols):
    frame = mols.subgraph(Graph.from_smiles("CO"), matches="all").to_pandas(["smiles", "atoms", "absent"])
    assert list(frame) == ["id", "distance", "count", "mappings", "smiles", "atoms", "absent"]
    assert frame.iloc[0].tolist()[:3] + frame.iloc[0].tolist()[4:] == ["CCO", 0, 1, "CCO", 0, None]
    assert list(frame["mappings"][0]) == [(1, 2)]
    assert frame.attrs["complete"]
    assert list(mols.subgraph(Graph(["Xe"])).to_pandas()) == ["id", "distance"]


def test_each_search_draws_its_hits_with_their_highlights(mols):
    query = Graph.from_smiles("CCO")
    for result, pictures, colour in [
        (mols.ged(query, within=1), 5, "changed"),
        (mols.subgraph(query), 3, "matched"),
        (mols.superimposed(query, k=3), 4, "changed"),
        (mols.kernel(query, k=2), 3, None),
    ]:
        page = result.to_html()
        assert page.count('<svg class="molecule"') == result._repr_html_().count("<svg") == pictures
        assert colour is None or f"fill:{marks.COLOURS[colour].upper()}" in page
        assert all(stage in Page(page).text for stage in result.stats.stages)
        assert pickle.loads(pickle.dumps(result)).ids == result.ids


def test_users_text_stays_text_and_the_page_needs_nothing_else(local):
    graph = Graph([MARKUP, "b"], [(0, 1, MARKUP), (0, 0)], MARKUP, metadata={MARKUP: MARKUP})
    local.upsert([graph, path(500, "long")])
    for result in (local.ged(graph, k=2, limit=1), local.subgraph(graph), local.subgraph(path(3))):
        page = Page(result.to_html())
        assert not {"script", "img", "link"} & set(page.tags)
        assert not {"src", "href", "xlink:href"} & page.attributes
        assert (MARKUP if result.ids == [MARKUP] else "Part of 500 vertices") in page.text
        assert ("Incomplete" in page.text) != result.complete


def test_edits_are_marked_where_they_happen():
    query = Graph(list("abc"), [(0, 1, "x"), (1, 2), (2, 0)], directed=True)
    stored = Graph(list("dzba"), [(3, 2, "y"), (2, 1), (0, 3)], "g", directed=True)
    with graphkin.open() as db:
        db.create("g", directed=True).upsert(stored)
        result = db["g"].ged(query, k=1, edits=True)
    own, other = marks.of_edits(query, stored, result[0])
    assert (
        len(own.vertices | own.edges) + list((other.vertices | other.edges).values()).count("inserted")
        == result.distances[0]
    )
    assert other.edges.keys() <= {edge[:2] for edge in stored.edges}
    assert (own.edges[0, 1], other.edges[3, 2]) == ("changed", "changed")
    assert "can no longer be read" in result.to_html()


@pytest.fixture
def code():
    with graphkin.open() as db:
        edges = [(0, 1, "ast"), (0, 1, "cfg"), (0, 1, "cfg"), (1, 0, "cfg"), (1, 2, "ast")]
        details = {"names": ["entry", MARKUP, "exit"], "edge_attributes": {"hot": [0, 0, 1, 0, 0]}}
        db.create("code", directed=True, multigraph=True).upsert(
            Graph(list("abc"), edges, "f", directed=True, multigraph=True, **details)
        )
        yield db["code"]


def test_a_match_is_shown_by_name_on_the_parallel_edges_that_it_takes(code):
    edges = [(0, 1, graphkin.Wildcard({"ast", "cfg"})), (0, 1, "ast"), (0, 1, graphkin.Wildcard(where="hot == 1"))]
    for some, taken in ((edges, [(0, 1), (0, 1, 1), (0, 1, 2)]), (edges[2:], [(0, 1, 2)])):
        query = Graph(list("ab"), some, directed=True, multigraph=True, names=["p", "q"])
        result = code.subgraph(query, matches="all")
        assert marks.of_match(query, code.get("f"), result[0]).edges == dict.fromkeys(taken, "matched")
    page = Page(result.to_html())
    assert f"p: entry; q: {MARKUP}" in page.text
    assert "p to q* where hot == 1" in page.text
    assert "script" not in page.tags
    curves = re.findall(r'd="([^"]*)" fill="none" stroke="#3b4552"', drawing.picture(code.get("f"), marks.no_marks()))
    assert len(set(curves)) == 5


def test_a_condition_that_fails_is_marked_as_changed(code):
    query = Graph([graphkin.Wildcard(where="name == 'start'"), "b"], [(0, 1, "ast")], directed=True)
    hit = code.superimposed(query, k=1, mapping=True)[0]
    assert marks.of_match(query, code.get("f"), hit).vertices == {0: "changed", 1: "matched"}


def test_edits_are_shown_by_name(code):
    edges = [(0, 1, "ast"), (0, 1, "cfg"), (0, 1, "dfg"), (1, 0, "cfg")]
    query = Graph(list("ab"), edges, directed=True, multigraph=True, names=["exit", "q"])
    hit = code.ged(query, k=1, edits=True)[0]
    assert sorted(edit_texts(hit)) == [
        "insert_edge(q, exit', 'ast')",
        "insert_vertex('c') as exit'",
        "relabel_edge(exit, q, 'cfg', old_label='dfg')",
    ]
    own, other = marks.of_edits(query, code.get("f"), hit)
    assert (own.edges, other.edges) == ({(0, 1, 2): "changed"}, {(0, 1, 1): "changed", (1, 2): "inserted"})


@pytest.mark.parametrize("scale", [1e-300, 1, 8e307])
def test_a_drawing_follows_coordinates(scale):
    columns = {"x": [-2 * scale, 2 * scale, 0, 0], "y": [0, 0, scale, scale]}
    svg = drawing.picture(Graph([""] * 4, [(0, 1), (1, 2), (2, 3)], vertex_attributes=columns), marks.no_marks())
    left, right, top, same = (complex(int(x), int(y)) for x, y in re.findall(r'cx="(.*?)" cy="(.*?)"', svg))
    assert top == same == pytest.approx((left + right) / 2 - 1j * (right - left) / 4, abs=1.5)
    assert left.real < -50
    assert "nan" not in svg.replace("dominant", "")


def test_a_query_of_full_smarts_is_drawn_with_its_own_text():
    query = Graph.from_smarts("[NX3;H2]!@[$(C=O)]")
    shown = Page(drawing.picture(query, marks.no_marks())).text
    assert all(str(label) in shown for label in (*query.vertices, query.edges[0][2]))
