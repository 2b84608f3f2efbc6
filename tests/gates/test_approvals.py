"""With `ask`, a write by a known agent with no edit token waits for a person."""

from datetime import datetime

import pytest

from gates.gate import ALLOWED, BRIDGE, DIRECT, LONGEST_WAIT, HttpGate, McpGate
from gates.vault import store
from support.events import subscribe
from support.mcp_clients import GENERATIONS
from support.racing import race
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

MOST_WAITING = 8


@pytest.fixture
def gate(gate):
    gate.save(ask=True)
    return gate


def ask(gate, agent=None, tool=None, **arguments):
    """Starts a write. Returns what gives its outcome's code, and its request."""
    known = {request["id"] for request in gate.requests}
    future = gate.start(tool or gate.CHANGE, agent or gate.reader, **arguments)

    def new_requests():
        assert not future.done(), f"nobody was asked: {future.result()}"
        return [request for request in gate.requests if request["id"] not in known]

    (request,) = wait_for(new_requests, "the request")
    return lambda: future.result(PATIENCE).code, request


def answer(gate, request, decision, **options):
    return gate.api.admin.post(f"/v1/requests/{request['id']}", decision=decision, **options)


def story(gate, request):
    events = gate.api.audit(since=request["asked_at"])
    return [event["event_type"] for event in events if event.get("request_id") == request["id"]]


def assert_lapsed(gate, request):
    wait_for(lambda: not gate.requests, "the request to lapse")
    gate.api.refuses(lambda: answer(gate, request, "allow"), 404)
    wait_for(lambda: story(gate, request) == ["approval_requested", "approval_lapsed"], "the lapse to be audited")
    assert gate.received == []


def test_a_request_says_who_asks_for_what(api, gate, secret):
    with subscribe(api.admin) as stream:
        outcome, request = ask(gate, zone=f"a {secret.value}")
        stream.until(lambda event: event.data.get("request_id") == request["id"])

    node = api.node_of(gate.reader)
    assert (request["gate"], request["tool"]) == (gate.name, gate.CHANGE)
    assert (request["node_id"], request["agent_id"], request["task_id"]) == (
        node["id"],
        gate.reader.id,
        node["task_id"],
    )
    assert f"a {secret.blanked}" in str(request["arguments"])
    assert not request["truncated"]
    waits = datetime.fromisoformat(request["expires_at"]) - datetime.fromisoformat(request["asked_at"])
    assert waits.total_seconds() == pytest.approx(LONGEST_WAIT, abs=1)

    ok(answer(gate, request, "deny"))
    outcome()


def test_long_arguments_are_cut_for_the_person_and_whole_for_the_upstream(gate):
    outcome, request = ask(gate, content="é" * 100_000)
    assert request["truncated"]
    assert len(str(request["arguments"]).encode()) <= 64 * 1024
    ok(answer(gate, request, "allow"))
    assert outcome() == ALLOWED
    assert gate.received == [{"content": "é" * 100_000}]


def test_allowing_once_runs_that_call_alone(api, gate):
    outcome, request = ask(gate, zone="first")
    other_outcome, other_request = ask(gate, zone="second")
    assert gate.received == []

    approval = api.credential(ok(answer(gate, request, "allow"))["node_id"])
    assert outcome() == ALLOWED
    assert (approval["kind"], approval["granted_to"]) == ("approval", request["node_id"])
    assert approval["scope"] == [gate.scope("edit", gate.CHANGE)]
    assert story(gate, request)[:2] == ["approval_requested", "approval_granted"]
    assert api.audit(event_type="approval_granted", app_id=api.credential(request["node_id"])["app_id"])
    assert len(api.audit(event_type="edit_allowed", since=request["asked_at"], agent_id=gate.reader.id)) == 1
    api.refuses(lambda: answer(gate, request, "allow"), 404)

    next_outcome, next_request = ask(gate, zone="third")
    assert gate.requests == [other_request, next_request]
    for waiting in gate.requests:
        ok(answer(gate, waiting, "deny"))
    assert other_outcome() == next_outcome() == "approval_denied"
    assert gate.received == [{"zone": "first"}]


def test_allowing_for_a_time_covers_that_agent_and_tool(api, gate):
    outcome, request = ask(gate)
    node_id = ok(answer(gate, request, "allow", for_seconds=120))["node_id"]
    assert outcome() == gate.verdict(gate.CHANGE, gate.reader) == ALLOWED

    delegate = gate.reader.delegate(gate.agent(), gate.scope("read"))
    for agent, tool in [(gate.reader, gate.OTHER), (gate.agent(), gate.CHANGE), (delegate, gate.CHANGE)]:
        outcome, request = ask(gate, agent, tool)
        ok(answer(gate, request, "deny"))
        assert outcome() == "approval_denied"

    renewed = gate.reader.renew()
    assert gate.verdict(gate.CHANGE, renewed) == ALLOWED
    api.switch(False)
    assert gate.verdict(gate.CHANGE, renewed) == "remediation_disabled"
    api.switch(True)
    assert api.revoke("token", node_id) == 1
    outcome, request = ask(gate, renewed)
    ok(answer(gate, request, "deny"))
    assert outcome() == "approval_denied"
    assert len(gate.received) == 3


def test_pausing_lapses_a_request_and_suspends_an_approval(api, gate):
    app = f"/v1/admin/apps/{api.node_of(gate.reader)['app_id']}"
    outcome, request = ask(gate)
    approval = ok(answer(gate, request, "allow", for_seconds=120))["node_id"]
    assert outcome() == ALLOWED
    outcome, _ = ask(gate, tool=gate.OTHER)

    ok(api.admin.put(app, paused=True))
    assert outcome() == "approval_lapsed"
    assert api.credential(approval)["paused"]
    assert gate.verdict(gate.CHANGE, gate.reader) == "unauthorized"
    ok(api.admin.put(app, paused=False))
    assert gate.verdict(gate.CHANGE, gate.reader) == ALLOWED


def test_a_request_outlasts_its_agents_renewal(gate):
    outcome, request = ask(gate)
    gate.reader.renew()
    ok(answer(gate, request, "allow"))
    assert outcome() == ALLOWED


def test_an_approval_runs_out(api, http):
    http.save(ask=True)
    outcome, request = ask(http)
    node_id = ok(answer(http, request, "allow", for_seconds=2))["node_id"]
    assert outcome() == ALLOWED
    wait_for(lambda: api.credential(node_id)["state"] == "expired", "the approval to expire")
    outcome, request = ask(http)
    ok(answer(http, request, "deny"))
    assert outcome() == "approval_denied"


@pytest.mark.parametrize("ending", ["release", "revoke", "app"])
def test_an_approval_ends_with_its_agent(api, gate, ending):
    outcome, request = ask(gate)
    node_id = ok(answer(gate, request, "allow", for_seconds=120))["node_id"]
    assert outcome() == ALLOWED
    match ending:
        case "release":
            gate.reader.release()
        case "revoke":
            api.revoke("agent", gate.reader.id)
        case "app":
            api.revoke("app", api.node_of(gate.reader)["app_id"])
    assert api.credential(node_id)["state"] != "live"
    assert gate.verdict(gate.CHANGE, gate.reader) == "unauthorized"


def test_denying_runs_nothing_and_grants_nothing(api, gate):
    outcome, request = ask(gate)
    with api.unchanged():
        assert ok(answer(gate, request, "deny")) == {"decision": "deny", "node_id": None}
        assert outcome() == "approval_denied"
    assert story(gate, request)[:2] == ["approval_requested", "approval_denied"]
    api.refuses(lambda: answer(gate, request, "allow"), 404)
    assert gate.received == gate.requests == []


def test_of_racing_answers_one_counts(gate):
    outcome, request = ask(gate)
    replies = race([lambda decision=decision: answer(gate, request, decision) for decision in ["allow", "deny"] * 3])
    (winner,) = (reply.json()["decision"] for reply in replies if reply.is_success)
    assert (outcome(), len(gate.received)) == {"allow": (ALLOWED, 1), "deny": ("approval_denied", 0)}[winner]


def test_only_an_admin_sees_or_answers_a_request(api, gate):
    outcome, request = ask(gate)
    for caller, status in [(api.anyone, 401), (gate.reader, 403), (gate.edit_token(), 403), (api.app(), 403)]:
        refused(caller.get("/v1/requests"), status)
        api.refuses(lambda caller=caller: caller.post(f"/v1/requests/{request['id']}", decision="allow"), status)
    assert gate.requests == [request]
    ok(answer(gate, request, "deny"))
    assert outcome() == "approval_denied"


@pytest.mark.parametrize("bad", [{"decision": "maybe"}, {"for_seconds": 0}, {"for_seconds": -1}], ids=str)
def test_a_bad_answer_settles_nothing(api, http, bad):
    http.save(ask=True)
    outcome, request = ask(http)
    api.refuses(lambda: answer(http, request, **{"decision": "allow", **bad}), 400)
    ok(answer(http, request, "deny"))
    assert outcome() == "approval_denied"


def test_no_approval_outlasts_the_longest_lifetime(api, http):
    http.save(ask=True)
    outcome, request = ask(http)
    approval = api.credential(ok(answer(http, request, "allow", for_seconds=2**62))["node_id"])
    lifetime = datetime.fromisoformat(approval["expires_at"]) - datetime.fromisoformat(approval["created_at"])
    assert (outcome(), lifetime.total_seconds() <= 86400) == (ALLOWED, True)


def test_nobody_is_asked_for_an_agent_whose_edit_token_was_revoked(api, gate):
    dead = gate.edit_token()
    api.revoke("token", dead.id)
    asked = api.audit(event_type="approval_requested")
    assert gate.verdict(gate.CHANGE, gate.reader, token=dead) == "no_edit_scope"
    assert api.audit(event_type="approval_requested") == asked


@pytest.mark.parametrize("cause", ["switch off", "agent revoked", "gate saved", "gate removed"])
def test_a_waiting_request_lapses(api, gate, cause):
    outcome, request = ask(gate)
    {
        "switch off": lambda: api.switch(False),
        "agent revoked": lambda: api.revoke("agent", gate.reader.id),
        "gate saved": lambda: gate.save(timeout=60),
        "gate removed": lambda: ok(api.admin.delete(gate.path), 204),
    }[cause]()
    assert outcome() in ("approval_lapsed", "remediation_disabled")
    api.switch(True)
    assert_lapsed(gate, request)


@pytest.mark.parametrize("change", ["replaced", "removed"])
def test_a_request_lapses_when_a_secret_that_it_would_send_changes(api, gate, secret, change):
    gate.save(token_value=secret.reference)
    outcome, request = ask(gate)
    if change == "replaced":
        store(api, name=secret.name)
    else:
        ok(api.admin.delete(secret.path), 204)
    assert answer(gate, request, "allow").status_code in (404, 409)
    assert outcome() == "approval_lapsed"
    assert_lapsed(gate, request)


@pytest.mark.parametrize("change", ["url", "switch"])
def test_an_answer_that_races_a_change_never_allows_more_than_was_shown(api, http, bystander, change):
    http.save(ask=True)
    outcome, request = ask(http)
    changes = {"url": lambda: http.save(url=bystander.url, ask=False), "switch": lambda: api.switch(False)}
    answered, _ = race([lambda: answer(http, request, "allow", for_seconds=120), changes[change]])
    outcome()
    assert answered.status_code in (200, 404, 409)
    assert ("approval_granted" in story(http, request)) == answered.is_success
    assert http.call(http.CHANGE, http.reader).code in ("no_edit_scope", "remediation_disabled")


def test_a_request_lapses_when_its_caller_hangs_up(gate):
    with gate.abandoned(gate.CHANGE, gate.reader):
        (request,) = wait_for(lambda: gate.requests, "the request")
    assert_lapsed(gate, request)


@pytest.mark.parametrize("generation", GENERATIONS)
@pytest.mark.parametrize("way", [DIRECT, BRIDGE])
@pytest.mark.slow
def test_a_request_lapses_when_its_call_is_cancelled(api, puppet, way, generation):
    gate = McpGate(api, puppet, ask=True)
    with gate.client(gate.reader, way, generation) as client:
        call = client.start_call("change")
        (request,) = wait_for(lambda: gate.requests, "the request")
        call.cancel()
        assert_lapsed(gate, request)


def test_one_agent_cannot_bury_the_person_in_requests(api, gate):
    outcomes = [ask(gate)[0] for _ in range(MOST_WAITING)]
    assert gate.verdict(gate.CHANGE, gate.reader) == "rate_limited"
    assert gate.verdict(gate.LOOK, gate.reader) == ALLOWED
    outcomes.append(ask(gate, gate.agent())[0])
    for request in gate.requests:
        ok(answer(gate, request, "deny"))
    assert {outcome() for outcome in outcomes} == {"approval_denied"}


def test_an_approval_survives_a_restart_and_a_waiting_request_does_not(broker, web):
    gate = HttpGate(broker.start(LANYARD_ALLOW_REMEDIATION="true"), web, ask=True)
    outcome, request = ask(gate)
    ok(answer(gate, request, "allow", for_seconds=120))
    assert outcome() == ALLOWED
    with gate.abandoned(gate.OTHER, gate.reader):
        (request,) = wait_for(lambda: gate.requests, "the request")
        broker.stop()

    gate.api = broker.start(LANYARD_ALLOW_REMEDIATION="true")
    refused(answer(gate, request, "allow"), 404)
    assert gate.verdict(gate.CHANGE, gate.reader) == ALLOWED
    assert [request.path for request in web.requests] == ["/change"] * 2
