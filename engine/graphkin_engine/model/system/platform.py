"""What searching in this process needs of the machine. Files, the store and a remote client need none of it."""

import importlib
from types import ModuleType

from graphkin_engine.model.errors import Unsupported

# As in pyproject.toml, which cannot hold an Intel Mac to it, since it asks for no numba there.
_NUMBA = "0.68"
_INSTEAD = "Without it you can still read and write files, and search a cluster (graphkin.connect, or grpc://HOST:PORT)"


def require_numba() -> None:
    try:
        version = importlib.import_module("numba").__version__
    except (ImportError, OSError) as error:  # llvmlite raises the latter if it cannot load its library
        problem = f"it cannot be imported ({error})"
    else:
        if version.startswith(f"{_NUMBA}."):
            return
        problem = f"{version} is installed"
    raise Unsupported(
        f"searching on this machine needs numba {_NUMBA}, but {problem}: pip install 'numba=={_NUMBA}.*', "
        f"or use a Linux container on an Intel Mac, for which numba has no wheel. {_INSTEAD}"
    )


def require_fcntl() -> ModuleType:
    try:
        return importlib.import_module("fcntl")
    except ImportError:
        raise Unsupported(
            "searching on this machine needs a POSIX system, and this Python has no fcntl: "
            f"on Windows, use WSL or a Linux container. {_INSTEAD}"
        ) from None
