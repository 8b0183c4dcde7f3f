"""The frame that both servers share: binding, keys, admission, errors, health, reflection, metrics and draining."""

import gc
import logging
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from typing import Any

import grpc
import prometheus_client
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

from graphkin_engine.model.errors import Error, InvalidInput, StoreError, Unavailable
from graphkin_protos import rpc
from graphkin_protos.serving import logs, security
from graphkin_protos.serving.admission import Call, Room
from graphkin_protos.serving.flags import LogFormat, Serving
from graphkin_protos.serving.shedding import Shedder
from graphkin_protos.serving.waiting import Waiting

LATENCY_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)
_SPARE_THREADS = 8  # to refuse calls, and to answer health checks, when the others are busy
_FEW_CALLS = 2  # in progress; with no more, nothing is waiting
_OPTIONS = {
    "grpc.so_reuseport": 0,  # or two servers share a port in silence
    "grpc.max_receive_message_length": rpc.MAX_REQUEST_BYTES,
    "grpc.http2.min_ping_interval_without_data_ms": 500,  # clients and coordinators ping
    "grpc.keepalive_time_ms": 10_000,  # these end the calls of a caller that is frozen or has vanished
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.http2.ping_timeout_ms": 20_000,
    "grpc.http2.max_pings_without_data": 0,
}

_log = logging.getLogger("graphkin")
_CALLS = prometheus_client.Counter("graphkin_rpc", "Finished calls", ["method", "code"])
_IN_PROGRESS = prometheus_client.Gauge("graphkin_rpc_in_progress", "Calls that were admitted and have not ended")
_SECONDS = prometheus_client.Histogram("graphkin_rpc_seconds", "Time of a call", ["method"], buckets=LATENCY_BUCKETS)


def run(main: Callable[[], None]) -> None:
    """Run a server's `main`, with an error reported in one line."""
    try:
        main()
    except Error as error:
        _log.error("%s", error)
        sys.exit(2 if isinstance(error, InvalidInput) else 1)


class Frame:
    """Made first, so that bad flags are refused before anything slow is done."""

    def __init__(self, serving: Serving) -> None:
        logs.set_up(serving.log_format is LogFormat.json)
        self._serving = serving
        self.keys = None if serving.api_keys is None else security.Keys(serving.api_keys)
        self._tls = security.server_tls(serving.tls_cert, serving.tls_key, serving.client_ca)
        security.check_exposure(serving.host, bool(serving.api_keys or serving.client_ca), serving.insecure)
        # Writes can wait long for one collection's lock, so they have room of their own.
        self._reads, self._writes = Room(serving.max_calls, "calls"), Room(serving.max_calls, "writes")
        _IN_PROGRESS.set_function(lambda: len(self._reads) + len(self._writes))
        self._host = f"[{serving.host}]" if ":" in serving.host else serving.host

    def serve(self, servicer: object, service: ServiceDescriptor, port: int) -> None:
        """Serve until SIGINT or SIGTERM. The servicer has a method for each RPC, named in snake case.

        Prints `metrics on URL` and `listening on ADDRESS`, which `graphkin up` reads.
        """
        checks = health.HealthServicer()
        checks.set(service.full_name, health_pb2.HealthCheckResponse.SERVING)
        waiting = Waiting(self._serving.max_calls, lambda: len(self._reads) > _FEW_CALLS)
        reading = [each.name for each in service.methods if each.name in security.READING]
        refusals = {f"/{service.full_name}/{name}": partial(_count_refusal, name) for name in reading}
        shedder = Shedder(self._reads, waiting, refusals)
        server = self._new_server(2 * self._serving.max_calls + _SPARE_THREADS, checks, [shedder])
        reflector = reflection.ReflectionServicer([service.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME])
        methods = {
            each.name: getattr(servicer, re.sub("(?<=.)([A-Z])", r"_\1", each.name).lower()) for each in service.methods
        }
        self._register(server, service, methods)
        reflecting = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]
        self._register(server, reflecting, {"ServerReflectionInfo": reflector.ServerReflectionInfo})
        bound, servers = self._bind(server, port, self._tls), [server]
        if self._serving.health_port is not None:  # Kubernetes' probes speak no TLS
            servers.append(self._new_server(2, checks))
            print(f"health on {self._host}:{self._bind(servers[-1], self._serving.health_port, None)}")
        self._export_metrics()
        waiting.watch(server)

        sys.setswitchinterval(0.001)  # a call waits for the interpreter many times, each up to this long
        gc.freeze()  # or every full collection walks all of numba, in the middle of some call
        stopping = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stopping.set())
        for each in servers:
            each.start()
        print(f"listening on {self._host}:{bound}", flush=True)
        while not stopping.wait(0.2):  # a signal that lands on another thread does not end an endless wait
            self._reads.end_stalled()
            self._writes.end_stalled()
        checks.enter_graceful_shutdown()
        waiting.close()
        for each, seconds in zip(servers, (self._serving.drain_seconds, 0), strict=False):
            each.stop(seconds).wait()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Python drops its handlers as it exits, and a repeat would kill

    def _new_server(self, threads: int, checks: Any, interceptors: Sequence[Shedder] = ()) -> grpc.Server:
        server = grpc.server(
            ThreadPoolExecutor(threads, "graphkin-rpc"), None, list(interceptors), list(_OPTIONS.items())
        )
        health_pb2_grpc.add_HealthServicer_to_server(checks, server)
        return server

    def _bind(self, server: grpc.Server, port: int, tls: grpc.ServerCredentials | None) -> int:
        address = f"{self._host}:{port}"
        try:
            return server.add_insecure_port(address) if tls is None else server.add_secure_port(address, tls)
        except RuntimeError:
            doubt = "is the port in use" + ("" if tls is None else ", or does the key not fit the certificate")
            raise Unavailable(f"cannot listen on {address}: {doubt}?") from None

    def _export_metrics(self) -> None:
        if (port := self._serving.metrics_port) is not None:
            try:
                exporter, _ = prometheus_client.start_http_server(port, self._serving.host)
            except OSError as error:
                raise Unavailable(f"cannot serve metrics on {self._host}:{port}: {error.strerror}") from None
            print(f"metrics on http://{self._host}:{exporter.server_port}/metrics")

    def _register(self, server: grpc.Server, service: ServiceDescriptor, behaviours: dict[str, Any]) -> None:
        handlers = {method.name: self._handler(method, behaviours[method.name]) for method in service.methods}
        server.add_registered_method_handlers(service.full_name, handlers)

    def _handler(self, method: MethodDescriptor, behaviour: Any) -> Any:
        def answer(request: Any, call: Call) -> Any:
            return behaviour(call.receiving(request) if method.client_streaming else request, call.context)

        def unary(request: Any, context: grpc.ServicerContext) -> Any:
            with _reported(method.name, context), self._admitted(method.name, context) as call:
                return answer(request, call)

        def streaming(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with _reported(method.name, context), self._admitted(method.name, context) as call:
                yield from call.sending(answer(request, call))

        return getattr(grpc, f"{rpc.call_shape(method)}_rpc_method_handler")(
            streaming if method.server_streaming else unary,
            GetMessageClass(method.input_type).FromString,
            GetMessageClass(method.output_type).SerializeToString,
        )

    def _admitted(self, method: str, context: grpc.ServicerContext) -> AbstractContextManager[Call]:
        if self.keys is not None:
            self.keys.check(context.invocation_metadata(), method)
        return (self._reads if method in security.READING else self._writes).admitted(context)


@contextmanager
def _reported(method: str, context: grpc.ServicerContext) -> Iterator[None]:
    """Name, count and time one call, and turn what it raises into a status."""
    started, code = time.perf_counter(), grpc.StatusCode.CANCELLED
    logs.request_id.set(id := logs.id_of(context.invocation_metadata()))
    context.set_trailing_metadata(((logs.HEADER, id),))
    try:
        yield
        code = grpc.StatusCode.OK if context.is_active() else code
    except grpc.RpcError:
        raise  # the caller went away in the middle of its stream
    except Exception as error:
        if not isinstance(error, Error):
            _log.exception("%s failed", method)
        elif isinstance(error, StoreError):
            _log.error("%s failed: %s", method, error)
        status = rpc.status_of(error if isinstance(error, Error) else Error(f"internal error, logged as request {id}"))
        code = status.code if context.is_active() else code
        context.set_trailing_metadata((*status.trailing_metadata, (logs.HEADER, id)))
        context.abort(status.code, status.details)
    finally:
        calls, seconds = _metrics_of(method, code)
        calls.inc()
        seconds.observe(time.perf_counter() - started)


def _count_refusal(method: str) -> None:
    _metrics_of(method, grpc.StatusCode.RESOURCE_EXHAUSTED)[0].inc()


@cache
def _metrics_of(method: str, code: grpc.StatusCode) -> tuple[prometheus_client.Counter, prometheus_client.Histogram]:
    return _CALLS.labels(method, code.name), _SECONDS.labels(method)
