"""Has RDKit read the molecules of a stream of records: the first few here, and the rest on all cores.

RDKit holds the interpreter's lock, so that takes processes. They are started afresh, since forking is unsafe once gRPC
runs, and multiprocessing would import the user's script again.
"""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import islice
from queue import SimpleQueue
from typing import Any

from graphkin.formats.options import Molecule, Record
from graphkin_engine.model import chem
from graphkin_engine.model.cores import usable_cores
from graphkin_engine.model.errors import Error, InvalidInput
from graphkin_engine.model.packing import Packed

Outcome = Packed | InvalidInput  # an error stands for a molecule that may be skipped
_ALONE = 3000  # molecules; fewer are not worth starting processes for
_CHUNK = 500  # for a process at a time
_STEP = 50  # for each step of RDKit at a time


def with_structures(records: Iterator[Record], processes: int | None) -> Iterator[tuple[Record, Outcome]]:
    processes, molecules = processes or usable_cores(), 0
    for record in records:
        if isinstance(record.structure, Packed):  # it may be large, so others are not read ahead
            yield record, record.structure
            continue
        chunk = [record, *islice(records, _CHUNK - 1)]
        yield from zip(chunk, _read_all([each.structure for each in chunk]), strict=True)
        if (molecules := molecules + len(chunk)) >= _ALONE and processes > 1 and sys.executable:
            yield from _in_parallel(records, processes)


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


def _in_parallel(records: Iterator[Record], processes: int) -> Iterator[tuple[Record, Outcome]]:
    idle: SimpleQueue[Any] = SimpleQueue()
    pending: deque[tuple[list[Record], Future[list[Outcome]]]] = deque()

    def read(chunk: list[Record]) -> list[Outcome]:
        worker = idle.get()
        try:
            pickle.dump([record.structure for record in chunk], worker.stdin)
            worker.stdin.flush()
            return pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise Error(f"RDKit's process died on the molecules of lines {chunk[0].line} to {chunk[-1].line}") from None
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(processes, "graphkin-molecules"))
        for _ in range(processes):
            idle.put(worker := _start_worker())
            stack.callback(_stop, worker)
        while (chunk := list(islice(records, _CHUNK))) or pending:
            if chunk:
                pending.append((chunk, pool.submit(read, chunk)))
            if not chunk or len(pending) > 2 * processes:
                done, outcomes = pending.popleft()
                yield from zip(done, outcomes.result(), strict=True)


def _start_worker() -> "subprocess.Popen[bytes]":
    """In a session of its own, where Ctrl-C does not reach it. It ends with its input."""
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
    )


def _stop(worker: Any) -> None:
    worker.kill()
    worker.wait()
    for pipe in (worker.stdin, worker.stdout):
        with suppress(OSError):
            pipe.close()


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            pickle.dump(_read_all(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
