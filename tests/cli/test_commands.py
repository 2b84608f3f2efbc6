"""`lanyard remediation` and `lanyard demo`, and the exit codes that scripts rely on."""

import json
import socket
from datetime import datetime

import pytest

from support.broker import ADMIN_SECRET, environment, run_lanyard
from support.replies import ok
from support.terminal import Terminal

DONE, REFUSED, MISUSED, UNREACHABLE = range(4)


@pytest.fixture
def env(api, tmp_path):
    api.switch(False)
    return environment(tmp_path, LANYARD_URL=api.url, LANYARD_ADMIN_SECRET=ADMIN_SECRET)


def test_the_switch_is_flipped_and_read(api, env):
    for word, enabled in [("on", True), ("off", False)]:
        flipped = run_lanyard("remediation", word, env=env)
        assert (flipped.returncode, api.is_switch_on()) == (DONE, enabled)
        status = run_lanyard("remediation", "status", env=env)
        assert status.returncode == DONE
        assert word in status.stdout.lower().replace(".", " ").replace(",", " ").split()
        assert json.loads(run_lanyard("remediation", "status", "--json", env=env).stdout) == {"enabled": enabled}


def test_the_switch_can_be_turned_on_for_a_time(api, env):
    assert run_lanyard("remediation", "on", "--for", "15m", env=env).returncode == DONE
    until = datetime.fromisoformat(ok(api.admin.get("/v1/remediation"))["until"])
    flipped = datetime.fromisoformat(api.last_event(event_type="remediation_enabled")["timestamp"])
    assert 899 <= (until - flipped).total_seconds() <= 900


@pytest.mark.parametrize(
    "arguments",
    ["", "nonsense", "remediation", "remediation on --for soon", "remediation on --for 0s", "remediation off --for 1m"],
)
def test_misuse_changes_nothing(api, env, arguments):
    with api.unchanged():
        result = run_lanyard(*arguments.split(), env=env)
    assert (result.returncode, result.stdout) == (MISUSED, "")
    assert result.stderr


def test_a_wrong_secret_is_refused_and_not_repeated(api, env):
    with api.unchanged():
        result = run_lanyard("remediation", "on", env=env | {"LANYARD_ADMIN_SECRET": "a-wrong-guess"})
    assert (result.returncode, result.stdout) == (REFUSED, "")
    assert "secret" in result.stderr.lower()
    assert "a-wrong-guess" not in result.stderr


def test_admin_rights_never_come_from_the_keyring_or_the_data_folder(broker, keyring):
    """Else an agent with a shell could turn its own switch on."""
    api = broker.start(LANYARD_PASSPHRASE=None, **keyring.env)
    shell = environment(broker.home, LANYARD_URL=api.url, LANYARD_DATA_DIR=broker.data_dir, **keyring.env)
    with api.unchanged():
        result = run_lanyard("remediation", "on", env=shell)
    assert result.returncode in (REFUSED, MISUSED)
    assert "LANYARD_ADMIN_SECRET" in result.stderr


@pytest.mark.parametrize(("typed", "code"), [(ADMIN_SECRET, DONE), ("a-wrong-guess", REFUSED)], ids=["right", "wrong"])
def test_a_terminal_is_asked_for_the_secret(api, env, typed, code):
    del env["LANYARD_ADMIN_SECRET"]
    with Terminal("remediation", "on", env=env) as terminal:
        terminal.answer_hidden("(?i)secret", typed)
        assert terminal.exit_code() == code
    assert typed not in terminal.screen
    assert api.is_switch_on() == (code == DONE)


def test_an_unreachable_broker_is_named(env):
    # Bound and not listening: the port is ours, and refuses connections.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        result = run_lanyard("remediation", "status", env=env | {"LANYARD_URL": f"http://{address}"})
    assert result.returncode == UNREACHABLE
    assert address in result.stderr


def test_a_bad_url_is_named(env):
    result = run_lanyard("remediation", "status", env=env | {"LANYARD_URL": "not a url"})
    assert result.returncode == MISUSED
    assert "LANYARD_URL" in result.stderr


def test_the_version_is_the_brokers(api, env):
    assert run_lanyard("--version", env=env).stdout.split() == ["lanyard", ok(api.anyone.get("/v1/health"))["version"]]


def test_the_demo_tells_its_story_and_touches_nothing_real(api, env, tmp_path, keyring):
    with api.unchanged():
        result = run_lanyard("demo", env=env | keyring.env | {"LANYARD_DATA_DIR": str(tmp_path / "real")})
    assert result.returncode == DONE, result.stderr
    for word in ("read:data:", "refused", "switch", "revoked"):
        assert word in result.stdout.lower()
    assert "eyJ" not in result.stdout + result.stderr
    assert list(tmp_path.iterdir()) == []
    assert keyring.count_items() == 0
