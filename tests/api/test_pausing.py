"""A paused app cannot sign in and holds nothing valid, until it is resumed."""

from support.callers import CUSTOMERS, DATA, LOGS
from support.replies import ok, refused

STORAGE = [f"{action}:storage:*" for action in ("read", "write", "list")]


def set_paused(api, app, paused: bool) -> None:
    assert ok(api.admin.put(app.path, paused=paused))["paused"] == paused


def test_nothing_of_a_paused_app_works_and_resuming_brings_it_back(api, app):
    stranger, agent, launch = api.app().agent(DATA), app.agent(DATA), app.launch_token(DATA)
    lent, borrowed = agent.delegate(stranger, CUSTOMERS), stranger.delegate(agent, CUSTOMERS)
    passed_on = borrowed.delegate(stranger, CUSTOMERS)
    suspended = [app, agent, lent, borrowed, passed_on]

    set_paused(api, app, True)
    assert [caller.is_valid() for caller in (*suspended, stranger)] == [False] * 5 + [True]
    assert api.last_event(outcome="denied")["exact_reason"] == "token_paused"
    assert "paused" in api.refuses(app.ask_to_log_in, 403, "app_paused")
    api.refuses(lambda: launch.ask_to_register(DATA), 401)
    api.refuses(lambda: agent.post("/v1/token/renew"), 401)
    api.refuses(lambda: stranger.ask_to_delegate(agent, CUSTOMERS), 404)
    assert {name: api.node_of(agent)[name] for name in ("state", "paused")} == {"state": "live", "paused": True}

    set_paused(api, app, False)
    assert all(caller.is_valid() for caller in (*suspended, app.log_in(), launch.register(DATA)))
    events = [event["event_type"] for event in api.audit(app_id=app.id)]
    assert [event for event in events if event in ("app_paused", "app_resumed")] == ["app_paused", "app_resumed"]


def test_a_wrong_secret_does_not_learn_that_the_app_is_paused(api, app):
    set_paused(api, app, True)
    refused(api.anyone.post("/v1/app/auth", client_id=app.client_id, client_secret="wrong"), 401)


def test_revoking_and_a_lower_ceiling_reach_what_is_paused_and_other_updates_keep_the_pause(api, app):
    revoked, above, kept = app.agent(DATA), app.agent(LOGS), app.agent(DATA)
    set_paused(api, app, True)
    assert api.revoke("agent", revoked.id) == 1
    assert ok(api.admin.put(app.path, scopes=[DATA], token_ttl=600))["paused"]
    set_paused(api, app, False)
    assert [agent.is_valid() for agent in (revoked, above, kept)] == [False, False, True]


def test_a_paused_apps_storage_tokens_are_in_the_feed(api):
    app = api.app(*STORAGE)
    jti = ok(app.agent(*STORAGE).post("/v1/storage-tokens"), 201)["jti"]
    for paused in (True, False):
        set_paused(api, app, paused)
        assert (jti in ok(api.anyone.get("/v1/storage/revoked"))["jtis"]) == paused


def test_only_an_admin_resumes_and_a_misspelt_field_changes_nothing(api, app):
    other = api.app()
    set_paused(api, app, True)
    api.refuses(lambda: other.put(app.path, paused=False), 403)
    assert "paused" in api.refuses(lambda: api.admin.put(other.path, pause=True, token_ttl=600), 400)
