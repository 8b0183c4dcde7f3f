"""The order of the upgrade script's steps, with a stand-in for kubectl; and its calls, with the real one offline."""

import json
import os
import shutil
import subprocess
import sys
import urllib.parse
from pathlib import Path

import pytest

KUBERNETES, KUBECTL = Path(__file__).parents[2] / "deploy" / "kubernetes", Path(sys.executable).with_name("kubectl")
PODS = {"a": ["a-0 True", "a-1 True"], "b": ["b-0 True", "b-1 True"], "coordinator": ["c True", "d True", "leaving "]}
BOTH = {"c": [2], "d": [2]}


@pytest.fixture
def upgrade(tmp_path):
    stand_in = Path(__file__).with_name("kubectl_stand_in.py").read_text()
    (tmp_path / "kubectl").write_text(f"#!{sys.executable} -S\n{stand_in}")
    (tmp_path / "kubectl").chmod(0o755)
    (tmp_path / "sleep").symlink_to(shutil.which("true"))

    def run(pods=PODS, seen=BOTH, after_roll=BOTH, failing=None, seconds=0):
        state = {"pods": pods, "seen": seen, "after_roll": after_roll, "failing": failing, "calls": [], "steps": []}
        (tmp_path / "state.json").write_text(json.dumps(state))
        variables = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "WAIT_SECONDS": str(seconds)}
        command = [KUBERNETES / "upgrade", KUBERNETES / "base", "--namespace", "graphs"]
        ended = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=120)
        return json.loads((tmp_path / "state.json").read_text()) | {"code": ended.returncode, "errors": ended.stderr}

    return run


def rolled(run):
    return "".join(step[-1] for step in run["steps"] if step.startswith("release"))


def test_a_set_rolls_only_when_every_coordinator_has_found_the_other(upgrade):
    run = upgrade(after_roll={"c": [2], "d": [1, 2]}, seconds=60)
    both = ["c sees 2", "d sees 2"]
    late = ["c sees 2", "d sees 1", *both]
    assert run["code"] == 0
    assert run["steps"] == [
        *["apply !graphkin/set", "await coordinators", *both],
        *["apply graphkin/set=a", "release a", "await a", "apply graphkin/set=a", *late],
        *["apply graphkin/set=b", "release b", "await b", "apply graphkin/set=b", *late],
    ]


@pytest.mark.parametrize(
    ("state", "order", "error"),
    [
        ({"seen": {"c": [2], "d": [1]}}, "", "fewer than 2"),
        ({"after_roll": {"c": [1], "d": [2]}}, "a", "fewer than 2"),
        ({"pods": PODS | {"coordinator": ["c "]}}, "", "fewer than 2"),
        ({"pods": PODS | {"a": ["a-0 True"], "b": ["b-0 False", "b-1 True"]}}, "", "both sets"),
        ({"pods": {}}, "", "no set a"),
    ],
)
def test_it_rolls_no_set_that_a_slot_depends_on(upgrade, state, order, error):
    run = upgrade(**state)
    assert (run["code"], rolled(run)) == (1, order)
    assert error in run["errors"]


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_broken_set_is_mended_first(upgrade, order):
    run = upgrade(PODS | {order[0]: ["0 True", "1 False"]}, seen={"c": [1], "d": [1]})
    assert (run["code"], rolled(run)) == (0, order)


def test_it_stops_at_whichever_call_fails(upgrade):
    calls = upgrade()["calls"]
    for failing in {(call[2], call[3], len(call)): calls.index(call) for call in reversed(calls)}.values():  # each kind
        run = upgrade(failing=failing)
        assert run["code"] != 0
        assert run["calls"] == calls[: failing + 1]


def kubectl(*arguments, given=None):
    variables = os.environ | {"KUBECONFIG": os.devnull}
    return subprocess.check_output([KUBECTL, *arguments], input=json.dumps(given), env=variables, text=True)


def test_kubectl_takes_the_flags_the_templates_and_the_patch(upgrade):
    calls = upgrade()["calls"]
    for call in {(call[2], len(call)): call for call in calls}.values():
        kubectl(*(call[: call.index("--")] if "--" in call else call), "--help")  # it refuses an unknown flag first

    def shown(kind, items):
        """Offline, kubectl prints no lists, so the items are put inside an object."""
        template = next(call[-1] for call in calls if kind in call).replace(".items", ".spec.items")
        listing = {"apiVersion": "test/v1", "kind": "Items", "metadata": {"name": "all"}, "spec": {"items": items}}
        return kubectl("label", "--local", "-f", "-", "any=label", "-o", template, given=listing)

    def pod(name, ready, **more):
        conditions = [{"type": "PodScheduled", "status": "True"}, {"type": "Ready", "status": ready}]
        return {"metadata": {"name": name, **more}, "status": {"conditions": conditions} if ready else {}}

    pods = [pod("up", "True"), pod("down", "False"), pod("new", None), pod("leaving", "True", deletionTimestamp="now")]
    assert shown("pods", pods) == "up True\ndown False\nnew \nleaving \n"
    assert shown("statefulset", [{"spec": {"replicas": 3}}]) == "3"
    patch = next(call[-1] for call in calls if "patch" in call)
    file = KUBERNETES / "base" / "shard-set" / "statefulset.yaml"
    patched = json.loads(kubectl("patch", "--local", "-f", file, "-p", patch, "-o", "json"))
    assert patched["spec"]["updateStrategy"] == {"type": "RollingUpdate", "rollingUpdate": {"partition": 0}}


def test_its_question_gets_an_answer_from_a_real_coordinator(upgrade, cluster):
    program = next(call[-1] for call in upgrade()["calls"] if "exec" in call)
    variables = {"GRAPHKIN_METRICS_PORT": str(urllib.parse.urlsplit(cluster.metrics["coordinator"]).port)}
    assert subprocess.check_output([sys.executable, "-c", program], env=os.environ | variables, text=True) == "1\n"
