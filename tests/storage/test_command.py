"""`lanyard storage`."""

import json

import pytest

from support.broker import ADMIN_SECRET, environment, run_lanyard
from support.replies import ok
from support.s3 import BUCKET, SCOPES, UPSTREAM_KEYS, Storage, status, user_named


@pytest.fixture
def lanyard(api, tmp_path):
    def run(*arguments: str, code: int = 0, **variables: str | None):
        env = environment(tmp_path, **{"LANYARD_URL": api.url, "LANYARD_ADMIN_SECRET": ADMIN_SECRET} | variables)
        done = run_lanyard("storage", *arguments, env=env)
        assert done.returncode == code, done.stderr
        return done

    return run


def test_an_admin_gets_the_token_alone_on_standard_output(api, lanyard):
    done, endpoint = lanyard("token", "--user", "me", "--ttl", "15m"), status(api)["gateway"]["endpoint"]
    Storage(endpoint, done.stdout.removesuffix("\n")).put("ai/x")
    assert done.stderr == (
        f"For 15m this token may read, write, list in {BUCKET}/ai/.\n"
        f"Use the endpoint {endpoint}, the access key JWT:<token> and any secret key.\n"
    )
    made = json.loads(lanyard("token", "--user", "me", "--owner", "--perms", "read", "--json").stdout)
    assert (made["user"], made["bucket"], made["perms"]) == (user_named("me"), None, ["read", "list"])
    assert Storage(made["endpoint"], made["token"]).keys() == ["ai/x"]


def test_an_agent_needs_no_admin_secret_and_never_borrows_one(api, lanyard):
    agent = api.app(*SCOPES).agent(SCOPES[0])
    made = lanyard("token", "--perms", "read", "--json", LANYARD_TOKEN=agent.token, LANYARD_ADMIN_SECRET=None)
    assert api.credential(json.loads(made.stdout)["jti"])["agent_id"] == agent.id
    with api.unchanged():
        assert SCOPES[1] in lanyard("token", code=1, LANYARD_TOKEN=agent.token).stderr


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ([], "--user or --app"),
        (["--owner"], "--user"),
        (["--user", "me", "--app", "a"], "cannot be used with"),
        (["--user", "me", "--perms", "all"], "read, write or list"),
        (["--user", "me", "--bucket", "A"], "lower-case"),
    ],
)
def test_misuse_is_explained(lanyard, arguments, says):
    assert says in lanyard("token", *arguments, code=2).stderr


def test_the_upstream_and_the_deny_list_are_set_shown_and_removed(api, lanyard, upstream, feed):
    bucket = upstream.new_bucket("temporary")
    keys = UPSTREAM_KEYS | {"session_token": f"session-of-{bucket['bucket']}"}
    setting = ["upstream", "set", upstream.url, bucket["bucket"], "--region", bucket["region"]]
    assert "LANYARD_UPSTREAM_ACCESS_KEY_ID" in lanyard(*setting, code=2).stderr
    lanyard(*setting, **{f"LANYARD_UPSTREAM_{name.upper()}": key for name, key in keys.items()})
    polling, feed.needs = ["deny-list", "set", feed.url, "--refresh", "60", "--header"], {"X-System-Key": "for-tests"}
    assert "never an argument" in lanyard(*polling, "X-System-Key: for-tests", code=2).stderr
    ok(api.admin.put("/v1/secrets/system", value="for-tests"))
    lanyard(*polling, "X-System-Key: {{secret:system}}")
    assert lanyard("status").stdout == (
        f"Gateway    {status(api)['gateway']['endpoint']}\n"
        f"Objects    the bucket {bucket['bucket']} at {upstream.url}, healthy\n"
        f"Deny-list  {feed.url} every 1m, 0 revoked, healthy\n"
    )
    lanyard("upstream", "remove")
    after = json.loads(lanyard("deny-list", "remove", "--json").stdout)
    assert after == status(api)
    assert (after["upstream"], after["deny_list"]) == (None, None)
