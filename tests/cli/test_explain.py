"""`lanyard explain`."""

import pytest

from cli.shell import MISUSED, REFUSED
from connect.proxy import proxy_to
from gates.gate import ALLOWED, HttpGate
from gates.web import WebServer
from support.callers import CUSTOMERS, DATA, ORDERS
from support.waiting import PATIENCE, wait_for


@pytest.fixture
def gate(api):
    api.switch(True)
    with WebServer() as web:
        yield HttpGate(api, web, ask=True)


def test_it_says_whether_a_scope_is_held_and_where_it_was_given_up(api, lanyard, app):
    agent = api.node_of(app.launch_token(DATA, agent_name="analyst").register(ORDERS))["id"]
    assert lanyard("explain", agent, ORDERS).stdout.splitlines() == [
        f'Credential  agent "analyst"  id {agent}',
        "Answer      allowed",
    ]
    refused = lanyard("explain", agent, CUSTOMERS, code=REFUSED)
    assert refused.stdout.splitlines()[1:] == [
        "Answer       refused (insufficient_scope)",
        f'Given up at  agent "analyst"  id {agent}',
    ]
    assert lanyard.json("explain", agent, "delete:data:orders", code=REFUSED)["given_up_at"] == app.id
    lanyard.into_a_closed_pipe("explain", agent, CUSTOMERS, code=REFUSED)


def test_an_edit_follows_the_switch_and_spends_no_use(api, lanyard, gate):
    token = gate.edit_token(max_uses=1)
    question = ["explain", api.node_of(token)["id"], gate.scope("edit", gate.CHANGE)]
    with api.unchanged_but_for_sign_ins():
        assert lanyard.json(*question)["allowed"]
    assert gate.received == []
    api.switch(False)
    assert lanyard.json(*question, code=REFUSED)["reason"] == "remediation_disabled"


def test_it_tells_a_question_for_a_person_from_an_approval(api, lanyard, gate):
    question = ["explain", api.node_of(gate.reader)["id"], gate.scope("edit", gate.CHANGE)]
    assert "held until a person answers" in lanyard(*question, code=REFUSED).stdout
    assert gate.requests == []
    call = gate.start(gate.CHANGE, gate.reader)
    (request,) = wait_for(lambda: gate.requests, "the request")
    approval = lanyard.json("request", "allow", request["id"], "--for", "10m")["node_id"]
    assert call.result(PATIENCE).code == ALLOWED
    assert f"By approval  {approval}" in lanyard(*question).stdout


def test_a_token_or_an_unknown_id_is_refused_and_not_repeated(lanyard, app):
    token = app.agent(DATA).token
    said = lanyard("explain", token, ORDERS, code=MISUSED).stderr
    assert ("lanyard inspect" in said, token in said) == (True, False)
    assert "lanyard chain" in lanyard("explain", "0123456789abcdef", ORDERS, code=REFUSED).stderr
    lanyard("explain", app.id, "no scope", code=MISUSED)


def test_a_broker_without_the_route_gives_no_answer(api, lanyard, app):
    with proxy_to(api.http) as proxy:
        proxy.missing_routes.append(f"POST /v1/credentials/{app.id}/explain")
        output = lanyard.with_env(LANYARD_URL=proxy.url)("explain", app.id, ORDERS, code=REFUSED)
    assert (output.stdout, "too old" in output.stderr) == ("", True)
