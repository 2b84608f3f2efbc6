"""The published `agentwrit` package, unchanged, as a client."""

from contextlib import closing

import agentwrit
import pytest

from support.callers import CUSTOMERS, DATA, ORDERS


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def client(api, app):
    with closing(agentwrit.AgentWritApp(api.url, app.client_id, app.client_secret)) as client:
        yield client


def test_a_delegation_shows_in_the_chain_with_what_each_step_narrowed(api, app, client):
    lead = client.create_agent("orch", "close", [DATA])
    worker = client.create_agent("orch", "summary", [ORDERS])
    delegated = lead.delegate(worker.agent_id, [CUSTOMERS])

    claims = client.validate(delegated.access_token).claims
    assert (claims.sub, claims.scope, claims.task_id) == (worker.agent_id, [CUSTOMERS], "close")
    assert [(step.agent, step.scope) for step in delegated.delegation_chain] == [(lead.agent_id, [DATA])]

    (delegate,) = api.credentials(app_id=app.id, kind="delegate")
    steps = {node["kind"]: node for node in api.credential(delegate["id"])["ancestry"]}
    assert steps["agent"]["agent_id"] == lead.agent_id
    assert (steps["launch_token"]["narrowed"], steps["launch_token"]["dropped"]) == ([], ["write:logs:*"])
    assert (steps["agent"]["narrowed"], steps["agent"]["dropped"]) == ([], [])
    assert (delegate["narrowed"], delegate["dropped"]) == ([CUSTOMERS], [])


def test_asking_for_more_is_refused_and_recorded(api, client):
    narrow = client.create_agent("orch", "summary", [CUSTOMERS])
    other = client.create_agent("orch", "close", [DATA])

    with api.unchanged(), pytest.raises(agentwrit.AuthorizationError) as refusal:
        narrow.delegate(other.agent_id, [DATA])
    assert refusal.value.problem.error_code == "scope_violation"
    assert api.last_event(agent_id=narrow.agent_id, outcome="denied")["scope"] == [DATA]

    with api.unchanged(), pytest.raises(agentwrit.AuthorizationError) as refusal:
        client.create_agent("orch", "close", ["delete:data:*"])
    assert refusal.value.problem.error_code == "forbidden"


def test_renew_release_and_health(client):
    agent = client.create_agent("orch", "close", [DATA])
    first = agent.access_token
    agent.renew()
    assert [client.validate(token).valid for token in (first, agent.access_token)] == [False, True]
    agent.release()
    assert not client.validate(agent.access_token).valid
    assert client.health().db_connected


def test_a_wrong_client_secret_is_an_authentication_error(api, app):
    client = agentwrit.AgentWritApp(api.url, app.client_id, "0" * 64)
    with closing(client), pytest.raises(agentwrit.AuthenticationError):
        client.create_agent("orch", "close", [DATA])


def test_revoking_an_agent_ends_its_delegate_even_after_a_crash(broker):
    api = broker.start()
    app = api.app()
    with closing(agentwrit.AgentWritApp(api.url, app.client_id, app.client_secret)) as client:
        lead, worker = (client.create_agent("orch", task, [DATA]) for task in ("close", "summary"))
        tokens = [holder.access_token for holder in (lead, lead.delegate(worker.agent_id, [CUSTOMERS]), worker)]

    def validity(url):
        return [agentwrit.validate(url, token).valid for token in tokens]

    assert validity(api.url) == [True, True, True]
    assert api.revoke("agent", lead.agent_id) == 2
    assert validity(api.url) == [False, False, True]
    broker.kill()
    assert validity(broker.start().url) == [False, False, True]
