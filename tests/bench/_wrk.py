"""Load from wrk: one thread, on loopback."""

import json
import re
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

SCRIPT = Path(__file__).with_name("load.lua")
CONNECTIONS = 32
SECONDS = 3
UNITS = {"us": 1e-6, "ms": 1e-3, "s": 1}


@dataclass
class Rate:
    per_second: float
    p99: float


@dataclass
class Load:
    """GETs, or POSTs of `bodies` in turn."""

    url: str
    bodies: Sequence[dict] = ()
    token: str | None = None

    def rate(self, seconds: int = SECONDS) -> Rate:
        with self._command(seconds, CONNECTIONS) as command:
            report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert "Non-2xx" not in report, report
        assert "Socket errors" not in report, report
        p99, unit = re.search(r"99%\s+([\d.]+)(\w+)", report).groups()
        return Rate(float(re.search(r"Requests/sec:\s+([\d.]+)", report)[1]), float(p99) * UNITS[unit])

    def send(self, count: int) -> list[dict]:
        """The first `count` replies. A few more requests may have been sent."""
        with self._command(3600, CONNECTIONS) as command, tempfile.NamedTemporaryFile("r") as replies:
            subprocess.run([*command, str(count), replies.name], capture_output=True, check=True)
            return [json.loads(line) for line in replies]

    @contextmanager
    def meanwhile(self, connections: int) -> Iterator[None]:
        with self._command(3600, connections) as command, subprocess.Popen(command, stdout=subprocess.PIPE) as wrk:
            try:
                yield
            finally:
                wrk.terminate()

    @contextmanager
    def _command(self, seconds: int, connections: int) -> Iterator[list[str]]:
        command = ["wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "30s", "--latency"]
        with tempfile.TemporaryDirectory() as folder:
            bodies, token = Path(folder, "bodies"), Path(folder, "token")
            bodies.write_text("".join(json.dumps(body) + "\n" for body in self.bodies))
            token.write_text(self.token or "")
            yield [*command, "-s", SCRIPT, self.url, "--", bodies, token] if self.bodies else [*command, self.url]
