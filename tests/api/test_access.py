"""Who may call what: the admin, app and task families never stand in for one another."""

import re

import pytest

from support.callers import DATA, unique
from support.replies import ok, refused

PUBLIC = {
    "GET /v1/health",
    "GET /v1/metrics",
    "GET /v1/restrictions",
    "GET /v1/challenge",
    "GET /v1/openapi.json",
    "GET /.well-known/jwks.json",
    "POST /v1/token/validate",
    "POST /v1/authorize",
    "POST /v1/admin/auth",
    "POST /v1/app/auth",
    "POST /v1/register",
    "POST /v1/edit/check",
    "GET /v1/storage/revoked",
    "POST /v1/remediation/off",
}
ADMIN_ONLY = {
    "GET /v1/admin/apps",
    "POST /v1/admin/apps",
    "GET /v1/admin/apps/{id}",
    "PUT /v1/admin/apps/{id}",
    "DELETE /v1/admin/apps/{id}",
    "POST /v1/admin/apps/{id}/preview",
    "POST /v1/admin/launch-tokens",
    "GET /v1/admin/broker",
    "POST /v1/admin/secret",
    "GET /v1/remediation",
    "PUT /v1/remediation",
    "POST /v1/edit-tokens",
    "POST /v1/grants",
    "GET /v1/events",
    "POST /v1/revoke/preview",
    "GET /v1/gates",
    "GET /v1/gates/{id}",
    "PUT /v1/gates/{id}",
    "DELETE /v1/gates/{id}",
    "GET /v1/gates/{id}/tools",
    "GET /v1/gates/{id}/removal",
    "POST /v1/gates/{id}/login",
    "PUT /v1/gates/{id}/login",
    "DELETE /v1/gates/{id}/login",
    "GET /v1/secrets",
    "GET /v1/secret-commands",
    "GET /v1/secrets/{id}/credentials",
    "POST /v1/secrets/{id}/probe",
    "POST /v1/secrets/{id}/rollback",
    "POST /v1/file-keys",
    "PUT /v1/secrets/{id}",
    "DELETE /v1/secrets/{id}",
    "GET /v1/issuers",
    "GET /v1/issuers/{id}/health",
    "PUT /v1/issuers/{id}",
    "DELETE /v1/issuers/{id}",
    "GET /v1/requests",
    "POST /v1/requests/{id}",
    "GET /v1/storage",
    "PUT /v1/storage/upstream",
    "DELETE /v1/storage/upstream",
    "PUT /v1/storage/deny-list",
    "DELETE /v1/storage/deny-list",
    "POST /v1/inspect",
    "POST /v1/search",
    "POST /v1/rules/try",
    "POST /v1/credentials/{id}/explain",
    "GET /v1/audit/verify",
    "GET /v1/admin/apps/{id}/usage",
    "POST /v1/admin/apps/{id}/secret",
    "POST /v1/admin/signing-key",
    "PUT /v1/admin/passphrase",
    "POST /v1/admin/backup",
    "GET /v1/audit/archive",
    "POST /v1/audit/archive",
    "POST /v1/audit/archive/verify",
    "GET /v1/ended-requests",
    "GET /v1/webhooks",
    "PUT /v1/webhooks/{id}",
    "DELETE /v1/webhooks/{id}",
    "POST /v1/webhooks/{id}/test",
}
ADMIN_OR_OWNER = {
    "POST /v1/revoke",
    "GET /v1/audit/events",
    "GET /v1/credentials",
    "GET /v1/credentials/{id}",
    "GET /v1/calls",
    "GET /v1/calls/new",
    "GET /v1/calls/summary",
    "GET /v1/calls/{id}",
}
APP_ONLY = {"POST /v1/app/launch-tokens"}
HOLDER = {
    "POST /v1/delegate",
    "GET /v1/run",
    "POST /v1/run/tokens",
    "POST /v1/run/refusals",
    "POST /v1/token/renew",
    "POST /v1/token/release",
    "POST /v1/storage-tokens",
    "POST /v1/secrets/{id}/release",
}
GUARDED = ADMIN_ONLY | ADMIN_OR_OWNER | APP_ONLY | HOLDER


@pytest.fixture
def call(app):
    """Calls a route with a body that every route accepts, so that only the caller can be at fault."""
    body = {
        **{"name": unique("app"), "scopes": [DATA], "app_id": app.id, "agent_name": "worker", "allowed_scope": [DATA]},
        **{"enabled": True, "gate": "flareinspect", "level": "all", "delegate_to": app.agent(DATA).id, "scope": [DATA]},
    }

    def call(caller, route):
        method, path = route.split()
        return caller.send(method, path.format(id=app.id), None if method in ("GET", "DELETE") else body)

    return call


def test_every_route_is_listed_above_and_in_the_openapi_document(api):
    paths = ok(api.anyone.get("/v1/openapi.json"))["paths"]
    documented = {f"{method.upper()} {re.sub('{.*?}', '{id}', path)}" for path in paths for method in paths[path]}
    assert documented == PUBLIC | GUARDED


@pytest.mark.parametrize("route", sorted(GUARDED))
def test_a_guarded_route_needs_a_live_token(api, call, route):
    ended = api.log_in_admin()
    ended.release()
    with api.unchanged():
        for caller in (api.anyone, api.bearer("not-a-token"), api.bearer(api.admin_secret), ended):
            refused(call(caller, route), 401, "unauthorized")


@pytest.mark.parametrize("route", sorted(GUARDED - HOLDER))
@pytest.mark.slow
def test_a_guarded_route_refuses_the_other_families(api, app, call, route):
    callers = [app.agent(DATA), api.edit_token()]
    if route not in ADMIN_OR_OWNER:
        callers.append(api.admin if route in APP_ONLY else app)
    with api.unchanged():
        for caller in callers:
            reply = call(caller, route)
            refused(reply, 403, "insufficient_scope")
            event = api.last_event()
            assert (event["event_type"], event["reason"]) == ("scope_violation", "insufficient_scope")


def test_admin_and_app_tokens_cannot_delegate(api, app):
    agent = app.agent(DATA)
    for caller in (api.admin, app):
        for scope in (caller.claims["scope"], [DATA]):
            with api.unchanged():
                refused(caller.post("/v1/delegate", delegate_to=agent.id, scope=scope), 403)


def test_a_launch_token_or_client_secret_is_not_a_bearer_token(api, app, call):
    for secret in (app.launch_token(DATA).token, app.client_secret):
        caller = api.bearer(secret)
        assert not caller.is_valid()
        assert not caller.may(DATA)
        with api.unchanged():
            for route in HOLDER | APP_ONLY:
                refused(call(caller, route), 401, "unauthorized")


def test_an_app_token_does_not_hold_its_apps_ceiling(app):
    assert not app.may(DATA)


def test_an_app_sees_only_its_own(api, app):
    other = api.app()
    mine, theirs = app.agent(DATA), other.agent(DATA)

    assert {node["app_id"] for node in ok(app.get("/v1/credentials"))["credentials"]} == {app.id}
    assert ok(app.get(f"/v1/credentials/{api.node_of(mine)['id']}"))["agent_id"] == mine.id
    assert app.get(f"/v1/credentials/{api.node_of(theirs)['id']}").status_code in (403, 404)

    events = ok(app.get("/v1/audit/events"))["events"]
    assert {event.get("app_id") for event in events} == {app.id}
    assert mine.id in {event.get("agent_id") for event in events}

    for path in ("/v1/credentials", "/v1/audit/events"):
        for query in ({"app_id": other.id}, {"agent_id": theirs.id}):
            assert theirs.id not in app.get(path, **query).text


def test_an_app_revokes_only_its_own(api, app):
    other = api.app()
    mine, theirs = app.agent(DATA), other.agent(DATA)
    theirs.delegate(mine, DATA)
    for level, target in [
        ("agent", theirs.id),
        ("chain", theirs.id),
        ("token", theirs.jti),
        ("token", api.node_of(theirs)["id"]),
        ("token", api.admin.jti),
        ("token", api.edit_token().id),
        ("app", other.id),
        ("app", app.id),
        ("all", ""),
    ]:
        with api.unchanged():
            refused(app.post("/v1/revoke", level=level, target=target), 403)

    ok(app.post("/v1/revoke", level="agent", target=mine.id))
    assert (mine.is_valid(), theirs.is_valid()) == (False, True)


def test_an_app_cannot_end_or_block_another_apps_task(api, app):
    other, task = api.app(), unique("task")
    mine, theirs = app.agent(DATA, task_id=task), other.agent(DATA, task_id=task)
    ok(app.post("/v1/revoke", level="task", target=task))
    assert (mine.is_valid(), theirs.is_valid()) == (False, True)
    refused(app.launch_token(DATA).ask_to_register(DATA, task_id=task), 403, "forbidden")
    assert other.agent(DATA, task_id=task).is_valid()
