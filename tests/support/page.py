"""`graphkin ui` on loopback, and graphs for its tests."""

import base64
import http.client
import json
import random
import re
import sys
from contextlib import closing, contextmanager

from graphkin import Graph
from tests.support.cluster import Process

MARKUP = "<img src=x onerror=alert(1)>"
FORMULA = "=1+2"
SOLVENTS = {"ethanol": ("CCO", 78), "methanol": ("CO", 65), "ethylamine": ("CCN", 17), "propanol": ("CCCO", 97)}


def fill(database):
    solvents = (Graph.from_smiles(smiles, id, metadata={"boils": boils}) for id, (smiles, boils) in SOLVENTS.items())
    database.create("solvents").upsert(solvents)
    database.create("chains").upsert(Graph.from_smiles("C" * n, id=f"c{n:02}") for n in range(1, 31))
    database.create("hard").upsert(_tangle(seed) for seed in range(3))
    network = Graph(
        ["factor", "ligase", "ligase", "kinase"],
        [(0, 1, "binds"), (0, 2, "binds"), (3, 0, "activates")],
        "network",
        directed=True,
        names=["TP53", "MDM2", "MDM4", "ATM"],
        edge_attributes={"score": [0.99, 0.5, 0.9]},
    )
    database.create("network", directed=True).upsert(network)
    fields = {MARKUP: MARKUP, "sum": FORMULA, "distance": "far", **{f"field{n}": MARKUP for n in range(8)}}
    hostile = Graph([MARKUP, "</svg>"], [(0, 1, MARKUP)], MARKUP, names=[MARKUP, "\"'&"], metadata=fields)
    database.create(MARKUP).upsert([hostile, Graph([MARKUP], id=FORMULA)])


def _tangle(seed):
    """Each is near itself at once, and proving its distance to another would take years."""
    rng = random.Random(seed)
    edges = [(u, v) for u in range(50) for v in range(u) if rng.random() < 0.2]
    return Graph([""] * 50, edges, f"tangle{seed}")


ENDLESS = {"collection": "hard", "kind": "graph", "text": "tangle0", "search": "ged", "k": "3", "timeout": "200"}


def upload(name, content):
    data = content.encode() if isinstance(content, str) else content
    return {"kind": "file", "file_name": name, "file_data": base64.b64encode(data).decode()}


class Ui(Process):
    """`graphkin ui`. With `tls`, an SSL context, it is called over HTTPS."""

    def __init__(self, target, *arguments, tls=None, **options):
        command = [sys.executable, "-m", "graphkin", "ui", target, "--port", 0, "--threads", 1, *arguments]
        super().__init__(command, "Ready on", **options)
        self.url, port = re.search(r"https?://127.0.0.1:(\d+)/", self.output).group(0, 1)
        self.port, self._tls = int(port), tls

    @contextmanager
    def opened(self, path, body=None, headers=()):
        """The response to a GET or, with a body, to a POST."""
        kind, more = (
            (http.client.HTTPSConnection, {"context": self._tls}) if self._tls else (http.client.HTTPConnection, {})
        )
        with closing(kind("127.0.0.1", self.port, timeout=200, **more)) as connection:
            content = json.dumps(body) if isinstance(body, dict) else body
            sent = {"Content-Type": "application/json", **dict(headers)}
            connection.request("GET" if body is None else "POST", path, content, sent)
            with connection.getresponse() as response:
                yield response

    def status(self, path, body=None, headers=()):
        with self.opened(path, body, headers) as response:
            return response.status

    def call(self, name, status=200, headers=(), **fields):
        """The reply; of a search, its last line; of a refusal, its message."""
        with self.opened(f"/api/{name}", fields, headers) as response:
            reply = json.loads(response.read().splitlines()[-1])
        assert response.status == status, reply
        return reply if status == 200 else reply["error"]

    def download(self, answer, format):
        """Its name, its text and its notices."""
        with self.opened("/api/download", {"answer": answer["answer"], "format": format}) as response:
            assert response.status == 200, response.read()
            name = response.headers.get_filename()
            return name, response.read().decode(), json.loads(response.headers["X-Notices"])
