"""A stand-in for the network between Lanyard's commands and their broker, which can lose a message or a route."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import httpx


class FaultyProxy(ThreadingHTTPServer):
    """A message is named by the start of its method and path, such as `PUT /v1/gates`."""

    def __init__(self, broker: httpx.Client):
        super().__init__(("127.0.0.1", 0), _ProxyHandler)
        self.broker = broker
        self.url = f"http://127.0.0.1:{self.server_port}"
        # Each of these is lost once.
        self.requests_to_lose: list[str] = []
        self.replies_to_lose: list[str] = []
        # These are answered as a broker of an earlier release answers a route that it lacks.
        self.missing_routes: list[str] = []
        # Called with each request's method and path before it is passed on, to hold it up or to act meanwhile.
        self.before: Callable[[str], object] = lambda _: None
        # Text to replace in each reply, to play a broker of a later release.
        self.replacements: dict[str, str] = {}


@contextmanager
def proxy_to(broker: httpx.Client) -> Iterator[FaultyProxy]:
    with FaultyProxy(broker) as proxy:
        Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


class _ProxyHandler(BaseHTTPRequestHandler):
    def forward(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.before(f"{self.command} {self.path}")
        if self._loses(self.server.requests_to_lose):
            return
        headers = {name: value for name, value in self.headers.items() if name.lower() != "host"}
        is_missing = f"{self.command} {self.path}" in self.server.missing_routes
        path = "/v1/not-a-route" if is_missing else self.path
        reply = self.server.broker.request(self.command, path, content=body, headers=headers)
        if self._loses(self.server.replies_to_lose):
            return
        content = reply.content
        for old, new in self.server.replacements.items():
            content = content.replace(old.encode(), new.encode())
        self.send_response(reply.status_code)
        self.send_header("Content-Type", reply.headers.get("Content-Type", "text/plain"))
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_DELETE = forward

    def log_message(self, *_) -> None:
        pass

    def _loses(self, names: list[str]) -> bool:
        for name in names:
            if f"{self.command} {self.path}".startswith(name):
                names.remove(name)
                return True
        return False
