"""`lanyard rotate`."""

from dataclasses import replace

import pytest

from cli.shell import DONE, MISUSED, REFUSED, Shell
from support.broker import PASSPHRASE
from support.callers import DATA
from support.replies import ok
from support.terminal import Terminal

pytestmark = pytest.mark.slow

NEW = "the next passphrase"


def kids(api) -> list[str]:
    return [key["kid"] for key in ok(api.anyone.get("/.well-known/jwks.json"))["keys"]]


def test_tokens_outlast_the_signing_key_unless_they_are_to_end(own_shell, broker):
    agent = broker.api.app().agent(DATA)
    assert own_shell.json("rotate", "signing-key")["kid"] in kids(broker.api)
    assert agent.is_valid()

    before = kids(broker.api)
    assert "--yes" in own_shell("rotate", "signing-key", "--end-tokens", code=MISUSED).stderr
    assert (agent.is_valid(), kids(broker.api)) == (True, before)

    rotated = own_shell.json("rotate", "signing-key", "--end-tokens", "--yes")
    assert (agent.is_valid(), kids(broker.api)) == (False, [rotated["kid"]])


def test_the_admin_secret(broker):
    api = broker.start(LANYARD_ADMIN_SECRET=None)
    old = Shell.as_admin(api, broker.home).with_env(LANYARD_ADMIN_SECRET=broker.stdout.strip())
    made = old("rotate", "admin-secret")
    assert made.stdout.strip() not in made.stderr
    old("remediation", "status", code=REFUSED)
    new = old.with_env(LANYARD_ADMIN_SECRET=made.stdout)
    new("remediation", "status")
    assert "LANYARD_ADMIN_SECRET" in new.into_a_closed_pipe("rotate", "admin-secret", code=REFUSED).stderr


def test_an_admin_secret_from_a_variable_is_changed_there(lanyard):
    assert "LANYARD_ADMIN_SECRET" in lanyard("rotate", "admin-secret", code=REFUSED).stderr
    lanyard("remediation", "status")


def test_an_apps_secret(lanyard, app):
    assert app.client_secret not in lanyard("rotate", "app-secret", app.client_secret, code=REFUSED).stderr
    app.log_in()
    secret = lanyard("rotate", "app-secret", app.id).stdout.removesuffix("\n")
    assert app.ask_to_log_in().status_code == 401
    replace(app, client_secret=secret).log_in()


@pytest.mark.parametrize("source", ["pipe", "variables", "files", "terminal"])
def test_the_passphrase(own_shell, broker, source):
    command = ["rotate", "passphrase"]
    if source == "pipe":
        own_shell(*command, stdin=f"{PASSPHRASE}\r\n{NEW}\r\n")
    elif source == "variables":
        own_shell.with_env(LANYARD_PASSPHRASE=PASSPHRASE, LANYARD_NEW_PASSPHRASE=NEW)(*command)
    elif source == "files":
        (broker.home / "old").write_text(f"{PASSPHRASE}\n")
        own_shell(*command, "--passphrase-file", "old", "--new-passphrase-file", "-", stdin=NEW)
    else:
        with Terminal(*command, env=own_shell.env) as terminal:
            for prompt, answer in [("Current", PASSPHRASE), ("New", NEW), ("again", NEW)]:
                terminal.answer_hidden(prompt, answer)
            assert terminal.exit_code() == DONE
    broker.stop()
    assert "wrong" in broker.refuses_to_start()
    broker.start(LANYARD_PASSPHRASE=NEW)


def test_a_wrong_or_missing_passphrase_changes_nothing(own_shell, broker):
    assert "wrong" in own_shell("rotate", "passphrase", stdin=f"a guess\n{NEW}\n", code=REFUSED).stderr
    assert "LANYARD_NEW_PASSPHRASE" in own_shell("rotate", "passphrase", stdin=PASSPHRASE, code=MISUSED).stderr
    (broker.home / "notes").write_text(f"{NEW}\nand more\n")
    own_shell("rotate", "passphrase", "--new-passphrase-file", "notes", stdin=PASSPHRASE, code=MISUSED)
    broker.stop()
    broker.start()
