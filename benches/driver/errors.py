"""What the driver says on standard error."""

import sys


class BenchError(Exception):
    """A reason to stop that needs no traceback."""


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
