"""The example clients in other languages, built from protos/ alone and run against a live cluster."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXPECTED = """\
loaded 3
hit ethanol 0 CCO 46.07
hit ethylamine 1 CCN 45.08
complete true
amines ethylamine
streamed ethanol
streamed ethylamine
streamed methanol
refused 3 within must be a number that is 0 or more, not -1.0
"""


@pytest.fixture
def copy(tmp_path):
    """Builds leave the checkout alone."""
    shutil.copytree(ROOT / "protos" / "graphkin", tmp_path / "protos" / "graphkin")
    return shutil.copytree(ROOT / "examples", tmp_path / "examples")


def test_node(cluster, copy):
    subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=copy / "node", check=True)
    address = cluster.url.removeprefix("grpc://")
    assert subprocess.check_output(["node", "client.js", address], cwd=copy / "node", text=True) == EXPECTED


def test_go(cluster, copy, tmp_path):
    """With the gRPC sources that Debian installs, so that no module is fetched."""
    subprocess.run([copy / "go" / "generate.sh"], check=True)
    folder = shutil.copytree(copy / "go", tmp_path / "go" / "src" / "example")
    variables = os.environ | {"GO111MODULE": "off", "GOPATH": f"{tmp_path / 'go'}:/usr/share/gocode"}
    command = ["go", "run", ".", cluster.url.removeprefix("grpc://")]
    assert subprocess.check_output(command, cwd=folder, env=variables, text=True) == EXPECTED
