"""The alert rules and the dashboard, against promtool and a real Prometheus."""

import json
import re
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import yaml

from tests.support.cluster import Process, eventually, free_port
from tests.support.graphs import path

MONITORING = Path(__file__).parents[2] / "deploy" / "monitoring"


def test_the_alert_rules_pass_promtool():
    for name in ("alerts", "one-replica"):
        for arguments in (["check", "rules", f"{name}.yaml"], ["test", "rules", f"{name}-test.yaml"]):
            assert subprocess.run(["promtool", *arguments], cwd=MONITORING).returncode == 0


def test_every_panel_has_data_and_every_alert_watches_a_metric_that_exists(cluster, tmp_path):
    targets = [urllib.parse.urlsplit(url).netloc for url in cluster.metrics.values()]
    scraping = {"job_name": "graphkin", "scrape_interval": "1s", "static_configs": [{"targets": targets}]}
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump({"scrape_configs": [scraping]}))
    address, opener = f"127.0.0.1:{free_port()}", urllib.request.build_opener(urllib.request.ProxyHandler({}))
    options = ["--config.file=prometheus.yml", f"--web.listen-address={address}", "--storage.tsdb.path=data"]

    def has_data(expression):
        graphs.ged(path(2), within=1, plan="segos")
        query = urllib.parse.urlencode({"query": expression.replace("$__rate_interval", "1m")})
        with opener.open(f"http://{address}/api/v1/query?{query}", timeout=10) as response:
            return any(series["value"][1] != "NaN" for series in json.load(response)["data"]["result"])

    with (
        Process(["prometheus", *options], "ready to receive", cwd=tmp_path, stderr=subprocess.STDOUT),
        cluster.connect() as db,
    ):
        graphs = db.create("watched")
        graphs.upsert(path(2, id) for id in range(10))
        panels = json.loads((MONITORING / "dashboard.json").read_text())["panels"]
        expressions = [target["expr"] for panel in panels for target in panel["targets"]]
        for expression in expressions + re.findall(r"graphkin_\w+", (MONITORING / "alerts.yaml").read_text()):
            eventually(lambda expression=expression: has_data(expression), 40)
        db.drop("watched")
