"""A transfer in progress ends with its token, even while nothing moves, and never looks complete."""

import select
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPResponse, IncompleteRead
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from support.broker import Broker
from support.replies import ok
from support.s3 import BUCKET, MIB, SECRET, UPSTREAM_KEYS, Storage, Workspace, fenced_claims, read_reply, signed
from support.waiting import PATIENCE, wait_for

PATH = f"/{BUCKET}/ai/x"
# More than the sockets between the gateway and its client can hold.
LARGE = bytes(16 * MIB)


class StallingUpstream(ThreadingHTTPServer):
    """An S3 service that sends the start of every object and then nothing, and never answers a write."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Stall)
        self.stalled, self.hung_up_on = threading.Event(), threading.Event()
        self.received = 0


class _Stall(BaseHTTPRequestHandler):
    def do_HEAD(self) -> None:
        self.send_response(200)
        self.send_header("Content-Length", str(MIB))
        self.send_header("ETag", '"0"')
        self.send_header("Last-Modified", "Thu, 01 Jan 2026 00:00:00 GMT")
        self.end_headers()

    def do_GET(self) -> None:
        self.do_HEAD()
        self.wfile.write(b"the start")
        self.do_PUT()

    def do_PUT(self) -> None:
        self.server.stalled.set()
        with suppress(ConnectionError):
            while chunk := self.rfile.read1():
                self.server.received += len(chunk)
        self.server.hung_up_on.set()

    def log_message(self, *_) -> None:
        pass


@pytest.fixture(scope="module")
def own_api(tmp_path_factory):
    """A broker whose upstream and deny-list these tests may change."""
    with Broker(tmp_path_factory.mktemp("own")) as broker:
        yield broker.start(LANYARD_STORAGE_SECRET=SECRET)


@pytest.fixture
def stalling(own_api):
    with StallingUpstream() as upstream:
        threading.Thread(target=upstream.serve_forever, args=[0.02], daemon=True).start()
        endpoint = f"http://127.0.0.1:{upstream.server_port}"
        ok(own_api.admin.put("/v1/storage/upstream", endpoint=endpoint, bucket="real", **UPSTREAM_KEYS))
        yield upstream
        ok(own_api.admin.delete("/v1/storage/upstream"))
        upstream.shutdown()


@contextmanager
def downloading(storage: Storage) -> Iterator[tuple[socket.socket, HTTPResponse]]:
    """A download whose client has read the headers, and reads no more until the test does."""
    with storage.send_head("GET", PATH, {}) as connection, closing(HTTPResponse(connection)) as response:
        response.begin()
        assert response.status == 200
        yield connection, response


def assert_broken_off(connection: socket.socket, response: HTTPResponse) -> None:
    """The connection ends while the client is not reading, and reading then fails."""
    poll = select.poll()
    poll.register(connection, select.POLLRDHUP)
    assert poll.poll(PATIENCE * 1000 // 2), "the connection stayed open"
    with pytest.raises((ConnectionResetError, IncompleteRead)):
        response.read()


def refusals(api, storage: Storage) -> list[str]:
    return [event["reason"] for event in api.audit(event_type="storage_refused") if event.get("target") == storage.jti]


def test_a_download_that_nobody_reads_ends_with_its_agent(either_api, workspace, fenced, owner):
    owner.put("ai/x", LARGE)
    with downloading(fenced) as download, downloading(owner) as (_, other):
        either_api.revoke("agent", workspace.agent.id)
        assert_broken_off(*download)
        assert other.read() == LARGE
    assert refusals(either_api, fenced) == ["token_revoked"]


def test_a_renewal_or_the_end_of_a_sibling_leaves_a_download_alone(either_api, workspace, fenced):
    fenced.put("ai/x", LARGE)
    with downloading(fenced) as (_, response):
        assert either_api.revoke("token", Storage.mint(workspace.agent.renew()).jti) == 1
        assert response.read() == LARGE


def test_a_finished_download_no_longer_ties_its_connection_to_its_token(embedded_api):
    workspace = Workspace.on(embedded_api)
    workspace.fenced.put("ai/x", LARGE)
    with closing(HTTPConnection(urlsplit(workspace.fenced.endpoint).netloc, timeout=PATIENCE)) as connection:
        connection.request("GET", PATH, headers={"Authorization": f"Bearer {workspace.fenced.token}"})
        assert connection.getresponse().read() == LARGE
        connection.request("GET", PATH, headers={"Authorization": f"Bearer {workspace.owner.token}"})
        response = connection.getresponse()
        embedded_api.revoke("agent", workspace.agent.id)
        assert response.read() == LARGE


@pytest.mark.parametrize("revoked", ["here", "by the outside deny-list"])
def test_the_download_of_a_token_made_elsewhere_ends_too(own_api, feed, revoked):
    ok(own_api.admin.put("/v1/storage/deny-list", endpoint=feed.url, refresh_seconds=1))
    storage = Storage(Storage.mint(own_api.admin, user="me").endpoint, signed(fenced_claims("a" * 64)))
    storage.put("ai/x", LARGE)
    with downloading(storage) as download:
        if revoked == "here":
            own_api.revoke("token", storage.jti)
        else:
            feed.list(storage.jti)
        assert_broken_off(*download)
    ok(own_api.admin.delete("/v1/storage/deny-list"))


def test_an_upload_whose_client_has_paused_is_refused_at_once(either_api, workspace, fenced, owner):
    fenced.put("ai/x", b"old")
    with fenced.send_head("PUT", PATH, {"Content-Length": 2 * MIB, "Expect": "100-continue"}) as connection:
        assert connection.recv(1024).startswith(b"HTTP/1.1 100 ")
        connection.sendall(bytes(MIB))
        either_api.revoke("agent", workspace.agent.id)
        assert read_reply(connection) == (403, "InvalidToken")
    assert (owner.get("ai/x"), refusals(either_api, fenced)) == (b"old", ["token_revoked"])


def test_a_download_from_a_stalled_upstream_ends_on_both_sides(own_api, stalling):
    storage = Storage.mint(own_api.admin, user="me")
    with downloading(storage) as download:
        own_api.revoke("token", storage.jti)
        assert_broken_off(*download)
    assert stalling.hung_up_on.wait(PATIENCE)
    assert refusals(own_api, storage) == ["token_revoked"]


@pytest.mark.parametrize(
    ("headers", "sent"),
    [({"Content-Length": 2000}, 1000), ({"Content-Length": "0", "x-amz-copy-source": f"{BUCKET}/ai/source"}, 0)],
    ids=["upload", "copy"],
)
def test_a_write_to_a_stalled_upstream_ends_on_both_sides(own_api, stalling, headers, sent):
    storage = Storage.mint(own_api.admin, user="me")
    with storage.send_head("PUT", PATH, headers) as connection:
        connection.sendall(bytes(sent))
        wait_for(lambda: stalling.stalled.is_set() and stalling.received == sent, "the upstream to get the write")
        own_api.revoke("token", storage.jti)
        assert read_reply(connection) == (403, "InvalidToken")
        assert stalling.hung_up_on.wait(PATIENCE / 2)
    assert ok(own_api.admin.get("/v1/storage"))["health"] == {"state": "healthy"}
