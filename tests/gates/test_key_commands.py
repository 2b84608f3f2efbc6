"""Keys that live elsewhere: a command's output is the value, and is kept in memory alone."""

import secrets
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from cli.shell import REFUSED, Shell
from gates.gate import ALLOWED, McpGate
from gates.keys import Printer, events, keyed_gate, last_key, listed
from gates.vault import Secret
from support.api import Api
from support.broker import environment
from support.callers import unique
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

FIRST, SECOND = "sk-first-output-0123456789", "sk-second-output-0123456789"


@pytest.fixture
def printer(tmp_path):
    return Printer(tmp_path / "printer", FIRST)


def store_command(api: Api, command: list[str], **fields) -> Secret:
    secret = Secret(unique("secret"), FIRST)
    ok(api.admin.put(secret.path, command=command, **fields))
    return secret


def test_it_runs_once_however_many_calls_wait_and_only_for_a_caller_with_a_scope(api, web, printer):
    gate, _ = keyed_gate(api, web, store_command(api, printer.command))
    assert gate.verdict(gate.LOOK, None) == "unauthorized"
    assert gate.verdict(gate.LOOK, gate.agent("read:data:*")) == "insufficient_scope"
    assert (gate.health["state"], printer.runs) == ("idle", [])

    printer.held.touch()
    with gate.abandoned(gate.LOOK, gate.reader):
        wait_for(lambda: printer.runs, "the command to start")
    calls = [gate.start(gate.LOOK, gate.reader) for _ in range(8)]
    assert gate.health["state"] == "idle"
    printer.held.unlink()
    assert {call.result().code for call in calls} == {ALLOWED}
    assert gate.verdict(gate.CHANGE, None, api_key=gate.edit_token()) == ALLOWED
    assert (len(printer.runs), last_key(web)) == (1, FIRST)


def test_an_edit_token_alone_sets_it_off(api, web, printer):
    gate, _ = keyed_gate(api, web, store_command(api, printer.command))
    assert gate.verdict(gate.CHANGE, gate.edit_token(tools=[gate.CHANGE], max_uses=1)) == ALLOWED


def test_a_revocation_does_not_wait_for_it_and_stops_the_call(api, web, printer):
    gate, _ = keyed_gate(api, web, store_command(api, printer.command))
    printer.held.touch()
    call = gate.start(gate.LOOK, gate.reader)
    wait_for(lambda: printer.runs, "the command to start")
    api.revoke("token", gate.reader.jti)
    printer.held.unlink()
    assert call.result().code != ALLOWED
    assert web.requests == []


def test_it_is_fetched_again_when_due_and_earlier_outputs_stay_blanked(api, puppet, printer):
    secret = store_command(api, printer.command, refresh_seconds=1)
    gate = McpGate(api, puppet, env={"KEY": secret.reference})
    wait_for(lambda: gate.call("look", gate.reader) and len(printer.runs) > 1, "a second run")
    assert len(puppet.starts) == 1
    printer.prints(SECOND)
    wait_for(lambda: gate.call("look", gate.reader) and len(puppet.starts) > 1, "a server with the new output")
    assert [start["env"]["KEY"] for start in puppet.starts] == [FIRST, SECOND]
    assert set(gate.call("look", gate.reader, text=FIRST + SECOND).text) == {"*"}


def test_a_rejection_fetches_it_again_at_most_once_a_minute(api, web, printer):
    gate, checker = keyed_gate(api, web, secret := store_command(api, printer.command))
    assert gate.get().status_code == 200
    checker.accepted = {SECOND}
    printer.prints(SECOND)
    assert [gate.get().status_code for _ in range(2)] == [401, 200]
    assert listed(api, secret)["status"] == "ok"
    checker.accepted.clear()
    assert {gate.get().status_code for _ in range(5)} == {401}
    assert len(printer.runs) == 2


def test_a_new_output_leaves_a_waiting_request_open(api, web, printer):
    gate, checker = keyed_gate(api, web, secret := store_command(api, printer.command), ask=True)
    call = gate.start(gate.CHANGE, gate.reader)
    (request,) = wait_for(lambda: gate.requests, "the request")
    printer.prints(SECOND)
    checker.accepted.add(SECOND)
    ok(api.admin.post(f"{secret.path}/probe"))
    ok(api.admin.put(secret.path, note="a note"))
    ok(api.admin.post(f"/v1/requests/{request['id']}", decision="allow"))
    assert call.result().code == ALLOWED


def test_a_failure_fails_the_call_and_no_output_is_shown_logged_or_stored(broker, web, printer):
    api = broker.start()
    gate, checker = keyed_gate(api, web, secret := store_command(api, printer.command))
    assert gate.get().status_code == 200
    printer.prints(SECOND)
    printer.broken.touch()
    said = refused(api.admin.post(f"{secret.path}/probe"), 400) + refused(gate.get(), 502, "upstream_failed")
    key = listed(api, secret)
    assert (key["attention"], gate.health["state"], len(web.requests)) == ("command_failed", "failing", 1)
    assert "exit status: 3" in key["command_error"]
    assert key["command_error"] in said
    assert len(events(api, secret, "secret_command_failed")) == 1
    said += "".join(api.admin.get(f"/v1/{path}").text for path in ("secrets", "gates", "calls", "audit/events"))

    printer.broken.unlink()
    checker.accepted.add(SECOND)
    wait_for(lambda: gate.get().status_code == 200, "the pause after a failure to end")
    assert listed(api, secret)["command_error"] is None
    runs, reader = len(printer.runs), gate.reader
    broker.stop()
    everything = f"{said}{broker.stdout}{broker.stderr}".encode() + b"".join(broker.files().values())
    assert FIRST.encode() not in everything
    assert SECOND.encode() not in everything
    gate.api = broker.start()
    assert gate.send("GET", "/", reader).status_code == 200
    assert len(printer.runs) == runs + 1


def test_it_gets_no_shell_and_a_short_environment(broker, printer):
    api = broker.start(WANTED="yes", UNWANTED="no")
    words = ["$HOME; *", "`id`"]
    store_command(api, printer.command + words, inherit=["WANTED"], probe=True)
    (run,) = printer.runs
    assert run["arguments"] == words
    assert run["env"].keys() - {"LC_CTYPE"} == {"PATH", "HOME", "TMPDIR", "WANTED"}


@pytest.mark.parametrize(
    "fields",
    [
        {"command": []},
        {"command": "pass show a"},
        {"command": ["true"], "value": "a-value"},
        {"command": ["true", "a\0"]},
        {"command": ["true", "{{secret:other}}"]},
        {"command": ["true"], "refresh_seconds": 0},
        {"command": ["true"], "refresh_second": 5},
        {"command": ["true"], "inherit": ["lanyard_admin_secret"]},
        {"command": ["true"], "probe": True},
        {"command": ["no-such-program"], "probe": True},
        {"value": "a-value", "refresh_seconds": 5},
    ],
    ids=str,
)
def test_a_bad_command_changes_nothing(api, secret, fields):
    before = listed(api, secret)
    refused(api.admin.put(secret.path, **fields), 400)
    assert listed(api, secret) == before


def test_a_webhook_takes_no_commands_output(api, web, secret, printer):
    hook = {"url": web.url, "events": ["gate_removed"]}
    fetched = store_command(api, printer.command, probe=True)
    assert "command" in refused(api.admin.put("/v1/webhooks/chat", **hook, headers={"A": fetched.reference}), 400)
    ok(api.admin.put("/v1/webhooks/chat", **hook, headers={"A": f"hush {secret.reference}"}))
    assert listed(api, secret)["places"] == [{"kind": "webhook", "name": "chat", "place": "header A", "template": None}]
    assert "webhook chat" in refused(api.admin.put(secret.path, command=printer.command), 400)
    ok(api.admin.delete("/v1/webhooks/chat"), 204)


def test_a_command_is_stored_or_brought_back_only_from_loopback(broker, own_address, printer):
    broker.flags[-1] = "0.0.0.0:0"
    # For a moment this broker can be reached from the network, so its secret is not the tests' usual one.
    started = broker.start("--insecure-http", LANYARD_ADMIN_SECRET=secrets.token_hex(32))
    port = started.http.base_url.port
    near, far = (Api(f"http://{host}:{port}", started.admin_secret) for host in ("127.0.0.1", own_address))
    secret = store_command(near, printer.command)
    before = ok(far.admin.put(secret.path, value=SECOND))
    assert "own computer" in refused(far.admin.put(secret.path, command=printer.command, probe=True), 403)
    assert "own computer" in refused(far.admin.post(f"{secret.path}/rollback"), 403)
    assert (listed(near, secret), printer.runs) == (before, [])
    assert ok(near.admin.post(f"{secret.path}/rollback"))["command"]["words"] == printer.command


@contextmanager
def password_store():
    """Gives the variables of a new store, and a way to run commands on it. The agent's socket needs a short path."""
    with TemporaryDirectory() as home:
        variables = {"GNUPGHOME": home, "PASSWORD_STORE_DIR": f"{home}/store"}

        def run(*words: str, stdin: str = "") -> None:
            env = environment(Path(home), **variables)
            subprocess.run(words, env=env, input=stdin.encode(), capture_output=True, timeout=PATIENCE, check=True)

        try:
            run("gpg", "--batch", "--passphrase", "", "--quick-generate-key", "tests@a.test", "future-default")
            run("pass", "init", "tests@a.test")
            yield variables, run
        finally:
            run("gpgconf", "--kill", "all")


def test_a_key_in_a_real_pass_is_used_and_followed_when_it_changes(broker, web):
    with password_store() as (variables, run):
        api = broker.start(**variables)
        lanyard, secret = Shell.as_admin(api, broker.home), Secret("forge", FIRST)
        gate, checker = keyed_gate(api, web, secret, probe="GET /user")
        (preset,) = (one for one in lanyard.json("secret", "presets")["presets"] if one["title"] == "pass")
        command = [
            "secret",
            "set",
            secret.name,
            "--",
            *(word.replace("NAME", "work/forge") for word in preset["words"]),
        ]
        assert "pass ended with exit status: 1" in lanyard(*command, code=REFUSED).stderr

        run("pass", "insert", "--multiline", "work/forge", stdin=f"{FIRST}\n")
        assert f"passed the probe of {gate.name}" in lanyard(*command).stderr
        assert gate.get().status_code == 200

        run("pass", "insert", "--multiline", "--force", "work/forge", stdin=f"{SECOND}\n")
        checker.accepted = {SECOND}
        assert [gate.get().status_code for _ in range(2)] == [401, 200]
