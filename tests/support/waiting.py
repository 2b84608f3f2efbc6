"""Waiting for a condition, with a limit."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Seconds. Generous, since only a failing test ever waits this long.
PATIENCE = 30


def wait_for(condition: Callable[[], T], what: str, patience: float = PATIENCE) -> T:
    """Returns the first truthy result of `condition`."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result
