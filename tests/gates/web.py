"""An HTTP server on loopback that keeps every request, and answers as the test says."""

import json
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from support.waiting import PATIENCE


class Exchange(BaseHTTPRequestHandler):
    """One request (`command`, `path`, `headers`, `body`) and the means to answer it."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = PATIENCE

    def __getattr__(self, name: str):
        if not name.startswith("do_"):
            raise AttributeError(name)
        return self._serve

    def _serve(self) -> None:
        # One request to a connection, so that this object stays its record.
        self.close_connection = True
        self.server.owner.requests.append(self)
        with suppress(ConnectionError, TimeoutError):
            self.server.owner.respond(self)

    def log_message(self, *_) -> None:
        pass

    def pieces(self) -> Iterator[bytes]:
        """The request's body, as it arrives."""
        if "chunked" in self.headers.get("Transfer-Encoding", ""):
            while size := int(self.rfile.readline() or "0", 16):
                yield self.rfile.read(size + 2)[:-2]
            self.rfile.readline()
        else:
            yield self.rfile.read(int(self.headers.get("Content-Length", 0)))

    @cached_property
    def body(self) -> bytes:
        return b"".join(self.pieces())

    @property
    def json(self):
        return json.loads(self.body)

    def reply(self, content: bytes | str | dict = b"", status: int = 200, headers: dict | None = None) -> None:
        self.body  # noqa: B018 (reads it, while the connection is open)
        if isinstance(content, dict):
            content, headers = json.dumps(content), {"Content-Type": "application/json", **(headers or {})}
        content = content.encode() if isinstance(content, str) else content
        self.begin(status, {"Content-Length": len(content), **(headers or {})})
        if self.command != "HEAD":
            self.wfile.write(content)

    def begin(self, status: int, headers: dict) -> None:
        self.send_response(status)
        for name, value in {"Connection": "close", **headers}.items():
            self.send_header(name, value)
        self.end_headers()

    def begin_stream(self) -> None:
        self.begin(200, {"Content-Type": "text/event-stream", "Transfer-Encoding": "chunked"})

    def chunk(self, text: str) -> None:
        """An empty one ends the stream."""
        self.wfile.write(b"%x\r\n%s\r\n" % (len(text.encode()), text.encode()))

    def wait_for_hang_up(self) -> None:
        self.body  # noqa: B018
        with suppress(ConnectionError):
            self.rfile.read()
        self.hung_up = True

    hung_up = False


class WebServer:
    """A context manager. Set `respond` to change how it answers."""

    def __init__(self, tls: ssl.SSLContext | None = None):
        self.requests: list[Exchange] = []
        self.respond: Callable[[Exchange], None] = lambda exchange: exchange.reply("done")
        self._server = _Server(("127.0.0.1", 0), Exchange)
        self._server.owner = self
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.address}"
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)

    def __enter__(self) -> "WebServer":
        Thread(target=self._server.serve_forever, args=[0.005], daemon=True).start()
        return self

    def __exit__(self, *_) -> None:
        self._server.shutdown()
        self._server.server_close()

    @property
    def journal(self) -> str:
        """All that it was sent."""
        return "".join(f"{seen.requestline}\n{seen.headers}{seen.body.decode('latin-1')}\n" for seen in self.requests)


class _Server(ThreadingHTTPServer):
    request_queue_size = socket.SOMAXCONN
