"""`lanyard secret` and `doctor` say how each key is doing, and replace one without fear."""

import pytest

from cli.shell import MISUSED, REFUSED, Shell, lines, rows, table
from gates.keys import keyed_gate, last_key, listed
from gates.vault import store
from gates.web import WebServer
from support.broker import PASSPHRASE
from support.terminal import Terminal

NEW = "sk-the-new-key-0123456789"


@pytest.fixture
def web():
    with WebServer() as web:
        yield web


def checks(lanyard, **options) -> dict[str, dict]:
    return {check["name"]: check for check in lanyard.json("doctor", **options)["checks"]}


def test_a_withdrawn_key_is_seen_replaced_and_rolled_back(broker, own_shell, web):
    api, lanyard = broker.api, own_shell
    store(api, name="a-quiet-one")
    gate, checker = keyed_gate(api, web, secret := store(api), probe="GET /user")
    gate.get()
    assert [row["STATE"] for row in table(lanyard("secret", "list").stdout)] == ["unused", "working"]

    checker.accepted = {NEW}
    gate.get()
    assert [row["STATE"] for row in table(lanyard("secret", "list").stdout)] == ["rejected", "unused"]
    found = checks(lanyard, code=REFUSED)
    for check in (found[f"gate {gate.name}"], found[f"secret {secret.name}"]):
        assert check["status"] == "fault"
        assert "401" in check["detail"]
        assert secret.name in check["remedy"]
    assert "found 1 fault, in 2 checks" in lanyard("doctor", code=REFUSED).stderr
    about, _, users = lanyard("secret", "show", secret.name).stdout.partition("\n\n")
    assert rows(about)["Goes to"] == f"gate {gate.name}, header Authorization: Bearer {secret.reference}"
    assert api.node_of(gate.reader)["id"] in [row["CAN USE IT"] for row in table(users)]
    assert [call["status"] for call in lines(lanyard("calls", "--secret", secret.name, "--json").stdout)] == [200, 401]

    assert (
        "Nothing was stored. --no-probe"
        in lanyard("secret", "set", secret.name, stdin="sk-a-typo", code=REFUSED).stderr
    )
    assert "passed the probe" in lanyard("secret", "set", secret.name, stdin=f"{NEW}\n").stderr
    assert gate.get().status_code == 200
    lanyard("secret", "rollback", secret.name)
    assert (gate.get().status_code, last_key(web)) == (401, secret.value)
    assert "401" in lanyard("secret", "probe", secret.name, code=REFUSED).stderr
    assert lanyard.json("secret", "set", secret.name, "--no-probe", "--erase-previous", stdin="x")["previous"] is None


def test_doctor_warns_of_failed_calls_and_of_an_expiry(broker, own_shell, web):
    gate, checker = keyed_gate(broker.api, web, secret := store(broker.api))
    gate.get()
    checker.respond = lambda exchange: exchange.reply(status=403)
    gate.get()
    own_shell("secret", "update", secret.name, "--expires", "13d", "--note", "Ask Ada")
    found = checks(own_shell.with_env(LANYARD_PASSPHRASE=PASSPHRASE))
    assert "1 of 2 recent calls failed" in found[f"gate {gate.name}"]["detail"]
    assert found[f"gate {gate.name}"]["status"] == found[f"secret {secret.name}"]["status"] == "warning"

    key = own_shell.json("secret", "update", secret.name, "--expires", "never")
    assert (key["expires_at"], key["note"]) == (None, "Ask Ada")
    for flags in ([], ["--expires", "2030"], ["--expires", "soon"]):
        own_shell("secret", "update", secret.name, *flags, code=MISUSED)


def test_a_terminal_shows_where_the_value_goes_and_asks_before_a_key_in_use_is_removed(api, lanyard, web):
    gate, _ = keyed_gate(api, web, secret := store(api))
    with Terminal("secret", "set", secret.name, env=lanyard.env) as terminal:
        terminal.expect("header Authorization: Bearer {{secret:")
        terminal.answer_hidden("Value: ", f"Bearer {NEW}")
        assert terminal.exit_code() == REFUSED
        assert "Store the key alone" in terminal.screen
        assert NEW not in terminal.screen
    for answer, code in (("n", REFUSED), ("y", 0)):
        assert listed(api, secret)["previous"] is None
        with Terminal("secret", "remove", secret.name, env=lanyard.env) as terminal:
            terminal.expect(f"used by the gate {gate.name}")
            terminal.answer(answer)
            assert terminal.exit_code() == code
    assert secret.name not in lanyard("secret", "list").stdout


def test_space_around_a_key_and_a_weak_passphrase_are_warned_of(api, lanyard, broker, tmp_path):
    assert "white space" in lanyard("secret", "set", "spaced", stdin=f"{NEW} \n").stderr
    assert "warning" not in lanyard("secret", "set", "spaced", stdin=f"{NEW}\r\n").stderr
    (file := tmp_path / "passphrase").write_text("a long passphrase \n")
    assert "ends in a space" in lanyard("backup", tmp_path / "a.backup", "--passphrase-file", file).stderr
    shell = Shell.as_admin(broker.start(LANYARD_PASSPHRASE="abc"), tmp_path)
    assert "fewer than 8" in broker.stderr
    assert "fewer than 8" in shell("rotate", "passphrase", stdin="abc\nxyz\n").stderr
