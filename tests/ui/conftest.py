import pytest

import graphkin
from tests.support.page import Ui, fill


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with graphkin.open(folder := tmp_path_factory.mktemp("ui") / "lab.gk") as database:
        fill(database)
    return folder


@pytest.fixture(scope="module")
def ui(folder):
    with Ui(folder, "--allow-host", "Search.Example", cwd=folder.parent) as server:
        yield server
