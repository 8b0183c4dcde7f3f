"""Process 1 of a container ignores every signal that it has no handler for. This module imports nothing slow."""

import os
import signal


def end_at_sigterm(code: int) -> None:
    """End at once, until another handler is set. What Graphkin writes is safe against that."""
    signal.signal(signal.SIGTERM, lambda *_: os._exit(code))
