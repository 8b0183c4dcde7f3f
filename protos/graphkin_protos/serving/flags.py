"""Command-line flags in groups, and the group that both servers take."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

StoreFlag = Annotated[str, Option(metavar="FOLDER|URL", help="The database folder, or a postgresql:// URL.")]


class LogFormat(StrEnum):
    json = "json"
    text = "text"


@dataclass
class Serving:
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1"
    metrics_port: Annotated[int | None, Option(min=0, max=65535, help="Serve Prometheus metrics here.")] = None
    health_port: Annotated[int | None, Option(min=0, max=65535, help="Serve health checks here too, without TLS.")] = (
        None
    )
    tls_cert: Annotated[Path | None, Option(help="This server's certificate chain, in PEM.")] = None
    tls_key: Annotated[Path | None, Option(help="Its private key.")] = None
    client_ca: Annotated[Path | None, Option(help="Demand a certificate from this authority of every caller.")] = None
    api_keys: Annotated[Path | None, Option(help="A file of lines `read KEY` and `write KEY`.")] = None
    insecure: Annotated[bool, Option("--insecure", help="Listen beyond loopback without credentials.")] = False
    max_calls: Annotated[int, Option(min=2, help="Calls in progress, beyond which more are refused.")] = 48
    drain_seconds: Annotated[float, Option(min=0, help="How long calls may go on after SIGTERM.")] = 20
    log_format: Annotated[LogFormat, Option(help="One JSON object on each line, or plain text.")] = LogFormat.json


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take dataclasses as its parameters; typer sees their fields in their place.

    One that is made at run time is given as `Annotated[Any, TheDataclass]`.
    """
    own = inspect.signature(command).parameters
    kinds = {name: getattr(each.annotation, "__metadata__", [each.annotation])[0] for name, each in own.items()}
    groups: dict[str, Any] = {name: kind for name, kind in kinds.items() if is_dataclass(kind)}

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        built = {name: kind(*(values.pop(field.name) for field in fields(kind))) for name, kind in groups.items()}
        command(**built, **values)

    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (inspect.signature(groups[name]).parameters.values() if name in groups else [own[name]])
    ]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
