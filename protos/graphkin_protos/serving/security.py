"""Who may call a server, and how a connection is encrypted."""

import hashlib
import hmac
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import grpc

from graphkin_engine.model.errors import InvalidInput, PermissionDenied, Unauthenticated
from graphkin_protos.rpc import is_loopback

_SHORTEST_KEY = 16
# Anything that is not listed needs a read-write key.
READING = {
    "BatchSearch",
    "ClusterStatus",
    "DescribeCollection",
    "GetGraph",
    "GetGraphs",
    "Join",
    "ListCollections",
    "ListGraphs",
    "Search",
    "ServerReflectionInfo",
    "ShardAnswer",
    "ShardCeiling",
    "ShardGroup",
    "ShardSearch",
    "ShardStatus",
    "StreamSearch",
}


class Keys:
    """API keys, from a file with a line `read KEY` or `write KEY` for each."""

    def __init__(self, path: Path) -> None:
        self._digests: list[tuple[bytes, bool]] = []
        keys = []
        for line, text in enumerate(read_file(path, "the API keys").decode(errors="replace").splitlines(), 1):
            fields = text.lstrip("\ufeff").split()
            if not fields or fields[0].startswith("#"):
                continue
            if len(fields) != 2 or fields[0] not in ("read", "write") or not _is_key(fields[1]):
                rule = f"a key has {_SHORTEST_KEY} or more ASCII characters"
                raise InvalidInput(f"{path}, line {line}: expected `read KEY` or `write KEY`, where {rule}")
            keys.append((fields[0], fields[1]))
            self._digests.append((_digest(fields[1]), fields[0] == "write"))
        if not keys:
            raise InvalidInput(f"{path} holds no API key")
        self.weakest = min(keys, key=lambda entry: entry[0])[1]  # what a coordinator shows its shards

    def check(self, metadata: Iterable[tuple[str, Any]], method: str) -> None:
        """Digests are compared, all of them and in constant time, so timing tells nothing of a key or its length."""
        shown = _digest(str(dict(metadata).get("authorization", "")).removeprefix("Bearer "))
        rights = [may_write for digest, may_write in self._digests if hmac.compare_digest(digest, shown)]
        if not rights:
            raise Unauthenticated("this server needs a valid API key, sent as `authorization: Bearer KEY`")
        if method not in READING and not any(rights):
            raise PermissionDenied(f"{method} needs a read-write API key, and this one is read-only")


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


def _is_key(text: str) -> bool:
    return len(text) >= _SHORTEST_KEY and text.isascii() and text.isprintable()


def key_metadata(key: str | None) -> tuple[tuple[str, str], ...]:
    if key is not None and not (isinstance(key, str) and key.isascii() and key.isprintable()):
        raise InvalidInput("an API key must be printable ASCII text")
    return () if key is None else (("authorization", f"Bearer {key}"),)


def read_file(path: Path, what: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InvalidInput(f"{what} cannot be read from {path}: {error.strerror}") from None


def _pem(path: Path | None, what: str) -> bytes | None:
    if path is not None and b"-----BEGIN" not in (content := read_file(path, what)):
        raise InvalidInput(f"{what} in {path} is not in PEM format")
    return None if path is None else content


def _identity(certificate: Path | None, key: Path | None) -> tuple[bytes | None, bytes | None]:
    if (certificate is None) != (key is None):
        raise InvalidInput("a TLS certificate and its key must be given together")
    return _pem(key, "the TLS key"), _pem(certificate, "the TLS certificate")


def server_tls(certificate: Path | None, key: Path | None, client_ca: Path | None) -> grpc.ServerCredentials | None:
    """With `client_ca`, every caller must show a certificate that it signed."""
    own_key, chain = _identity(certificate, key)
    if own_key is None or chain is None:
        if client_ca is not None:
            raise InvalidInput("--client-ca needs --tls-cert and --tls-key")
        return None
    return grpc.ssl_server_credentials([(own_key, chain)], _pem(client_ca, "the CA"), client_ca is not None)


def channel_tls(ca: Path | None, certificate: Path | None = None, key: Path | None = None) -> grpc.ChannelCredentials:
    """Without `ca`, the usual public authorities are trusted."""
    return grpc.ssl_channel_credentials(_pem(ca, "the CA"), *_identity(certificate, key))


def check_exposure(host: str, has_credentials: bool, is_insecure: bool) -> None:
    if not (is_loopback(host) or has_credentials or is_insecure):
        raise InvalidInput(
            f"anyone who can reach {host} could read and change every collection: "
            "give --api-keys or --client-ca, or accept that with --insecure"
        )
