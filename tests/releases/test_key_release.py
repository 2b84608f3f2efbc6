"""In the last release `read:secret:NAME` was a scope like any other, and gave no key."""

from support.broker import Broker
from support.callers import LaunchToken
from support.replies import ok, refused

SCOPE = "read:secret:db"
RELEASE = "/v1/secrets/db/release"


def test_a_stored_scope_gives_no_key_until_its_ceiling_is_saved_again(tmp_path, release):
    with Broker(tmp_path, release) as old:
        api = old.start("--dev")
        app = api.app(SCOPE)
        agent = app.agent(SCOPE)
        launch = api.admin.post("/v1/admin/launch-tokens", agent_name="dev", allowed_scope=[SCOPE])
        without_app = LaunchToken.from_reply(api.http, launch).register(SCOPE)
        old.stop()

    with Broker(tmp_path) as new:
        api = new.start("--dev")
        app.http = agent.http = without_app.http = api.http
        ok(api.admin.put("/v1/secrets/db", value="hunter2", releasable=True))
        for paused in (True, False):
            ok(api.admin.put(app.path, paused=paused))
        later = app.log_in().agent(SCOPE)
        delegate = agent.delegate(api.app(SCOPE).agent(SCOPE), SCOPE)
        for caller in (agent, later, delegate, without_app):
            assert "save its ceiling again" in api.refuses(lambda: caller.post(RELEASE), 403)  # noqa: B023

        ok(api.admin.put(app.path, scopes=[SCOPE]))
        assert ok(later.post(RELEASE)) == {"value": "hunter2"}
        refused(without_app.post(RELEASE), 403)
