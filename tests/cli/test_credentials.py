"""Apps, tokens, the chain and inspection, from a script."""

import os
import subprocess
from contextlib import contextmanager

import jwt
import pytest

from cli.shell import MISUSED, REFUSED
from support.api import GATE
from support.broker import ADMIN_SECRET
from support.callers import CUSTOMERS, DATA, LOGS, ORDERS, LaunchToken, unique
from support.replies import ok
from support.terminal import Terminal


@contextmanager
def unchanged(api):
    """But for the admin token that each command signs in for."""

    def state():
        return {
            node["id"]: (node["state"], node["scope"]) for node in api.credentials() if node["kind"] != "admin_token"
        }

    before = state()
    yield
    assert state() == before


def test_an_app_is_added_and_its_secret_stands_alone(api, lanyard):
    name = unique("reports")
    added = lanyard("app", "add", name, "--scope", DATA, "--scope", LOGS, "--token-ttl", "1d")
    app = lanyard.json("app", "show", name)["app"]
    assert (app["scopes"], app["token_ttl"]) == ([DATA, LOGS], 86400)
    assert app["client_id"] in added.stderr
    assert added.stdout.strip() not in added.stderr
    ok(api.anyone.post("/v1/app/auth", client_id=app["client_id"], client_secret=added.stdout.removesuffix("\n")))
    with unchanged(api):
        assert "already" in lanyard("app", "add", name, "--scope", ORDERS, code=REFUSED).stderr


def test_a_shell_takes_the_variables_as_text(api, lanyard, tmp_path):
    name = unique("it's $(touch made) `touch made`")
    exports = lanyard("app", "add", name, "--scope", DATA, "--shell").stdout
    script = f'{exports}printf "%s\\n" "$LANYARD_URL" "$LANYARD_CLIENT_ID" "$LANYARD_CLIENT_SECRET"'
    done = subprocess.run(["sh"], input=script, cwd=tmp_path, env={"PATH": os.defpath}, capture_output=True, text=True)
    url, client_id, secret = done.stdout.splitlines()
    ok(api.anyone.post("/v1/app/auth", client_id=client_id, client_secret=secret))
    assert (url, list(tmp_path.iterdir())) == (api.url, [])


def test_a_lower_ceiling_asks_only_if_it_ends_something(api, lanyard, app):
    reader, writer = app.agent(ORDERS), app.agent(LOGS)
    lanyard("app", "update", app.id, "--scope", ORDERS, "--scope", LOGS)
    lower = ["app", "update", app.id, "--scope", ORDERS]
    with unchanged(api):
        assert lanyard.json(*lower, "--dry-run")["ids"] == [api.node_of(writer)["id"]]
        assert "1 live credential would end" in lanyard(*lower, code=MISUSED).stderr
    assert lanyard.json(*lower, "--yes")["scopes"] == [ORDERS]
    assert (reader.is_valid(), writer.is_valid()) == (True, False)


def test_an_app_is_removed_with_all_under_it(api, lanyard, app):
    agent = app.agent(DATA)
    with unchanged(api):
        lanyard("app", "remove", app.id, code=MISUSED)
        lanyard("app", "remove", app.id, "--dry-run")
    assert lanyard.json("app", "remove", app.client_id, "--yes") == {"removed": app.id}
    assert not agent.is_valid()
    assert app.id not in lanyard("app", "list").stdout
    assert any(app.id in line and "(removed)" in line for line in lanyard("app", "list", "--all").stdout.splitlines())


def test_an_edit_token_is_as_narrow_as_asked(api, lanyard):
    api.switch(False)
    made = lanyard("token", "edit", GATE, "--tool", "apply", "--ttl", "1m30s", "--max-uses", "2", "--label", "fix")
    assert "Remediation is off" in made.stderr
    holder = api.bearer(made.stdout.removesuffix("\n"))
    node = api.node_of(holder)
    assert (holder.claims["exp"] - holder.claims["iat"], node["max_uses"], node["name"]) == (90, 2, "fix")
    api.switch(True)
    assert [api.edit_check(holder.token, tool=tool) for tool in ("apply", "other")] == ["allowed", "no_edit_scope"]
    assert len(lanyard.json("token", "edit", GATE, "--format", "opaque")["token"]) == 64


@pytest.mark.parametrize("caller", ["admin", "app"])
def test_a_launch_token_obeys_the_ceiling(api, lanyard, app, caller):
    shell = lanyard if caller == "admin" else lanyard.as_app(app).with_env(LANYARD_ADMIN_SECRET=None)
    command = ["token", "launch", "--ttl", "5m", *(["--app", app.id] if caller == "admin" else [])]
    once = LaunchToken(api.http, shell(*command, "--scope", ORDERS, "--max-ttl", "2m").stdout.strip(), "")
    claims = once.register(ORDERS).claims
    assert (claims["exp"] - claims["iat"], once.ask_to_register(ORDERS).status_code) == (120, 401)

    reusable = LaunchToken(api.http, shell(*command, "--scope", ORDERS, "--reusable").stdout.strip(), "")
    assert reusable.register(ORDERS).id != reusable.register(ORDERS).id

    before = api.credentials(kind="launch_token")
    assert "ceiling" in shell(*command, "--scope", "write:data:*", code=REFUSED).stderr
    assert api.credentials(kind="launch_token") == before


def test_a_storage_token_finds_its_app_by_name(api, lanyard, app):
    name = ok(api.admin.get(app.path))["name"]
    by_name, by_id = (lanyard.json("token", "storage", "--app", word, "--owner")["user"] for word in (name, app.id))
    assert by_name == by_id


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("app add x --scope read:data", "three"),
        ("app add x --scope read:data:a --shell --json", "--json"),
        ("app update x", "--scope"),
        ("token launch --scope read:data:a", "--app"),
        ("token edit files --ttl -5m", "-5"),
        ("token edit files --ttl 1month", "15m"),
        ("token edit files --max-uses 0", "--max-uses"),
        ("inspect", "no token"),
    ],
)
def test_misuse_is_explained_and_changes_nothing(api, lanyard, arguments, says):
    with unchanged(api):
        result = lanyard(*arguments.split(), code=MISUSED)
    assert (says in result.stderr, result.stdout) == (True, "")


def test_the_chain_shows_what_is_live_and_all_above_it(api, lanyard, app):
    kept, gone, other = app.agent(DATA, task_id=(task := unique("task"))), app.agent(LOGS), app.agent(ORDERS)
    gone.release()
    api.app().agent(DATA)

    def shown(*flags) -> list[str]:
        return [node["agent_id"] or node["kind"] for node in lanyard.json("chain", *flags)["credentials"]]

    assert shown("--app", app.id) == ["app", "launch_token", kept.id, "launch_token", other.id]
    assert shown("--task", task) == ["app", "launch_token", kept.id]
    assert {gone.id, "app_token"} < set(shown("--app", app.id, "--all"))


@pytest.mark.slow
def test_the_chain_reads_past_one_page(lanyard, api):
    app = api.app()
    made = {app.launch_token(DATA, ttl=3600).id for _ in range(1001)}
    lines = lanyard("chain", "--app", app.id).stdout.splitlines()
    assert {line.split()[-1] for line in lines if "launch token" in line} == made
    assert "and 982 more" in lanyard("revoke", "app", app.id, "--yes").stderr


def test_inspection_spends_nothing_and_never_repeats_the_token(api, lanyard):
    api.switch(True)
    edit = api.edit_token(max_uses=1)
    for pasted in [edit.token, f'"Bearer {edit.token}"\r\n', f"{edit.token[:70]}\n{edit.token[70:]}\n"]:
        result = lanyard("inspect", stdin=pasted)
        assert edit.id in result.stdout
        assert edit.token.rsplit(".", 1)[1] not in result.stdout + result.stderr
    assert api.credential(edit.id)["uses"] == 0


def test_a_token_that_is_no_good_fails_inspection(lanyard, app):
    agent = app.agent(CUSTOMERS)
    forged = jwt.encode(agent.claims, "k" * 32)
    agent.release()
    for token, fault in [(agent.token, "token_released"), (forged, "bad_signature"), ("hello", "token_unknown")]:
        assert lanyard.json("inspect", stdin=token, code=REFUSED)["fault"] == fault
    lanyard.into_a_closed_pipe("inspect", stdin=forged, code=REFUSED)


def test_a_token_is_pasted_unseen(lanyard, app):
    agent = app.agent(DATA)
    with Terminal("inspect", env=lanyard.env) as terminal:
        terminal.answer_hidden("Token: ", agent.token)
        assert terminal.exit_code() == 0
    assert agent.id in terminal.screen
    assert agent.token not in terminal.screen


@pytest.mark.parametrize("command", ["", "inspect", "revoke", "revoke token", "revoke agent", "token edit g --ttl"])
def test_a_secret_given_as_an_argument_is_refused_and_not_repeated(api, lanyard, app, command):
    agent = app.agent(DATA)
    chosen = [ADMIN_SECRET] if command in ("inspect", "revoke token") else []
    for secret in [agent.token, app.client_secret, *chosen]:
        result = lanyard(*command.split(), secret, code=MISUSED)
        assert "never an argument" in result.stderr
        assert secret not in result.stderr
    assert agent.is_valid()
