"""Named arrays in one checksummed file.

Layout: magic, format version, the SHA-256 of the file's place and of all that follows; a line of JSON that lists each
array's name, type, length and offset; the arrays, each aligned to 64 bytes.
"""

import hashlib
import json
import struct
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from graphkin_engine.compiled.jit import Array

FORMAT_VERSION = 5
_MAGIC = b"GKINARRS"
_PREFIX = struct.Struct("<8sI20x32s")
_ALIGNMENT = 64
_LONGEST_HEADER = 1 << 24  # bytes


class BadFile(Exception):
    """A derived file is missing, damaged or of another format. Its content can be rebuilt."""


def checksum(arrays: Mapping[str, Array]) -> str:
    return _digest(_pieces(arrays)).hex()


def write_arrays(path: Path, arrays: Mapping[str, Array]) -> None:
    """Replace `path` in one step. There is no fsync: the checksum finds a file that a crash has cut short."""
    pieces = _pieces(arrays)
    draft = path.with_name(path.name + ".draft")
    with draft.open("wb") as file:
        file.write(_PREFIX.pack(_MAGIC, FORMAT_VERSION, _digest([_place(path), *pieces])))
        file.writelines(pieces)
    draft.replace(path)


def read_arrays(path: Path) -> dict[str, Array]:
    """The file is copied into memory. A mapping would hold it open, and let later damage reach a running search."""
    try:
        with path.open("rb") as file:
            magic, version, digest = _PREFIX.unpack(file.read(_PREFIX.size))
            header = file.readline(_LONGEST_HEADER)
            content = np.fromfile(file, np.uint8)
    except (OSError, ValueError, struct.error) as error:
        raise BadFile(f"{path} cannot be read: {error}") from None
    if (magic, version) != (_MAGIC, FORMAT_VERSION):
        raise BadFile(f"{path} is not in format version {FORMAT_VERSION}")
    if _digest([_place(path), header, content.data]) != digest:
        raise BadFile(f"{path} fails its checksum")
    return {name: np.frombuffer(content.data, kind, count, at) for name, kind, count, at in json.loads(header)}


def pack_texts(texts: Iterable[str]) -> Array:
    return np.frombuffer("\0".join((*texts, "")).encode(), np.uint8)


def unpack_texts(packed: Array) -> list[str]:
    return packed.tobytes().decode().split("\0")[:-1]


def compressed(octets: Array) -> Array:
    """For what only the build of an index reads. An empty array stays empty."""
    return np.frombuffer(zlib.compress(octets.data, 3), np.uint8) if len(octets) else octets


def expanded(octets: Array) -> Array:
    return np.frombuffer(zlib.decompress(octets.data), np.uint8) if len(octets) else octets


def _place(path: Path) -> bytes:
    """Its collection, slots and name, so that a sound file in another's place fails the checksum."""
    return "/".join(path.parts[-3:]).encode(errors="replace")


def _pieces(arrays: Mapping[str, Array]) -> list[bytes | memoryview]:
    listing, pieces, offset = [], list[bytes | memoryview](), 0
    for name, values in arrays.items():
        listing.append((name, values.dtype.str, len(values), offset))
        padding = -values.nbytes % _ALIGNMENT
        pieces += [np.ascontiguousarray(values).data, bytes(padding)]
        offset += values.nbytes + padding
    header = json.dumps(listing).encode()
    return [header + b" " * (-(len(header) + 1) % _ALIGNMENT) + b"\n", *pieces]


def _digest(pieces: Iterable[bytes | memoryview]) -> bytes:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.digest()
