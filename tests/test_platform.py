"""Windows has no fcntl, and an Intel Mac no numba. Here a module is hidden from a process, or another is put first."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
START = """
import graphkin, graphkin.aio
graph = graphkin.Graph(["C", "O"], [(0, 1)], id="a")
"""


@pytest.fixture
def python(tmp_path):
    """Runs Python, and the processes that it starts, after the statement `change`."""

    def run(change, *arguments):
        (tmp_path / "sitecustomize.py").write_text(f"import sys, types\n{change}")
        paths = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": paths}, "timeout": 200}
        return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)

    (tmp_path / "g.txt").write_text("t # a\nv 0 C\nv 1 O\ne 0 1 1\n")
    return run


NO_FCNTL, NO_NUMBA = "sys.modules['fcntl'] = None", "sys.modules['numba'] = sys.modules['llvmlite'] = None"
OLD_NUMBA = "sys.modules['numba'] = types.SimpleNamespace(__version__='0.60.0')"
LACKS = [(NO_FCNTL, "WSL"), (NO_NUMBA, "Intel Mac"), (OLD_NUMBA, "0.60.0 is installed")]


def test_files_the_store_and_a_remote_client_need_neither(python, cluster):
    script = f"""{START}
graphkin.write("g.json", [graph])
with graphkin.open("library.gk") as db:
    db.create("g").upsert(graphkin.read("g.json"))
    print(db["g"].get("a").id)
    db.drop("g")
with graphkin.connect({cluster.url!r}) as db:
    db.create("thin").upsert([graph])
    print(*db["thin"].ged(graph, k=1).ids)
    db.drop("thin")
"""
    ended = python(f"{NO_FCNTL}; {NO_NUMBA}", "-c", script)
    assert (ended.stdout, ended.stderr) == ("a\na\n", "")
    assert python(f"{NO_FCNTL}; {NO_NUMBA}", "-m", "graphkin", "load", "library.gk", "g.json").returncode == 0


def test_the_distance_of_a_pair_needs_no_fcntl(python):
    assert python(NO_FCNTL, "-c", f"{START}print(graphkin.distance(graph, graph).upper)").stdout == "0\n"


@pytest.mark.parametrize(("change", "cause"), LACKS)
def test_every_search_says_what_is_missing(python, change, cause):
    script = f"""{START}
graphs = graphkin.open().create("g")
for search in (graphs.ged, graphs.kernel):
    try:
        search(graph, k=1)
    except graphkin.Unsupported as error:
        print(error)
"""
    assert python(change, "-c", script).stdout.count(cause) == 2
    ended = python(change, "-m", "graphkin", "ged", "g.txt", "g.txt", "-k", "1")
    assert ended.returncode == 2
    assert cause in ended.stderr
    assert "Traceback" not in ended.stderr


@pytest.mark.parametrize(("change", "cause"), LACKS[:2])
def test_a_server_says_what_is_missing(python, change, cause):
    for command in (["graphkin", "up", "library.gk"], ["graphkin_shard", "--store", "library.gk"]):
        ended = python(change, "-m", *command, "--port", "0")
        assert ended.returncode != 0
        assert cause in ended.stderr
        assert "Traceback" not in ended.stderr


def test_the_distance_of_a_pair_says_that_numba_is_missing(python):
    assert "Unsupported: searching" in python(NO_NUMBA, "-c", f"{START}graphkin.distance(graph, graph)").stderr


@pytest.mark.parametrize(
    ("system", "machine", "is_asked"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True), ("win32", "AMD64", True)],
)
def test_only_an_intel_mac_installs_without_numba(system, machine, is_asked):
    (numba,) = (each for each in map(Requirement, PROJECT["dependencies"]) if each.name == "numba")
    assert numba.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == is_asked
