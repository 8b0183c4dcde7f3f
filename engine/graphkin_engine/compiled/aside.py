"""Compiles a search's verifiers in other processes, while this one compiles the kernels that come before them.

A verifier is most of the work, but its arguments exist only once those kernels have run. So `signatures.json` has
their types; `make signatures` writes it. If it is out of date, compiling only takes longer.
"""

import atexit
import importlib
import json
import os
from collections.abc import Iterable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types

from graphkin_engine.compiled.jit import callee
from graphkin_engine.compiled.narrow import NARROW_ARRAY
from graphkin_engine.model.system.cores import usable_cores
from graphkin_engine.model.system.helper import Helper

SIGNATURES = Path(__file__).with_name("signatures.json")


def compile_aside(kernels: Iterable[Any]) -> None:
    """Those that are not in the cache, as far as there are cores. The first call of each waits for its process."""
    caches = {name_of(each): callee(each)._cache for each in kernels if not numba.config.DISABLE_JIT}
    missing = [name for name, cache in caches.items() if cache.is_worth_filling()]
    for name in missing[: usable_cores() - 1]:
        with suppress(OSError):
            helper = Helper(compile_named)
            atexit.register(helper.close)
            helper.ask(name)
            caches[name].wait = partial(_wait, helper, os.getpid())


def _wait(helper: Helper, owner: int) -> None:
    with closing(helper), suppress(EOFError, OSError):
        if os.getpid() == owner:
            helper.answer()


def compile_named(name: str) -> None:
    module, function = name.split(":")
    kernel: Any = callee(getattr(importlib.import_module(module), function))
    kernel._cache.is_quiet = True
    with suppress(Exception):  # the process that asked will meet the same error, or has other types
        kernel.compile(tuple(map(_type_of, json.loads(SIGNATURES.read_text())[name])))


def name_of(kernel: Any) -> str:
    function = callee(kernel).py_func
    return f"{function.__module__}:{function.__name__}"


def described(kind: Any) -> Any:
    """One of numba's types, as JSON."""
    if isinstance(kind, types.BaseNamedTuple):
        return {f"{kind.instance_class.__module__}:{kind.instance_class.__name__}": list(map(described, kind))}
    if isinstance(kind, types.BaseTuple):
        return list(map(described, kind))
    if not isinstance(kind, types.Array):
        return str(kind)
    dtype = numba.np.numpy_support.as_dtype(kind.dtype)
    element = ",".join(f"{name}={dtype[name]}" for name in dtype.names) if dtype.names else dtype
    return f"{element}{'[]' * kind.ndim}"


def _type_of(description: Any) -> Any:
    if isinstance(description, dict):
        ((name, fields),) = description.items()
        module, own = name.split(":")
        return types.BaseTuple.from_types(list(map(_type_of, fields)), getattr(importlib.import_module(module), own))
    if isinstance(description, list):
        return types.BaseTuple.from_types(list(map(_type_of, description)))
    if description == str(NARROW_ARRAY):
        return NARROW_ARRAY
    element, dimensions = description.partition("[")[0], description.count("[")
    fields = [tuple(field.split("=")) for field in element.split(",")]
    kind = numba.from_dtype(np.dtype(fields, align=True) if "=" in element else np.dtype(element))
    return types.Array(kind, dimensions, "C") if dimensions else kind
