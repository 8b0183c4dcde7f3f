"""The command `compile`."""

import hashlib
import importlib.util
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Option

import graphkin
from graphkin import EditCosts, Error, Graph
from graphkin.cli.output import note
from graphkin_engine.model.system.cores import usable_cores
from graphkin_engine.model.system.helper import Helper
from graphkin_engine.model.system.platform import require_numba

_PACKAGES = ("ged", "subgraph", "superimposed", "kernel", "smarts")  # each has a folder of compiled code
_APART = ("priced", "ged", "subgraph", "superimposed", "kernel", "molecules")  # these share little; the longest first


def compile_(
    processes: Annotated[int | None, Option(min=1, help="How many compile at once.  [default: all cores]")] = None,
) -> None:
    """Compile all code for this machine now, so that no first search waits for it.

    It is kept in ~/.cache/graphkin, or in GRAPHKIN_KERNEL_CACHE.

    Example: graphkin compile
    """
    require_numba()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if not (receipts := _receipts()):
        raise Error("there is nowhere to keep compiled code: set GRAPHKIN_KERNEL_CACHE to a folder that can be written")
    _compile_all(processes or usable_cores(), receipts)
    note(f"All code is compiled, in {receipts[0].parents[1]}")


def compile_if_needed() -> None:
    """Before several processes start that would each do so."""
    if not all(map(Path.exists, receipts := _receipts())):
        _compile_all(usable_cores(), receipts)


def _receipts() -> list[Path]:
    """A file in each folder of compiled code, to say that it is whole for this processor. Or none, if not kept."""
    import numba
    from llvmlite import binding

    from graphkin_engine.compiled.jit import _cache_folder

    host = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    target = host, numba.config.CPU_NAME, numba.config.CPU_FEATURES, sys.version_info[:2], _has_rdkit()
    name, folders = f"whole-{hashlib.sha256(repr(target).encode()).hexdigest()[:16]}", map(_cache_folder, _PACKAGES)
    return [folder / name for folder in folders if folder.name.startswith(_PACKAGES)]


def _has_rdkit() -> bool:
    return importlib.util.find_spec("rdkit") is not None


def _compile_all(processes: int, receipts: Sequence[Path]) -> None:
    """The last process finds nearly all in the cache, and adds what builds on several of the others."""
    _in_processes(_APART, processes)
    _in_processes(["all"], 1)
    for receipt in receipts:
        with suppress(OSError):  # without it, the next start only looks again
            receipt.touch()


def _in_processes(parts: Sequence[str], processes: int) -> None:
    """numba compiles one function at a time in each."""
    waiting, busy = list(parts), dict[Helper, str]()
    with ExitStack() as stack:
        idle = [stack.enter_context(closing(Helper(compile_part))) for _ in parts[:processes]]
        while waiting or busy:
            for helper in [*idle[: len(waiting)], *busy]:
                try:
                    if helper in idle:
                        idle.remove(helper)
                        busy[helper] = waiting.pop(0)
                        helper.ask(busy[helper])
                    elif helper.has_answered(0.02):
                        helper.answer()
                        del busy[helper]
                        idle.append(helper)
                except (EOFError, OSError):
                    raise Error(f"the process that compiled {busy[helper]} ended early: is memory short?") from None


def compile_part(part: str) -> None:
    """One search, what "molecules" add to them, or "all"."""
    from graphkin_engine.node import METHODS, compiled_method

    for name in METHODS:
        if part in (name, "all"):
            compiled_method(name)
    if part in ("molecules", "all") and _has_rdkit():
        from graphkin_engine.kernel.molecules import morgan
        from graphkin_engine.smarts import fitting

        morgan.compile_search()
        fitting._compile()
    for costs in (None, EditCosts(edge_deletion=2)) if part == "all" else ():
        graphkin.distances([Graph(["a"]), Graph(["b"])], costs=costs)
