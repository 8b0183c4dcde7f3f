"""Progress bars, on a terminal alone."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress(what: str, total: int | None) -> Iterator[Callable[..., object]]:
    """Gives a function that takes what `rich.progress.Progress.update` does. The bar goes away at the end."""
    if sys.stderr is None or not sys.stderr.isatty() or total == 1:
        yield lambda **_: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.TaskProgressColumn()
    options: dict[str, Any] = {
        "transient": True,
        "redirect_stdout": sys.stdout.isatty(),
        "console": Console(stderr=True),
    }
    with bars.Progress(*columns, bars.TimeRemainingColumn(), **options) as bar:
        task = bar.add_task(what, total=total)
        yield lambda **changes: bar.update(task, **changes)
