"""Members and auditors at gates: what they are told of one, whose requests they answer, and whose calls stop."""

import time

import jwt
import pytest

from gates.gate import ALLOWED, HttpGate, McpGate
from gates.vault import store
from support.callers import unique
from support.people import add_member, add_person
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for


def member_of(gate, *scopes):
    return add_member(gate.api, *(scopes or (gate.scope("read"), gate.scope("edit"))))


def waiting_for(person) -> list[dict]:
    return ok(person.get("/v1/requests"))["requests"]


def ask(gate, member, tool=None):
    """Starts a write by a new agent of the member's. Returns what gives its outcome's code, and its request's path."""
    future = gate.start(tool or gate.CHANGE, member.agent(gate.scope("read")))
    (request,) = wait_for(lambda: waiting_for(member), "the request")
    assert request["person"] == member.name
    return lambda: future.result(PATIENCE).code, f"/v1/requests/{request['id']}"


def test_a_member_lists_the_gates_that_they_may_use(api, http, mcp):
    member = member_of(http, http.scope("read", "POST/look"))
    (listed,) = ok(member.get("/v1/gates"))["gates"]
    assert (listed["name"], listed["kind"], listed["withheld"]) == (http.name, "http", True)
    assert listed.keys() == {"name", "kind", "ask", "trust_unsigned", "needs_review", "health", "withheld"}
    assert ok(member.get(http.path)) == listed
    assert refused(member.get(mcp.path), 404) == refused(member.get("/v1/gates/none"), 404)


def test_no_reply_to_a_member_or_an_auditor_holds_a_definition(api, closed_port, web):
    rules = [{"arguments": ["path"], "never": ["marker-in-a-rule"]}]
    secret = store(api)
    headers = {"X-Plain": "marker-in-a-header", "X-Key": secret.reference}
    gates = [
        HttpGate(api, web, url=f"{closed_port}/marker-in-a-url", headers=headers, rules=rules),
        HttpGate(api, web, headers=headers),
        McpGate(api, command=["/nonexistent/marker-in-a-command"], env={"A": "marker-in-a-value"}, read_only=["look"]),
    ]
    scopes = [gate.scope("read") for gate in gates]
    member, auditor = add_member(api, *scopes), add_person(api, "auditor")
    app = member.app(*scopes)
    agent = app.agent(*scopes)
    codes = [gate.call(gate.LOOK, agent).code for gate in gates]
    assert codes == ["upstream_failed", ALLOWED, "upstream_failed"]
    assert "marker-in-a-command" in api.admin.get("/v1/calls", gate=gates[2].name).text

    for person in (member, auditor):
        calls = ok(person.get("/v1/calls", agent_id=agent.id))["calls"]
        assert len(calls) == 3
        seen = [calls, *(ok(person.get(f"/v1/calls/{call['id']}")) for call in calls)]
        seen += [ok(person.post("/v1/inspect", token=agent.token)), person.get("/v1/gates").json()]
        question = {"scope": gates[0].scope("read", "POST/look"), "arguments": {"path": "marker-in-a-rule"}}
        seen.append(ok(person.post(f"/v1/credentials/{api.node_of(agent)['id']}/explain", **question)))
        assert "marker-in" not in str(seen)
        assert closed_port.removeprefix("http://") not in str(seen)
    for caller in (member, app):
        assert secret.name not in str(ok(caller.get("/v1/calls")))
        assert "marker-in" not in str(ok(caller.get("/v1/calls")))
    assert "marker-in" not in member.get("/v1/audit/events").text


def test_each_member_answers_only_their_own_agents_request(api, gate):
    gate.save(ask=True)
    first, second = member_of(gate), member_of(gate)
    (first_outcome, first_request), (second_outcome, second_request) = ask(gate, first), ask(gate, second)
    auditor = add_person(api, "auditor")
    assert len(waiting_for(auditor)) == len(gate.requests) == 2
    for decision in ("allow", "deny"):
        api.refuses(lambda decision=decision: first.post(second_request, decision=decision), 404)
        api.refuses(lambda decision=decision: auditor.post(second_request, decision=decision), 403)

    approval = ok(first.post(first_request, decision="allow"))["node_id"]
    ok(second.post(second_request, decision="deny"))
    assert (first_outcome(), second_outcome(), len(gate.received)) == (ALLOWED, "approval_denied", 1)
    assert api.credential(approval)["parent_id"] == first.id
    for member, event_type in ((first, "approval_granted"), (second, "approval_denied")):
        (ended,) = ok(member.get("/v1/ended-requests"))["requests"]
        assert ended["answered_by"] == api.last_event(event_type=event_type)["actor"] == member.name
    (call,) = ok(first.get("/v1/calls", mutating=True))["calls"]
    assert (call["allowed_by"]["actor"], call["allowed_by"]["given_by"]) == (first.name, first.name)


@pytest.mark.parametrize("extent", [{}, {"for_seconds": 60}])
def test_only_an_admin_allows_what_the_member_could_not_give(api, http, extent):
    http.save(ask=True)
    member = member_of(http, http.scope("read"), http.scope("edit", http.OTHER))
    admin = add_person(api, "admin")
    outcome, request = ask(http, member)
    api.refuses(lambda: member.post(request, decision="allow", **extent), 403, "forbidden")
    assert http.received == []

    approval = ok(admin.post(request, decision="allow", **extent))["node_id"]
    assert outcome() == ALLOWED
    assert api.credential(approval)["parent_id"] == admin.id
    (event,) = ok(member.get("/v1/audit/events", event_type="approval_granted"))["events"]
    assert event["actor"] == admin.name


@pytest.mark.parametrize("end", ["removed", "narrowed", "switched off"])
def test_a_call_in_flight_stops_with_its_member(api, http, web, end):
    web.respond = lambda exchange: exchange.wait_for_hang_up()
    member = member_of(http)
    call = http.start(http.CHANGE, member.edit_token(http.name))
    wait_for(lambda: web.requests, "the call to arrive")
    match end:
        case "removed":
            ok(api.admin.delete(member.path))
        case "narrowed":
            ok(api.admin.put(member.path, scopes=[http.scope("read")]))
        case "switched off":
            member.own_switch(False)
    assert call.result(PATIENCE).code == ("remediation_disabled" if end == "switched off" else "unauthorized")


@pytest.mark.parametrize("end", ["removed", "switched off"])
def test_a_request_lapses_with_its_member_and_anothers_waits_on(api, http, end):
    http.save(ask=True)
    member, other = member_of(http), member_of(http)
    (outcome, request), (other_outcome, other_request) = ask(http, member), ask(http, other)
    if end == "removed":
        ok(api.admin.delete(member.path))
    else:
        member.own_switch(False)
    assert outcome() == ("approval_lapsed" if end == "removed" else "remediation_disabled")
    assert api.admin.post(request, decision="allow").status_code in (404, 409)
    ok(other.post(other_request, decision="allow"))
    assert (other_outcome(), len(http.received)) == (ALLOWED, 1)


def test_no_other_token_gets_an_agent_round_its_members_switch(http):
    member = member_of(http)
    agent, token = member.agent(http.scope("read")), http.edit_token()
    assert http.verdict(http.CHANGE, agent, token=token) == ALLOWED
    member.own_switch(False)
    assert http.verdict(http.CHANGE, agent, token=token) == "remediation_disabled"
    assert "own remediation switch" in http.call(http.CHANGE, agent).text
    assert http.verdict(http.LOOK, agent) == ALLOWED


def test_each_app_of_a_member_has_a_rate_of_its_own(http):
    http.save(calls_per_minute=1)
    member = member_of(http)
    first, second = member.agent(http.scope("read")), member.agent(http.scope("read"))
    assert [http.call(http.LOOK, agent).code for agent in (first, second, first)] == [ALLOWED, ALLOWED, "rate_limited"]


def test_a_members_agent_gets_a_key_that_their_scopes_name(api):
    secret = store(api)
    ok(api.admin.put(secret.path, value=secret.value, releasable=True))
    scope = f"read:secret:{secret.name}"
    member = add_member(api, scope)
    assert ok(member.agent(scope).post(f"{secret.path}/release"))["value"] == secret.value
    refused(member.post(f"{secret.path}/release"), 403)


def test_a_members_revocation_binds_no_outside_token(api, http):
    http.save(trust_unsigned=True)
    jti = unique("jti")
    token = jwt.encode({"permission": "edit", "jti": jti, "iat": int(time.time()) - 5}, "k" * 32)
    member = member_of(http)
    assert (member.revoke("token", jti), member.revoke("all")) == (0, 0)
    assert http.verdict(http.CHANGE, token) == ALLOWED
    api.revoke("token", jti)
    assert http.verdict(http.CHANGE, token) == "unauthorized"


def test_a_members_agent_is_told_what_takes_an_admin(api, http):
    member, rule = member_of(http), {"arguments": ["route"], "never": ["**"]}
    app = member.app(http.scope("read"))
    agent = app.agent(http.scope("read"))
    ok(member.put(app.path, rules=[rule]))
    assert "ask your person to change it" in http.call(http.LOOK, agent).text
    ok(api.admin.put(app.path, rules=[rule]))
    assert "have an admin change it" in http.call(http.LOOK, agent).text
    ok(api.admin.put(member.path, rules=[rule]))
    ok(api.admin.put(app.path, rules=[]))
    assert "have an admin change it" in http.call(http.LOOK, agent).text
    api.switch(False)
    assert "have an admin turn remediation on" in http.call(http.CHANGE, agent).text
