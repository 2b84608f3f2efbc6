"""Gates that sign in by OAuth, at a real provider."""

import json
import subprocess
from types import SimpleNamespace

import httpx
import pytest

from gates.gate import ALLOWED, HttpGate, McpGate
from gates.oauth import browse, oauth_server
from support.broker import ADMIN_SECRET, LANYARD, environment, run_lanyard
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

CALLBACK = "http://127.0.0.1:9/callback"
CLIENT_SECRET = "client-secret-5b0e77c1d94a"


@pytest.fixture
def server():
    with oauth_server() as server:
        yield server


def gate_at(api, server, kind="mcp", **definition):
    if kind == "http":
        return HttpGate(api, SimpleNamespace(url=server.url), **definition)
    return McpGate(api, url=server.url, read_only=["look"], **definition)


def start(gate) -> httpx.Response:
    return gate.api.admin.post(f"{gate.path}/login", redirect_uri=CALLBACK)


def answer_of(gate) -> str:
    return browse(ok(start(gate))["authorization_url"], until=CALLBACK).partition("?")[2]


def finish(gate, query: str) -> httpx.Response:
    return gate.api.admin.put(f"{gate.path}/login", callback_query=query)


def signed_in(gate):
    assert ok(finish(gate, answer_of(gate)))["sign_in"]["state"] == "signed_in"
    return gate


def look(gate):
    return gate.call(gate.LOOK, gate.reader)


def test_the_command_signs_in_and_no_token_is_seen_anywhere(broker, server):
    gate = gate_at(broker.start(), server)
    assert f"lanyard gate login {gate.name}" in look(gate).text
    assert gate.status["sign_in"]["state"] == "needed"

    env = environment(broker.home, LANYARD_URL=gate.api.url, LANYARD_ADMIN_SECRET=ADMIN_SECRET)
    command = [LANYARD, "gate", "login", gate.name, "--no-browser"]
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as login:
        try:
            page = httpx.URL(next(line for line in login.stderr if line.startswith("http")).strip())
            assert (page.params["resource"], page.params["code_challenge_method"]) == (server.url, "S256")
            stray = httpx.get(page.params["redirect_uri"], params={"code": "x", "state": "y"}, trust_env=False)
            assert stray.status_code == 404
            browse(str(page))
            assert login.wait(PATIENCE) == 0
        finally:
            login.kill()

    outcome = look(gate)
    assert (outcome.code, "your token is ****" in outcome.text) == (ALLOWED, True)
    assert "signed in" in run_lanyard("gate", "list", env=env).stdout
    shown = [outcome.text, json.dumps([gate.status, gate.api.audit(), ok(gate.api.admin.get("/v1/calls"))])]
    broker.stop()
    everywhere = "".join([*shown, broker.stdout, broker.stderr]).encode() + b"".join(broker.files().values())
    assert [secret for secret in server.seen["secrets"] if secret.encode() in everywhere] == []

    gate.api = broker.start()
    assert look(gate).code == ALLOWED
    assert run_lanyard("gate", "logout", gate.name, env=env | {"LANYARD_URL": gate.api.url}).returncode == 0
    assert (look(gate).code, server.seen["calls"]) == ("upstream_failed", 2)


@pytest.mark.parametrize("kind", ["mcp", "http"])
def test_calls_that_meet_an_expired_token_share_one_refresh(api, server, kind):
    gate = signed_in(gate_at(api, server, kind))
    assert look(gate).code == ALLOWED
    server.tell("expire")
    outcomes = [call.result() for call in [gate.start(gate.LOOK, gate.reader) for _ in range(10)]]
    assert {outcome.code for outcome in outcomes} == {ALLOWED}
    seen = server.seen
    assert (seen["grants"], seen["calls"]) == (["authorization_code", "refresh_token"], 11)
    assert [secret for secret in seen["secrets"] for outcome in outcomes if secret in outcome.text] == []


def test_a_token_is_refreshed_ahead_of_its_expiry_and_the_new_one_outlives_a_restart(broker):
    with oauth_server(lifetime=4) as server:
        gate = signed_in(gate_at(broker.start(), server))

        def refreshes() -> int:
            assert look(gate).code == ALLOWED
            return server.seen["grants"].count("refresh_token")

        wait_for(refreshes, "a refresh")
        broker.kill()
        gate.api = broker.start()
        wait_for(lambda: refreshes() > 1, "a refresh with the rotated token")


def test_a_withdrawn_sign_in_lapses_until_the_next(api, server):
    gate = signed_in(gate_at(api, server))
    assert look(gate).code == ALLOWED
    server.tell("withdraw")
    assert "sign-in has lapsed" in look(gate).text
    assert gate.status["sign_in"]["state"] == "lapsed"
    assert any("has lapsed" in event["detail"] for event in api.audit(event_type="gate_failed"))
    assert look(signed_in(gate)).code == ALLOWED


def test_a_given_client_is_used_where_none_can_be_registered(api):
    client = {"client_id": "mine", "client_secret": CLIENT_SECRET, "redirect_uris": [CALLBACK]}
    client["grant_types"] = ["authorization_code", "refresh_token"]
    with oauth_server(registration=False, clients=[client]) as server:
        gate = gate_at(api, server)
        assert "client ID" in start(gate).text
        ok(api.admin.put("/v1/secrets/client", value=CLIENT_SECRET))
        gate.save(oauth={"client_id": "mine", "client_secret": "{{secret:client}}"})
        signed_in(gate)
        server.tell("expire")
        assert look(gate).code == ALLOWED


def test_an_answer_that_is_forged_declined_or_repeated_signs_nobody_in(api, server):
    gate = gate_at(api, server)
    for name, value in [("state", "another"), ("code", "guessed"), ("iss", "https://other.example")]:
        forged = httpx.QueryParams(answer_of(gate)).set(name, value)
        assert not finish(gate, str(forged)).is_success, name
    refused(finish(gate, answer_of(gate_at(api, server))), 409)
    server.tell("decline")
    assert "the person said no" in refused(finish(gate, answer_of(gate)), 502)
    assert ("sign_in" in gate.status, server.seen["grants"]) == (False, [])


def test_tokens_never_follow_a_gate_to_another_server(api, server, web):
    gate = signed_in(gate_at(api, server, "http"))
    gate.save(ask=True)
    assert gate.status["sign_in"]["state"] == "signed_in"
    answer = answer_of(gate)
    gate.save(url=web.url)
    refused(finish(gate, answer), 409)
    assert look(gate).code == ALLOWED
    assert ("sign_in" in gate.status, web.requests[0].headers["Authorization"]) == (False, None)


def test_what_cannot_sign_in_says_why(api, mcp, http, web, server):
    web.respond = lambda exchange: exchange.reply(status=404)
    assert "only a gate with a url" in refused(start(mcp), 400)
    assert "names no OAuth provider" in refused(start(http), 502)
    elsewhere = api.admin.post(f"{gate_at(api, server).path}/login", redirect_uri="https://other.example/callback")
    assert "loopback" in refused(elsewhere, 400)
