"""At a gate with `keep_requests`, a request outlasts its call, and its answer waits for that exact call."""

import json

import pytest

from gates.gate import ALLOWED, HttpGate
from gates.vault import store
from support.broker import ADMIN_SECRET, environment, run_lanyard
from support.replies import ok
from support.waiting import PATIENCE, wait_for


@pytest.fixture
def gate(gate):
    gate.save(ask=True, keep_requests=3600)
    return gate


@pytest.fixture
def app(api, gate):
    return api.app(gate.scope("read"))


@pytest.fixture
def agent(app, gate):
    return app.agent(gate.scope("read"))


def keep(gate, agent, **arguments) -> dict:
    """Makes a call that gives up, and returns its request."""
    known = {request["id"] for request in gate.requests}
    with gate.given_up(gate.CHANGE, agent, **arguments):
        (request,) = wait_for(lambda: [one for one in gate.requests if one["id"] not in known], "the request")
    kept = {"event_type": "approval_kept", "since": request["asked_at"]}
    wait_for(lambda: gate.api.audit(**kept), "the request to be kept")
    (request,) = (one for one in gate.requests if one["id"] == request["id"] and one["kept"])
    return request


def answer(gate, request, decision, **options):
    return gate.api.admin.post(f"/v1/requests/{request['id']}", decision=decision, **options)


def ended(gate) -> list[dict]:
    return [one for one in ok(gate.api.admin.get("/v1/ended-requests"))["requests"] if one["gate"] == gate.name]


def is_asked_anew(gate, agent, **arguments) -> bool:
    before = len(gate.received)
    ok(answer(gate, keep(gate, agent, **arguments), "deny"))
    return len(gate.received) == before


def test_an_edit_that_gave_up_waiting_is_counted_as_unsent_and_not_as_refused(api, gate, agent):
    keep(gate, agent, path="a")
    (call,) = wait_for(lambda: ok(api.admin.get("/v1/calls", gate=gate.name))["calls"], "its line")
    assert call["outcome"] == "cancelled"
    total = ok(api.admin.get("/v1/calls/summary", gate=gate.name))["total"]
    assert total == {"reads": 0, "edits": 0, "refused": 0, "unsent": 1, "failed": 0}


def test_allowing_sends_nothing_and_lets_that_exact_call_through_once(api, gate, agent):
    request = keep(gate, agent, path="a", text="x" * 50_000)
    approval = ok(answer(gate, request, "allow"))["node_id"]
    assert (gate.received, gate.requests) == ([], [])
    assert ended(gate)[0]["repeat_until"] == request["expires_at"]

    # It differs only in the part of a value that nobody was shown.
    assert is_asked_anew(gate, agent, path="a", text="x" * 49_999 + "y")
    api.switch(False)
    assert gate.verdict(gate.CHANGE, agent, path="a", text="x" * 50_000) == "remediation_disabled"
    api.switch(True)
    assert gate.verdict(gate.CHANGE, agent, path="a", text="x" * 50_000) == ALLOWED
    assert ok(api.admin.get("/v1/calls/summary", gate=gate.name))["total"]["edits"] == 1

    (fact,) = (one for one in ended(gate) if one["id"] == request["id"])
    assert (fact["end"], fact["answered_by"], fact["repeat_until"]) == ("allowed_once", "admin", None)
    assert (fact["call"]["outcome"], fact["call"]["allowed_by"]["node_id"]) == ("ok", approval)
    assert is_asked_anew(gate, agent, path="a", text="x" * 50_000)


def test_a_repeat_joins_the_request_and_a_denial_answers_it_at_once(api, gate, agent):
    request = keep(gate, agent, path="a")
    repeat = gate.start(gate.CHANGE, agent, path="a")
    wait_for(lambda: gate.requests == [request | {"kept": False}], "the repeat to wait")
    ok(answer(gate, request, "deny"))
    assert repeat.result(PATIENCE).code == gate.verdict(gate.CHANGE, agent, path="a") == "approval_denied"
    story = [event["event_type"] for event in api.audit(agent_id=agent.id) if "request_id" in event]
    assert story == ["approval_requested", "approval_kept", "approval_denied"]


def test_another_agent_of_the_app_takes_over_only_once_the_asker_has_ended(gate, app, agent):
    ok(answer(gate, keep(gate, agent, path="a"), "allow"))
    assert is_asked_anew(gate, app.agent(gate.scope("read")), path="a")
    agent.release()
    assert is_asked_anew(gate, gate.reader, path="a")
    assert gate.verdict(gate.CHANGE, app.agent(gate.scope("read", gate.LOOK)), path="a") == "no_edit_scope"
    assert gate.verdict(gate.CHANGE, app.agent(gate.scope("read")), path="a") == ALLOWED


ENDINGS = {
    "token": lambda gate, app, agent, _: gate.api.revoke("token", agent.jti),
    "agent": lambda gate, app, agent, _: gate.api.revoke("agent", agent.id),
    "task": lambda gate, app, agent, _: gate.api.revoke("task", agent.claims["task_id"]),
    "app": lambda gate, app, agent, _: gate.api.revoke("app", app.id),
    "pause": lambda gate, app, *_: [ok(gate.api.admin.put(app.path, paused=paused)) for paused in (True, False)],
    "gate": lambda gate, *_: [gate.save(timeout=timeout) for timeout in (7, None)],
    "secret": lambda gate, _app, _agent, secret: store(gate.api, name=secret.name),
}


@pytest.mark.parametrize("gate", ["http"], indirect=True)
@pytest.mark.parametrize("end", ENDINGS.values(), ids=ENDINGS)
def test_taking_away_ends_a_request_and_its_approval_even_after_their_agent(api, gate, app, agent, secret, end):
    gate.save(headers={"X-Key": secret.reference})
    waiting = keep(gate, agent, path="waiting")
    approval = ok(answer(gate, keep(gate, agent, path="allowed"), "allow"))["node_id"]
    agent.release()
    end(gate, app, agent, secret)
    api.refuses(lambda: answer(gate, waiting, "allow"), 404)
    assert (gate.requests, api.credential(approval)["state"]) == ([], "revoked")
    assert is_asked_anew(gate, app.log_in().agent(gate.scope("read")), path="allowed")


def test_with_the_switch_off_a_request_stays_and_cannot_be_allowed(api, gate, agent):
    call = gate.start(gate.CHANGE, agent, path="a")
    (request,) = wait_for(lambda: gate.requests, "the request")
    api.switch(False)
    assert call.result(PATIENCE).code == "remediation_disabled"
    assert "remediation is off" in api.refuses(lambda: answer(gate, request, "allow"), 409)
    api.switch(True)
    agent.release()
    assert "has ended" in api.refuses(lambda: answer(gate, request, "allow", for_seconds=60), 409)
    ok(answer(gate, request, "allow"))


def test_a_request_and_its_answer_outlast_a_crash(broker, web):
    gate = HttpGate(broker.start(), web, ask=True, keep_requests=3600)
    gate.api.switch(True)
    request = keep(gate, gate.reader, path="a private path")

    def crash() -> None:
        broker.kill()
        assert not any(b"a private path" in content for content in broker.files().values())
        gate.api = broker.start()
        gate.api.switch(True)

    crash()
    assert gate.requests == [request]
    ok(answer(gate, request, "allow"))
    crash()
    assert gate.verdict(gate.CHANGE, gate.reader, path="a private path") == ALLOWED


def test_a_call_that_was_waiting_at_a_crash_is_shown_as_not_sent(broker, web):
    api = broker.start()
    ok(api.admin.put("/v1/secrets/key", value="made-up-4Fq9Zr27xK"))
    gate = HttpGate(api, web, ask=True, headers={"X-Key": "{{secret:key}}"})
    api.switch(True)
    with gate.abandoned(gate.CHANGE, gate.reader):
        wait_for(lambda: gate.requests, "the request")
        broker.kill()
    api = broker.start()
    (call,) = ok(api.admin.get("/v1/calls"))["calls"]
    assert (call["outcome"], call["secrets"], gate.received) == ("cancelled", [], [])
    env = environment(broker.home, LANYARD_URL=api.url, LANYARD_ADMIN_SECRET=ADMIN_SECRET)
    assert "cancelled (not sent)" in run_lanyard("calls", env=env).stdout


def test_a_body_that_streams_is_never_kept(api, http):
    http.save(ask=True, keep_requests=3600)
    with http.given_up(http.CHANGE, http.reader, content=bytes(2 << 20)):
        wait_for(lambda: http.requests, "the request")
        api.switch(False)
        assert wait_for(lambda: ended(http), "it to lapse")[0]["end"] == "lapsed"


def test_past_its_cap_an_apps_requests_lapse_with_their_calls(api, http):
    http.save(ask=True, keep_requests=3600)
    for number in range(32):
        keep(http, http.reader, number=number)
    with http.given_up(http.CHANGE, http.reader, number=32):
        wait_for(lambda: len(http.requests) == 33, "the request")
    assert wait_for(lambda: ended(http), "it to lapse")[0]["end"] == "lapsed"
    keep(http, http.agent(), number=0)


def test_calls_that_run_under_one_timed_approval_are_covered_and_not_lapsed(api, http):
    http.save(ask=True)
    calls = [http.start(http.CHANGE, http.reader, number=number) for number in range(3)]
    wait_for(lambda: len(http.requests) == 3, "the requests")
    approval = ok(answer(http, http.requests[0], "allow", for_seconds=60))["node_id"]
    assert [call.result(PATIENCE).code for call in calls] == [ALLOWED] * 3
    facts = ended(http)
    assert sorted(fact["end"] for fact in facts) == ["allowed_for_a_time", "covered", "covered"]
    assert {(fact["approval_id"], fact["call"]["outcome"]) for fact in facts} == {(approval, "ok")}
    assert sorted(fact["call"]["arguments"]["body"]["number"] for fact in facts) == [0, 1, 2]
    assert "approval_lapsed" not in json.dumps(api.audit(agent_id=http.reader.id))


def test_a_lapse_is_no_success_and_a_requests_time_allows_for_the_switch(api, http):
    http.save(ask=True)
    until = api.switch(True, for_seconds=20)["until"]
    with http.abandoned(http.CHANGE, http.reader):
        assert wait_for(lambda: http.requests, "the request")[0]["expires_at"] == until
    wait_for(lambda: ended(http), "it to lapse")
    assert api.last_event(event_type="approval_lapsed")["outcome"] == "denied"
