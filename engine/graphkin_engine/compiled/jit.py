"""The ways in which a function is compiled, and the cache that keeps the result.

`kernel` and `builder` are called from Python and release the GIL. A kernel cannot allocate, which spares it all
reference counting; a builder can. A `step` is inlined into either, and a `routine` is called from them.
"""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching
from numpy.typing import NDArray

from graphkin_engine.compiled.pauses import as_a_pause
from graphkin_engine.compiled.pipelines import Inner, Lean

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

# An integer as int64. numba compiles a function anew for each integer type, and each literal, that it is called with.
wide = cast(Callable[[Any], int], np.int64)

_log = logging.getLogger("graphkin")
_ENGINE = Path(__file__).parents[1]
_SHARED = ("compiled", "index", "running")  # whose steps any search may call
_CONSTANTS = re.compile(r"model\.(\w+) import [A-Z_]+\b")  # a kernel has their values compiled in
_NUMBA = re.compile(r"^(import|from) numba\b", re.MULTILINE)
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy", "pipeline_class": Inner}


def kernel(function: F) -> F:
    return _entry(function, allocates=False)


def builder(function: F) -> F:
    return _entry(function, allocates=True)


def monomorphic(compiled: F) -> F:
    """For a kernel or builder whose arguments always have the same types, and that Python calls.

    After the first call it skips numba's look at the types, which takes longer than a quick search. With
    NUMBA_BOUNDSCHECK=1 it goes on looking, and insists that they are the same.
    """
    if numba.config.DISABLE_JIT:
        return compiled
    dispatcher: Any = compiled
    call: Callable[..., Any]

    def checked(*arguments: Any) -> Any:
        nonlocal call
        result = dispatcher(*arguments)
        (only,) = dispatcher.overloads.values()
        call = checked if numba.config.BOUNDSCHECK else only.entry_point
        return result

    call = checked
    return cast(F, wraps(compiled, updated=())(lambda *arguments: call(*arguments)))


def callee(compiled: F) -> F:
    """A kernel or builder as compiled code can call it. If it is `monomorphic`, with the types that Python does."""
    return compiled if hasattr(compiled, "py_func") else getattr(compiled, "__wrapped__", compiled)


def step(function: F) -> F:
    return numba.njit(_nrt=False, forceinline=True, **_INNER)(function)


def routine(function: F) -> F:
    """A step that is too large, or has too many callers, to be worth inlining."""
    return numba.njit(_nrt=False, **_INNER)(function)


def building_step(function: F) -> F:
    """A step of a builder that allocates."""
    return numba.njit(_nrt=True, **_INNER)(function)


def _entry(function: F, allocates: bool) -> F:
    compiled = numba.njit(nogil=True, _nrt=allocates, no_cfunc_wrapper=True, error_model="numpy", pipeline_class=Lean)(
        function
    )
    if not numba.config.DISABLE_JIT and function.__module__.startswith(_ENGINE.name):
        compiled._cache, compiled.compile = _Cache(function), partial(as_a_pause, compiled.compile)
    return compiled


@cache
def _cache_folder(package: str) -> Path:
    """numba's own cache misses a change to a callee in another file, so the folder is named by all of the sources."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted({source for each in (package, *_SHARED) for source in (_ENGINE / each).rglob("*.py")}):
        if "compiled.jit import" in (text := source.read_text("utf-8")) or _NUMBA.search(text):
            digest.update(text.encode())
            for module in _CONSTANTS.findall(text):
                digest.update((_ENGINE / "model" / f"{module}.py").read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("GRAPHKIN_KERNEL_CACHE") or Path(home, "graphkin"))
    folder = root / f"{package}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        _log.warning("Compiled code cannot be kept in %s (%s). Set GRAPHKIN_KERNEL_CACHE.", root, error.strerror)
        return Path(_scratch_folder().name)
    return folder


@cache
def _scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="graphkin-kernels-")


@cache
def _announce(package: str) -> None:
    _log.warning("Graphkin is compiling its %s code for this machine. This happens once.", package)


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    def get_cache_path(self) -> str:
        package, *rest = Path(self._py_file).parent.relative_to(_ENGINE).parts
        return str(_cache_folder(package).joinpath(*rest))

    def get_source_stamp(self) -> int:
        """The folder's name covers the sources, so a copy of them with other dates need not compile again."""
        return 0


class _CacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImpl
    wait: Callable[[], None] | None = None  # for another process, which is compiling the function
    is_quiet = False

    def is_worth_filling(self) -> bool:
        """By another process: it is empty, in a folder that both would use."""
        is_shared = not _scratch_folder.cache_info().currsize
        return is_shared and self.wait is None and not os.path.exists(self._cache_file._index_path)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (wait := self.wait) is not None:
            self.wait = None
            wait()
        try:
            found = super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self.flush()
            found = None
        if found is None and not self.is_quiet:
            _announce(self._py_func.__module__.split(".")[1])
        return found
