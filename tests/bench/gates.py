"""What a gate adds to a call, and to the broker's memory."""

import json
import random
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

from bench import GIB, MIB, Figure, MeasuredBroker, mebibytes, medians, milliseconds
from support.broker import environment
from support.mcp_servers import listening
from support.replies import ok
from support.waiting import PATIENCE

SERVERS = Path(__file__).parent / "servers"
LIGHT_SERVER = [sys.executable, str(SERVERS / "light_mcp.py")]
ROUNDS = 3000
# Each gate holds a secret, so that every reply is searched for it.
KEY = "{{secret:key}}"


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    ok(broker.start().admin.put("/v1/secrets/key", value=secrets.token_urlsafe(30)))
    yield from calls(broker)
    yield from bodies(broker)
    yield from download_among_secrets(broker)


def calls(broker: MeasuredBroker) -> Iterator[Figure]:
    with (
        light_client(LIGHT_SERVER, environment(broker.home)) as direct,
        bridged(broker, "idle") as idle,
        bridged(broker, "busy") as busy,
    ):
        busy.send("tools/call", name="slow", arguments={})
        alone, gated, beside_slow = medians(direct.echo, idle.echo, busy.echo, rounds=ROUNDS)
        assert busy.call("release") == "1", "the slow call was not waiting at the server"

    beside = f"{milliseconds(gated)} against {milliseconds(alone)} directly"
    yield Figure("Added to a read-only call by bridge and gate", milliseconds(gated - alone), beside)
    beside = f"{(beside_slow - alone) / (gated - alone):.2f} times the above"
    yield Figure("The same beside a slow call to that server", milliseconds(beside_slow - alone), beside)


def bridged(broker: MeasuredBroker, gate: str):
    """A context manager that gives a client of a new gate, through `lanyard mcp`."""
    api, scope = broker.api, f"read:gate/{gate}:*"
    definition = {"command": LIGHT_SERVER, "env": {"KEY": KEY}, "read_only": ["echo", "slow", "release"]}
    ok(api.admin.put(f"/v1/gates/{gate}", kind="mcp", timeout=3600, **definition))
    token = api.app(scope).agent(scope, max_ttl=3600).token
    return light_client(
        [broker.binary, "mcp", gate], environment(broker.home, LANYARD_URL=api.url, LANYARD_TOKEN=token)
    )


def bodies(broker: MeasuredBroker) -> Iterator[Figure]:
    api = broker.api
    with listening([sys.executable, str(SERVERS / "bulk_http.py")]) as url:
        ok(api.admin.put("/v1/gates/bulk", kind="http", url=url, headers={"X-API-Key": KEY}))
        api.switch(True)
        gated = Bulk(f"{api.url}/gate/bulk", api.edit_token("bulk", ttl=3600).headers)
        for way, move in [("download", Bulk.download), ("upload", Bulk.upload)]:
            move(gated, 1)
            directly = move(Bulk(url, {}), GIB)
            start = time.perf_counter()
            added = broker.memory_added_by(partial(move, gated, GIB))
            rates = [mebibytes(GIB / seconds) for seconds in (time.perf_counter() - start, directly)]
            beside = f"at {rates[0]}/s, against {rates[1]}/s directly"
            yield Figure(f"Memory added by a 1 GiB {way}", mebibytes(added), beside)


def download_among_secrets(broker: MeasuredBroker, size: int = GIB) -> Iterator[Figure]:
    """The vault has one secret when this starts. The body is base64, which looks like a key all the way through."""
    api = broker.api
    with listening([sys.executable, str(SERVERS / "bulk_http.py"), "base64"]) as url:
        ok(api.admin.put("/v1/gates/text", kind="http", url=url, headers={"X-API-Key": KEY}))
        direct, gated = Bulk(url, {}), Bulk(f"{api.url}/gate/text", api.edit_token("text", ttl=3600).headers)

        def beside_direct(what: str) -> Figure:
            gated.download(1)
            directly, through = medians(partial(direct.download, size), partial(gated.download, size), rounds=5)
            beside = f"{directly / through:.2f} of {mebibytes(size / directly)}/s directly; the aim is 0.3"
            return Figure(what, f"{mebibytes(size / through)}/s", beside)

        yield beside_direct("A download with 1 secret in the vault")
        for number in range(99):
            ok(api.admin.put(f"/v1/secrets/other-{number}", value=secrets.token_urlsafe(30)))
        yield beside_direct("The same with 100 secrets")


class LightMcpClient:
    """One line out and one line in. An SDK's own work would be several times what is being measured."""

    def __init__(self, process: subprocess.Popen):
        self._process, self._ids = process, count(1)
        about = {"capabilities": {}, "clientInfo": {"name": "bench", "version": "1"}}
        self.request("initialize", protocolVersion="2025-11-25", **about)
        self._write(method="notifications/initialized")

    def echo(self) -> None:
        assert self.call("echo", text="hello") == "hello"

    def call(self, tool: str, **arguments) -> str:
        return self.request("tools/call", name=tool, arguments=arguments)["content"][0]["text"]

    def request(self, method: str, **params) -> dict:
        sent = self.send(method, **params)
        while (reply := json.loads(self._process.stdout.readline()))["id"] != sent:
            pass
        assert "result" in reply, reply
        return reply["result"]

    def send(self, method: str, **params) -> int:
        number = next(self._ids)
        self._write(id=number, method=method, params=params)
        return number

    def _write(self, **message) -> None:
        self._process.stdin.write(f"{json.dumps({'jsonrpc': '2.0', **message})}\n".encode())
        self._process.stdin.flush()


@contextmanager
def light_client(command: list, env: dict[str, str]) -> Iterator[LightMcpClient]:
    with subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield LightMcpClient(process)
        finally:
            process.kill()


class Bulk:
    """Moves bytes to and from bulk_http.py. Each move returns the seconds that it took."""

    def __init__(self, url: str, headers: dict[str, str]):
        self._url, self._headers = urlsplit(url), headers

    def download(self, size: int) -> float:
        start, buffer, received = time.perf_counter(), bytearray(MIB), 0
        with self._connect() as connection:
            connection.request("GET", f"{self._url.path}/{size}", headers=self._headers)
            reply = connection.getresponse()
            while length := reply.readinto(buffer):
                received += length
        assert (reply.status, received) == (200, size)
        return time.perf_counter() - start

    def upload(self, size: int) -> float:
        start, block = time.perf_counter(), random.randbytes(MIB)
        headers = {"Content-Type": "application/octet-stream", "Content-Length": str(size)}
        with self._connect() as connection:
            blocks = (block[: size - sent] for sent in range(0, size, MIB))
            connection.request("PUT", f"{self._url.path}/", blocks, self._headers | headers)
            assert connection.getresponse().read() == str(size).encode()
        return time.perf_counter() - start

    def _connect(self) -> closing[HTTPConnection]:
        return closing(HTTPConnection(self._url.netloc, timeout=PATIENCE))
