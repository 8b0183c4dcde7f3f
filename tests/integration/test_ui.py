"""The page of `graphkin ui`, in headless Chromium."""

import csv
import os
import re
import shutil
import signal
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

import graphkin
from tests.support.cluster import Up
from tests.support.page import ENDLESS, FORMULA, MARKUP, Ui, fill

QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]
PATIENCE = 100_000  # milliseconds
KEY = "a-key-for-reading-only"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "these tests need Chromium on PATH: .ci/install-tools installs it"
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{each}" for each in QUIET)]
        yield playwright.chromium.launch(executable_path=program, args=flags).new_context()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with graphkin.open(folder := tmp_path_factory.mktemp("ui")) as database:
        fill(database)
    return folder


@pytest.fixture(scope="module")
def ui(folder):
    with Ui(folder, "-c", "solvents") as server:
        yield server


@pytest.fixture
def page(browser):
    """It fails its test if a script fails, a dialog opens, the policy is breached, or anything else is fetched."""
    page, troubles = browser.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: troubles.append(dialog.message) or dialog.dismiss())
    page.on("console", lambda message: "Content Security Policy" in message.text and troubles.append(message.text))
    page.on("request", lambda call: call.url.startswith("http://127.0.0.1:") or troubles.append(call.url))
    yield page
    page.close()
    assert not troubles


def visit(page, ui, **fields):
    page.goto(f"{ui.url}#{urlencode(fields)}")


def choose(page, *values):
    for value in values:
        page.check(f"[type=radio][value={value}]")


def shows(page, box, ids):
    expect(page.locator(f"#{box} .name")).to_have_text(ids)


def downloaded(page, format):
    with page.expect_download() as download:
        page.click(f"#{format}")
    return download.value.suggested_filename, download.value.path().read_text()


def test_a_collection_is_picked_and_paged(page, ui):
    visit(page, ui)
    shows(page, "graphs", ["ethanol", "ethylamine", "methanol", "propanol"])
    page.select_option("#collection", "chains")
    shows(page, "graphs", first := [f"c{n:02}" for n in range(1, 25)])
    page.click("#gallery-next")
    shows(page, "graphs", [f"c{n}" for n in range(25, 31)])
    expect(page.locator("#gallery-next")).to_be_disabled()
    page.click("#gallery-back")
    shows(page, "graphs", first)
    page.click("#graphs .card:first-child svg")
    choose(page, "subgraph")
    page.click("#go")
    expect(page.locator("#count")).to_have_text("30 hits")
    shows(page, "hits", first)
    page.click("#hits-next")
    expect(page.locator("#hits-page")).to_have_text("Page 2 of 2")
    expect(page.locator("#hits .card")).to_have_count(6)


def test_a_query_is_drawn_searched_downloaded_and_restored(page, ui):
    visit(page, ui)
    page.click("#smiles")
    page.keyboard.type("CCO")
    expect(page.locator("#preview")).to_have_attribute("data-size", "3 atoms")
    expect(page.locator("#preview svg.molecule")).to_be_visible()
    page.fill("[name=within]", "2")
    page.fill("[name=where]", "boils < 90")
    page.press("[name=where]", "Enter")
    shows(page, "hits", found := ["ethanol", "ethylamine", "methanol"])
    expect(page.locator("#state")).to_have_text("Complete")
    expect(page.locator("#funnel")).to_contain_text("verify")
    expect(page.locator("#hits .card").nth(1)).to_contain_text(re.compile(r"relabel_vertex\(2, 'N'\).*boils17"))
    name, text = downloaded(page, "csv")
    assert (name, [row["id"] for row in csv.DictReader(text.splitlines())]) == ("hits.csv", found)
    name, text = downloaded(page, "sdf")
    assert (name, text.count("$$$$")) == ("hits.sdf", 3)

    page.click("#hits .card:last-child svg >> nth=1")
    shows(page, "hits", ["methanol", "ethanol"])
    expect(page.locator("#graph")).to_have_value("methanol")
    page.go_back()
    shows(page, "hits", found)
    page.reload()
    shows(page, "hits", found)
    for control, value in {
        "#smiles": "CCO",
        "[name=within]": "2",
        "[name=k]": "",
        "[name=where]": "boils < 90",
    }.items():
        expect(page.locator(control)).to_have_value(value)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_smarts_and_an_edge_list_are_searched(page, ui):
    visit(page, ui)
    choose(page, "smarts")
    page.fill("#smarts", "[NH2]")
    page.click("#go")
    shows(page, "hits", ["ethylamine"])
    page.select_option("#collection", "network")
    page.fill("#edges", "a:factor b:* binds")
    expect(page.locator("#preview text")).to_contain_text(["binds", "factor", "*"])
    page.click("#go")
    expect(page.locator("#count")).to_have_text("2 matches in 1 graph")
    expect(page.locator("#hits h3 span")).to_have_text(["match 1", "match 2"])
    expect(page.locator("#sdf")).to_be_hidden()


def test_an_upload_is_searched_and_a_small_one_stays_in_the_address(page, ui, tmp_path):
    visit(page, ui)
    choose(page, "file")
    page.fill("[name=within]", "0")
    (small := tmp_path / "small.smi").write_text("CCN one\nCO two\n")
    page.set_input_files("#file", small)
    expect(page.locator("#query-notices")).to_contain_text("small.smi holds 2 graphs")
    page.click("#go")
    shows(page, "hits", ["ethylamine"])
    page.reload()
    shows(page, "hits", ["ethylamine"])
    (large := tmp_path / "large.smi").write_text("CO one\n" + "\n" * 100_000)
    page.set_input_files("#file", large)
    expect(page.locator("#preview")).to_have_attribute("data-size", "2 atoms")
    page.click("#go")
    shows(page, "hits", ["methanol"])
    page.reload()
    expect(page.locator("#problem")).to_contain_text("does not hold large.smi: choose that file again")
    large.write_bytes(bytes((8 << 20) + 1))
    page.set_input_files("#file", large)
    expect(page.locator("#query-error")).to_contain_text("large.smi is too large")


def test_errors_name_their_cause_and_go_away(page, ui):
    visit(page, ui)
    page.fill("#smiles", "C(")
    expect(page.locator("#query-error")).to_contain_text("RDKit rejects the SMILES 'C('")
    page.fill("#smiles", "CO")
    page.fill("[name=where]", "boils <")
    page.click("#go")
    expect(page.locator("#search-error")).to_contain_text("'boils <' is no condition")
    expect(page.locator("#query-error")).to_be_hidden()
    page.fill("[name=where]", "boils < 0")
    page.click("#go")
    expect(page.locator("#state")).to_have_text("Complete")
    expect(page.locator("#count")).to_have_text("0 hits")
    expect(page.locator("#search-error")).to_be_hidden()
    for fields, cause in [
        ({"collection": "absent"}, "no collection named 'absent'"),
        ({"kind": "smiles", "text": "C", "search": MARKUP}, f"no known search: {MARKUP}"),
        ({"kind": "smiles", "text": "C", "search": "subgraph", "k": "3"}, "k=3, which this search does not take"),
    ]:
        visit(page, ui, **fields)
        expect(page.locator("#problem")).to_contain_text(cause)


def test_markup_stays_text(page, ui):
    visit(page, ui, collection=MARKUP)
    shows(page, "graphs", [MARKUP, FORMULA])
    expect(page.locator("#collection option:checked")).to_have_text(f"{MARKUP} (2)")
    page.click("#graphs .name >> nth=0")
    shows(page, "hits", [MARKUP, FORMULA])
    first = page.locator("#hits .card").first
    first.locator("summary").click()
    expect(first.locator("details dd").last).to_have_text(MARKUP)
    expect(first.locator("svg text").filter(has_text="</svg>")).to_have_count(2)
    choose(page, "edges")
    page.click("#sample")
    page.fill("[name=where]", MARKUP)
    expect(page.locator("#preview title")).to_have_text([f"a: {MARKUP}", "b: </svg>"])
    assert page.locator("#layout img").count() == 0
    page.click("#go")
    expect(page.locator("#search-error")).to_contain_text(MARKUP)
    expect(page.locator("#asked")).to_contain_text(MARKUP)
    assert page.locator("#layout img").count() == 0


def test_a_search_shows_its_first_hit_and_is_stopped_or_runs_out_of_time(page, ui):
    visit(page, ui, **ENDLESS)
    shows(page, "hits", ["tangle0"])
    expect(page.locator("#state")).to_have_text("Searching")
    page.click("#stop")
    expect(page.locator("#state")).to_have_text("Stopped")
    expect(page.locator("#shortfall")).to_contain_text("incomplete: the search was stopped")
    assert downloaded(page, "csv") == ("hits-incomplete.csv", "id,distance\ntangle0,0\n")
    page.fill("[name=timeout]", "0.05")
    page.click("#go")
    expect(page.locator("#state")).to_have_text("Incomplete")
    expect(page.locator("#shortfall")).to_contain_text("the deadline passed")


def test_a_cluster_behind_a_key_shows_its_shards_and_their_loss(page, folder, tmp_path):
    (keys := tmp_path / "keys").write_text(f"read {KEY}\n")
    with Up(folder, "--redis", "none") as up, Ui(up.url, "--api-keys", keys) as ui:
        visit(page, ui, **ENDLESS)
        page.fill("#key", "not-the-key")
        page.press("#key", "Enter")
        expect(page.locator("#key-error")).to_contain_text("does not know that key")
        page.fill("#key", KEY)
        page.press("#key", "Enter")
        shows(page, "hits", ["tangle0"])
        page.click("#stop")
        page.click("#health")
        cells = [page.locator(f"#shards tr[data-level] td:nth-child({column})") for column in range(1, 7)]
        expect(cells[1]).to_have_text(["up", "up"])
        assert sorted(cells[2].all_inner_texts()) == ["0\N{EN DASH}2047", "2048\N{EN DASH}4095"]
        expect(cells[4]).to_have_text(["0", "0"])  # the lag
        expect(cells[5]).to_have_text(["0", "0"])  # the search has stopped on the shards too

        os.kill(up.pids[0], signal.SIGKILL)
        expect(page.locator("#health")).to_have_text("1 of 2 shards up")
        expect(page.locator("#shards")).to_contain_text(re.compile("down.*uncovered"))
        every = {"collection": "chains", "kind": "smiles", "text": "C", "search": "subgraph"}
        visit(page, ui, **every)
        expect(page.locator("#search-error")).to_contain_text("slots")
        visit(page, ui, **every, allow_partial="on")
        expect(page.locator("#shortfall")).to_contain_text("part of the collection was unavailable")

        visit(page, ui, **ENDLESS, allow_partial="on")
        expect(page.locator("#asked")).to_have_text(re.compile(r"nearest 3 · [\d.]+ m?s"))
        assert ui.stop() == 0
        expect(page.locator("#state")).to_have_text("Stopped")
        page.click("#go")
        expect(page.locator("#search-error")).to_contain_text("The server cannot be reached")
