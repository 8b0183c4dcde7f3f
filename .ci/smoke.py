"""Uses each dependency, in whichever environment runs it. The argument is the URL of an empty PostgreSQL database.

It keeps to `ged`, whose code is compiled already. A shard would compile every search, so its parts stand in for it.
"""

import subprocess
import sys
from contextlib import closing
from pathlib import Path

import networkx
import numpy as np

import graphkin
from graphkin import Graph
from graphkin_shard.redis_lists import RedisLists
from tests.support.cluster import Redis, Server, eventually, free_port, scrape
from tests.support.page import Ui


def command(*arguments: object) -> str:
    return subprocess.check_output([Path(sys.executable).with_name("graphkin"), *map(str, arguments)], text=True)


store, ethanol = sys.argv[1], Graph.from_smiles("CCO")
Path("mols.smi").write_text("CCO ethanol\nCCN ethylamine\nc1ccccc1O phenol\n")
assert "--within" in command("ged", "--help")

with Server("coordinator", store, "--shards", f"127.0.0.1:{free_port()}") as coordinator:
    assert "It holds 3" in command("load", f"grpc://{coordinator.address}", "mols.smi")
    with graphkin.connect(coordinator.address) as db:
        assert db["default"].get("phenol").to_smiles() == "Oc1ccccc1"
        assert "missing" not in db
    assert scrape(coordinator.metrics, "graphkin_rpc_total", code="OK") > 0

assert "ethylamine" in command("ged", store, "--smiles", "CCO", "--within", 1)
with graphkin.open(store) as db:
    result = db["default"].ged(Graph.from_networkx(ethanol.to_networkx()), within=1, edits=True)
    assert result.to_pandas(["smiles"])["smiles"].tolist() == ["CCO", "CCN"]
    assert "<svg" in result.to_html()
with Ui(store) as ui:
    assert ui.status("/") == ui.status("/static/main.js") == 200
    assert ui.call("search", collection="default", kind="smiles", text="CCO", search="ged", within="1")["count"] == 2
graphkin.write("ethanol.graphml", [ethanol])
assert Graph.from_networkx(networkx.read_graphml("ethanol.graphml")).edges == ethanol.edges

with Redis(".") as redis, closing(RedisLists(redis.url)) as lists:
    eventually(lambda: lists.offer({b"key": np.arange(3, dtype=np.int32)}) or lists.fetch([b"key"]))
