"""What `make bench` runs. Each module here has `measure(broker)`, which yields its figures.

A speed is always given beside the same work done directly, in the same run, so that it means something on any machine.
"""

import re
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from support.api import Api
from support.broker import Broker

MIB = 1 << 20
GIB = 1 << 30


@dataclass
class Figure:
    what: str
    value: str
    # What the value should be read against: the direct figure, or the limit.
    beside: str = ""


class MeasuredBroker(Broker):
    """A broker of the binary under measurement, not yet started."""

    def start_afresh(self, **variables: str) -> Api:
        """Starts again, on an empty data folder."""
        self.stop()
        shutil.rmtree(self.data_dir)
        return self.start(**variables)

    def memory(self, field: str = "VmRSS") -> int:
        """Resident bytes."""
        status = Path("/proc", str(self._process.pid), "status").read_text()
        return int(re.search(rf"{field}:\s+(\d+) kB", status)[1]) * 1024

    def memory_added_by(self, work: Callable[[], object]) -> int:
        """How many bytes the broker's resident memory rose by, at its peak, while `work` ran."""
        # Forgets the peak so far, which is the passphrase's hashing.
        Path("/proc", str(self._process.pid), "clear_refs").write_text("5")
        before = self.memory()
        work()
        return max(0, self.memory("VmHWM") - before)


def interleaved(*works: Callable[[], object], rounds: int) -> list[tuple]:
    """Each work's result in each round. They take turns, so that other load weighs on all alike."""
    return list(zip(*([work() for work in works] for _ in range(rounds)), strict=True))


def medians(*calls: Callable[[], object], rounds: int) -> list[float]:
    """Each call's median time in seconds, after a warm-up."""
    interleaved(*calls, rounds=max(1, rounds // 10))
    return [median(taken) for taken in interleaved(*(partial(seconds_of, call) for call in calls), rounds=rounds)]


def seconds_of(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:.3f} ms"


def mebibytes(size: float) -> str:
    return f"{size / MIB:.1f} MiB"
