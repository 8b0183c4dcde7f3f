"""Real server processes on loopback."""

import itertools
import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress

import redis
from prometheus_client.parser import text_string_to_metric_families

import graphkin
from graphkin.cli.cluster import find_cache_server

# Below the ports that the system hands out, so that none is taken while its server is down. Each worker has its own.
_FIRST_PORT = 10_000 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw19")[2:]) % 20 * 1000
_ports = itertools.cycle(range(_FIRST_PORT, _FIRST_PORT + 1000))


def free_port():
    for port in itertools.islice(_ports, 1000):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no port is free")


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def scrape(url, name, **labels):
    """The sum of a metric's samples that have these labels."""
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as response:
        families = list(text_string_to_metric_families(response.read().decode()))
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


class Process:
    """A child that is stopped when its `with` block ends. `output` is what it printed up to the line `ready`."""

    def __init__(self, command, ready, **options):
        self.process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, **options)
        self.output = ""
        for line in self.process.stdout:
            self.output += line
            if ready in line:
                return
        raise AssertionError(f"{command} ended with {self.process.wait()}: {self.output}")

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(signal.SIGCONT)
        self.process.send_signal(how)
        try:
            self.process.communicate(timeout=60)
        finally:
            self.process.kill()
        return self.process.returncode

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.returncode is None:
            self.stop()


class Up(Process):
    """`graphkin up`"""

    def __init__(self, folder, *arguments, shards=2, **options):
        command = [sys.executable, "-m", "graphkin", "up", folder, "--shards", shards, "--port", 0, *arguments]
        super().__init__(command, "Ready on", **options)
        self.folder, self.url = folder, re.search(r"grpc://\S+", self.output)[0]
        self.metrics = dict(re.findall(r"^(.+?): pid.*metrics on (\S+)", self.output, re.MULTILINE))
        self.pids = [int(pid) for pid in re.findall(r"pid (\d+)", self.output)]

    def connect(self):
        return graphkin.connect(self.url)

    def on_shards(self, name, **labels):
        return sum(scrape(url, name, **labels) for server, url in self.metrics.items() if server != "coordinator")


class Server(Process):
    """`graphkin-shard` or `graphkin-coordinator`. Python code that is `planted` runs in its process first."""

    def __init__(self, kind, store, *arguments, port=0, planted=None, **more):
        options = ["--store", store, "--port", port, "--metrics-port", 0, *arguments]
        program = ["-m", f"graphkin_{kind}"]
        if planted:
            program = ["-c", f"{planted}\nfrom graphkin_{kind}.__main__ import main\nmain()"]
        super().__init__([sys.executable, *program, *options], "listening on", **more)
        self.address = self.output.split()[-1]
        self.port = int(self.address.split(":")[1])
        self.metrics = re.search(r"http://\S+", self.output)[0]


def shard(store, number=0, count=1, *arguments, **more):
    return Server("shard", store, "--shard", number, "--shard-count", count, *arguments, **more)


def coordinator(store, *shards):
    return Server("coordinator", store, "--shards", ",".join(each.address for each in shards))


class Redis(Process):
    def __init__(self, folder, port=None, host="127.0.0.1"):
        self.port = port or free_port()
        options = ["--bind", host, "--port", self.port, "--save", "", "--dir", folder]
        super().__init__([find_cache_server(), *options], "Ready to accept connections")
        self.url = f"redis://{host}:{self.port}"
        self.client = redis.Redis.from_url(self.url)
