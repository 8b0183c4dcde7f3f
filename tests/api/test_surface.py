"""What programs may rely on. A name may be added here, but never changed or removed."""

import inspect
import signal
import subprocess
import sys
from pathlib import Path

import graphkin
from graphkin import aio
from tests.support.cluster import Process


def surface():
    public = {name: getattr(graphkin, name) for name in graphkin.__all__}
    for name, thing in (public | {f"aio/{name}": getattr(aio, name) for name in aio.__all__}).items():
        members = (
            {f"{name}.{member}": getattr(thing, member) for member in dir(thing)} if inspect.isclass(thing) else {}
        )
        members = {key: value for key, value in members.items() if not key.partition(".")[2].startswith("_")}
        inherited = {
            f"{name}.{member}" for member in {*dir(Exception), *dir(tuple)} - set(getattr(thing, "__dict__", ()))
        }
        for key, value in {name: thing, **members}.items():
            if key not in inherited:
                yield key
            if inspect.isfunction(value) or value is graphkin.Graph:
                for at, parameter in enumerate(inspect.signature(value).parameters.values()):
                    place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else at
                    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
                    yield f"{key}({place}: {parameter.name}{default})"


def test_the_public_surface_is_the_recorded_one():
    assert sorted(surface()) == Path(__file__).with_name("surface.txt").read_text().splitlines()


def test_a_remote_client_and_the_coordinator_start_without_numba(cluster):
    script = f"""
import sys, graphkin, graphkin.cli, graphkin_coordinator.command
with graphkin.connect({cluster.url!r}) as db:
    db.create("light").ged(graphkin.Graph(), k=1)
    db.drop("light")
print([name for name in ("numba", "rdkit", "scipy") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_ctrl_c_stops_an_embedded_search_that_would_never_end():
    script = """
import random, signal, graphkin
from tests.support.graphs import hard_pair
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored
query, hard = hard_pair(random.Random(1))
graphs = graphkin.open(threads=2).create("g")
graphs.upsert([query, hard])
try:
    for hit in graphs.stream.ged(query, k=2, timeout=None):
        print("searching", flush=True)
except KeyboardInterrupt:
    raise SystemExit(7)
"""
    with Process([sys.executable, "-c", script], "searching", cwd=Path(__file__).parents[2]) as searcher:
        assert searcher.stop(signal.SIGINT) == 7
