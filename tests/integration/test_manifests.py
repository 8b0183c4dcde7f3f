"""The Kubernetes manifests, checked against the schemas and run as processes on loopback."""

import base64
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import grpc
import kubernetes_validate
import pytest
import yaml
from grpc_health.v1 import health_pb2, health_pb2_grpc

import graphkin
from graphkin_engine.model.slots import SLOTS
from graphkin_protos.serving.flags import Serving
from tests.support import certificates
from tests.support.cluster import Process, Redis, eventually, scrape
from tests.support.graphs import path

DEPLOY, BIN = Path(__file__).parents[2] / "deploy", Path(sys.executable).parent
KEY = "development-key-0123456789"
SETS = ["graphkin-shard-a", "graphkin-shard-b"]
MUTABLE = {"replicas", "template", "strategy", "updateStrategy", "minReadySeconds"}
DNS_SECONDS = 30  # for which a cluster's DNS usually caches an answer
# Stands in for the cluster's DNS in the servers' processes.
RESOLVER = """
import socket
names, resolve = {!r}, socket.getaddrinfo
socket.getaddrinfo = lambda host, *rest, **more: [e for h in names.get(host, [host]) for e in resolve(h, *rest, **more)]
"""


@cache
def render(overlay):
    return list(
        yaml.safe_load_all(subprocess.check_output([BIN / "kubectl", "kustomize", DEPLOY / "kubernetes" / overlay]))
    )


@pytest.mark.parametrize("overlay", ["base", "development"])
def test_the_manifests_fit_the_schemas_and_every_selector_finds_pods(overlay):
    documents = render(overlay)
    pods = [each["spec"]["template"]["metadata"]["labels"] for each in documents if "template" in each.get("spec", {})]
    for document in documents:
        kubernetes_validate.validate(document, "1.32", strict=True)
        spec = document.get("spec", {})
        if selector := spec.get("selector") or spec.get("podSelector"):
            assert any(selector.get("matchLabels", selector).items() <= labels.items() for labels in pods)


def workloads(overlay):
    """The specs of the StatefulSets and Deployments, by name."""
    return {each["metadata"]["name"]: each["spec"] for each in render(overlay) if "template" in each.get("spec", {})}


def selects(selector, workload):
    labels = workload["template"]["metadata"]["labels"]
    holds = {
        "Exists": lambda rule: rule["key"] in labels,
        "NotIn": lambda rule: labels.get(rule["key"]) not in rule["values"],
    }
    rules = selector.get("matchExpressions", ())
    return selector.get("matchLabels", {}).items() <= labels.items() and all(holds[r["operator"]](r) for r in rules)


def selected(overlay, selector):
    return [name for name, workload in workloads(overlay).items() if selects(selector, workload)]


def test_a_shard_shares_its_node_with_any_pod_but_those_of_the_other_set():
    for own, other in (SETS, SETS[::-1]):
        affinity = workloads("base")[own]["template"]["spec"]["affinity"]
        (apart,) = affinity["podAntiAffinity"]["requiredDuringSchedulingIgnoredDuringExecution"]
        (together,) = affinity["podAffinity"]["preferredDuringSchedulingIgnoredDuringExecution"]
        for term, name in ((apart, other), (together["podAffinityTerm"], own)):
            assert (term["topologyKey"], selected("base", term["labelSelector"])) == ("kubernetes.io/hostname", [name])


def test_coordinators_spread_over_nodes():
    (spread,) = workloads("base")["graphkin-coordinator"]["template"]["spec"]["topologySpreadConstraints"]
    assert spread["topologyKey"] == "kubernetes.io/hostname"
    assert selected("base", spread["labelSelector"]) == ["graphkin-coordinator"]


def test_nothing_keeps_the_development_overlay_from_one_node():
    for workload in workloads("development").values():
        pod = workload["template"]["spec"]
        assert "affinity" not in pod
        assert all(each["whenUnsatisfiable"] == "ScheduleAnyway" for each in pod.get("topologySpreadConstraints", ()))


def test_one_shard_is_evicted_at_a_time_and_serves_until_dns_names_its_replica():
    budgets = [each["spec"] for each in render("base") if each["kind"] == "PodDisruptionBudget"]
    limits = [(selected("base", budget["selector"]), budget["maxUnavailable"]) for budget in budgets]
    assert limits == [(["graphkin-coordinator"], 1), (SETS, 1)]
    for name in SETS:
        pod = workloads("base")[name]["template"]["spec"]
        program, seconds = pod["containers"][0]["lifecycle"]["preStop"]["exec"]["command"]
        assert program == "sleep"
        assert DNS_SECONDS < int(seconds) < pod["terminationGracePeriodSeconds"] - Serving().drain_seconds


@pytest.mark.parametrize("overlay", ["base", "development"])
def test_applying_rolls_no_shard_and_the_upgrade_can_apply_each_set_alone(overlay):
    for name in SETS:
        strategy = workloads(overlay)[name]["updateStrategy"]
        assert strategy["type"] == "RollingUpdate"
        assert strategy["rollingUpdate"]["partition"] >= SLOTS  # the most shards that a set can have
    sets = [
        (each["metadata"]["name"], each["metadata"].get("labels", {}).get("graphkin/set")) for each in render(overlay)
    ]
    assert [pair for pair in sets if pair[1]] == list(zip(SETS, "ab", strict=True))


@pytest.mark.parametrize("overlay", ["base", "development"])
def test_the_fields_that_kubernetes_cannot_change_are_as_released(overlay):
    released = yaml.safe_load(Path(__file__).with_name("immutable.yaml").read_text())
    for name in workloads("base"):
        assert {key: value for key, value in workloads(overlay)[name].items() if key not in MUTABLE} == released[name]


@pytest.mark.parametrize("overlay", ["base", "development"])
def test_the_servers_run_with_the_manifests_commands_environments_and_probes(overlay, tmp_path, postgres):
    """Each pod gets a loopback address of its own in place of 0.0.0.0, and a folder in place of its file system."""
    documents, network = render(overlay), f"127.{random.randrange(1, 255)}.{random.randrange(1, 255)}"
    tls = certificates.issue(tmp_path / "tls", "graphkin-shards", f"{network}.1")
    secrets = {"graphkin": {"api-keys": f"write {KEY}"}, "graphkin-tls": {f.name: f.read_text() for f in tls.iterdir()}}
    for secret in (each for each in documents if each["kind"] == "Secret"):
        secrets[secret["metadata"]["name"]] = {k: base64.b64decode(v).decode() for k, v in secret["data"].items()}
    store = postgres.new_database()
    pods = [
        (spec["template"]["spec"], ordinal)
        for spec in (each["spec"] for each in documents if each["kind"] in ("Deployment", "StatefulSet"))
        for ordinal in range(spec.get("replicas", 1))
        if spec["template"]["spec"]["containers"][0]["image"] == "graphkin"
    ]
    assert [pod["containers"][0]["name"] for pod, _ in pods] == ["coordinator"] + ["shard"] * 4
    names = {"graphkin-shards": [f"{network}.{at}" for at in range(2, 6)], "graphkin-redis": [f"{network}.9"]}
    (tmp_path / "sitecustomize.py").write_text(RESOLVER.format(names))

    def start_pod(at):
        (pod, ordinal), host, root = pods[at], f"{network}.{at + 1}", tmp_path / str(at)
        (container,), variables = pod["containers"], {"PYTHONPATH": str(tmp_path)}
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        for mount in container["volumeMounts"]:
            (folder := root / mount["mountPath"][1:]).mkdir(parents=True)
            if secret := volumes.get(mount["name"], {}).get("secret"):
                for name, content in secrets[secret["secretName"]].items():
                    (folder / name).write_text(content)
        for variable in container["env"]:
            value = (
                variable.get("value") or {"secretKeyRef": store, "fieldRef": str(ordinal)}[min(variable["valueFrom"])]
            )
            variables[variable["name"]] = f"{root}{value}" if value.startswith("/") else value.replace("0.0.0.0", host)
        program, *arguments = container["command"]
        stack.enter_context(Process([BIN / program, *arguments], "listening on", env=os.environ | variables))
        for probe in (value for key, value in container.items() if key.endswith("Probe")):
            with grpc.insecure_channel(f"{host}:{probe['grpc']['port']}") as channel:
                assert health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status == 1

    with ExitStack() as stack:
        redis = stack.enter_context(Redis(tmp_path, 6379, f"{network}.9"))
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(start_pod, range(len(pods))))
        eventually(lambda: scrape(f"http://{network}.1:9464/metrics", "graphkin_shard_up") == 4)
        with graphkin.connect(f"{network}.1:7460", api_key=KEY, ca=tls / "ca.crt" if overlay == "base" else None) as db:
            db.create("g").upsert(path(2, id) for id in range(10))
            assert len(db["g"].ged(path(2), within=0, plan="segos")) == 10
        eventually(redis.client.dbsize)


def test_compose_sets_only_flags_that_exist():
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        if service["image"] == "graphkin":
            usage = subprocess.check_output([BIN / service["command"][0], "--help"], text=True).split()
            flags = [
                "--" + name[9:].lower().replace("_", "-") for name in service["environment"] if "GRAPHKIN_" in name
            ]
            assert set(flags) <= set(usage)


def test_one_service_of_compose_builds_the_image_and_none_pulls_it():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    (builder,) = (service for service in services if "build" in service)
    assert (DEPLOY / builder["build"]["context"] / builder["build"]["dockerfile"]).is_file()
    policies = [service["pull_policy"] for service in services if service["image"] == builder["image"]]
    assert policies == ["build", "never", "never"]
