"""TLS, mutual TLS and API keys, on real servers."""

import os
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2

import graphkin
from graphkin_protos import rpc
from graphkin_protos.serving import security
from tests.support import certificates
from tests.support.cluster import Server, shard
from tests.support.commands import graphkin as command
from tests.support.graphs import path

READ, WRITE = "read-key-0123456789", "write-key-0123456789"
WRITING = {"CreateCollection", "DropCollection", "Upsert", "Load", "EditGraph", "DeleteGraphs"}
REFLECTION = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = certificates.issue(tmp_path_factory.mktemp("secured"), "127.0.0.1")
    ca, certificate, key = (folder / name for name in ("ca.crt", "tls.crt", "tls.key"))
    (folder / "keys").write_text(f"# who may call\nwrite {WRITE}\nread {READ}\n")
    own = ["--tls-cert", certificate, "--tls-key", key, "--api-keys", folder / "keys"]
    with ExitStack() as stack:
        back = stack.enter_context(shard(folder, 0, 1, *own, "--client-ca", ca))
        to_shards = ["--shards", back.address, "--shard-ca", ca, "--shard-cert", certificate, "--shard-key", key]
        front = stack.enter_context(Server("coordinator", folder, *own, *to_shards, "--health-port", 0))
        yield SimpleNamespace(front=front, back=back, ca=ca, tls=security.channel_tls(ca, certificate, key))


def code_of(channel, service, method, key):
    request = GetMessageClass(method.input_type)()
    call = getattr(rpc.stub(channel, service), method.name)
    try:
        response = call(iter([request]) if method.client_streaming else request, 10, security.key_metadata(key))
        list(response if method.server_streaming else ())
    except grpc.RpcError as failure:
        return failure.code()
    return grpc.StatusCode.OK


def test_each_key_can_do_what_it_should_over_tls(secured):
    graphkin.connect(secured.front.address, api_key=WRITE, ca=secured.ca).create("g").upsert(path(2, "a"))
    reader = graphkin.connect(secured.front.address, api_key=READ, ca=secured.ca)["g"]
    assert reader.ged(path(2), within=0).ids == ["a"]
    with pytest.raises(graphkin.PermissionDenied, match="read-only"):
        reader.upsert(path(3, "b"))
    variables = os.environ | {"GRAPHKIN_API_KEY": READ, "GRAPHKIN_CA": str(secured.ca)}
    assert "up" in command("status", f"grpcs://{secured.front.address}", env=variables).stdout
    refused = command(
        "info", f"grpcs://{secured.front.address}", code=1, env=variables | {"GRAPHKIN_API_KEY": READ + "x"}
    )
    assert "valid API key" in refused.stderr
    assert READ not in refused.stderr


def test_no_rpc_but_health_escapes_the_keys(secured):
    for server, own in ((secured.front, rpc.PUBLIC_SERVICE), (secured.back, rpc.SHARD_SERVICE)):
        with grpc.secure_channel(server.address, secured.tls) as channel:
            assert health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status == 1
            for method in (*own.methods, *REFLECTION.methods):
                codes = [
                    code_of(channel, method.containing_service, method, key) for key in (None, READ[:-1], READ, WRITE)
                ]
                assert codes[:2] == [grpc.StatusCode.UNAUTHENTICATED] * 2, method.name
                assert (codes[2] == grpc.StatusCode.PERMISSION_DENIED) == (method.name in WRITING)
                assert codes[3] not in (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED)


def test_the_health_port_is_plain_and_serves_nothing_else(secured):
    with grpc.insecure_channel(secured.front.output.split("health on ")[1].split()[0]) as channel:
        assert health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status == 1
        assert {code_of(channel, rpc.PUBLIC_SERVICE, m, WRITE) for m in rpc.PUBLIC_SERVICE.methods} == {
            grpc.StatusCode.UNIMPLEMENTED
        }


def test_plain_text_a_foreign_authority_and_a_missing_certificate_are_refused(secured, tmp_path):
    foreign = certificates.issue(tmp_path, "127.0.0.1")
    for ca in (None, foreign / "ca.crt"):
        with pytest.raises(graphkin.Unavailable):
            graphkin.connect(secured.front.address, api_key=WRITE, ca=ca).collections()
    status = rpc.SHARD_SERVICE.methods_by_name["ShardStatus"]
    for identity in ((), (foreign / "tls.crt", foreign / "tls.key")):
        with grpc.secure_channel(secured.back.address, security.channel_tls(secured.ca, *identity)) as channel:
            assert code_of(channel, rpc.SHARD_SERVICE, status, READ) == grpc.StatusCode.UNAVAILABLE


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("graphkin_shard --store db --host 0.0.0.0", "--insecure"),
        ("graphkin_coordinator --store db --shards 127.0.0.1:1 --host ::", "--insecure"),
        ("graphkin up db --host 0.0.0.0", "--insecure"),
        ("graphkin_shard --store db --api-keys keys", "keys, line 1: expected `read KEY`"),
        ("graphkin_shard --store db --tls-cert keys", "given together"),
        ("graphkin_shard --store db --redis http://:hunter2@127.0.0.1:1", "the Redis URL must"),
        ("graphkin_shard --store mysql://me:hunter2@127.0.0.1:1/db", "must start with postgresql://"),
        ("graphkin_shard --store postgresql://me:hunter2@127.0.0.1:1/db", "the PostgreSQL store failed"),
        ("graphkin_shard --store postgresql://me:hunter2%zz@127.0.0.1:1/db", "URL must look like"),
    ],
)
def test_an_unsafe_or_broken_start_is_refused_and_shows_no_secret(tmp_path, arguments, message):
    (tmp_path / "keys").write_text("admin hunter2-hunter2-hunter2\n")
    ended = subprocess.run(
        [sys.executable, "-m", *arguments.split()], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert ended.returncode in (1, 2)
    assert message in ended.stderr
    assert "hunter2" not in ended.stdout + ended.stderr
