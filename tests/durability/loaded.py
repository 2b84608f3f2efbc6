"""A broker to put load on, and raw connections to it."""

import re
import resource
import select
import socket
from contextlib import ExitStack, closing, suppress
from http.client import HTTPResponse
from pathlib import Path

from support.api import Api
from support.callers import DATA
from support.replies import ok
from support.waiting import PATIENCE

KIB, MIB = 2**10, 2**20
MAX_CONNECTIONS = 2048


class LoadedBroker(ExitStack):
    """A broker under a hard cap on memory, and the raw connections that a test holds open to it."""

    def __init__(self, broker):
        super().__init__()
        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        assert hard >= 4 * MAX_CONNECTIONS, "these tests need room for 8192 open files"
        resource.setrlimit(resource.RLIMIT_NOFILE, (4 * MAX_CONNECTIONS, hard))
        self.api, self._process = broker.start(), Path(f"/proc/{broker.pid}")
        resource.prlimit(broker.pid, resource.RLIMIT_DATA, (2048 * MIB, 2048 * MIB))
        self.agent = self.api.app().agent(DATA)
        # Resets the peak memory, which key derivation at the start raised.
        (self._process / "clear_refs").write_text("5")
        self._opened = 0
        self._memory, self._files = self._peak(), self._count_files()

    def connect(self, sent: bytes = b"", port: int | None = None) -> socket.socket:
        self._opened += 1
        if self._opened % 100 == 0:
            # Lets it catch up. Past the kernel's backlog, each connection would wait a second to try again.
            with closing(Api(self.api.url)) as newcomer:
                ok(newcomer.anyone.get("/v1/health"))
        address = ("127.0.0.1", port or self.api.http.base_url.port)
        connection = self.enter_context(socket.create_connection(address, PATIENCE))
        # As much as it will take at once. It may also have closed the connection already.
        connection.setblocking(False)
        with suppress(BlockingIOError, ConnectionError):
            connection.send(sent)
        connection.settimeout(2 * PATIENCE)
        return connection

    def an_admin_can_revoke(self) -> None:
        """On a new connection, from the login on."""
        with closing(Api(self.api.url, self.api.admin_secret)) as newcomer:
            assert newcomer.revoke("agent", self.agent.id) == 1
            assert not newcomer.bearer(self.agent.token).is_valid()

    def growth_in_mib(self) -> float:
        return (self._peak() - self._memory) / MIB

    def connections(self) -> int:
        return self._count_files() - self._files

    def _peak(self) -> int:
        return int(re.search(r"VmHWM:\s*(\d+)", (self._process / "status").read_text())[1]) * KIB

    def _count_files(self) -> int:
        return len(list((self._process / "fd").iterdir()))


def head(path: str, *headers: str, method: str = "POST") -> bytes:
    return "\r\n".join([f"{method} {path} HTTP/1.1", "Host: localhost", *headers, "", ""]).encode()


def answer(connection: socket.socket) -> tuple[int, str]:
    with closing(HTTPResponse(connection)) as reply:
        reply.begin()
        return reply.status, reply.read().decode()


def is_closed(connection: socket.socket) -> bool:
    waiting = select.poll()
    waiting.register(connection, select.POLLRDHUP)
    return bool(waiting.poll(0))
