"""Each fault harms one part of the cluster, and mends it before it returns."""

import signal
import time
from contextlib import suppress

from tests.soak.cluster import MOST_SHARDS
from tests.soak.model import Violation
from tests.support.cluster import Redis


def _pause(rng):
    """Mostly short, and now and then past the time-outs of pings and of the store."""
    time.sleep(rng.uniform(5.5, 7) if rng.random() < 0.06 else rng.uniform(0.05, 1))


def _kill(rng, _, host):
    with host.faulty():
        host.stop(signal.SIGKILL)
        host.start()


def _drain(host):
    if code := host.stop(signal.SIGTERM):
        raise Violation(f"{host.name} ended with {code} after SIGTERM")


def _restart(rng, _, host):
    with host.faulty():
        _drain(host)
        host.start()


def _freeze(rng, _, host):
    with host.faulty():
        _stop_for_a_while(rng, host.server.process)


def _stop_for_a_while(rng, process):
    process.send_signal(signal.SIGSTOP)
    _pause(rng)
    process.send_signal(signal.SIGCONT)


def _cut(rng, _, host):
    with host.faulty():
        _cut_link(rng, host.link)


def _cut_link(rng, link):
    """With a reset, in silence, or first one and then the other."""
    if rng.random() < 0.6:
        link.freeze()
        _pause(rng)
        if rng.random() < 0.5:
            link.cut()
        link.thaw()
    else:
        link.cut()


def _damage(rng, _, host):
    """Under the running shard, which then has to start from what is left."""
    files = sorted(path for path in host.folder.rglob("*") if path.is_file() and path.name != "lock")
    for path in rng.sample(files, min(len(files), rng.choice([1, 3, 100]))):
        with suppress(FileNotFoundError), path.open("r+b") as file:
            content = file.read()
            at = rng.randrange(len(content) + 1)
            flipped = content[:at] + bytes(byte ^ 1 for byte in content[at : at + 1]) + content[at + 1 :]
            damaged = rng.choice([content[:at], flipped, rng.choice(files).read_bytes(), None])
            if damaged is None:
                path.unlink()
            else:
                file.seek(0)
                file.truncate(file.write(damaged))
    time.sleep(0.2)
    _kill(rng, _, host)


def _stop_postgres(how):
    def fault(rng, cluster, _):
        cluster.postgres.stop(how)
        cluster.postgres.start()

    return fault


def _freeze_postgres(rng, cluster, _):
    cluster.postgres.freeze()
    _pause(rng)
    cluster.postgres.thaw()


def _kill_redis(rng, cluster, _):
    cluster.redis.stop(signal.SIGKILL)
    cluster.redis = Redis(cluster.folder, cluster.redis.port)


def _garble_redis(rng, cluster, _):
    """Each key gets another's value, or garbage."""
    if keys := cluster.redis.client.keys():
        values = [*filter(None, cluster.redis.client.mget(keys)), b"garbage"]
        cluster.redis.client.mset({key: rng.choice(values) for key in keys})


def _reshard(rng, cluster, _):
    old, spare = cluster.sets[0], cluster.sets[2]
    present = sum(host.server is not None for host in old)
    cluster.start_set(spare, rng.choice([count for count in range(1, MOST_SHARDS + 1) if count != present]))
    for host in old:
        _drain(host)
    cluster.sets = [cluster.sets[1], spare, old]


# By kind and target: the weight, and the fault.
FAULTS = {
    ("kill", "shard"): (6, _kill),
    ("kill", "coordinator"): (7, _kill),
    ("kill", "postgres"): (5, _stop_postgres(signal.SIGKILL)),
    ("kill", "redis"): (3, _kill_redis),
    ("restart", "shard"): (3, _restart),
    ("restart", "coordinator"): (4, _restart),
    ("restart", "postgres"): (3, _stop_postgres(signal.SIGINT)),
    ("freeze", "shard"): (10, _freeze),
    ("freeze", "coordinator"): (8, _freeze),
    ("freeze", "postgres"): (6, _freeze_postgres),
    ("freeze", "redis"): (4, lambda rng, cluster, _: _stop_for_a_while(rng, cluster.redis.process)),
    ("cut", "shard"): (10, _cut),
    ("cut", "coordinator"): (8, _cut),
    ("cut", "postgres"): (8, lambda rng, cluster, _: _cut_link(rng, cluster.store_link)),
    ("damage", "shard"): (5, _damage),
    ("damage", "redis"): (4, _garble_redis),
    ("flush", "redis"): (4, lambda rng, cluster, _: cluster.redis.client.flushall()),
    ("reshard", "shard"): (2, _reshard),
}
_STARTING = {"kill", "restart", "damage", "reshard"}


def deck(rng):
    """Every fault once, and then shuffled rounds of all by their weights."""
    yield from rng.sample(list(FAULTS), len(FAULTS))
    cards = [fault for fault, (weight, _) in FAULTS.items() for _ in range(weight)]
    while True:
        yield from rng.sample(cards, len(cards))


def clash(first, second):
    """Whether two faults cannot be at the same time. A server does not start without its store."""
    (kind, target), (other_kind, other_target) = sorted([first, second], key=lambda fault: fault[1] != "postgres")
    if target == "postgres":
        return other_target == "postgres" or (other_target != "redis" and other_kind in _STARTING)
    return target == other_target and (target == "redis" or "reshard" in (kind, other_kind))
