"""Results as data frames and as pages."""

import pickle
from html.parser import HTMLParser

import pytest

import graphkin
from graphkin import Graph
from graphkin.report import marks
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
