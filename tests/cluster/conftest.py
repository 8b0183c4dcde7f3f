from contextlib import ExitStack

import pytest


@pytest.fixture
def start():
    """Takes servers and connections, and ends them with the test."""
    with ExitStack() as stack:
        yield stack.enter_context
