"""The progress bar of reading files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import graphkin
from graphkin.progress import progress

_EVERY = 200  # graphs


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
