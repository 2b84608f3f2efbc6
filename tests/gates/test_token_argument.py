"""What the upstream finds where the caller put its token."""

import json

import pytest

from gates.gate import ALLOWED
from gates.puppet import tool
from support.replies import ok, refused


def test_the_callers_tokens_never_reach_the_upstream(api, gate):
    reader, edit, opaque = gate.reader, gate.edit_token(), gate.edit_token(format="opaque")
    foreign = api.edit_token("another")
    for name in (gate.LOOK, gate.CHANGE):
        for token in (edit, opaque, reader, foreign):
            assert gate.verdict(name, reader, api_key=edit, token=token, zone="a") == ALLOWED
    assert gate.received == [{"zone": "a"}] * 8
    for holder in (reader, edit, opaque, foreign):
        assert holder.token not in gate.upstream.journal


def test_a_token_put_anywhere_else_stops_the_call(gate):
    edit = gate.edit_token()
    for name in (gate.LOOK, gate.CHANGE):
        assert gate.verdict(name, edit, note={"text": f"my token is {edit.token}"}) == "invalid_request"
        assert gate.verdict(name, None, token=edit, note=edit) == "invalid_request"
    reply = gate.ask_to_call(f"{gate.CHANGE}/{edit.token}", edit)
    assert "invalid_request" in reply.text
    assert edit.token not in f"{reply.text}{gate.api.audit()}{gate.upstream.journal}"


def test_a_dead_token_is_not_passed_on_either(api, gate):
    for form in ("jwt", "opaque"):
        dead = gate.edit_token(format=form)
        api.revoke("token", dead.id)
        assert gate.verdict(gate.LOOK, gate.reader, token=dead) == ALLOWED
        assert dead.token not in gate.upstream.journal


def test_a_value_that_is_no_lanyard_token_is_the_tools_own_and_arrives(gate):
    edit, arguments = gate.edit_token(), {"token": "USDC", "nested": {"token": "kept"}}
    for name in (gate.LOOK, gate.CHANGE):
        assert gate.verdict(name, edit, **arguments) == ALLOWED
    assert gate.received == [arguments] * 2


def test_mcp_drops_an_empty_value_only_where_the_tool_has_no_such_argument(mcp):
    edit = mcp.edit_token()
    for name, empty in [("change", ""), ("change", None), ("change_with_token", "")]:
        assert mcp.verdict(name, edit, token=empty) == ALLOWED
    assert mcp.received == [{}, {}, {"token": ""}]


def test_mcp_refuses_a_value_that_it_would_neither_pass_nor_replace(mcp, secret):
    mcp.save(token_value=secret.reference)
    assert mcp.verdict("change", mcp.edit_token(), token="USDC") == "invalid_request"


def test_the_argument_can_be_renamed(gate):
    gate.save(token_argument="pass")
    edit = gate.edit_token()
    assert gate.verdict(gate.CHANGE, gate.reader, token=edit) == "no_edit_scope"
    assert gate.verdict(gate.CHANGE, gate.reader, token="page-2", **{"pass": edit}) == ALLOWED
    assert gate.received == [{"token": "page-2"}]


def test_other_arguments_arrive_unchanged(gate):
    arguments = {"text": 'Zoë "é" 🎗\n\u2028', "list": [None, True, -0.1, {}], "id": 2**63 + 1, "{{secret:x}}": ""}
    assert gate.verdict(gate.CHANGE, None, token=gate.edit_token(), **arguments) == ALLOWED
    assert gate.received == [arguments]


def test_a_caller_cannot_have_a_secret_filled_in(gate, secret):
    gate.save(token_value="fixed")
    assert gate.verdict(gate.LOOK, gate.reader, text=secret.reference) == ALLOWED
    assert secret.value not in gate.upstream.journal


def test_mcp_fills_the_value_wherever_the_schema_declares_it(mcp, secret):
    mcp.save(token_value=f"key {secret.reference}")
    edit, filled = mcp.edit_token(), {"zone": "a", "token": f"key {secret.value}"}
    mcp.call("look_with_token", mcp.reader, zone="a")
    mcp.call("look_with_token", mcp.reader, zone="a", token="the agent's guess")
    mcp.call("change_with_token", mcp.reader, zone="a", token=edit)
    mcp.call("change_with_token", edit, zone="a")
    mcp.call("look", mcp.reader)
    mcp.call("change", mcp.reader, token=edit)
    assert mcp.received == [filled] * 4 + [{}] * 2


def test_mcp_shows_agents_the_argument_as_optional(mcp, secret):
    def schemas():
        return {name: tool["inputSchema"] for name, tool in mcp.tools().items()}

    plain = schemas()
    assert "token" not in plain["look"]["properties"]
    assert plain["change"]["properties"]["token"]["type"] == "string"
    assert not plain["change"].get("required")
    for name in ("look_with_token", "change_with_token"):
        assert (plain[name]["required"], plain[name]["properties"]["token"]) == (["zone", "token"], {"type": "string"})

    mcp.save(token_value=secret.reference)
    for name in ("look_with_token", "change_with_token"):
        assert schemas()[name]["required"] == ["zone"]
        assert "token" in schemas()[name]["properties"]


def test_mcp_fills_a_renamed_argument(mcp, puppet, secret):
    puppet.script(tools=[tool("change", "key")])
    mcp.save(token_value=secret.reference, token_argument="key")
    assert mcp.verdict("change", mcp.reader, key=mcp.edit_token()) == ALLOWED
    assert mcp.received == [{"key": secret.value}]


def test_http_fills_the_value_wherever_the_body_has_the_field(http, secret):
    http.save(token_value=secret.reference)
    edit = http.edit_token()
    http.call(http.LOOK, http.reader, token="")
    http.call(http.CHANGE, http.reader, token=edit)
    http.call(http.CHANGE, edit, nested={"token": "kept"})
    assert http.received == [{"token": secret.value}] * 2 + [{"nested": {"token": "kept"}}]


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        ('{"token": "TOKEN"}', "application/json; charset=utf-8"),
        ('{"token": "TOKEN"}', "Application/JSON"),
        ('{"token": "TOKEN"}', "application/x-www-form-urlencoded"),
        ('{"token": "TOKEN"}', "application/merge-patch+json"),
        ('\ufeff{"token": "TOKEN"}\r\n', "application/json"),
        ('{"\\u0074oken": "TOKEN"}', "application/json"),
    ],
    ids=["charset", "letter case", "bare curl", "suffix", "byte-order mark", "escaped name"],
)
def test_http_finds_the_field_however_the_json_is_written(http, web, body, content_type):
    content = body.replace("TOKEN", http.edit_token().token).encode()
    assert http.send("POST", "/change", None, {"Content-Type": content_type}, content=content).status_code == 200
    assert http.received == [{}]


def test_http_passes_on_neither_of_two_token_fields(http, web):
    edit = http.edit_token()
    content = f'{{"token": "{edit.token}", "token": "page-2"}}'
    refused(http.send("POST", "/look", edit, {"Content-Type": "application/json"}, content=content), 400)
    assert web.requests == []


def test_http_keeps_numbers_as_they_were_written(http, web):
    content = f'{{"amount": 1.10, "id": 123456789012345678901234567890, "token": "{http.edit_token().token}"}}'
    http.send("POST", "/change", None, {"Content-Type": "application/json"}, content=content)
    (request,) = web.requests
    assert json.loads(request.body, parse_float=str) == {"amount": "1.10", "id": 123456789012345678901234567890}


def test_http_leaves_a_body_without_the_field_byte_for_byte(http, web):
    web.respond = lambda exchange: exchange.reply({})
    for content in (b'{ "b": 1.0,\n "a": 2 }', b'[{"token": "kept"}]', b""):
        ok(http.send("POST", "/look", http.reader, {"Content-Type": "application/json"}, content=content))
        assert web.requests[-1].body == content


def test_http_takes_no_token_from_the_query(http, web):
    refused(http.send("GET", f"/zones?token={http.reader.token}", None), 401)
    refused(http.get(f"/zones?token={http.reader.token}"), 400)
    assert web.requests == []


def test_http_drops_any_header_that_holds_the_callers_token(http, web):
    assert http.get(headers={"Cookie": f"auth={http.reader.token}"}).status_code == 200
    assert http.reader.token not in web.journal
