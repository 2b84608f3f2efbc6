"""A call that has been let through stops when its authority ends, and only then."""

import json
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPResponse
from queue import Queue
from threading import Event

import httpx
import pytest

from gates.gate import ALLOWED, BRIDGE, DIRECT, MCP_HEADERS, Gate, McpGate
from gates.remote import Remote
from gates.vault import store
from gates.web import Exchange
from support.callers import Caller
from support.replies import ok
from support.waiting import PATIENCE, wait_for

MIB = 1 << 20
# Far longer than any test waits, so that no call ends by running out of time.
NO_TIMEOUT = 3600
ENDINGS = {
    "agent revoked": lambda gate: gate.api.revoke("agent", gate.reader.id),
    "agent released": lambda gate: gate.reader.release(),
    "app paused": lambda gate: ok(
        gate.api.admin.put(f"/v1/admin/apps/{gate.api.node_of(gate.reader)['app_id']}", paused=True)
    ),
    "gate removed": lambda gate: ok(gate.api.admin.delete(gate.path), 204),
}
each_ending = pytest.mark.parametrize("end", ENDINGS.values(), ids=ENDINGS.keys())


@pytest.fixture
def http(http):
    http.save(timeout=NO_TIMEOUT)
    return http


@pytest.fixture
def mcp(mcp):
    mcp.save(timeout=NO_TIMEOUT)
    return mcp


@contextmanager
def send_head(gate: Gate, line: str, caller: Caller, headers: dict) -> Iterator[socket.socket]:
    """Sends a request's head, and leaves its body and its reply to the test."""
    url = gate.api.http.base_url
    fields = "".join(f"{name}: {value}\r\n" for name, value in (caller.headers | headers).items())
    with socket.create_connection((url.host, url.port), PATIENCE) as connection:
        connection.sendall(f"{line} HTTP/1.1\r\nHost: {url.netloc.decode()}\r\n{fields}\r\n".encode())
        yield connection


def read_reply(connection: socket.socket) -> tuple[int, bytes]:
    with HTTPResponse(connection) as reply:
        reply.begin()
        return reply.status, reply.read()


def send_until_blocked(exchange: Exchange, is_blocked: Event) -> None:
    """Streams until every buffer on the way to the caller is full, and then until the gate hangs up."""
    exchange.begin_stream()
    exchange.connection.settimeout(0.5)
    with suppress(TimeoutError):
        while True:
            exchange.chunk("x" * MIB)
    is_blocked.set()
    exchange.connection.settimeout(PATIENCE)
    exchange.wait_for_hang_up()


def harmless_changes(gate: Gate, agent: Caller, secret) -> None:
    """Each is committed, and seen by the broker's waiters, before the test goes on."""
    agent.renew()
    store(gate.api, name=secret.name)
    gate.save(ask=True)
    gate.api.revoke("agent", gate.agent().id)


@pytest.mark.parametrize(
    ("framing", "first", "rest"),
    [
        ({"Content-Length": 10}, b"first", b"-rest"),
        ({"Transfer-Encoding": "chunked"}, b"5\r\nfirst\r\n", b"5\r\n-rest\r\n0\r\n\r\n"),
        ({"Transfer-Encoding": "chunked"}, b"5\r\nfirst\r\n", b"0\r\n\r\n"),
    ],
    ids=["with a length", "chunked", "only the end is left"],
)
def test_an_upload_is_cut_off_when_the_switch_goes_off(api, http, web, framing, first, rest):
    arrived = Queue()

    def respond(exchange):
        arrived.put(exchange.rfile.read(len(first)))
        arrived.put(exchange.rfile.read1())

    web.respond = respond
    headers = {"Content-Type": "application/octet-stream"} | framing
    with send_head(http, f"PUT {http.endpoint}/file", http.edit_token(), headers) as connection:
        connection.sendall(first)
        assert arrived.get(timeout=PATIENCE) == first
        api.switch(False)
        connection.sendall(rest)
        assert arrived.get(timeout=PATIENCE) == b""
        status, body = read_reply(connection)
    assert (status, json.loads(body)["error_code"]) == (403, "remediation_disabled")
    assert http.health["state"] != "failing"


def test_a_body_that_the_gate_holds_whole_is_cut_off_while_the_upstream_is_not_reading(api, http, web):
    may_read, arrived = Event(), Queue()
    web.respond = lambda exchange: (may_read.wait(PATIENCE), arrived.put(len(exchange.body)))
    call = http.start(http.CHANGE, http.edit_token(), padding="x" * 15 * MIB)
    wait_for(lambda: web.requests, "the request's head to arrive")
    api.switch(False)
    assert call.result(PATIENCE).code == "remediation_disabled"
    may_read.set()
    assert arrived.get(timeout=PATIENCE) < 15 * MIB


@pytest.mark.parametrize("tool", ["LOOK", "CHANGE"])
def test_nothing_is_sent_for_an_agent_revoked_between_its_headers_and_its_body(api, gate, tool):
    agent = gate.agent(gate.scope("edit"))
    path, message = gate.request_for(getattr(gate, tool), {})
    body = json.dumps(message).encode()
    headers = {"Content-Type": "application/json", "Content-Length": len(body), "Expect": "100-continue"}
    with send_head(gate, f"POST {path}", agent, MCP_HEADERS | headers) as connection:
        # The broker asks for the body once it has looked at the token.
        assert connection.recv(1000).startswith(b"HTTP/1.1 100")
        api.revoke("agent", agent.id)
        connection.sendall(body)
        status, _ = read_reply(connection)
    assert (status, gate.upstream.journal) == (401, "")


@pytest.mark.parametrize("kind", ["application/octet-stream", "multipart/form-data; boundary=b"])
def test_not_even_the_headers_of_a_streamed_body_are_sent_before_it_begins(api, http, web, kind):
    agent = http.agent(http.scope("edit"))
    headers = {"Content-Type": kind, "Content-Length": 7, "Expect": "100-continue"}
    with send_head(http, f"DELETE /gate/{http.name}/x", agent, headers) as connection:
        assert connection.recv(1000).startswith(b"HTTP/1.1 100")
        api.revoke("agent", agent.id)
        connection.sendall(b"a body.")
        status, _ = read_reply(connection)
    assert (status, web.requests) == (401, [])
    assert [event for event in api.audit(event_type="edit_allowed") if event.get("agent_id") == agent.id] == []


@each_ending
def test_a_silent_stream_breaks(http, web, end):
    def respond(exchange):
        exchange.begin_stream()
        exchange.chunk("first\n")
        exchange.wait_for_hang_up()

    web.respond = respond
    with http.stream() as reply:
        lines = reply.iter_lines()
        assert next(lines) == "first"
        end(http)
        with pytest.raises((httpx.RemoteProtocolError, httpx.ReadError)):
            next(lines)
    wait_for(lambda: web.requests[0].hung_up, "the gate to hang up on the upstream")


def test_a_stream_breaks_when_its_token_expires(http, web):
    web.respond = lambda exchange: (exchange.begin_stream(), exchange.wait_for_hang_up())
    with pytest.raises((httpx.RemoteProtocolError, httpx.ReadError)):
        http.send("GET", "/", http.edit_token(ttl=2))
    wait_for(lambda: web.requests[0].hung_up, "the gate to hang up on the upstream")


def test_a_stream_ends_on_both_sides_while_its_caller_is_not_reading(api, http, web):
    is_blocked = Event()
    web.respond = lambda exchange: send_until_blocked(exchange, is_blocked)
    with send_head(http, f"GET {http.endpoint}/", http.reader, {}) as connection:
        assert is_blocked.wait(PATIENCE)
        api.revoke("agent", http.reader.id)
        wait_for(lambda: web.requests[0].hung_up, "the gate to hang up on the upstream")
        wait_for(lambda: connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR), "the connection to be reset")


@each_ending
def test_a_request_that_has_no_reply_yet_is_dropped(http, web, end):
    web.respond = Exchange.wait_for_hang_up
    call = http.start(http.LOOK, http.reader)
    wait_for(lambda: web.requests, "the request to arrive")
    end(http)
    assert "cut off" in call.result(PATIENCE).text
    wait_for(lambda: web.requests[0].hung_up, "the gate to hang up on the upstream")


def test_a_stream_outlasts_a_renewal_and_other_changes(api, http, web, secret):
    http.save(headers={"X-Key": secret.reference})
    may_finish = Event()

    def respond(exchange):
        exchange.begin_stream()
        exchange.chunk("first\n")
        may_finish.wait(PATIENCE)
        exchange.chunk("last\n")
        exchange.chunk("")

    web.respond = respond
    with http.stream() as reply:
        lines = reply.iter_lines()
        assert next(lines) == "first"
        harmless_changes(http, http.reader, secret)
        api.switch(False)
        may_finish.set()
        assert list(lines) == ["last"]


def test_an_upload_that_spends_the_last_use_is_finished(api, http, web):
    edit = http.edit_token(max_uses=1)

    def body():
        yield b"first"
        wait_for(lambda: web.requests, "the request's head to arrive")
        assert api.edit_check(edit.token, http.name) == "no_edit_scope"
        yield b"-rest"

    assert http.send("PUT", "/file", edit, content=body()).text == "done"
    assert web.requests[0].body == b"first-rest"


@each_ending
@pytest.mark.parametrize("way", [DIRECT, BRIDGE])
@pytest.mark.slow
def test_an_mcp_call_is_cancelled_at_the_server_and_the_agent_is_told(mcp, puppet, way, end):
    with mcp.client(mcp.reader, way) as client:
        call = client.start_call("look", do="hold")
        wait_for(lambda: call.progress, "the call to be held")
        end(mcp)
        assert "cut off" in call.result().failed()
    (notice,) = wait_for(lambda: puppet.messages("notifications/cancelled"), "the cancellation")
    (sent,) = puppet.messages("tools/call")
    assert notice["params"]["requestId"] == sent["id"]


def test_the_switch_stops_an_mcp_edit_and_leaves_a_read(api, mcp, puppet):
    edit = mcp.edit_token()
    write, read = mcp.start("change", edit, do="hold"), mcp.start("look", edit, do="hold")
    wait_for(lambda: len(mcp.received) == 2, "both calls to be held")
    api.switch(False)
    assert write.result(PATIENCE).code == "remediation_disabled"
    puppet.release()
    assert read.result(PATIENCE).text == "released"


def test_an_mcp_call_is_cancelled_while_its_caller_is_not_reading(api, mcp, puppet):
    message = mcp.message("tools/call", name="look", arguments={"do": "chatter"}, _meta={"progressToken": 1})
    body = json.dumps(message).encode()
    with send_head(mcp, f"POST {mcp.endpoint}", mcp.reader, {"Content-Length": len(body)}) as connection:
        connection.sendall(body)
        wait_for(lambda: "has_chattered" in puppet.journal, "the buffers to fill")
        api.revoke("agent", mcp.reader.id)
        wait_for(lambda: puppet.messages("notifications/cancelled"), "the cancellation")


def test_a_call_to_a_remote_server_is_cancelled_and_hung_up_on(api, web):
    web.respond = remote = Remote()
    remote.on_call = Exchange.wait_for_hang_up
    gate = McpGate(api, url=web.url, timeout=NO_TIMEOUT)
    call = gate.start("look", gate.reader)
    wait_for(lambda: remote.calls, "the call to arrive")
    api.revoke("agent", gate.reader.id)
    assert call.result(PATIENCE).code == "unauthorized"
    (notice,) = wait_for(lambda: remote.cancellations, "the cancellation")
    assert notice["requestId"] == remote.calls[0].json["id"]
    wait_for(lambda: remote.calls[0].hung_up, "the gate to hang up")


def test_an_mcp_call_outlasts_a_renewal_its_last_use_and_other_changes(mcp, puppet, secret):
    mcp.save(env={"KEY": secret.reference})
    calls = [mcp.start("look", mcp.reader, do="hold"), mcp.start("change", mcp.edit_token(max_uses=1), do="hold")]
    wait_for(lambda: len(mcp.received) == 2, "both calls to be held")
    harmless_changes(mcp, mcp.reader, secret)
    puppet.release()
    assert [call.result(PATIENCE).code for call in calls] == [ALLOWED] * 2
    assert puppet.messages("notifications/cancelled") == []
