"""What is judged is what is sent, and all else in a message crosses the gate as it was written."""

import json

import pytest

from gates.gate import ALLOWED, MCP_HEADERS, Gate, McpGate, messages
from gates.remote import Remote
from support.replies import refused
from support.waiting import wait_for

VALUES = r'[25000000000000000001, 1.10, 1e400, -0, 0.30000000000000004, -105.27054599999999, "\u00e9\ud83d"]'


def call_text(tool: str, arguments: str) -> str:
    params = f'{{"name": "{tool}", "arguments": {arguments}}}'
    return f'{{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {params}}}'


def post_text(gate: Gate, tool: str, caller, arguments: str):
    """Calls `tool` with `arguments`, which is JSON text that no encoder gets to tidy."""
    is_mcp = isinstance(gate, McpGate)
    path, _ = gate.request_for(tool, {})
    headers = MCP_HEADERS | caller.headers | {"Content-Type": "application/json"}
    return gate.api.http.post(path, content=call_text(tool, arguments) if is_mcp else arguments, headers=headers)


def echo_arguments(token: str) -> str:
    """Has the puppet return VALUES, and makes the gate rewrite the arguments by putting a token among them."""
    result = json.dumps(f'{{"content": [], "structuredContent": {{"v": {VALUES}}}, "extension": {VALUES}}}')
    return f'{{"do": "say_raw", "result": {result}, "token": "{token}", "v": {VALUES}}}'


@pytest.mark.usefixtures("secret")
def test_values_reach_a_local_server_and_come_back_as_written(mcp, puppet):
    reply = post_text(mcp, "change", mcp.reader, echo_arguments(mcp.edit_token().token))
    assert VALUES in puppet.lines[-1]
    assert reply.text.count(VALUES) == 2


def test_values_cross_the_bridge_as_written(mcp, puppet, bridge):
    bridge.write(f"{call_text('change', echo_arguments(mcp.edit_token().token))}\n".encode())
    assert bridge.process.stdout.readline().decode().count(VALUES) == 2
    assert VALUES in puppet.lines[-1]


@pytest.mark.parametrize("content_type", ["application/json", "text/event-stream"])
def test_values_reach_a_remote_server_and_come_back_as_written(api, web, content_type):
    def answer(exchange):
        text = f'{{"jsonrpc": "2.0", "id": {exchange.json["id"]},\n"result": {{"content": [\n], "v": {VALUES}}}}}'
        events = "".join(f"data: {line}\n" for line in text.split("\n")) + "\n"
        exchange.reply(text if "json" in content_type else events, headers={"Content-Type": content_type})

    web.respond = remote = Remote()
    remote.on_call = answer
    gate = McpGate(api, url=web.url)
    assert VALUES in post_text(gate, "look", gate.reader, f'{{"v": {VALUES}}}').text
    assert VALUES.encode() in remote.calls[0].body


def test_a_line_break_in_the_arguments_cannot_start_a_second_message(mcp, puppet):
    arguments = f'{{"inner":\n{call_text("change", "{}")}\r\n}}'
    assert messages(post_text(mcp, "look", mcp.reader, arguments))[-1]["result"]["content"][0]["text"] == "done"
    assert [call["params"]["name"] for call in puppet.messages("tools/call")] == ["look"]


def test_only_what_mcp_has_in_a_call_is_passed_on(mcp, puppet):
    mcp.post("tools/call", mcp.reader, name="look", Name="change", arguments={}, task={}, _meta={"note": "mine"})
    (call,) = puppet.messages("tools/call")
    meta = {"note": "mine", "progressToken": call["id"]}
    assert call["params"] == {"name": "look", "arguments": {}, "task": {}, "_meta": meta}


@pytest.mark.parametrize(
    "arguments",
    ['{"amount": 9999, "amount": 1}', r'{"amount": 9999, "\u0061mount": 1}', '{"a": [1e999, {"to": 1, "to": 2}]}'],
    ids=["plain", "escaped", "nested"],
)
def test_a_repeated_key_is_refused_and_nobody_is_asked(api, gate, arguments):
    gate.save(ask=True)
    reader, edit = gate.reader, gate.edit_token(max_uses=1)
    for tool, caller in [(gate.CHANGE, reader), (gate.CHANGE, edit), (gate.LOOK, reader)]:
        with api.unchanged():
            assert "twice" in refused(post_text(gate, tool, caller, arguments), 400, "invalid_request")
    assert gate.requests == gate.received == []


def test_a_repeated_key_is_refused_in_json_that_is_read_only_to_be_shown(http, web):
    http.save(ask=True)
    reply = http.send("POST", "/change", http.reader, content=iter([b'{"amount": 9999, ', b'"amount": 1}']))
    assert "twice" in refused(reply, 400)
    assert http.requests == web.requests == []


def test_a_repeated_key_is_refused_through_the_bridge(mcp, bridge):
    bridge.write(call_text("look", '{"amount": 9999, "amount": 1}').encode() + b"\n")
    assert "[invalid_request]" in json.loads(bridge.process.stdout.readline())["result"]["content"][0]["text"]
    assert mcp.received == []


def test_escapes_do_not_hide_the_callers_token(gate):
    escaped = "".join(f"\\u{ord(character):04x}" for character in gate.reader.token)
    assert "your token is in" in post_text(gate, gate.LOOK, gate.reader, f'{{"note": "{escaped}"}}').text
    assert gate.received == []


def test_a_secret_in_a_tools_name_is_masked_in_the_trail_and_judged_as_it_is(api, gate, secret):
    start = "" if isinstance(gate, McpGate) else "POST/"
    tool, masked = start + secret.value, start + secret.blanked
    edit = gate.edit_token(tools=[tool])
    assert gate.verdict(tool, edit) == ALLOWED
    assert gate.verdict(masked, edit) == "no_edit_scope"
    event = str(wait_for(lambda: api.audit(event_type="edit_allowed"), "the call to be audited")[-1])
    assert secret.value not in event
    assert secret.blanked in event or "%2A" * len(secret.value) in event
