"""Both kinds of gate apply the policy, whose rules are tested beside `decide`.

`verdict` shows that each refusal reached nothing and spent nothing.
"""

from functools import partial

import pytest

from gates.gate import ALLOWED, HttpGate, McpGate
from support.racing import race
from support.replies import ok, refused
from support.waiting import wait_for

SHARED_SECRET = "a-shared-edit-secret"


def test_a_call_needs_a_good_credential(api, gate):
    released = gate.agent()
    released.release()
    forged = f"{gate.reader.token.rpartition('.')[0]}.{released.token.rpartition('.')[2]}"
    for token in (None, "wrong", "0" * 64, "a.b.c", released, forged):
        for tool in (gate.LOOK, gate.CHANGE):
            assert gate.verdict(tool, token) == "unauthorized"
    assert gate.health["state"] == "idle"
    assert gate.upstream.journal == ""


def test_a_caller_with_no_token_in_its_headers_may_send_only_1_mib(gate):
    edit, padding = gate.edit_token(), "x" * (1 << 20)
    assert "1 MiB" in gate.api.refuses(lambda: gate.ask_to_call(gate.CHANGE, None, token=edit, padding=padding), 413)
    assert gate.received == []
    assert gate.verdict(gate.CHANGE, gate.reader, token=edit, padding=padding) == ALLOWED


def test_only_task_credentials_open_a_gate(api, gate):
    app = api.app(gate.scope("read"), gate.scope("edit"))
    for token in (api.admin, app, app.launch_token(gate.scope("read"), gate.scope("edit")).token):
        assert gate.verdict(gate.LOOK, token) in ("unauthorized", "insufficient_scope")
        assert gate.verdict(gate.CHANGE, token) in ("unauthorized", "no_edit_scope")


def test_a_read_needs_a_scope_for_its_tool_and_not_the_switch(api, gate):
    api.switch(False)
    assert gate.verdict(gate.LOOK, gate.agent(gate.scope("read", gate.LOOK))) == ALLOWED
    assert gate.verdict(gate.LOOK, gate.agent(gate.scope("read", gate.OTHER))) == "insufficient_scope"


@pytest.mark.parametrize("form", ["jwt", "opaque"])
def test_a_write_needs_the_switch_and_an_edit_token_however_it_is_shown(api, gate, form):
    edit = gate.edit_token(format=form)
    ways = [
        partial(gate.verdict, gate.CHANGE, edit),
        partial(gate.verdict, gate.CHANGE, None, api_key=edit),
        partial(gate.verdict, gate.CHANGE, None, token=edit),
        partial(gate.verdict, gate.CHANGE, gate.reader, token=edit),
        partial(gate.verdict, gate.CHANGE, "wrong", api_key=edit, token="wrong"),
    ]
    assert [call() for call in ways] == [ALLOWED] * len(ways)
    assert gate.verdict(gate.CHANGE, gate.reader) == "no_edit_scope"
    api.switch(False)
    assert [call() for call in ways] == ["remediation_disabled"] * len(ways)
    assert api.credential(edit.id)["uses"] == len(ways)


@pytest.mark.parametrize("token", ["", "wrong", None, 7, True, ["a"], {"permission": "edit"}], ids=repr)
def test_nothing_else_in_the_argument_is_an_edit_token(gate, token):
    assert gate.verdict(gate.CHANGE, gate.reader, token=token) == "no_edit_scope"


def test_an_agent_with_the_edit_scope_writes_until_its_app_ends(api, gate):
    app = api.app(gate.scope("edit"))
    agent = app.agent(gate.scope("edit", gate.CHANGE))
    assert [gate.verdict(tool, agent) for tool in (gate.CHANGE, gate.OTHER)] == [ALLOWED, "no_edit_scope"]
    api.revoke("app", app.id)
    assert gate.verdict(gate.CHANGE, agent) == "unauthorized"


def test_a_token_that_expires_or_is_renewed_stops_at_once(gate):
    old = gate.agent()
    new = old.renew()
    assert [gate.verdict(gate.LOOK, agent) for agent in (old, new)] == ["unauthorized", ALLOWED]
    edit = gate.edit_token(ttl=1)
    wait_for(lambda: not edit.is_valid(), "the token to expire")
    assert gate.verdict(gate.CHANGE, new, token=edit) == "no_edit_scope"


def test_max_uses_counts_allowed_writes_alone(api, gate):
    edit = gate.edit_token(tools=[gate.CHANGE], max_uses=2)
    delegate = edit.delegate(gate.reader, gate.scope("edit", gate.CHANGE))
    assert [gate.verdict(tool, edit) for tool in (gate.LOOK, gate.OTHER)] == [ALLOWED, "no_edit_scope"]
    assert gate.verdict(gate.CHANGE, edit, api_key=edit, token=edit) == ALLOWED
    assert api.credential(edit.id)["uses"] == 1

    verdicts = [gate.verdict(gate.CHANGE, holder) for holder in (delegate, edit, delegate)]
    assert verdicts == [ALLOWED, "no_edit_scope", "no_edit_scope"]
    assert "no calls left" in gate.call(gate.CHANGE, edit).text
    assert gate.verdict(gate.LOOK, edit) == ALLOWED
    assert gate.verdict(gate.CHANGE, edit, token=gate.edit_token()) == ALLOWED


def test_racing_writes_cannot_exceed_max_uses(api, gate):
    edit = gate.edit_token(max_uses=3)
    codes = [outcome.code for outcome in race([partial(gate.call, gate.CHANGE, edit)] * 12)]
    assert sorted(codes) == [ALLOWED] * 3 + ["no_edit_scope"] * 9
    assert len(gate.received) == api.credential(edit.id)["uses"] == 3


def test_writes_and_refusals_are_audited_and_reads_are_not(api, gate):
    edit, reader = gate.edit_token(), gate.reader
    gate.call(gate.LOOK, reader)
    wait_for(lambda: api.last_event()["event_type"] == "gate_recovered", "the first success to be audited")
    before = api.last_event()
    gate.call(gate.LOOK, reader)
    assert api.last_event() == before

    gate.call(gate.CHANGE, edit)
    event = api.last_event()
    assert (event["event_type"], event["node_id"]) == ("edit_allowed", edit.id)
    assert event["scope"] == [gate.scope("edit", gate.CHANGE)]

    gate.call(gate.CHANGE, reader)
    event = api.last_event()
    assert (event["event_type"], event["reason"], event["agent_id"]) == ("edit_refused", "no_edit_scope", reader.id)


def test_a_write_is_durably_audited_before_it_is_forwarded(broker, web):
    gate = HttpGate(broker.start(LANYARD_ALLOW_REMEDIATION="true"), web)
    edit = gate.edit_token(max_uses=1)
    web.respond = lambda exchange: exchange.wait_for_hang_up()
    with gate.abandoned(gate.CHANGE, edit):
        wait_for(lambda: web.requests, "the call to arrive")
        broker.kill()

    gate.api = broker.start(LANYARD_ALLOW_REMEDIATION="true")
    assert len(gate.api.audit(event_type="edit_allowed", node_id=edit.id)) == 1
    assert gate.verdict(gate.CHANGE, edit) == "no_edit_scope"


def test_a_write_that_cannot_be_audited_is_not_forwarded(broker, web):
    gate = HttpGate(broker.start(LANYARD_ALLOW_REMEDIATION="true"), web)
    edit = gate.edit_token()
    with broker.failing_disk():
        refused(gate.send("POST", "/change", edit, json={}), 500)
    assert web.requests == []


def test_the_secret_from_the_environment_is_an_edit_token(broker, web, puppet):
    api = broker.start(FLAREINSPECT_EDIT_SCOPE=SHARED_SECRET)
    for gate in (McpGate(api, puppet), HttpGate(api, web)):
        api.switch(False)
        assert gate.verdict(gate.CHANGE, SHARED_SECRET) == "remediation_disabled"
        api.switch(True)
        assert gate.verdict(gate.CHANGE, None, token=SHARED_SECRET) == ALLOWED
        assert gate.verdict(gate.LOOK, SHARED_SECRET) == ALLOWED
        assert gate.verdict(gate.CHANGE, gate.reader, token=SHARED_SECRET[:-1]) == "no_edit_scope"
        assert SHARED_SECRET not in gate.upstream.journal


def test_only_a_good_credential_learns_that_a_gate_is_unknown(api, gate):
    reader = gate.reader
    ok(api.admin.delete(gate.path), 204)
    assert [gate.verdict(gate.LOOK, token) for token in (None, "wrong", reader)] == [
        "unauthorized",
        "unauthorized",
        "not_found",
    ]


def test_a_gate_is_served_only_as_its_own_kind(api, mcp, http):
    refused(api.http.get(f"/gate/{mcp.name}/look", headers=mcp.reader.headers), 404)
    mcp.endpoint = f"/mcp/{http.name}"
    refused(mcp.post("tools/list", http.edit_token()), 404)
    assert mcp.upstream.journal == http.upstream.journal == ""


@pytest.mark.parametrize("header", ["Origin", "Host"])
def test_a_web_page_cannot_call_a_gate(api, gate, header):
    value = {"Origin": "https://page.example", "Host": "page.example"}[header]
    path = f"{gate.endpoint}/look" if isinstance(gate, HttpGate) else gate.endpoint
    refused(api.http.post(path, json={}, headers=gate.reader.headers | {header: value}), 403)
    assert gate.upstream.journal == ""
