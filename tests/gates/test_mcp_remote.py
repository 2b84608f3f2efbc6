"""A remote MCP server: what it is sent, and what happens when it fails."""

import json
import time

import pytest

from gates.gate import ALLOWED, McpGate
from gates.puppet import STATELESS
from gates.remote import Remote, result
from gates.web import Exchange
from support.callers import unique
from support.waiting import wait_for

EVENTS = {"Content-Type": "text/event-stream"}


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

    remote.session = unique("session")
    assert [gate.call("look", gate.reader).code for _ in range(2)] == [ALLOWED, ALLOWED]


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


def test_a_stream_that_the_server_closes_early_is_resumed_and_the_call_not_repeated(gate, web, remote):
    def resume(exchange):
        if exchange.headers["Last-Event-ID"] != "first":
            return remote(exchange)
        events = f"id: second\ndata: {json.dumps(result(remote.calls[0], 'resumed'))}\n\n"
        return exchange.reply(events, headers=EVENTS)

    remote.on_call = lambda exchange: exchange.reply("id: first\nretry: 10\ndata: \n\n", headers=EVENTS)
    web.respond = resume
    assert gate.call("change", gate.edit_token()).text == "resumed"
    assert len(remote.calls) == 1


def test_a_ping_on_the_sessions_own_stream_is_answered(gate, web, remote):
    def respond(exchange):
        if exchange.command == "GET":
            exchange.begin_stream()
            exchange.chunk('data: {"jsonrpc": "2.0", "id": "there?", "method": "ping"}\n\n')
            exchange.wait_for_hang_up()
        elif b"there?" in exchange.body:
            answers.append(exchange.json)
            exchange.reply(status=202)
        else:
            remote(exchange)

    web.respond, answers = respond, []
    assert gate.call("look", gate.reader).code == ALLOWED
    assert wait_for(lambda: answers, "the answer") == [{"jsonrpc": "2.0", "id": "there?", "result": {}}]


def test_the_session_is_ended_with_its_gate(api, gate, web, remote):
    gate.call("look", gate.reader)
    api.admin.delete(gate.path)
    (ending,) = wait_for(lambda: [seen for seen in web.requests if seen.command == "DELETE"], "the session to end")
    assert ending.headers["Mcp-Session-Id"] == remote.session


def test_a_server_with_no_handshake_gets_the_headers_of_its_revision(gate, web):
    schema = {"type": "object", "properties": {"zone": {"type": "string", "x-mcp-header": "Zone"}}}
    results = {
        "server/discover": {"supportedVersions": [STATELESS], "capabilities": {"tools": {}}},
        "tools/list": {"tools": [{"name": "look", "inputSchema": schema, "annotations": {"readOnlyHint": True}}]},
        "tools/call": {"content": []},
    }

    def respond(exchange):
        if (answer := results.get(exchange.headers["Mcp-Method"])) is None:
            return exchange.reply(status=400)
        complete = {"resultType": "complete", "ttlMs": 0, "cacheScope": "private"}
        return exchange.reply({"jsonrpc": "2.0", "id": exchange.json["id"], "result": answer | complete})

    web.respond = respond
    assert gate.call("look", gate.reader, zone="north").code == ALLOWED
    headers = [web.requests[-1].headers[name] for name in ("MCP-Protocol-Version", "Mcp-Name", "Mcp-Param-Zone")]
    assert headers == [STATELESS, "look", "north"]
