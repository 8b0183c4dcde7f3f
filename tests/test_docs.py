"""The examples of each page run in one folder, in order.

A block marked `file=NAME` is written there. A `python` block must print the `output` block after it, if there is one.
In a `console` block each `$` command must print the lines after it, but for its time.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import chart

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def timeless(text):
    return re.sub(r"in [\d.]+ s", "", text)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(python|console)", page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for kind, file, text in BLOCK.findall(page.read_text()):
        if file:
            Path(file).write_text(text)
        elif kind == "python":
            capsys.readouterr()
            exec(text, names)
        elif kind == "output":
            assert capsys.readouterr().out == text
        elif kind == "console":
            for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
                assert timeless(subprocess.check_output(command, shell=True, text=True)) == timeless(expected)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", re.sub("`[^`]*`", "", BLOCK.sub("", page.read_text()))):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_chart_shows_the_readmes_table():
    assert chart.CHART.read_text() == chart.chart(PAGES[0].read_text())
