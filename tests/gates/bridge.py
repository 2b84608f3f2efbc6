"""`lanyard mcp` as a bare process, for what no SDK would send."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gates.gate import McpGate
from support.broker import LANYARD, environment

HANDSHAKE = {"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": {"name": "test", "version": "1"}}


class Bridge:
    def __init__(self, gate: McpGate, process: subprocess.Popen):
        self.gate, self.process = gate, process

    def write(self, line: bytes) -> None:
        self.process.stdin.write(line)
        self.process.stdin.flush()

    def send(self, method: str, **params) -> int:
        message = self.gate.message(method, **params)
        self.write(f"{json.dumps(message)}\n".encode())
        return message["id"]

    def answer_to(self, sent: int) -> dict:
        return next(message for message in map(json.loads, self.process.stdout) if message.get("id") == sent)


@contextmanager
def open_bridge(mcp: McpGate, home: Path, url: str | None = None) -> Iterator[Bridge]:
    """A bridge with the gate's reader for its token, past its handshake."""
    env = environment(home, LANYARD_URL=url or mcp.api.url, LANYARD_TOKEN=mcp.reader.token)
    with subprocess.Popen(
        [LANYARD, "mcp", mcp.name], env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        try:
            bridge = Bridge(mcp, process)
            assert "result" in bridge.answer_to(bridge.send("initialize", **HANDSHAKE))
            bridge.write(b'{"jsonrpc": "2.0", "method": "notifications/initialized"}\n')
            yield bridge
        finally:
            process.kill()
