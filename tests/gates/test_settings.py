"""A gate's later settings outlast a save that leaves them out, and a restart."""

import pytest

from support.broker import environment, run_lanyard
from support.replies import ok, refused

# No test here calls a gate, so nothing is started or dialled.
LOCAL = {"kind": "mcp", "command": ["no-such-server"]}
REMOTE = {"kind": "mcp", "url": "http://127.0.0.1:1/mcp"}
HTTP = {"kind": "http", "url": "http://127.0.0.1:1", "token_value": "key"}
# A gate, a field, a value that is not the default, and the value that clears it.
SETTINGS = [
    (LOCAL, "sessions", "own", "shared"),
    (LOCAL, "sampling", True, False),
    (LOCAL, "unknown_methods", False, True),
    (LOCAL, "folders", ["/srv/notes"], []),
    (LOCAL, "inherit", ["JAVA_HOME"], []),
    (REMOTE, "oauth", {"client_id": "mine", "scopes": ["read"]}, {}),
    (HTTP, "patterns", False, True),
    (HTTP, "speaks", "git", "http"),
    (HTTP, "token_routes", ["POST /assess"], []),
]


@pytest.mark.slow
def test_a_setting_is_kept_until_it_is_cleared(broker):
    api = broker.start()
    for gate, field, value, _ in SETTINGS:
        assert field not in ok(api.admin.put(f"/v1/gates/{field}", **gate))
        ok(api.admin.put(f"/v1/gates/{field}", **gate, **{field: value}))
        assert ok(api.admin.put(f"/v1/gates/{field}", **gate, timeout=9))[field] == value
    broker.stop()

    api = broker.start()
    understood = ok(api.anyone.get("/v1/restrictions"))["restrictions"]
    for gate, field, value, cleared in SETTINGS:
        assert f"GateDefinition.{field}" in understood
        assert ok(api.admin.get(f"/v1/gates/{field}"))[field] == value
        assert field not in ok(api.admin.put(f"/v1/gates/{field}", **gate, **{field: cleared}))


def test_an_oauth_client_does_not_follow_its_gate_to_another_url(api, http):
    path = f"/v1/gates/{http.name}"
    ok(api.admin.put(path, **REMOTE, oauth={"client_id": "mine"}))
    assert "oauth" not in ok(api.admin.put(path, **REMOTE | {"url": "http://127.0.0.1:2/mcp"}))


@pytest.mark.parametrize(
    ("gate", "field", "value"),
    [
        (LOCAL, "sessions", "each"),
        (LOCAL, "folders", ["~/notes"]),
        (LOCAL, "inherit", ["PATH=/bin"]),
        (LOCAL, "inherit", ["lanyard_passphrase"]),
        (LOCAL, "oauth", {"client_id": "mine"}),
        (REMOTE, "oauth", {"client_id": "mine", "client_secret": "in the clear"}),
        (HTTP, "token_routes", ["/assess"]),
        (HTTP, "speaks", "svn"),
        (LOCAL, "speaks", "git"),
    ],
)
def test_a_wrong_setting_is_named_and_changes_nothing(api, gate, field, value):
    with api.unchanged():
        assert field in refused(api.admin.put("/v1/gates/wrong", **gate, **{field: value}), 400)


def test_the_command_sets_shows_and_keeps_them(api, http, tmp_path):
    env = environment(tmp_path, LANYARD_URL=api.url, LANYARD_ADMIN_SECRET=api.admin_secret)
    add = ["gate", "add", http.name, "--replace", "--http", "--url", HTTP["url"], "--token-value", "key"]
    for flags in (["--patterns", "off", "--token-route", "POST /assess"], []):
        assert run_lanyard(*add, *flags, env=env).returncode == 0
        shown = " ".join(run_lanyard("gate", "show", http.name, env=env).stdout.split())
        assert "Token route POST /assess" in shown
        assert "Patterns off" in shown
