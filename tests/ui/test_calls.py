"""The calls of the page, on one server."""

import csv
import gzip
import io
import json
import re
from contextlib import ExitStack

import pytest
from rdkit import Chem

import graphkin
from graphkin import Graph
from tests.support.cluster import eventually
from tests.support.page import ENDLESS, FORMULA, MARKUP, upload

ETHANOL = {"collection": "solvents", "kind": "smiles", "text": "CCO", "search": "ged", "within": "1"}
MOTIF = {"collection": "network", "kind": "edges", "search": "subgraph", "max_matches": "9"}


def cards(ui, answer, page=1):
    return ui.call("hits", answer=answer["answer"], page=str(page))["cards"]


def ids(ui, **fields):
    return [id for id, _, _ in cards(ui, ui.call("search", **fields))]


def rows(ui, answer):
    return list(csv.reader(io.StringIO(ui.download(answer, "csv")[1])))


def preview(ui, status=200, **fields):
    return ui.call("preview", status, **{"collection": "solvents", "search": "ged"} | fields)


def test_graphs_come_in_pages(ui):
    about = ui.call("about")
    assert (about["title"], about["is_cluster"]) == ("lab.gk", False)
    assert {"name": "chains", "count": 30} in about["collections"]
    first = ui.call("graphs", collection="chains")
    last = ui.call("graphs", collection="chains", after=first["next"])
    assert [id for id, _, _ in first["cards"] + last["cards"]] == [f"c{n:02}" for n in range(1, 31)]
    assert last["next"] is None
    assert all('<svg class="molecule"' in html for _, _, html in first["cards"])


@pytest.mark.parametrize(
    ("fields", "found", "drawn"),
    [
        ({"where": "boils < 70"}, ["ethylamine"], "relabel_vertex(2, &#x27;N&#x27;)"),
        ({"within": "", "k": "1", "kind": "graph", "text": "propanol"}, ["propanol"], "<dt>boils</dt><dd>97</dd>"),
        (
            {"within": "", "search": "subgraph", "kind": "smarts", "text": "[CH2][OH]"},
            ["ethanol", "propanol"],
            "#8ECBF0",
        ),
        ({"search": "superimposed", "text": "CCCN"}, ["propanol"], "#F7C35F"),
        ({"search": "kernel", "kernel": "morgan", "within": "0.1"}, ["ethanol"], "distance 0"),
    ],
)
def test_each_search_draws_its_hits(ui, fields, found, drawn):
    answer = ui.call("search", **ETHANOL | fields)
    assert (answer["state"], answer["count"]) == ("complete", len(found))
    assert "Candidates after each stage" in answer["funnel"]
    assert [id for id, _, html in cards(ui, answer) if drawn in html] == found


def test_hits_are_paged_in_order_and_download_whole(ui):
    answer = ui.call("search", collection="chains", kind="smiles", text="C" * 30, search="ged", within="52")
    expected = [f"c{n:02}" for n in range(30, 3, -1)]
    assert [id for page in (1, 2) for id, _, _ in cards(ui, answer, page)] == expected
    assert ui.call("hits", answer=answer["answer"], page="9")["page"] == 2
    assert rows(ui, answer)[:3] == [["id", "distance", "smiles"], ["c30", "0", "C" * 30], ["c29", "2", "C" * 29]]
    name, text, _ = ui.download(answer, "sdf")
    molecules = list(Chem.ForwardSDMolSupplier(io.BytesIO(text.encode())))
    assert (name, [each.GetProp("_Name") for each in molecules]) == ("hits.sdf", expected)
    assert (molecules[1].GetNumAtoms(), molecules[1].GetProp("distance")) == (29, "2")


def test_each_match_in_a_network_has_a_card_and_a_row(ui):
    answer = ui.call("search", **MOTIF, text="a:factor b:[ligase,kinase] *")
    assert (answer["count"], answer["matches"], answer["capped"]) == (1, 2, False)
    assert sorted(re.search("a: TP53; b: (....)", html)[1] for _, _, html in cards(ui, answer)) == ["MDM2", "MDM4"]
    assert sorted(row[2] for row in rows(ui, answer)) == ["a: TP53; b: MDM2", "a: TP53; b: MDM4", "match"]
    assert ui.call("search", **MOTIF | {"max_matches": "2"}, text="a:* b:* *")["capped"]
    assert "SDF" in ui.call("download", 400, answer=answer["answer"], format="sdf")
    strong = ui.call("search", **MOTIF, text="a b:* where score > 0.8\na where name == 'TP53'")
    assert rows(ui, strong)[1:] == [["network", "0", "a: TP53; b: MDM2"]]


def test_the_example_of_a_collection_is_found_in_it(ui):
    for name in ("network", "solvents"):
        text = ui.call("collection", collection=name)["sample_edges"]
        assert ids(ui, collection=name, kind="edges", text=text, search="subgraph")


def test_an_answer_past_its_timeout_says_so(ui):
    answer = ui.call("search", **ENDLESS | {"timeout": "0.05"})
    assert answer["state"] == "incomplete"
    assert "the deadline passed" in answer["cause"]
    assert ui.download(answer, "csv")[0] == "hits-incomplete.csv"


def test_a_hit_shows_before_the_end_and_outlasts_a_stop(ui):
    with ui.opened("/api/search", ENDLESS) as response:
        running = next(line for line in map(json.loads, response) if line["count"])
        assert (running["state"], cards(ui, running)[0][0]) == ("running", "tangle0")
        ui.call("stop", answer=running["answer"])
        assert json.loads(response.read().splitlines()[-1])["state"] == "stopped"
    assert rows(ui, running) == [["id", "distance"], ["tangle0", "0"]]


def test_searches_are_limited_and_end_when_their_readers_leave(ui):
    with ExitStack() as stack:
        for _ in range(8):
            assert json.loads(stack.enter_context(ui.opened("/api/search", ENDLESS)).readline())["state"] == "running"
        assert "8 searches are running" in ui.call("search", 429, **ENDLESS)
    eventually(lambda: ui.status("/api/search", ETHANOL) == 200)


def test_a_write_after_a_search_is_told(ui, folder):
    with graphkin.open(folder) as database:
        graphs = database.create("changing")
        graphs.upsert(Graph.from_smiles("CCCO", id) for id in ("gone", "shrunk"))
        answer = ui.call("search", collection="changing", kind="smiles", text="CO", search="subgraph")
        graphs.delete("gone")
        graphs.upsert(Graph.from_smiles("C", "shrunk"))
    page = ui.call("hits", answer=answer["answer"])
    assert ["can no longer be read" in html for _, _, html in page["cards"]] == [True, False]
    assert "written to after this search began" in page["notices"][0]
    assert "deleted since the search" in ui.download(answer, "csv")[2][0]


def test_text_stays_text_in_a_table(ui):
    answer = ui.call("search", collection=MARKUP, kind="graph", text=MARKUP, search="ged", within="5")
    header, first, second = rows(ui, answer)
    row = dict(zip(header, first, strict=True))
    assert (row["id"], row["sum"], row["distance"], row["distance_"]) == (MARKUP, f"'{FORMULA}", "0", "far")
    assert second[0] == f"'{FORMULA}"
    assert "is written as 'distance_'" in ui.download(answer, "csv")[2][0]
    assert not any("<img" in html for _, _, html in cards(ui, answer))


def test_an_upload_is_read_as_a_file_would_be(ui):
    given = upload("two.smi.gz", gzip.compress(b"CCO first\nC(C)(C)(C)(C)C impossible\nCO second\n"))
    skipped, chosen = preview(ui, **given)["notices"]
    assert skipped.startswith("two.smi.gz, line 2: skipped")
    assert chosen == "two.smi.gz holds 2 graphs. The query is number 1, 'first'."
    assert ids(ui, **ETHANOL | given | {"file_graph": "2", "within": "0"}) == ["methanol"]
    assert "no graph number 3" in preview(ui, 400, **given, file_graph="3")
    table = upload("motif.csv", "source,target,source_kind,target_kind,how,why\na,b,kinase,*,activates,x\n")
    assert "ambiguous" in ui.call("search", 400, **MOTIF | table)
    assert ids(ui, **MOTIF | table, edge_label="how", pattern="on") == ["network"]


def test_what_a_query_does_not_mean_is_told(ui):
    assert "charges and isotopes count" in preview(ui, kind="smiles", text="CC[O-]")["notices"][0]
    assert not preview(ui, kind="smiles", text="CC[O-]", search="subgraph", pattern="on")["notices"]
    assert "plain labels" in preview(ui, kind="edges", text="a:* b:C")["notices"][0]


@pytest.mark.parametrize(
    ("fields", "status", "cause"),
    [
        ({"collection": "absent"}, 404, "no collection named 'absent'"),
        ({"kind": "graph", "text": "absent"}, 404, "'absent'"),
        ({"text": "C("}, 400, "RDKit rejects the SMILES 'C('"),
        ({"text": " "}, 400, "the query is empty"),
        ({"text": "\ud800"}, 400, "SMILES"),
        ({"text": "C" * 100_001}, 400, "characters in a typed query"),
        ({"kind": "smarts"}, 400, "only subgraph and superimposed"),
        ({"kind": "edges", "text": "a where x > 1"}, 400, "`where` makes a pattern"),
        ({"kind": "inchi"}, 400, "no kind of query 'inchi'"),
        ({"kind": "file"}, 400, "no file has been chosen"),
        ({"kind": "file", "file_name": "a.smi", "file_data": "?"}, 400, "not base64"),
        (upload("a.sdf", "nonsense"), 400, "a.sdf"),
        ({"search": "drop"}, 400, "no search 'drop'"),
        ({"search": "subgraph"}, 400, "subgraph does not take within"),
        ({"within": ""}, 400, "needs within"),
        ({"within": "nan"}, 400, "the greatest distance must be a number"),
        ({"k": "1.5"}, 400, "must be a whole number"),
        ({"k": "10001"}, 400, "the limit is 10,000"),
        ({"timeout": "3601"}, 400, "at most 3,600 seconds"),
        ({"where": "boils <"}, 400, "boils <"),
        ({"allow_partial": "false"}, 400, "must be 'on' or empty"),
        ({"k": 1}, 400, "must be text"),
        ({"path": "a.smi"}, 400, "no field 'path'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_search_is_refused_with_its_cause(ui, fields, status, cause):
    assert cause in ui.call("search", status, **ETHANOL | fields)


def test_other_bad_calls_are_refused(ui):
    assert "search again" in ui.call("hits", 404, answer="unknown")
    assert "csv or sdf" in ui.call("download", 400, format="../x")
    assert "not over a cluster" in ui.call("cluster", 501)
    assert [ui.status("/api/about", body) for body in ("{", "[]", "[" * 100_000, b"\xff")] == [400] * 4
    assert "the limit is 8 MiB" in preview(ui, 400, **upload("large.smi", bytes((8 << 20) + 1)))
    assert "the request is too large" in preview(ui, 400, text="C" * (12 << 20))


def test_no_request_reaches_a_file_of_the_server(ui, folder):
    (secret := folder.parent / "secret.smi").write_text("CCCCCCCC secret\n")
    (folder.parent / "secret.gxl").write_text('<gxl><graph id="secret"><node id="a"/></graph></gxl>')
    for name in (str(secret), "secret.smi", f"../{folder.parent.name}/secret.smi", "-", ".."):
        assert preview(ui, **upload(name, "CO mine\n"), file_format="smiles")["size"] == "2 atoms"
    assert secret.read_text() == "CCCCCCCC secret\n"
    listing = f'<GraphCollection><print file="{folder.parent}/secret.gxl" class="a"/></GraphCollection>'
    assert "not beside it" in preview(ui, 400, **upload("list.cxl", listing))
    entity = f'<!DOCTYPE g [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'
    entity += '<graphml><graph><node id="a">&e;</node></graph></graphml>'
    assert "CCCC" not in preview(ui, 400, **upload("a.graphml", entity))
    paths = ("/secret.smi", "/static/../app.py", "/static/%2e%2e/app.py", f"/static/{secret}")
    assert {ui.status(path) for path in paths} == {404}


def test_only_its_own_names_and_its_own_page_are_served(ui):
    for host in ("localhost", f"127.0.0.1:{ui.port}", "[::1]:80", "search.example:443"):
        assert ui.status("/", headers={"Host": host}) == 200
    for host in ("other.example", "localhost.other.example", "localhost@other.example", "192.0.2.1", ""):
        assert ui.status("/", headers={"Host": host}) == 403
        assert "--allow-host" in ui.call("about", 403, {"Host": host})
    assert "another site" in ui.call("about", 403, {"Sec-Fetch-Site": "same-site"})
    assert "application/json" in ui.call("about", 400, {"Content-Type": "text/plain"})
    assert ui.status("/api/about") == 405
    with ui.opened("/") as response:
        assert "default-src 'none'; script-src 'self';" in response.headers["Content-Security-Policy"]
