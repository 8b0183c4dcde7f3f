"""Progress bars, on a terminal alone."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import graphkin

_EVERY = 200  # graphs


@contextmanager
def progress(what: str, total: int | None) -> Iterator[Callable[..., object]]:
    """Gives a function that takes what `rich.progress.Progress.update` does. The bar goes away at the end."""
    if not sys.stderr.isatty() or total == 1:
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


@contextmanager
def reading_shown(
    readers: Sequence[graphkin.Reader], graphs: Iterator[graphkin.Graph]
) -> Iterator[Iterator[graphkin.Graph]]:
    """The graphs, which come from the readers, with a bar until they are stored."""
    sizes = [reader._bytes()[1] for reader in readers]
    with progress("Reading", sum(sizes) if all(sizes) else None) as update:

        def counted() -> Iterator[graphkin.Graph]:
            count = 0
            for count, graph in enumerate(graphs, 1):
                if count % _EVERY == 0:
                    update(description=f"Read {count:,} graphs", completed=sum(each._bytes()[0] for each in readers))
                yield graph
            update(description=f"Storing {count:,} graphs")

        yield counted()
