import itertools
import os
from pathlib import Path

import pytest

import graphkin
from tests.support.cluster import Up
from tests.support.postgres import Postgres

# A test that repeats a search means it to run again. The soak and the tests of kept hits turn them on.
os.environ["GRAPHKIN_HIT_CACHE"] = "0"
_names = itertools.count()
# Each collection's file, how many of its graphs, and its indexes.
REAL = {
    "aids": ("aids/graphs.txt.gz", None, ["ged", "subgraph"]),
    "pubchem": ("pubchem/graphs.txt.gz", None, ["ged"]),
    "hiv": ("molecules/hiv.csv.gz", None, ["subgraph"]),
    "hprd": ("networks/hprd.graph.gz", None, ["subgraph"]),
    "first 10,000": ("aids/graphs.txt.gz", 10_000, ["superimposed"]),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a slow fixture run in one process."""
    for item in items:
        item.add_marker(
            pytest.mark.xdist_group("real" if "real" in item.fixturenames else item.path.parent.name + item.path.stem)
        )


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GRAPHKIN_DATA")
    if not folder or not Path(folder, "aids").is_dir():
        pytest.skip("needs the real data sets: set GRAPHKIN_DATA to their folder")
    return Path(folder).absolute()


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Two shards and a cache server, shared by every test that does them no harm."""
    with Up(tmp_path_factory.mktemp("cluster"), shards=2) as up:
        yield up


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def postgres_url(postgres):
    return postgres.new_database()


@pytest.fixture(params=["embedded", "remote", "postgres"])
def db(request, tmp_path):
    """An empty database. A test that takes it runs against both implementations of the API, and both stores."""
    if request.param == "remote":
        database = request.getfixturevalue("cluster").connect()
    else:
        database = graphkin.open(tmp_path if request.param == "embedded" else request.getfixturevalue("postgres_url"))
    with database:
        yield database
        for name in database:
            database.drop(name)


@pytest.fixture
def graphs(db):
    return db.create(f"graphs{next(_names)}")


@pytest.fixture
def local():
    """A collection in memory, for tests of the engine."""
    with graphkin.open() as database:
        yield database.create("graphs")


@pytest.fixture(scope="session")
def real_folder(data, tmp_path_factory):
    """A database of the real data sets, loaded through a coordinator."""
    folder = tmp_path_factory.mktemp("real")
    with Up(folder, shards=2) as up, up.connect() as database:
        for name, (file, count, indexes) in REAL.items():
            database.create(name, indexes=indexes).upsert(itertools.islice(graphkin.read(data / file), count))
    return folder


SHARDS = [0, pytest.param(1, marks=pytest.mark.slow), 2, pytest.param(3, marks=pytest.mark.slow)]


@pytest.fixture(scope="session", params=SHARDS, ids=["embedded", "1 shard", "2 shards", "3 shards"])
def real(request, real_folder):
    if request.param == 0:
        with graphkin.open(real_folder) as database:
            yield database
    else:
        with Up(real_folder, shards=request.param) as up, up.connect() as database:
            yield database
