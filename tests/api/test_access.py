"""The admin, app and task families never stand in for one another. test_roles.py has the table of routes."""

from support.callers import DATA, unique
from support.replies import ok, refused


def test_admin_and_app_tokens_cannot_delegate(api, app):
    agent = app.agent(DATA)
    for caller in (api.admin, app):
        for scope in (caller.claims["scope"], [DATA]):
            with api.unchanged():
                refused(caller.post("/v1/delegate", delegate_to=agent.id, scope=scope), 403)


def test_a_launch_token_or_client_secret_is_not_a_bearer_token(api, app):
    for secret in (app.launch_token(DATA).token, app.client_secret):
        caller = api.bearer(secret)
        assert not caller.is_valid()
        assert not caller.may(DATA)
        with api.unchanged():
            for path in ("/v1/delegate", "/v1/token/renew", "/v1/storage-tokens", "/v1/app/launch-tokens"):
                refused(caller.post(path), 401, "unauthorized")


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
