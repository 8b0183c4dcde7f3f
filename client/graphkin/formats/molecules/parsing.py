"""Has RDKit read the molecules of a stream of records: the first few here, and the rest on all cores.

RDKit holds the interpreter's lock, so that takes processes. They are started afresh, since forking is unsafe once gRPC
runs, and multiprocessing would import the user's script again.
"""

import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue

from graphkin.formats.text.options import Molecule, Record
from graphkin.formats.text.source import Source
from graphkin_engine.chem import molecules as chem
from graphkin_engine.model.errors import Error, InvalidInput
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.system.cores import usable_cores

Outcome = Packed | InvalidInput  # an error stands for a molecule that may be skipped
_ALONE = 3000  # molecules; fewer are not worth starting processes for
_CHUNK = 500  # for a process at a time
_CHUNK_TEXT = 1 << 21  # characters of the file, after which a chunk ends early
_STEP = 50  # for each step of RDKit at a time


def with_structures(
    source: Source, records: Iterator[Record], processes: int | None
) -> Iterator[tuple[Record, Outcome]]:
    processes, molecules = min(processes or usable_cores(), 4 * usable_cores()), 0
    for record in records:
        if isinstance(record.structure, Packed):  # it may be large, so others are not read ahead
            yield record, record.structure
            continue
        chunk = _chunk(source, records, record)
        yield from zip(chunk, _read_all([each.structure for each in chunk]), strict=True)
        if (molecules := molecules + len(chunk)) >= _ALONE and processes > 1 and sys.executable:
            yield from _in_parallel(source, records, processes)
            processes = 1  # if records are left, no helper could be started


def _chunk(source: Source, records: Iterator[Record], *first: Record) -> list[Record]:
    chunk, end = list(first), source.characters_read + _CHUNK_TEXT
    while len(chunk) < _CHUNK and source.characters_read <= end and (record := next(records, None)) is not None:
        chunk.append(record)
    return chunk


def _read_all(structures: list[Packed | Molecule]) -> list[Outcome]:
    texts = ["" if isinstance(each, Packed) or each.is_molblock else each.text for each in structures]
    quick = (each for start in range(0, len(texts), _STEP) for each in chem.pack_organic(texts[start : start + _STEP]))
    return [found or _read(structure) for found, structure in zip(quick, structures, strict=True)]


def _read(structure: Packed | Molecule) -> Outcome:
    if isinstance(structure, Packed):
        return structure
    try:
        if structure.is_molblock:
            return chem.pack_molblock(structure.text)
        return chem.pack_smiles(structure.text) if structure.text else InvalidInput("the SMILES is empty")
    except InvalidInput as error:
        return error


def _in_parallel(source: Source, records: Iterator[Record], processes: int) -> Iterator[tuple[Record, Outcome]]:
    idle: SimpleQueue[_Helper] = SimpleQueue()
    pending: deque[tuple[list[Record], Future[list[Outcome]]]] = deque()

    def read(chunk: list[Record]) -> list[Outcome]:
        helper = idle.get()
        try:
            return helper.read([record.structure for record in chunk])
        except (OSError, EOFError):
            raise Error(
                f"{source.name}: RDKit's process died on the molecules of lines {chunk[0].line} to {chunk[-1].line}; "
                "processes=1, or --processes 1, reads without helpers"
            ) from None
        finally:
            idle.put(helper)

    owner, helpers, pool = os.getpid(), list[_Helper](), ThreadPoolExecutor(processes, "graphkin-molecules")
    try:
        with suppress(OSError):  # the system allows no more processes or files
            for _ in range(processes):
                helpers.append(helper := _Helper())
                idle.put(helper)
        while helpers and ((chunk := _chunk(source, records)) or pending):
            if chunk:
                pending.append((chunk, pool.submit(read, chunk)))
            if not chunk or len(pending) > 2 * processes:
                done, outcomes = pending.popleft()
                yield from zip(done, outcomes.result(), strict=True)
    finally:
        if os.getpid() == owner:  # a forked child that drops the reader leaves its parent's helpers alone
            for helper in helpers:
                helper.process.kill()
                helper.process.wait()
            pool.shutdown()
            for helper in helpers:
                helper.link.close()


class _Helper:
    """A process in a session of its own, where Ctrl-C does not reach it. It ends with its link.

    The link has no buffer and no lock, so a fork of this process can neither repeat nor block what is sent.
    """

    def __init__(self) -> None:
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
        self.link, far_end = Pipe()
        with far_end:
            self.process = subprocess.Popen(
                command, stdin=far_end.fileno(), stdout=subprocess.DEVNULL, env=environment, start_new_session=True
            )

    def read(self, structures: list[Packed | Molecule]) -> list[Outcome]:
        self.link.send(structures)
        while not self.link.poll(1):
            if self.process.poll() is not None:  # a fork at the wrong moment keeps the far end open
                raise EOFError
        return self.link.recv()


def serve() -> None:
    with suppress(EOFError, ConnectionError), Connection(sys.stdin.fileno()) as link:
        while True:
            link.send(_read_all(link.recv()))
