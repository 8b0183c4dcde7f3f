"""Channels and stubs, and Graphkin's errors as gRPC statuses."""

import ipaddress
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import grpc
from google.protobuf import any_pb2
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from graphkin_engine.model import errors
from graphkin_protos.v1 import service_pb2, shard_pb2

PUBLIC_SERVICE: ServiceDescriptor = service_pb2.DESCRIPTOR.services_by_name["GraphkinService"]
SHARD_SERVICE: ServiceDescriptor = shard_pb2.DESCRIPTOR.services_by_name["ShardService"]
MAX_REQUEST_BYTES = 256 << 20
DEFAULT_PORT = 7460
LONGEST_CALL_SECONDS = 1e8  # gRPC takes no infinite timeout
_DOMAIN = "graphkin"


class ResultTooLarge(errors.Error):
    """An answer does not fit one message. The Python client then streams it."""


_STATUSES: dict[type[errors.Error], tuple[grpc.StatusCode, str]] = {
    errors.InvalidInput: (grpc.StatusCode.INVALID_ARGUMENT, "INVALID_INPUT"),
    errors.LimitExceeded: (grpc.StatusCode.INVALID_ARGUMENT, "LIMIT_EXCEEDED"),
    errors.NotFound: (grpc.StatusCode.NOT_FOUND, "NOT_FOUND"),
    errors.AlreadyExists: (grpc.StatusCode.ALREADY_EXISTS, "ALREADY_EXISTS"),
    errors.Unsupported: (grpc.StatusCode.UNIMPLEMENTED, "UNSUPPORTED"),
    errors.Unavailable: (grpc.StatusCode.UNAVAILABLE, "UNAVAILABLE"),
    errors.StoreError: (grpc.StatusCode.UNAVAILABLE, "STORE_ERROR"),
    errors.Overloaded: (grpc.StatusCode.RESOURCE_EXHAUSTED, "OVERLOADED"),
    errors.Unauthenticated: (grpc.StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED"),
    errors.PermissionDenied: (grpc.StatusCode.PERMISSION_DENIED, "PERMISSION_DENIED"),
    ResultTooLarge: (grpc.StatusCode.RESOURCE_EXHAUSTED, "RESULT_TOO_LARGE"),
    errors.Error: (grpc.StatusCode.INTERNAL, "INTERNAL"),
}


def status_of(error: errors.Error) -> grpc.Status:
    code, reason = next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
    detail = any_pb2.Any()
    detail.Pack(error_details_pb2.ErrorInfo(reason=reason, domain=_DOMAIN))
    return rpc_status.to_status(status_pb2.Status(code=code.value[0], message=str(error)[:1000], details=[detail]))


def error_of(failure: Any, address: str) -> errors.Error:
    """The error that a failed call to `address` stands for."""
    status, info = rpc_status.from_call(failure), error_details_pb2.ErrorInfo()
    if status is not None and any(detail.Unpack(info) for detail in status.details):
        for kind, (_, reason) in _STATUSES.items():
            if (info.domain, info.reason) == (_DOMAIN, reason):
                return kind(status.message)
    if failure.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED, grpc.StatusCode.DEADLINE_EXCEEDED):
        return errors.Unavailable(f"no answer from {address}: {failure.details()}")
    if failure.code() == grpc.StatusCode.UNIMPLEMENTED:
        return errors.Unsupported(f"{address} is no Graphkin coordinator, or an older one: {failure.details()}")
    return errors.Error(f"{address} answered {failure.code().name}: {failure.details()}")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def pings(seconds: float) -> dict[str, int]:
    """Options that end the calls to a server which is silent for so long, connecting included.

    gRPC itself answers a ping, however busy Python is. So this ends the calls to a frozen server, and to no other.
    """
    return {
        "grpc.keepalive_time_ms": 1000,
        "grpc.keepalive_timeout_ms": int(1000 * seconds),
        "grpc.http2.ping_timeout_ms": int(1000 * seconds),
        "grpc.http2.max_pings_without_data": 0,
        "grpc.min_reconnect_backoff_ms": int(1000 * seconds),  # despite its name, the time for one attempt to connect
    }


def open_channel(
    address: str, tls: grpc.ChannelCredentials | None = None, more: Mapping[str, object] | None = None
) -> grpc.Channel:
    options = {
        "grpc.max_receive_message_length": -1,
        "grpc.enable_http_proxy": int(not is_loopback(address.rpartition(":")[0].strip("[]"))),
        "grpc.initial_reconnect_backoff_ms": 100,
        "grpc.max_reconnect_backoff_ms": 1000,  # the default is two minutes
        "grpc.use_local_subchannel_pool": 1,  # or a new channel inherits the back-off of an old one
        # Not SingleThreadedUnaryStream: it is quicker, but leaks each call that is not read to its end.
    }
    listed = list({**options, **(more or {})}.items())
    return grpc.insecure_channel(address, listed) if tls is None else grpc.secure_channel(address, tls, listed)


def call_shape(method: MethodDescriptor) -> str:
    return "_".join("stream" if streams else "unary" for streams in (method.client_streaming, method.server_streaming))


def stub(channel: grpc.Channel, service: ServiceDescriptor) -> Any:
    """An object with one callable for each of the service's methods."""
    calls = {
        method.name: getattr(channel, call_shape(method))(
            f"/{service.full_name}/{method.name}",
            request_serializer=GetMessageClass(method.input_type).SerializeToString,
            response_deserializer=GetMessageClass(method.output_type).FromString,
            _registered_method=True,
        )
        for method in service.methods
    }
    return SimpleNamespace(**calls)
