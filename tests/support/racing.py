"""Making requests collide."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from typing import TypeVar

from support.waiting import PATIENCE

T = TypeVar("T")


def race(calls: Sequence[Callable[[], T]]) -> list[T]:
    """Starts every call at the same moment, each on a thread of its own. Results come in the calls' order."""
    start = Barrier(len(calls))

    def run(call: Callable[[], T]) -> T:
        start.wait(PATIENCE)
        return call()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))
