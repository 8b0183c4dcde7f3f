"""Has RDKit read the molecules of a stream of records: the first few here, and the rest on all cores.

RDKit holds the interpreter's lock, so that takes processes.
"""

import os
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import NamedTuple

from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.chem import molecules as chem
from graphkin_engine.chem.queries import pack_molblock_query, pack_smiles_query
from graphkin_engine.chem.standardize import ORIGINAL_FIELD, pack_parent
from graphkin_engine.model.errors import Error, InvalidInput, Unsupported
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.system.cores import usable_cores
from graphkin_engine.model.system.helper import Helper

Outcome = Packed | InvalidInput  # an error stands for a molecule that may be skipped
_Reading = tuple[Outcome, str]  # with the original's SMILES, if it was standardised
_ALONE = 3000  # molecules; fewer are not worth starting processes for
_CHUNK = 500  # for a process at a time
_CHUNK_TEXT = 1 << 21  # characters of the file, after which a chunk ends early


class _Treatment(NamedTuple):
    standardize: bool
    tautomer: bool
    as_query: bool


def with_structures(source: Source, records: Iterator[Record], options: Options) -> Iterator[tuple[Record, Outcome]]:
    processes, molecules = min(options.processes or usable_cores(), 4 * usable_cores()), 0
    treatment = _Treatment(options.standardize or options.tautomer, options.tautomer, options.as_query)
    for record in records:
        if isinstance(record.structure, Packed):  # it may be large, so others are not read ahead
            yield record, record.structure
            continue
        chunk = _chunk(source, records, record)
        yield from _paired(chunk, _read_all(([each.structure for each in chunk], treatment)))
        molecules += len(chunk) * (6 if treatment.standardize else 1)  # which takes so much longer
        if molecules >= _ALONE and processes > 1 and sys.executable:
            yield from _in_parallel(source, records, processes, treatment)
            processes = 1  # if records are left, no helper could be started


def _chunk(source: Source, records: Iterator[Record], *first: Record) -> list[Record]:
    chunk, end = list(first), source.characters_read + _CHUNK_TEXT
    while len(chunk) < _CHUNK and source.characters_read <= end and (record := next(records, None)) is not None:
        chunk.append(record)
    return chunk


def _paired(records: list[Record], readings: list[_Reading]) -> Iterator[tuple[Record, Outcome]]:
    """A record that has the field already was standardised before, and keeps its first original."""
    for record, (outcome, original) in zip(records, readings, strict=True):
        if original and ORIGINAL_FIELD not in (fields := record.metadata or {}):
            record = record._replace(metadata={**fields, ORIGINAL_FIELD: original})
        yield record, outcome


def _read_all(task: tuple[list[Packed | Molecule], _Treatment]) -> list[_Reading]:
    structures, treatment = task
    if any(treatment):
        return [_read(structure, treatment) for structure in structures]
    texts = ["" if isinstance(each, Packed) or each.is_molblock else each.text for each in structures]
    quick = chem.pack_organic(texts)
    return [(found, "") if found else _read(each, treatment) for found, each in zip(quick, structures, strict=True)]


def _read(structure: Packed | Molecule, treatment: _Treatment) -> _Reading:
    if isinstance(structure, Packed):
        return structure, ""
    text, is_molblock = structure
    if not text:
        return InvalidInput("the SMILES is empty"), ""
    try:
        if treatment.standardize:
            parent, original = pack_parent(text, is_molblock, treatment.tautomer)
            return pack_smiles_query(parent.smiles) if treatment.as_query else parent, original
        if treatment.as_query:
            return _as_query(text, is_molblock), ""
        return chem.pack_molblock(text) if is_molblock else chem.pack_smiles(text), ""
    except InvalidInput as error:
        return error, ""


def _as_query(text: str, is_molblock: bool) -> Outcome:
    chem.rdkit()
    try:
        return pack_molblock_query(text) if is_molblock else pack_smiles_query(text)
    except Unsupported as error:  # a feature of this query
        return InvalidInput(*error.args)


def _in_parallel(
    source: Source, records: Iterator[Record], processes: int, treatment: _Treatment
) -> Iterator[tuple[Record, Outcome]]:
    idle: SimpleQueue[Helper] = SimpleQueue()
    pending: deque[tuple[list[Record], Future[list[_Reading]]]] = deque()

    def read(chunk: list[Record]) -> list[_Reading]:
        helper = idle.get()
        try:
            helper.ask(([record.structure for record in chunk], treatment))
            return helper.answer()
        except (OSError, EOFError):
            raise Error(
                f"{source.name}: RDKit's process died on the molecules of lines {chunk[0].line} to {chunk[-1].line}; "
                "processes=1, or --processes 1, reads without helpers"
            ) from None
        finally:
            idle.put(helper)

    owner, helpers, pool = os.getpid(), list[Helper](), ThreadPoolExecutor(processes, "graphkin-molecules")
    try:
        with suppress(OSError):  # the system allows no more processes or files
            for _ in range(processes):
                helpers.append(helper := Helper(_read_all))
                idle.put(helper)
        while helpers and ((chunk := _chunk(source, records)) or pending):
            if chunk:
                pending.append((chunk, pool.submit(read, chunk)))
            if not chunk or len(pending) > 2 * processes:
                done, readings = pending.popleft()
                yield from _paired(done, readings.result())
    finally:
        if os.getpid() == owner:  # a forked child that drops the reader leaves its parent's helpers alone
            for helper in helpers:
                helper._process.kill()  # its link stays open until no thread waits on it
            pool.shutdown()
            for helper in helpers:
                helper.close()
