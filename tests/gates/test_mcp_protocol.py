"""/mcp/<gate>, message by message."""

import json
from functools import partial

import pytest

from gates.gate import ALLOWED, BRIDGE, DIRECT, MCP_HEADERS, messages
from gates.puppet import STATELESS
from support.callers import DATA
from support.mcp_clients import GENERATIONS
from support.racing import race
from support.replies import refused
from support.waiting import PATIENCE, wait_for

MIB = 1 << 20
REVISIONS = ["2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"]
HANDSHAKE = {"capabilities": {}, "clientInfo": {"name": "test", "version": "1"}}


def post(gate, bearer, message, **headers):
    content = message if isinstance(message, bytes) else json.dumps(message)
    headers = MCP_HEADERS | {"Content-Type": "application/json"} | bearer.headers | headers
    return gate.api.http.post(gate.endpoint, content=content, headers=headers)


def post_stateless(gate, method, version=STATELESS, headers=None, **params):
    meta = {"io.modelcontextprotocol/protocolVersion": version, "io.modelcontextprotocol/clientCapabilities": {}}
    mirrored = {"MCP-Protocol-Version": version, "Mcp-Method": method}
    mirrored |= {"Mcp-Name": params["name"]} if "name" in params else {}
    return post(gate, gate.reader, gate.message(method, _meta=meta, **params), **mirrored | (headers or {}))


def is_refusal(reply) -> bool:
    return reply.is_client_error or "error" in messages(reply)[-1] or messages(reply)[-1]["result"].get("isError")


def test_initialize_agrees_on_the_clients_revision_and_makes_no_session(mcp):
    for asked, agreed in [*zip(REVISIONS, REVISIONS, strict=True), ("1999-01-01", REVISIONS[-1])]:
        message = mcp.message("initialize", protocolVersion=asked, **HANDSHAKE)
        reply = mcp.api.http.post(
            mcp.endpoint, json=message, headers=mcp.reader.headers | {"Accept": MCP_HEADERS["Accept"]}
        )
        result = messages(reply)[-1]["result"]
        assert (result["protocolVersion"], result["instructions"]) == (agreed, "Be careful.")
        assert result["capabilities"].keys() == {"tools", "resources", "prompts"}
        assert "Mcp-Session-Id" not in reply.headers
    assert post(mcp, mcp.reader, {"jsonrpc": "2.0", "method": "notifications/initialized"}).status_code == 202
    assert mcp.request("ping", mcp.reader)["result"] == {}
    assert mcp.reader.get(mcp.endpoint).status_code == mcp.reader.delete(mcp.endpoint).status_code == 405


def test_a_stateless_client_gets_the_fields_of_its_revision(mcp):
    assert STATELESS in messages(post_stateless(mcp, "server/discover"))[-1]["result"]["supportedVersions"]
    listed = messages(post_stateless(mcp, "tools/list"))[-1]["result"]
    assert (listed["resultType"], listed["cacheScope"], type(listed["ttlMs"])) == ("complete", "private", int)
    for tool in ("look", "change"):
        assert messages(post_stateless(mcp, "tools/call", name=tool))[-1]["result"]["resultType"] == "complete"

    reply = post_stateless(mcp, "tools/list", version="2099-01-01")
    assert (reply.status_code, reply.json()["error"]["code"]) == (400, -32022)
    assert STATELESS in reply.json()["error"]["data"]["supported"]


@pytest.mark.parametrize("lie", [{"Mcp-Name": "look"}, {"Mcp-Method": "tools/list"}], ids=str)
def test_headers_that_differ_from_the_body_are_refused(mcp, lie):
    reply = post_stateless(mcp, "tools/call", headers=lie, name="change", arguments={"token": mcp.edit_token().token})
    assert (reply.status_code, reply.json()["error"]["code"]) == (400, -32020)
    assert mcp.received == []


def test_a_header_that_repeats_an_argument_must_match_it(mcp, puppet):
    schema = {"type": "object", "properties": {"zone": {"type": "string", "x-mcp-header": "Zone"}}}
    puppet.script(tools=[{"name": "look", "inputSchema": schema}])
    call = {"name": "look", "arguments": {"zone": "north"}}
    reply = post_stateless(mcp, "tools/call", headers={"Mcp-Param-Zone": "south"}, **call)
    assert (reply.status_code, reply.json()["error"]["code"], mcp.received) == (400, -32020, [])
    assert "done" in post_stateless(mcp, "tools/call", headers={"Mcp-Param-Zone": "north"}, **call).text


@pytest.mark.parametrize("version", [*REVISIONS, STATELESS])
def test_a_server_that_speaks_one_revision_alone(mcp, puppet, version):
    puppet.script(version=version)
    assert "change_with_token" in mcp.tools()
    assert mcp.verdict("look", mcp.reader) == ALLOWED
    assert messages(post_stateless(mcp, "tools/call", name="look"))[-1]["result"]["content"][0]["text"] == "done"


def test_an_older_server_that_ignores_what_it_does_not_know(mcp, puppet):
    puppet.script(deaf_to=["server/discover"])
    assert mcp.verdict("look", mcp.reader) == ALLOWED


def test_the_handshake_and_the_list_need_some_scope_on_the_gate(api, mcp, puppet):
    outsider = api.app().agent(DATA)
    for method, params in [("initialize", {"protocolVersion": REVISIONS[-1], **HANDSHAKE}), ("tools/list", {})]:
        refused(mcp.post(method, None, **params), 401)
        refused(mcp.post(method, outsider, **params), 403, "insufficient_scope")
    assert puppet.starts == []
    assert "result" in mcp.request("tools/list", mcp.agent(mcp.scope("read", "look")))


def test_mutating_tools_stay_listed_while_the_switch_is_off(api, mcp):
    listed = mcp.tools()
    api.switch(False)
    assert mcp.tools() == listed
    assert list(listed) == ["look", "change", "other", "look_with_token", "change_with_token"]


@pytest.mark.parametrize(("method", "params"), [("resources/read", {"uri": "a://b"}), ("prompts/get", {"name": "a"})])
def test_resources_and_prompts_need_a_scope_of_their_own(mcp, puppet, method, params):
    assert is_refusal(mcp.post(method, mcp.agent(mcp.scope("read", "look")), **params))
    assert puppet.messages(method) == []
    for agent in (mcp.reader, mcp.agent(mcp.scope("read", method))):
        assert "Be careful." in str(mcp.request(method, agent, **params)["result"])


def test_a_write_cannot_slip_past_in_another_shape(mcp, puppet):
    call = mcp.message("tools/call", name="change")
    shapes = [
        [mcp.message("tools/call", name="look"), call],
        {name: value for name, value in call.items() if name != "id"},
        call | {"id": None},
        call | {"params": ["change", {}]},
        b'{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "change", "name": "look"}}',
        b'{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "method": "ping", "params": {"name": "change"}}',
    ]
    for shape in shapes:
        assert post(mcp, mcp.reader, shape).status_code < 500
    assert mcp.verdict("look", mcp.reader) == ALLOWED
    assert '"change"' not in puppet.journal


@pytest.mark.parametrize("name", ["", "*", "look ", "look:x", "look\n", "l" * 300], ids=repr)
def test_an_odd_tool_name_is_not_a_read(mcp, name):
    assert is_refusal(mcp.post("tools/call", mcp.reader, name=name))
    assert mcp.received == []


@pytest.mark.parametrize(
    "body",
    [b"", b"{", b"\xff\xfe", b"null", b"{}", b"[" * 100_000, b'{"jsonrpc": "2.0", "id": 1, "method": "tools/call"}'],
    ids=["empty", "cut", "not text", "null", "no method", "deep", "no params"],
)
def test_a_malformed_message_is_refused(mcp, body):
    assert is_refusal(post(mcp, mcp.reader, body))
    assert mcp.received == []


def test_ids_come_back_as_they_were_sent(mcp):
    for sent in (0, -1, 2**53, "", "7", "é\n"):
        assert messages(post(mcp, mcp.reader, mcp.message("tools/call", name="look") | {"id": sent}))[-1]["id"] == sent


def test_the_servers_own_error_comes_back_whole(mcp):
    response = mcp.request("tools/call", mcp.reader, name="look", arguments={"do": "error", "text": "no such zone"})
    assert response["error"] == {"code": -32050, "message": "no such zone", "data": {"detail": "no such zone"}}
    assert mcp.health["state"] == "ok"


def test_callers_that_use_the_same_ids_get_their_own_answers_and_progress(mcp, puppet):
    def call(agent, steps):
        params = {"arguments": {"do": "work", "steps": steps, "pause": 0.05}, "_meta": {"progressToken": "same"}}
        *progress, response = messages(post(mcp, agent, mcp.message("tools/call", name="look", **params) | {"id": 1}))
        assert response["id"] == 1
        return [(note["params"]["progressToken"], note["params"]["progress"]) for note in progress]

    seen = race([partial(call, mcp.agent(), steps) for steps in range(1, 6)])
    assert seen == [[("same", step) for step in range(1, steps + 1)] for steps in range(1, 6)]
    assert len(puppet.starts) == 1


@pytest.mark.parametrize("generation", GENERATIONS)
@pytest.mark.parametrize("way", [DIRECT, BRIDGE])
def test_a_cancellation_reaches_the_server_and_a_slow_call_holds_up_no_other(mcp, puppet, way, generation):
    with mcp.client(mcp.reader, way, generation) as client:
        kept, cancelled = (client.start_call("look", do="hold", name=name) for name in ("kept", "cancelled"))
        wait_for(lambda: kept.progress and cancelled.progress, "both calls to be held")
        assert client.call("look").ok() == "done"

        cancelled.cancel()
        (notice,) = wait_for(lambda: puppet.messages("notifications/cancelled"), "the cancellation")
        names = {call["id"]: call["params"]["arguments"].get("name") for call in puppet.messages("tools/call")}
        assert names[notice["params"]["requestId"]] == "cancelled"
        puppet.release()
        assert kept.result().ok() == "released"


def test_one_agent_cannot_cancel_anothers_call(mcp, puppet):
    message = mcp.message("tools/call", name="look", arguments={"do": "hold"})
    notice = {"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": message["id"]}}
    owner, other = mcp.reader, mcp.agent()

    def meddle():
        (held,) = wait_for(lambda: puppet.messages("tools/call"), "the call to be held")
        for guess in (message["id"], held["id"]):
            post(mcp, other, notice | {"params": {"requestId": guess}})
        mcp.call("look", other)
        puppet.release()

    reply, _ = race([partial(post, mcp, owner, message), meddle])
    assert messages(reply)[-1]["result"]["content"][0]["text"] == "released"
    assert puppet.messages("notifications/cancelled") == []


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("sampling/createMessage", {"messages": [], "maxTokens": 1}),
        ("elicitation/create", {"message": "Key?", "requestedSchema": {"type": "object", "properties": {}}}),
        ("roots/list", {}),
    ],
)
def test_a_server_that_asks_the_client_is_answered_by_the_gate(mcp, puppet, method, params):
    with mcp.abandoned("look", mcp.reader, do="ask_client", method=method, params=params):
        (answer,) = wait_for(lambda: puppet.messages(None), "the gate's answer")
    assert "error" in answer or answer["result"] in ({"roots": []}, {"action": "decline"})


@pytest.mark.slow
def test_a_message_may_be_16_mib_and_no_more(api, mcp):
    edit = mcp.edit_token()
    assert len(mcp.call("look", edit, text="x", times=15 * MIB, padding="x" * 15 * MIB).text) == 15 * MIB
    with api.unchanged():
        too_long = mcp.message("tools/call", name="change", arguments={"padding": "x" * 16 * MIB})
        assert "16 MiB" in refused(post(mcp, edit, too_long), 413)
    assert len(mcp.received) == 1

    outcome = mcp.start("look", edit, text="x", times=17 * MIB).result(PATIENCE)
    assert (outcome.code, "16 MiB" in outcome.text) == ("upstream_failed", True)
    assert mcp.call("look", edit).code == ALLOWED
