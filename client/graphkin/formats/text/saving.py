"""Writes a text file whole or not at all."""

import gzip
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from secrets import token_hex
from typing import Any, TextIO

from graphkin.formats.text.source import COMPRESSORS, STANDARD_STREAM
from graphkin_engine.model.errors import Error


@contextmanager
def saved(path: Path, compression: str | None = None) -> Iterator[TextIO]:
    """`compression` is a suffix, by default the file's own."""
    if path == STANDARD_STREAM:
        yield sys.stdout
        return
    is_special = path.exists() and not path.is_file()  # such as a pipe, which must not be replaced
    draft = path if is_special else path.resolve().with_name(f".{token_hex(8)}.draft")
    suffix = compression or path.suffix.lower()
    opener: Any = (
        partial(gzip.open, compresslevel=3) if suffix == ".gz" else getattr(COMPRESSORS.get(suffix), "open", open)
    )
    try:
        with opener(draft, "wt", encoding="utf-8", newline="") as file:
            yield file
        if not is_special:
            draft.replace(path.resolve())
    except OSError as error:
        raise Error(f"{path} cannot be written: {error.strerror}") from None
    finally:
        if not is_special:
            draft.unlink(missing_ok=True)
