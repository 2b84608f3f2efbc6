"""`POST /v1/secrets/{name}/release`: the one way in which a stored key is read back."""

import json

import pytest

from support.callers import DATA, LaunchToken, unique
from support.replies import ok, refused

ANY_KEY = "read:secret:*"
VALUE = " k3Y-with-space 9f8E7d6C \n"


@pytest.fixture
def name(api):
    """That of a releasable key."""
    name = unique("key")
    ok(api.admin.put(f"/v1/secrets/{name}", value=VALUE, releasable=True))
    return name


def ask(caller, name):
    return caller.post(f"/v1/secrets/{name}/release")


def releases(api, name):
    return [event for event in api.audit(event_type="secret_released") if event["target"] == name]


def test_each_release_is_in_the_trail_and_on_the_agents_node(api, name):
    scope = f"read:secret:{name}"
    app = api.app(scope)
    agent, other = app.agent(scope), app.agent(scope)
    reply = ask(agent, name)
    assert (ok(reply), reply.headers["cache-control"]) == ({"value": VALUE}, "no-store")
    agent = agent.renew()
    ok(ask(agent, name))

    assert [(event["agent_id"], event["app_id"]) for event in releases(api, name)] == [(agent.id, app.id)] * 2
    assert (api.node_of(agent)["held_keys"], api.node_of(other).get("held_keys")) == ([name], None)
    assert ok(api.admin.post("/v1/revoke/preview", level="app", target=app.id))["held_keys"] == [name]
    listed = next(secret for secret in ok(api.admin.get("/v1/secrets"))["secrets"] if secret["name"] == name)
    assert listed["last_used_at"]
    assert VALUE.strip() not in json.dumps([api.audit(), api.credentials(), listed])

    api.revoke("agent", agent.id)
    refused(ask(agent, name), 401)
    assert api.node_of(agent)["held_keys"] == [name]


def test_only_an_agent_with_the_scope_gets_it(api, name):
    app = api.app(ANY_KEY, DATA)
    holder, stranger = app.agent(ANY_KEY), app.agent(DATA, "read:secret:other")
    narrowed = holder.delegate(stranger, "read:secret:other")
    for caller in (api.admin, app, stranger, narrowed, api.edit_token()):
        # The same answer, whether or not the secret exists.
        for asked in (name, "absent"):
            assert "lacks the scope" in api.refuses(lambda: ask(caller, asked), 403, "insufficient_scope")  # noqa: B023
    api.refuses(lambda: ask(holder, "absent"), 404)
    assert releases(api, name) == []

    delegate = holder.delegate(stranger, f"read:secret:{name}")
    assert ok(ask(delegate, name))["value"] == VALUE
    assert (api.node_of(delegate)["held_keys"], api.node_of(holder).get("held_keys")) == ([name], None)
    ok(api.admin.put(app.path, paused=True))
    refused(ask(holder, name), 401)


def test_the_flag_belongs_to_one_value(api, name):
    agent, path = api.app(ANY_KEY).agent(ANY_KEY), f"/v1/secrets/{name}"
    ok(api.admin.put(path, value="write-only"))
    assert "not releasable" in api.refuses(lambda: ask(agent, name), 403)
    refused(api.admin.put(path, releasable=True), 400)
    refused(ask(agent, name), 403)

    ok(api.admin.post(f"{path}/rollback"))
    assert ok(ask(agent, name))["value"] == VALUE

    ok(api.admin.put(path, value="write-only"))
    ok(api.admin.put(path, value="given out", releasable=True))
    ok(api.admin.post(f"{path}/rollback"))
    refused(ask(agent, name), 403)
    assert len(releases(api, name)) == 1


def test_a_keys_command_runs_only_for_an_agent_that_may_have_it(api, tmp_path):
    name, ran, source = unique("key"), tmp_path / "ran", tmp_path / "source"
    command = ["sh", "-c", f"touch {ran}; cat {source}"]
    ok(api.admin.put(f"/v1/secrets/{name}", command=command, releasable=True))
    app = api.app(ANY_KEY, DATA)
    refused(ask(app.agent(DATA), name), 403)
    assert not ran.exists()

    agent = app.agent(ANY_KEY)
    api.refuses(lambda: ask(agent, name), 502)
    source.write_text("from elsewhere\n")
    ok(api.admin.put(f"/v1/secrets/{name}", command=command, releasable=True))
    assert ok(ask(agent, name))["value"] == "from elsewhere"


def test_what_an_agent_holds_and_may_get_outlasts_a_crash(broker):
    api = broker.start("--dev")
    ok(api.admin.put("/v1/secrets/db", value=VALUE, releasable=True))
    without_app = api.admin.post("/v1/admin/launch-tokens", agent_name="dev", allowed_scope=[ANY_KEY])
    agents = [api.app(ANY_KEY).agent(ANY_KEY), LaunchToken.from_reply(api.http, without_app).register(ANY_KEY)]
    for agent in agents:
        ok(ask(agent, "db"))
    broker.kill()

    api = broker.start("--dev")
    for agent in agents:
        assert api.node_of(agent)["held_keys"] == ["db"]
        ok(ask(api.bearer(agent.token), "db"))
