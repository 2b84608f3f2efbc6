"""The connection that a bridge upgrades. It must grant no more than a POST with the same headers."""

import json
import socket
from contextlib import ExitStack, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from threading import Thread

import pytest

from gates.bridge import HANDSHAKE, open_bridge
from gates.gate import McpGate, Token, credentials
from support.replies import ok
from support.waiting import PATIENCE, wait_for


class Upgraded:
    def __init__(self, gate: McpGate, bearer: Token, headers: dict[str, str], early: bytes):
        url, self.gate = gate.api.http.base_url, gate
        self.socket = socket.create_connection((url.host, url.port), PATIENCE)
        self.input = self.socket.makefile("rb")
        head = {"Host": url.netloc.decode(), "Connection": "upgrade", "Upgrade": "lanyard-mcp/1"}
        lines = [f"{name}: {value}\r\n" for name, value in (head | credentials(bearer) | headers).items()]
        self.socket.sendall(f"GET {gate.endpoint} HTTP/1.1\r\n{''.join(lines)}\r\n".encode() + early)
        self.status = int(self.input.readline().split()[1])
        while self.input.readline().strip():
            pass

    def send(self, tool: str, **arguments) -> None:
        self.socket.sendall(line_of(self.gate.message("tools/call", name=tool, arguments=arguments)))

    def call(self, tool: str, **arguments) -> str:
        self.send(tool, **arguments)
        return json.loads(self.input.readline())["result"]["content"][0]["text"]

    def refusal(self) -> tuple[int, str]:
        """It is the last that the connection carries."""
        status, problem = self.input.read().split(b" ", 1)
        return int(status), json.loads(problem)["error_code"]

    def close(self) -> None:
        self.input.close()
        self.socket.close()


class Tap(ThreadingTCPServer):
    """Relays connections to a broker, and keeps what they send. Unless it `mends_host`, it counts as a proxy."""

    daemon_threads = True

    def __init__(self, gate: McpGate, mends_host: bool):
        super().__init__(("127.0.0.1", 0), _TapHandler)
        self.broker, self.mends_host, self.sent = gate.api.http.base_url, mends_host, []
        self.address = f"127.0.0.1:{self.server_address[1]}"
        Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _TapHandler(BaseRequestHandler):
    def handle(self):
        tap = self.server
        with socket.create_connection((tap.broker.host, tap.broker.port)) as broker, suppress(OSError):
            Thread(target=self.reply, args=[broker], daemon=True).start()
            while sent := self.request.recv(1 << 16):
                tap.sent.append(sent)
                broker.sendall(sent.replace(tap.address.encode(), tap.broker.netloc) if tap.mends_host else sent)

    def reply(self, broker: socket.socket):
        with suppress(OSError):
            while received := broker.recv(1 << 16):
                self.request.sendall(received)


def line_of(message: dict) -> bytes:
    return f"{json.dumps(message)}\n".encode()


@pytest.fixture
def upgrade(mcp):
    with ExitStack() as connections:

        def connect(bearer: Token, headers: dict[str, str] | None = None, early: bytes = b"") -> Upgraded:
            connection = Upgraded(mcp, bearer, headers or {}, early)
            connections.callback(connection.close)
            return connection

        yield connect


def test_each_request_is_judged_and_recorded_by_itself(api, mcp, upgrade):
    connection = upgrade(mcp.reader)
    assert connection.call("look") == "done"
    assert "[no_edit_scope]" in connection.call("change")
    assert connection.call("change", token=mcp.edit_token().token) == "done"
    assert "[no_edit_scope]" in connection.call("change")
    assert len(mcp.received) == 2
    calls = ok(api.admin.get("/v1/calls", gate=mcp.name))["calls"]
    assert [call["outcome"] for call in calls] == ["refused", "ok", "refused", "ok"]
    assert len({call["request_id"] for call in calls}) == 4


def test_a_revocation_takes_hold_on_an_open_connection(api, mcp, upgrade):
    idle, busy = upgrade(mcp.reader), upgrade(mcp.reader)
    assert idle.call("look") == "done"
    busy.send("look", do="ignore")
    wait_for(lambda: len(mcp.received) == 2, "the call to arrive")
    api.revoke("agent", mcp.reader.id)
    assert b"cut off" in busy.input.readline()
    idle.send("look")
    assert idle.refusal() == (401, "unauthorized")
    assert len(mcp.received) == 2


@pytest.mark.parametrize("bearer", [None, "not-a-token-that-is-known"])
def test_the_upgrade_grants_nothing(mcp, upgrade, bearer):
    connection = upgrade(bearer)
    connection.send("look")
    assert connection.refusal() == (401, "unauthorized")
    assert mcp.upstream.starts == []


@pytest.mark.parametrize(
    ("headers", "status"),
    [({"Origin": "https://example.com"}, 403), ({"Via": "1.1 proxy"}, 405), ({"Upgrade": "lanyard-mcp/2"}, 405)],
)
def test_a_page_a_proxy_and_another_protocol_get_no_upgrade(mcp, upgrade, headers, status):
    assert upgrade(mcp.reader, headers).status == status


@pytest.mark.parametrize(
    ("line", "status"),
    [
        (b"not JSON\n", 400),
        (b'{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "change", "name": "look"}}\n', 400),
        (line_of({"jsonrpc": "2.0", "method": "tools/call", "params": {"name": "look"}}), 400),
        (line_of({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": HANDSHAKE}), 400),
        (line_of({"jsonrpc": "2.0", "id": "7" * 20_000, "method": "tools/call", "params": {"name": "look"}}), 413),
    ],
    ids=["no JSON", "a key twice", "a notification", "initialize", "too long"],
)
def test_what_it_cannot_carry_is_refused(mcp, upgrade, line, status):
    connection = upgrade(mcp.reader)
    connection.socket.sendall(line)
    assert connection.refusal() == (status, "invalid_request")
    assert mcp.upstream.starts == []


def test_a_request_that_does_not_wait_for_the_upgrade_is_not_run(mcp, upgrade):
    connection = upgrade(mcp.reader, early=line_of(mcp.message("tools/call", name="look")))
    assert connection.input.read() == b""
    assert mcp.upstream.starts == []


def test_hanging_up_cancels_the_call(mcp, upgrade, puppet):
    connection = upgrade(mcp.reader)
    connection.send("look", do="ignore")
    wait_for(lambda: mcp.received, "the call to arrive")
    connection.close()
    wait_for(lambda: puppet.messages("notifications/cancelled"), "the cancellation")


@pytest.mark.parametrize(("is_local", "posted"), [(True, 1), (False, 4)])
def test_the_bridge_asks_once_and_posts_what_the_connection_cannot_carry(mcp, tmp_path, is_local, posted):
    texts = ["a", "b", "c" * 20_000, "d"]
    with Tap(mcp, mends_host=is_local) as tap, open_bridge(mcp, tmp_path, f"http://{tap.address}") as bridge:
        for text in texts:
            answer = bridge.answer_to(bridge.send("tools/call", name="look", arguments={"text": text}))
            assert answer["result"]["content"][0]["text"] == text
    sent = b"".join(tap.sent)
    assert (sent.count(b"lanyard-mcp/1"), sent.count(b"mcp-method: tools/call")) == (1, posted)
    assert [call["text"] for call in mcp.received] == texts
