"""`lanyard doctor`: each fault is found, and its remedy works."""

import json
import shlex
import socket

import pytest

from cli.shell import REFUSED, Shell
from support.broker import PASSPHRASE, environment
from support.replies import ok
from support.waiting import PATIENCE


def checks(shell: Shell) -> dict[str, dict]:
    with shell.start("doctor", "--json") as process:
        found = json.loads(process.communicate("", PATIENCE)[0])["checks"]
    assert process.returncode == any(check["status"] == "fault" for check in found)
    assert all(bool(check["remedy"]) == (check["status"] in ("fault", "warning")) for check in found)
    return {check["name"]: check for check in found}


def faults(shell: Shell) -> dict[str, str]:
    found = checks(shell).items()
    return {name: f"{check['detail']}. {check['remedy']}" for name, check in found if check["status"] == "fault"}


def summary(shell: Shell) -> str:
    return shell("doctor", code=REFUSED).stderr.strip().removeprefix("error: found ")


def command_in(remedy: str) -> list[str]:
    return shlex.split(remedy.split("`")[1])[1:]


@pytest.fixture
def running(own_shell, broker):
    return own_shell.with_env(LANYARD_DATA_DIR=broker.data_dir)


@pytest.fixture
def stopped(broker):
    """A shell whose URL is a port that the test holds, and does not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        variables = {"LANYARD_URL": f"http://127.0.0.1:{held.getsockname()[1]}", "LANYARD_LISTEN": "127.0.0.1:0"}
        yield Shell(environment(broker.home, LANYARD_DATA_DIR=broker.data_dir, **variables))


def test_a_healthy_installation(running):
    found = checks(running)
    assert list(found) == ["broker", "admin", "data folder", "keyring", "sandbox", "S3 gateway", "gates", "clients"]
    assert {check["status"] for check in found.values()} == {"ok"}


def test_gates_need_the_admin_secret(running):
    found = checks(running.with_env(LANYARD_ADMIN_SECRET=None))
    assert (found["admin"]["status"], "gates" in found) == ("skipped", False)
    assert list(faults(running.with_env(LANYARD_ADMIN_SECRET="wrong"))) == ["admin"]


def test_a_failing_disk_is_not_blamed_on_the_admin_secret(running, broker):
    with broker.failing_disk():
        found = faults(running)
        assert summary(running) == "1 fault, in 2 checks"
    assert "could not be saved" in found["admin"]
    assert "LANYARD_ADMIN_SECRET" not in found["admin"]


def test_before_the_first_start_nothing_is_made(stopped, broker, keyring):
    found = checks(stopped)
    assert (found["keyring"]["status"], found["API port"]["status"]) == ("warning", "ok")
    assert "lanyard serve" in found["broker"]["remedy"]
    assert checks(stopped.with_env(**keyring.env))["keyring"]["status"] == "ok"
    assert (list(broker.home.iterdir()), keyring.count_items()) == ([], 0)


@pytest.mark.parametrize(("variable", "name"), [("LANYARD_LISTEN", "API port"), ("LANYARD_S3_LISTEN", "S3 port")])
def test_a_port_that_is_taken(stopped, variable, name):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert f"{address} is in use" in faults(stopped.with_env(**{variable: address}))[name]


def test_a_gateway_that_could_not_listen(broker):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        api = broker.start(LANYARD_S3_LISTEN=f"127.0.0.1:{taken.getsockname()[1]}")
    assert "--s3-listen" in faults(Shell.as_admin(api, broker.home))["S3 gateway"]


@pytest.mark.parametrize(("harm", "says"), [("lock", "locked"), ("stop", "reached"), ("empty", "no longer holds")])
def test_a_keyring_that_would_stop_the_start(stopped, broker, keyring, harm, says):
    broker.start(LANYARD_PASSPHRASE=None, **keyring.env)
    broker.stop()
    shell, before = stopped.with_env(**keyring.env), broker.files()
    assert list(faults(shell)) == ["broker"]
    getattr(keyring, harm)()
    assert says in faults(shell)["keyring"]
    assert broker.files() == before


def test_the_data_folder(stopped, broker):
    broker.start()
    broker.stop()
    assert list(faults(stopped)) == list(faults(stopped.with_env(LANYARD_PASSPHRASE=PASSPHRASE))) == ["broker"]
    assert "passphrase is wrong" in faults(stopped.with_env(LANYARD_PASSPHRASE="a guess"))["keyring"]

    broker.data_dir.chmod(0o755)
    assert "chmod" in faults(stopped)["data folder"]
    broker.data_dir.chmod(0o700)

    (broker.data_dir / "lanyard.db").write_bytes(b"not a database" * 100)
    before = broker.files()
    assert "lanyard restore" in faults(stopped)["data folder"]
    assert broker.files() == before


def test_a_bad_variable_is_named(stopped):
    assert "LANYARD_MAX_TTL" in faults(stopped.with_env(LANYARD_MAX_TTL="soon"))["settings"]
    assert "LANYARD_URL" in faults(stopped.with_env(LANYARD_URL="not a url"))["broker"]


def test_a_bad_certificate_variable_is_one_fault(stopped, broker):
    assert summary(stopped.with_env(LANYARD_CA_CERT=broker.home / "missing.pem")) == "1 fault"


def test_a_broker_that_runs_at_another_address_is_one_fault_with_the_port_that_it_holds(stopped, broker):
    address = broker.start().url.removeprefix("http://")
    assert summary(stopped.with_env(LANYARD_LISTEN=address)) == "1 fault, in 2 checks"


def test_a_missing_secret_is_one_fault_wherever_gates_need_it(running):
    running("gate", "add", "variable", "--env", "KEY={{secret:key}}", "--", "true")
    running("gate", "add", "argument", "--", "true", "--key", "{{secret:key}}")
    running("gate", "add", "other", "--env", "KEY={{secret:other}}", "--", "true")
    assert command_in(faults(running)["gate argument"]) == ["secret", "set", "key"]
    assert summary(running) == "2 faults, in 3 checks"


def test_gates(running, broker):
    running("gate", "add", "keyed", "--env", "KEY={{secret:key}}", "--", "touch", broker.home / "started")
    running("gate", "add", "open", "--trust-unsigned", "--", "true")
    running("gate", "add", "broken", "--", "no-such-program")
    running("gate", "tools", "broken", code=1)
    found = faults(running)
    assert set(found) == {"gate keyed", "gate broken"}
    assert "no-such-program" in found["gate broken"]
    assert checks(running)["gate open"]["status"] == "warning"

    running(*command_in(found["gate keyed"]), stdin="a-key-for-the-gate")
    assert list(faults(running)) == ["gate broken"]
    assert not (broker.home / "started").exists()


def test_clients(running, broker):
    running("gate", "add", "files", "--", "true")
    running("connect", "claude-code", "files", "--yes")
    assert checks(running)["client claude-code"]["detail"] == "connected to files"

    (app,) = ok(broker.api.admin.get("/v1/admin/apps"))["apps"]
    running("rotate", "app-secret", app["app_id"])
    running(*command_in(faults(running)["client claude-code"]), "--yes")
    assert faults(running) == {}

    running("app", "remove", app["app_id"], "--yes")
    running(*command_in(faults(running)["client claude-code"]), "--yes")
    assert faults(running) == {}

    running("gate", "remove", "files")
    running(*command_in(faults(running)["client claude-code"]), "--yes")
    assert faults(running) == {}

    (broker.home / ".claude.json").write_text("{broken")
    assert ".claude.json" in faults(running)["client claude-code"]
