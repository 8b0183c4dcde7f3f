"""Each option of a search is in the model, the proto and the Python signature, with one name and one default."""

import inspect
from dataclasses import fields, replace

import pytest

from graphkin import Collection, EditCosts
from graphkin_engine.model.search import SEARCHES, Ged, Kernel, Search, Subgraph, Superimposed
from graphkin_protos.searches import search_from_wire, search_to_wire
from graphkin_protos.v1 import search_pb2 as pb

SHARED = {field.name for field in fields(Search)}
INTERNAL = {"after_query"}


@pytest.mark.parametrize("name", SEARCHES)
def test_the_three_places_agree(name):
    defaults = {field.name: field.default for field in fields(SEARCHES[name])}
    parameters = list(inspect.signature(getattr(Collection, name)).parameters.values())[2:]
    assert {each.name: each.default for each in parameters}.items() <= defaults.items()
    assert defaults.keys() - SHARED - INTERNAL <= {each.name for each in parameters}

    on_wire = pb.Search.DESCRIPTOR.fields_by_name[name].message_type.fields_by_name
    assert set(on_wire) - SHARED == defaults.keys() - SHARED
    for option, field in on_wire.items():  # proto3 cannot tell a zero from a field that is not set
        assert field.has_presence or field.type == field.TYPE_STRING or not defaults[option]


@pytest.mark.parametrize(
    "search",
    [
        Ged(within=0, edits=True, costs=EditCosts(edge_deletion=0), after_query=True, plan="segos"),
        Subgraph(matches="all", max_matches=3, induced=True, unique=True),
        Superimposed(k=2, mapping=True, linear=True, vertex_cost=0, edge_cost=2),
        Kernel(k=1, within=0.5, kernel="wavelet", wavelet="mexican-hat", hops=4, normalize=True),
    ],
    ids=lambda search: search.name,
)
def test_options_survive_the_wire(search):
    for shared in ({}, {"timeout": 0, "limit": 7, "allow_partial": True, "where": "a < 1 or b == 'x'"}):
        sent = replace(search, **shared)
        assert search_from_wire(pb.Search.FromString(search_to_wire(sent).SerializeToString())) == sent
