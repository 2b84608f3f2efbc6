"""Sending one request many times, faster than an HTTP library can."""

import json
import re
import socket
import time
from collections import Counter

from support.api import Api
from support.waiting import PATIENCE

# Small enough that neither side's socket buffer fills while the other is still writing.
BATCH = 100
STATUS_LINE = re.compile(rb"HTTP/1\.1 (\d{3}) ")


def repeat(api: Api, count: int, method: str, path: str, body: dict | None = None) -> Counter[int]:
    """Pipelines `count` copies of a request on one connection, and counts the replies by status."""
    host, port = api.http.base_url.host, api.http.base_url.port
    content = json.dumps(body) if body else ""
    request = f"{method} {path} HTTP/1.1\r\nHost: {host}:{port}\r\nContent-Length: {len(content)}\r\n\r\n{content}"
    statuses, deadline = Counter(), time.monotonic() + 4 * PATIENCE
    with socket.create_connection((host, port), timeout=PATIENCE) as connection:
        while batch := min(BATCH, count - statuses.total()):
            assert time.monotonic() < deadline, f"gave up after {statuses}"
            connection.sendall(request.encode() * batch)
            received = b""
            while len(found := STATUS_LINE.findall(received)) < batch:
                chunk = connection.recv(1 << 20)
                assert chunk, f"the broker closed the connection after {statuses}"
                received += chunk
            statuses.update(map(int, found))
    return statuses
