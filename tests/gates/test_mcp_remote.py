"""A remote MCP server: what it is sent, and what happens when it fails."""

import json
import time

import pytest

from gates.gate import ALLOWED, McpGate
from gates.puppet import TOOLS
from gates.web import Exchange
from support.callers import unique
from support.waiting import wait_for


class Remote:
    """Streamable HTTP with sessions, as before 2026-07-28. `on_call` answers tool calls."""

    def __init__(self):
        self.session, self.calls = unique("session"), []
        self.on_call = lambda exchange: exchange.reply(result(exchange, "done"))

    def __call__(self, exchange: Exchange) -> None:
        message = exchange.json if exchange.command == "POST" else {}
        response = {"jsonrpc": "2.0", "id": message.get("id")}
        if not message:
            exchange.reply(status=405)
        elif message["method"] == "initialize":
            about = {"capabilities": {"tools": {}}, "serverInfo": {"name": "remote", "version": "1"}}
            response["result"] = {"protocolVersion": "2025-06-18", **about}
            exchange.reply(response, headers={"Mcp-Session-Id": self.session})
        elif exchange.headers["Mcp-Session-Id"] != self.session:
            exchange.reply(status=404 if "Mcp-Session-Id" in exchange.headers else 400)
        elif "id" not in message:
            exchange.reply(status=202)
        elif message["method"] == "tools/call":
            self.calls.append(exchange)
            self.on_call(exchange)
        else:
            exchange.reply(response | {"result": {"tools": TOOLS} if message["method"] == "tools/list" else {}})


def result(exchange: Exchange, text: str) -> dict:
    return {"jsonrpc": "2.0", "id": exchange.json["id"], "result": {"content": [{"type": "text", "text": text}]}}


@pytest.fixture
def remote(web):
    web.respond = Remote()
    return web.respond


@pytest.fixture
def gate(api, web, remote, secret):
    return McpGate(api, url=f"{web.url}/mcp", headers={"Authorization": f"Bearer {secret.reference}"})


def test_the_server_gets_the_real_key_and_only_allowed_calls(api, gate, web, remote, secret):
    edit = gate.edit_token()
    remote.on_call = lambda exchange: exchange.reply(result(exchange, exchange.headers["Authorization"]))
    assert gate.call("look", gate.reader).text == f"Bearer {secret.blanked}"
    with api.unchanged():
        assert gate.call("change", gate.reader).code == "no_edit_scope"
    assert gate.call("change", gate.reader, api_key=edit, token=edit).code == ALLOWED

    assert [call.json["params"]["name"] for call in remote.calls] == ["look", "change"]
    assert {call.headers["MCP-Protocol-Version"] for call in remote.calls} == {"2025-06-18"}
    assert {request.headers["Authorization"] for request in web.requests} == {f"Bearer {secret.value}"}
    assert not [holder for holder in (edit, gate.reader) if holder.token in web.journal]


def test_a_secret_in_a_stream_of_events_is_blanked(gate, remote, secret):
    def dribble(exchange):
        exchange.begin_stream()
        for character in f": comment\r\nevent: message\r\ndata: {json.dumps(result(exchange, secret.value))}\r\n\r\n":
            exchange.chunk(character)
        exchange.chunk("")

    remote.on_call = dribble
    assert gate.call("look", gate.reader).text == secret.blanked


def test_a_server_that_forgot_its_session_needs_no_help(gate, remote):
    assert gate.call("look", gate.reader).code == ALLOWED
    # It restarts, and is away for as long as a quick restart takes.
    remote.session = unique("session")
    time.sleep(0.3)
    assert gate.call("change", gate.edit_token()).code == ALLOWED

    # Lost in the midst of calls, a session costs one of them, since none is ever sent twice.
    remote.session = unique("session")
    codes = [gate.call("look", gate.reader).code for _ in range(2)]
    assert codes in ([ALLOWED, ALLOWED], ["upstream_failed", ALLOWED])


@pytest.mark.parametrize("fault", ["hang-up", "cut stream", "401", "500", "web page", "redirect"])
def test_a_failed_write_is_not_retried_and_the_next_call_works(shared_broker, gate, remote, bystander, secret, fault):
    working = remote.on_call
    remote.on_call = {
        "hang-up": lambda exchange: None,
        "cut stream": lambda exchange: exchange.begin_stream(),
        "401": lambda exchange: exchange.reply(secret.value, 401, {"WWW-Authenticate": f"Bearer {secret.value}"}),
        "500": lambda exchange: exchange.reply(f"bad key {secret.value}", 500),
        "web page": lambda exchange: exchange.reply(f"<p>{secret.value}", headers={"Content-Type": "text/html"}),
        "redirect": lambda exchange: exchange.reply(status=307, headers={"Location": bystander.url}),
    }[fault]
    outcome = gate.call("change", gate.edit_token())
    assert (outcome.code, len(remote.calls)) == ("upstream_failed", 1)
    assert secret.value not in f"{outcome.text}{gate.last_error()}{gate.api.audit()}{shared_broker.stderr}"

    remote.on_call = working
    assert gate.call("look", gate.reader).code == ALLOWED
    assert len(remote.calls) == 2


def test_a_server_that_is_down(gate, closed_port):
    gate.save(url=closed_port)
    assert gate.call("look", gate.reader).code == "upstream_failed"
    assert gate.health["state"] == "failing"


def test_a_silent_server_is_hung_up_on(gate, remote):
    gate.save(timeout=2)
    remote.on_call = Exchange.wait_for_hang_up
    assert gate.call("look", gate.reader).code == "upstream_silent"
    wait_for(lambda: remote.calls[0].hung_up, "the gate to hang up")


@pytest.mark.parametrize("content_type", ["application/json", "text/event-stream"])
def test_an_endless_answer_is_cut_off(gate, remote, content_type):
    def endless(exchange):
        exchange.begin(200, {"Content-Type": content_type, "Transfer-Encoding": "chunked"})
        # Enough to pass the limit many times over, yet harmless if the gate keeps it all.
        for _ in range(128):
            exchange.chunk("data: " + "x" * (1 << 20))
        finished.append(True)

    remote.on_call, finished = endless, []
    assert gate.call("look", gate.reader).code == "upstream_failed"
    assert not finished
