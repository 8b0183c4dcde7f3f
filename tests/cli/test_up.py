import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cluster import Redis, Up, eventually
from tests.support.graphs import path


def is_running(pid):
    """A process that has ended, but has not been waited for, does not count."""
    try:
        os.kill(pid, 0)
        return sys.platform != "linux" or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return False


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_stops_every_process_and_the_data_stays(tmp_path, how):
    if how == signal.SIGKILL and sys.platform != "linux":
        pytest.skip("only Linux tells a child that its parent was killed")
    with Up(tmp_path) as up, up.connect() as db:
        assert up.url.startswith("grpc://127.0.0.1:")
        assert "Redis cache:" in up.output
        assert len(list(filter(is_running, up.pids))) == 4
        db.create("g").upsert(path(2, "kept"))
        assert up.stop(how) == (-how if how == signal.SIGKILL else 0)
    eventually(lambda: not any(map(is_running, up.pids)))
    with Up(tmp_path, "--redis", "none", shards=1) as up, up.connect() as db:
        assert "without Redis" in up.output
        assert db["g"].ged(path(2), within=0).ids == ["kept"]


def test_a_given_redis_is_used(tmp_path):
    with Redis(tmp_path) as redis, Up(tmp_path, "--redis", redis.url, shards=1) as up, up.connect() as db:
        db.create("g").upsert(path(2, "a"))
        assert db["g"].ged(path(2), within=0, plan="segos").ids == ["a"]
        eventually(redis.client.dbsize)


def test_without_a_cache_server_it_says_so_and_runs(tmp_path):
    (tmp_path / "valkeylite.py").touch()  # hides the real one
    hidden = os.environ | {"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    with Up(tmp_path / "db", shards=1, env=hidden) as up, up.connect() as db:
        assert "Running without Redis: no Redis or Valkey server is installed" in up.output
        assert db.collections() == []


def test_a_port_in_use_is_named_at_once(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [Path(sys.executable).with_name("graphkin"), "up", tmp_path, "--port", port]
        ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (
        1,
        f"error: cannot listen on 127.0.0.1:{port}: Address already in use\n",
    )
