"""The frame that both servers share: binding, errors, health, reflection, metrics and shutdown."""

import logging
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import grpc
import prometheus_client
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from graphkin_engine.model.errors import Error, InvalidInput, Unavailable
from graphkin_protos import rpc

LATENCY_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)
HANDLER_THREADS = 64
_GRACE_SECONDS = 2

_log = logging.getLogger("graphkin")
_CALLS = prometheus_client.Counter("graphkin_rpc", "Finished calls", ["method", "code"])
_SECONDS = prometheus_client.Histogram("graphkin_rpc_seconds", "Time of a call", ["method"], buckets=LATENCY_BUCKETS)


def run(main: Callable[[], None]) -> None:
    """Run a server's `main`, with logging set up and an error reported in one line."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    try:
        main()
    except Error as error:
        _log.error("%s", error)
        sys.exit(2 if isinstance(error, InvalidInput) else 1)


def serve(servicer: object, service: ServiceDescriptor, host: str, port: int, metrics_port: int | None) -> None:
    """Serve until SIGINT or SIGTERM. The servicer has a method for each RPC, named in snake case.

    Prints `metrics on URL` and `listening on ADDRESS`, which `graphkin up` reads.
    """
    options = {"grpc.so_reuseport": 0, "grpc.max_receive_message_length": rpc.MAX_REQUEST_BYTES}
    server = grpc.server(ThreadPoolExecutor(HANDLER_THREADS, "graphkin-rpc"), options=list(options.items()))
    handlers = {method.name: _handler(servicer, method) for method in service.methods}
    server.add_registered_method_handlers(service.full_name, handlers)
    checks = health.HealthServicer()
    checks.set(service.full_name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection([service.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME], server)

    name = f"[{host}]" if ":" in host else host
    try:
        if metrics_port is not None:
            exporter, _ = prometheus_client.start_http_server(metrics_port, host)
            print(f"metrics on http://{name}:{exporter.server_port}/metrics", flush=True)
    except OSError as error:
        raise Unavailable(f"cannot serve metrics on {name}:{metrics_port}: {error.strerror}") from None
    try:
        bound = server.add_insecure_port(f"{name}:{port}")
    except RuntimeError:
        raise Unavailable(f"cannot listen on {name}:{port}: is the port in use?") from None

    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    server.start()
    print(f"listening on {name}:{bound}", flush=True)
    while not stopping.wait(0.2):  # a signal that lands on another thread does not end an endless wait
        pass
    checks.enter_graceful_shutdown()
    server.stop(_GRACE_SECONDS).wait()


def _handler(servicer: object, method: MethodDescriptor) -> Any:
    behaviour = getattr(servicer, re.sub("(?<=.)([A-Z])", r"_\1", method.name).lower())

    def unary(request: Any, context: grpc.ServicerContext) -> Any:
        with _reported(method.name, context):
            return behaviour(request, context)

    def streaming(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
        with _reported(method.name, context):
            yield from behaviour(request, context)

    return getattr(grpc, f"{rpc.call_shape(method)}_rpc_method_handler")(
        streaming if method.server_streaming else unary,
        GetMessageClass(method.input_type).FromString,
        GetMessageClass(method.output_type).SerializeToString,
    )


@contextmanager
def _reported(method: str, context: grpc.ServicerContext) -> Iterator[None]:
    """Count and time one call, and turn what it raises into a status."""
    started, code = time.perf_counter(), grpc.StatusCode.CANCELLED
    try:
        yield
        code = grpc.StatusCode.OK if context.is_active() else code
    except grpc.RpcError:
        raise  # the caller went away in the middle of its stream
    except Exception as error:
        if not isinstance(error, Error):
            _log.exception("%s failed", method)
        status = rpc.status_of(error if isinstance(error, Error) else Error("internal error: see the server's log"))
        code = status.code if context.is_active() else code
        context.abort_with_status(status)
    finally:
        _CALLS.labels(method, code.name).inc()
        _SECONDS.labels(method).observe(time.perf_counter() - started)
